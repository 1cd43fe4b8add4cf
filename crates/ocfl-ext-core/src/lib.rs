#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]

pub mod codes;
pub mod date;
pub mod folder;
pub mod json;
pub mod storage;
#[cfg(feature = "testing")]
pub mod testing;

mod as_text;
mod digest;
mod error;
mod finding;
mod hierarchy;
mod inventory;
mod layout;
mod lookup;
mod names;
mod notice;
mod object;
mod ocfl;
mod path;
mod results;
mod root;
mod scan;
mod shard;
mod sidecar;

pub use self::digest::{Algorithm, Digest};
pub use error::{Error, ParseError, Refusal, Result};
pub use finding::{Check, Checked, Code, Finding, Severity};
pub use inventory::{Inventory, Provenance};
pub use layout::Layout;
pub use lookup::Miss;
pub use names::{ObjectId, VersionName, Versions};
pub use notice::Notice;
pub use object::Object;
pub use path::StoragePath;
pub use results::Results;
pub use root::StorageRoot;
pub use scan::{Scan, Scanned, Stamp};
pub use shard::Shard;
pub use sidecar::Sidecar;

/// Whether an operation changes the storage or only reports what it would change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WriteMode {
    /// Make the change.
    Write,
    /// Run every check and describe the change, but write nothing.
    DryRun,
}
