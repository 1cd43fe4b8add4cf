//! What a write did.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Algorithm, Finding, ObjectId, StoragePath, VersionName};
use serde::{Serialize, Serializer};

use crate::Warning;
use crate::history::{Origin, ValueChange};

/// What a write did to one object, or in a dry run would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The object.
    pub id: ObjectId,
    /// The changes, in order; none if nothing was written.
    pub changes: Vec<Change>,
    /// The faults that remain in its properties. The write added none of the errors.
    pub findings: Vec<Finding>,
    /// The update [fills](crate::Update::fill) a property, but passed this object over because
    /// it does not use the extension and was not to be [adopted](crate::Update::adopt).
    pub needs_adoption: bool,
    /// The changes that an [undo](crate::history::Run::undo) did not take back, since the value or
    /// its version has changed again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left: Vec<ValueChange>,
    /// What the write's author may not expect.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
}

impl Outcome {
    /// `false` if the object was already as it was asked to be.
    pub fn changed(&self) -> bool {
        !self.changes.is_empty()
    }
}

/// One change to an object's properties.
///
/// It serializes as `{"change": "set", "version": "v2", "details": {"name": "pages", "new": 12}}`.
/// `change` is the variant in lower case, `version` is `null` for a variant without one, and
/// `details` has its other fields. `old` is left out where there was no value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// A version that had no entry got one.
    #[non_exhaustive]
    Added {
        /// The version.
        version: VersionName,
        /// The version before it, unless it is the first.
        copied_from: Option<VersionName>,
        /// What it inherited.
        properties: Map,
    },
    /// A property got a value.
    #[non_exhaustive]
    Set {
        /// The version.
        version: VersionName,
        /// The property.
        name: KeyPath,
        /// What it was.
        old: Option<Value>,
        /// What it is.
        new: Value,
    },
    /// A property was removed.
    #[non_exhaustive]
    Unset {
        /// The version.
        version: VersionName,
        /// The property.
        name: KeyPath,
        /// What it was.
        old: Value,
    },
    /// An entry whose key had other padding than the inventory got the inventory's.
    #[non_exhaustive]
    Renamed {
        /// The old key.
        key: String,
        /// The new one.
        version: VersionName,
    },
    /// An entry for a version that does not exist, or that was replaced, was dropped.
    #[non_exhaustive]
    Pruned {
        /// Its key.
        key: String,
        /// Its content.
        entry: Value,
    },
    /// The file got a sidecar in place of a wrong one.
    #[non_exhaustive]
    Sealed {
        /// The algorithm.
        algorithm: Algorithm,
    },
    /// An interrupted write was completed, or its leftovers were removed.
    #[non_exhaustive]
    Completed,
    /// The history got an event for what was there already.
    #[non_exhaustive]
    Recorded {
        /// Where that came from.
        origin: Origin,
    },
    /// The file was rebuilt from the history.
    #[non_exhaustive]
    Restored {
        /// Where the damaged bytes are, unless the file was missing.
        kept: Option<StoragePath>,
        /// The values of the damaged file that the restored one lacks, as far as it can be read.
        lost: Vec<ValueChange>,
    },
    /// A text was erased from the history.
    #[non_exhaustive]
    Redacted {
        /// The files that had it.
        files: Vec<StoragePath>,
    },
}

impl Serialize for Change {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (change, version, details) = match self {
            Self::Added {
                version,
                copied_from,
                properties,
            } => (
                "added",
                Some(version),
                Details::Added {
                    copied_from,
                    properties,
                },
            ),
            Self::Set {
                version,
                name,
                old,
                new,
            } => ("set", Some(version), Details::Set { name, new, old }),
            Self::Unset { version, name, old } => {
                ("unset", Some(version), Details::Unset { name, old })
            }
            Self::Renamed { key, version } => ("renamed", Some(version), Details::Renamed { key }),
            Self::Pruned { key, entry } => ("pruned", None, Details::Pruned { key, entry }),
            Self::Sealed { algorithm } => ("sealed", None, Details::Sealed { algorithm }),
            Self::Completed => ("completed", None, Details::Completed {}),
            Self::Recorded { origin } => ("recorded", None, Details::Recorded { origin }),
            Self::Restored { kept, lost } => ("restored", None, Details::Restored { kept, lost }),
            Self::Redacted { files } => ("redacted", None, Details::Redacted { files }),
        };
        let serialized = SerializedChange {
            change,
            version,
            details,
        };
        serialized.serialize(serializer)
    }
}

#[derive(Serialize)]
struct SerializedChange<'a> {
    change: &'static str,
    version: Option<&'a VersionName>,
    details: Details<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Details<'a> {
    Added {
        copied_from: &'a Option<VersionName>,
        properties: &'a Map,
    },
    Set {
        name: &'a KeyPath,
        new: &'a Value,
        #[serde(skip_serializing_if = "Option::is_none")]
        old: &'a Option<Value>,
    },
    Unset {
        name: &'a KeyPath,
        old: &'a Value,
    },
    Renamed {
        key: &'a str,
    },
    Pruned {
        key: &'a str,
        entry: &'a Value,
    },
    Sealed {
        algorithm: &'a Algorithm,
    },
    Completed {},
    Recorded {
        origin: &'a Origin,
    },
    Restored {
        kept: &'a Option<StoragePath>,
        lost: &'a [ValueChange],
    },
    Redacted {
        files: &'a [StoragePath],
    },
}
