//! The few facts that we need from an inventory, read without building the rest.

mod skimmer;

use std::io::{self, Read};
use std::sync::Arc;

use self::skimmer::{Skimmer, Stop};
use crate::{Algorithm, Error, ObjectId, ParseError, Result, VersionName, Versions};

/// The id and digest algorithm of an object, and the name and time of each version.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Inventory {
    id: ObjectId,
    algorithm: Algorithm,
    head: VersionName,
    versions: Vec<VersionName>,
    /// In the order of `versions`.
    #[serde(skip)]
    created: Arc<[String]>,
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
                b"id" => id.replace(json.string()?).is_some(),
                b"head" => head.replace(json.string()?.parse()?).is_some(),
                b"digestAlgorithm" => algorithm.replace(json.string()?.parse()?).is_some(),
                b"versions" => versions.replace(dated_versions(json)?).is_some(),
                _ => json.skip_value().map(|()| false)?,
            };
            if repeated {
                Err(Stop::invalid(format!(
                    "it has {} twice",
                    key.escape_ascii()
                )))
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
        let dated = versions.ok_or_else(|| missing("versions"))?;
        let (versions, created): (Vec<_>, Vec<_>) = dated.into_iter().unzip();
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
            created: created.into(),
        })
    }

    /// A short text from which [`read`](Self::read) gets the same.
    pub(crate) fn summary(&self) -> Vec<u8> {
        let mut versions = serde_json::Map::new();
        for (name, created) in self.versions.iter().zip(self.created.iter()) {
            versions.insert(name.to_string(), serde_json::json!({"created": created}));
        }
        let summary = serde_json::json!({
            "id": self.id,
            "digestAlgorithm": self.algorithm,
            "head": self.head,
            "versions": versions,
        });
        summary.to_string().into_bytes()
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

    /// The `created` of the version with this number, as the inventory spells it; empty if it has
    /// none. `None` if there is no such version.
    pub fn created(&self, version: VersionName) -> Option<&str> {
        let found = self
            .versions
            .binary_search_by_key(&version.number(), |name| name.number());
        Some(&self.created[found.ok()?])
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

/// Each version with its `created`, oldest first.
fn dated_versions(json: &mut Skimmer<'_>) -> Result<Vec<(VersionName, String)>, Stop> {
    let mut versions = Vec::<(VersionName, String)>::new();
    json.members(|json, name| {
        versions.push((
            str::from_utf8(name).unwrap_or_default().parse()?,
            created(json)?,
        ));
        Ok(())
    })?;
    versions.sort_unstable();
    match versions
        .windows(2)
        .find(|pair| pair[0].0.number() == pair[1].0.number())
    {
        Some([(twice, _), _]) => Err(Stop::invalid(format!("version {twice} is listed twice"))),
        _ => Ok(versions),
    }
}

/// Reads one version. Whether it is well-formed is an OCFL validator's question.
fn created(json: &mut Skimmer<'_>) -> Result<String, Stop> {
    let mut created = String::new();
    if json.next_token()? != Some(b'{') {
        json.skip_value()?;
        return Ok(created);
    }
    json.members(|json, key| {
        if key != b"created" || json.next_token()? != Some(b'"') {
            return json.skip_value();
        }
        created = json.string()?;
        Ok(())
    })?;
    Ok(created)
}
