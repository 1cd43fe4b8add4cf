//! What a write does, or leaves undone, that its author may not expect.

use std::fmt;

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{Finding, ObjectId, StoragePath, VersionName};
use serde::Serialize;

/// The most versions or values that a message names.
const LISTED: usize = 8;

/// One of [`Outcome::warnings`](crate::Outcome::warnings). It displays as a sentence for the user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "warning", rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's sentence explains its fields")]
pub enum Warning {
    /// The property `name` was given more than once.
    RepeatedName { name: KeyPath },
    /// The `text` for the array `name` looks like a list, but became one item.
    ListAsOneItem { name: KeyPath, text: String },
    /// Every version got one value of `name`, in place of several `values`.
    DifferentValuesReplaced { name: KeyPath, values: Vec<Value> },
    /// The head of the object `id` became deaccessioned, and these `versions` did not.
    OtherVersionsStayAvailable {
        id: ObjectId,
        versions: Vec<VersionName>,
    },
    /// An undo did not bring back the `entry` that the run had dropped under `key`.
    EntryStaysDropped {
        id: ObjectId,
        key: String,
        entry: Value,
    },
    /// The event in `finding`, from an interrupted write, may or may not have happened. It is `kept` at this path.
    UnconfirmedEvent {
        id: ObjectId,
        finding: Finding,
        kept: StoragePath,
    },
    /// The object `id` has a mutable head, which clients serve and which has no properties.
    MutableHead { id: ObjectId },
    /// `version` of the object `id` changed while the next was committed, which got the properties as they were checked.
    PredecessorChanged { id: ObjectId, version: VersionName },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RepeatedName { name } => {
                write!(
                    f,
                    "\"{name}\" is given more than once, and only the last value counts"
                )
            }
            Self::ListAsOneItem { name, text } => {
                let list: Value = text.split([',', ';', '|']).map(str::trim).collect();
                write!(
                    f,
                    "\"{name}\" gets the one item \"{text}\"; for several, write {list}"
                )
            }
            Self::DifferentValuesReplaced { name, values } => write!(
                f,
                "the versions had different values of \"{name}\" ({}), and all get the same",
                listed(values)
            ),
            Self::OtherVersionsStayAvailable { id, versions } => write!(
                f,
                "the head of \"{id}\" is deaccessioned, but other versions stay available ({}). \
                 To withdraw the whole object, name the version `all`",
                listed(versions)
            ),
            Self::EntryStaysDropped { id, key, entry } => {
                write!(
                    f,
                    "{id} {key}: the entry that was dropped stays so. It held {entry}"
                )
            }
            Self::UnconfirmedEvent { id, finding, kept } => {
                write!(f, "{id}: {}. It is kept as {kept}", finding.message())
            }
            Self::PredecessorChanged { id, version } => write!(
                f,
                "the properties of {id} {version} changed during the commit. The new version follows \
                 only in those that must be the same in all versions; compare the two"
            ),
            Self::MutableHead { id } => write!(
                f,
                "\"{id}\" has a mutable head (extension 0005), which clients serve as its newest \
                 version. This change does not reach that head; once a client has committed it, \
                 it can inherit from the version before"
            ),
        }
    }
}

fn listed(items: &[impl ToString]) -> String {
    let mut texts: Vec<_> = items.iter().take(LISTED).map(ToString::to_string).collect();
    if items.len() > LISTED {
        texts.push(format!("and {} more", items.len() - LISTED));
    }
    texts.join(", ")
}
