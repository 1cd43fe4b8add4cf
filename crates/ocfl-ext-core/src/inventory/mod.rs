//! The four facts that we need from an inventory, read without building the rest.

mod skimmer;

use std::io::{self, Read};

use self::skimmer::{Skimmer, Stop};
use crate::{Algorithm, Error, ObjectId, ParseError, Result, VersionName, Versions};

/// The id, digest algorithm and version names of an object.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Inventory {
    id: ObjectId,
    algorithm: Algorithm,
    head: VersionName,
    versions: Vec<VersionName>,
}

impl Inventory {
    /// Reads an `inventory.json` of any size in bounded memory. What is skipped is only checked
    /// for closing its strings and brackets; the rest is an OCFL validator's job.
    ///
    /// # Errors
    /// The outer error is a failure of `reader`. The inner one says why the text is no inventory.
    pub fn read(reader: &mut dyn Read) -> io::Result<Result<Self, ParseError>> {
        match Skimmer::run(reader, Self::skim) {
            Ok(inventory) => Ok(Ok(inventory)),
            Err(Stop::Invalid(why)) => Ok(Err(why)),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    fn skim(json: &mut Skimmer<'_>) -> Result<Self, Stop> {
        let (mut id, mut head, mut algorithm, mut versions) = (None, None, None, None);
        json.members(|json, key| {
            let repeated = match key {
                "id" => id.replace(json.string()?).is_some(),
                "head" => head.replace(json.string()?.parse()?).is_some(),
                "digestAlgorithm" => algorithm.replace(json.string()?.parse()?).is_some(),
                "versions" => versions.replace(version_names(json)?).is_some(),
                _ => json.skip_value().map(|()| false)?,
            };
            if repeated {
                Err(Stop::invalid(format!("it has {key} twice")))
            } else {
                Ok(())
            }
        })?;
        let missing = |key: &str| Stop::invalid(format!("it has no {key}"));
        let id = id
            .filter(|id| !id.is_empty())
            .ok_or_else(|| missing("id"))?
            .into();
        let head = head.ok_or_else(|| missing("head"))?;
        let algorithm = algorithm.ok_or_else(|| missing("digestAlgorithm"))?;
        let versions = versions.ok_or_else(|| missing("versions"))?;
        if versions.last() != Some(&head) {
            return Err(Stop::invalid(format!(
                "the head {head} is not the newest of the listed versions"
            )));
        }
        Ok(Self {
            id,
            algorithm,
            head,
            versions,
        })
    }

    /// The id of the object.
    pub fn id(&self) -> &ObjectId {
        &self.id
    }

    /// The `digestAlgorithm`.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The newest version.
    pub fn head(&self) -> VersionName {
        self.head
    }

    /// Every version, oldest first; never empty.
    pub fn versions(&self) -> &[VersionName] {
        &self.versions
    }

    /// The versions that `wanted` means, named as this inventory names them.
    ///
    /// # Errors
    /// [`Error::VersionNotFound`].
    pub fn select(&self, wanted: Versions) -> Result<&[VersionName]> {
        let version = match wanted {
            Versions::All => return Ok(&self.versions),
            Versions::Head => self.head,
            Versions::One(version) => version,
        };
        match self
            .versions
            .binary_search_by_key(&version.number(), |name| name.number())
        {
            Ok(index) => Ok(&self.versions[index..=index]),
            Err(_) => Err(Error::VersionNotFound {
                object: self.id.clone(),
                version,
                head: self.head,
            }),
        }
    }
}

fn version_names(json: &mut Skimmer<'_>) -> Result<Vec<VersionName>, Stop> {
    let mut names = Vec::<VersionName>::new();
    json.members(|json, name| {
        names.push(name.parse()?);
        json.skip_value()
    })?;
    names.sort_unstable();
    match names
        .windows(2)
        .find(|pair| pair[0].number() == pair[1].number())
    {
        Some(pair) => Err(Stop::invalid(format!(
            "version {} is listed twice",
            pair[0]
        ))),
        None => Ok(names),
    }
}
