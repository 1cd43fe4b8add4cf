//! The few facts that we need from an inventory, read without building the rest.

mod skimmer;

use std::collections::BTreeMap;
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
    #[serde(skip)]
    provenance: Option<Arc<BTreeMap<VersionName, Provenance>>>,
}

/// Who made a version and why, as far as its inventory says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Provenance {
    /// The `name` of its `user`.
    pub user_name: Option<String>,
    /// The `address` of its `user`.
    pub user_address: Option<String>,
    /// Its `message`.
    pub message: Option<String>,
}

/// How much is read of each version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    Times,
    Provenance,
}

impl Inventory {
    /// Reads an `inventory.json` of any size in bounded memory. What is skipped is only checked
    /// for closing its strings and brackets; the rest is an OCFL validator's job.
    ///
    /// # Errors
    /// The outer error is a failure of `reader`. The inner one says why the text is no inventory.
    pub fn read(reader: &mut dyn Read) -> io::Result<Result<Self, ParseError>> {
        Self::read_in(Detail::Times, reader)
    }

    pub(crate) fn read_in(
        detail: Detail,
        reader: &mut dyn Read,
    ) -> io::Result<Result<Self, ParseError>> {
        match Skimmer::run(reader, |json| Self::skim(json, detail)) {
            Ok(inventory) => Ok(Ok(inventory)),
            Err(Stop::Invalid(why)) => Ok(Err(why)),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    fn skim(json: &mut Skimmer<'_>, detail: Detail) -> Result<Self, Stop> {
        let mut provenance = (detail == Detail::Provenance).then(BTreeMap::new);
        let (mut id, mut head, mut algorithm, mut versions) = (None, None, None, None);
        json.members(|json, key| {
            let repeated = match key {
                b"id" => id.replace(json.string()?).is_some(),
                b"head" => head.replace(json.string()?.parse()?).is_some(),
                b"digestAlgorithm" => algorithm.replace(json.string()?.parse()?).is_some(),
                b"versions" => versions
                    .replace(dated_versions(json, &mut provenance)?)
                    .is_some(),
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
            provenance: provenance.map(Arc::new),
        })
    }

    /// A short text from which [`read`](Self::read) gets the same, without any provenance.
    pub fn to_summary(&self) -> String {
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
        summary.to_string()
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

    /// Who made `version`, and why. `None` unless the root was opened
    /// [`with_provenance`](crate::StorageRoot::with_provenance), or if any version's cannot be read.
    pub fn provenance(&self, version: VersionName) -> Option<&Provenance> {
        self.provenance.as_ref()?.get(&version)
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

/// Each version with its `created`, oldest first. It also fills `provenance`, if there is one.
fn dated_versions(
    json: &mut Skimmer<'_>,
    provenance: &mut Option<BTreeMap<VersionName, Provenance>>,
) -> Result<Vec<(VersionName, String)>, Stop> {
    let mut versions = Vec::<(VersionName, String)>::new();
    json.members(|json, name| {
        let name = str::from_utf8(name).unwrap_or_default().parse()?;
        let provenance = provenance.as_mut().map(|all| all.entry(name).or_default());
        versions.push((name, version(json, provenance)?));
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

/// Reads one version, and returns its `created`. Whether it is well-formed is an OCFL validator's question.
fn version(
    json: &mut Skimmer<'_>,
    mut provenance: Option<&mut Provenance>,
) -> Result<String, Stop> {
    let mut created = None;
    members_if_any(json, |json, key| match (key, &mut provenance) {
        (b"created", _) => text_if_any(json, &mut created),
        (b"message", Some(provenance)) => text_if_any(json, &mut provenance.message),
        (b"user", Some(provenance)) => members_if_any(json, |json, key| match key {
            b"name" => text_if_any(json, &mut provenance.user_name),
            b"address" => text_if_any(json, &mut provenance.user_address),
            _ => json.skip_value(),
        }),
        _ => json.skip_value(),
    })?;
    Ok(created.unwrap_or_default())
}

fn members_if_any(
    json: &mut Skimmer<'_>,
    member: impl FnMut(&mut Skimmer<'_>, &[u8]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    if json.next_token()? == Some(b'{') {
        json.members(member)
    } else {
        json.skip_value()
    }
}

fn text_if_any(json: &mut Skimmer<'_>, text: &mut Option<String>) -> Result<(), Stop> {
    if json.next_token()? != Some(b'"') {
        return json.skip_value();
    }
    *text = Some(json.string()?);
    Ok(())
}
