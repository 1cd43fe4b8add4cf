//! What a write did.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Algorithm, Finding, ObjectId, VersionName};

/// What a write did to one object, or in a dry run would do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The object.
    pub id: ObjectId,
    /// The changes, in order; none if nothing was written.
    pub changes: Vec<Change>,
    /// The faults that remain in its properties. The write added none of the errors.
    pub findings: Vec<Finding>,
}

impl Outcome {
    /// `false` if the object was already as it was asked to be.
    pub fn changed(&self) -> bool {
        !self.changes.is_empty()
    }
}

/// One change to an object's properties.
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
    /// An entry for a version that does not exist was dropped.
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
}
