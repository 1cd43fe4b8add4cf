//! What a search finds.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Finding, ObjectId, Refusal, Result, VersionName};
use serde::{Deserialize, Serialize, Serializer};

/// A version that meets a query.
#[derive(Clone, Debug, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Match {
    /// The object.
    pub id: ObjectId,
    /// The version.
    pub version: VersionName,
    /// Its properties, as stored.
    pub properties: Map,
    /// Its `created` in the inventory. Serde and comparisons leave this out.
    #[serde(skip)]
    pub created: Option<String>,
}

impl PartialEq for Match {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.version == other.version && self.properties == other.properties
    }
}

/// What a search found in one object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Matches {
    /// The object.
    pub id: ObjectId,
    /// The versions that match, oldest first, with their properties as stored.
    /// They serialize as a map from version to properties.
    #[serde(serialize_with = "as_map")]
    pub versions: Vec<(VersionName, Map)>,
    /// One finding for each version that has no entry, and so might have matched too.
    pub unknown: Vec<Finding>,
    /// Values that a condition such as `<` could not order, like text that is no date against a date.
    /// Their versions do not match on account of them.
    pub unordered: Vec<Unordered>,
    /// Compared values that have not the type which a condition [expects](super::Condition::expecting).
    pub mistyped: Vec<Mistyped>,
    /// The `created` of the versions that match.
    #[serde(skip)]
    pub(super) created: BTreeMap<VersionName, String>,
}

/// A stored value of the wrong type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Mistyped {
    /// The version that has it.
    pub version: VersionName,
    /// The property.
    pub name: KeyPath,
    /// The value, or the element of an array.
    pub value: Value,
}

/// A stored value that has no order against a condition's operand.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unordered {
    /// The version that has it.
    pub version: VersionName,
    /// The property.
    pub name: KeyPath,
    /// The value, or the element of an array.
    pub value: Value,
    /// No other condition rules the version out.
    #[serde(skip)]
    pub(super) might_hide_match: bool,
}

impl Matches {
    /// The [`versions`](Self::versions) alone, each with the object's id.
    pub fn into_matches(mut self) -> impl Iterator<Item = Match> {
        self.versions
            .into_iter()
            .map(move |(version, properties)| Match {
                id: self.id.clone(),
                version,
                properties,
                created: self.created.remove(&version),
            })
    }

    /// Passes each match to `sink`, and then an error for whatever might hide another, as
    /// [`Query::iter`](super::Query::iter) does.
    pub fn send_each(
        mut self,
        sink: &mut dyn FnMut(Result<Match>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let id = self.id.clone();
        let unknown = std::mem::take(&mut self.unknown);
        let unordered = std::mem::take(&mut self.unordered);
        for found in self.into_matches() {
            sink(Ok(found))?;
        }
        if !unknown.is_empty() {
            sink(Err(Error::Damaged(unknown)))?;
        }
        for unordered in &unordered {
            if unordered.might_hide_match {
                sink(Err(unordered.to_error(&id)))?;
            }
        }
        ControlFlow::Continue(())
    }
}

impl Unordered {
    fn to_error(&self, id: &ObjectId) -> Error {
        let Self {
            version,
            name,
            value,
            ..
        } = self;
        let message = format!(
            "cannot tell whether {version} of object \"{id}\" matches: its {name} is {value}, which has no order against the value in the condition"
        );
        Error::Refused(Refusal::InvalidRequest, message)
    }
}

fn as_map<S: Serializer>(
    versions: &[(VersionName, Map)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(versions.iter().map(|(version, map)| (version, map)))
}
