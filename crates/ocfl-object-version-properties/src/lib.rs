#![doc = include_str!("../README.md")]

pub mod codes;
pub mod history;
pub mod search;

mod apply;
mod change;
mod commit;
mod entries;
mod file;
mod new_version;
mod plan;
mod properties;
mod resolve;
mod state;
mod update;
mod waiting;
mod warning;
mod write;

pub use change::{Change, Outcome};
pub use new_version::{NewVersion, SealedProperties};
pub use ocfl_ext_core;
pub use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};
pub use ocfl_ext_core::json::{KeyPath, Map, Number, Pointer, Value};
pub use ocfl_ext_core::{
    Algorithm, Check, Checked, Code, Error, Finding, Inventory, Object, ObjectId, ParseError,
    Refusal, Result, Results, Scan, Severity, StoragePath, StorageRoot, VersionName, Versions,
    WriteMode,
};
pub use properties::VersionProperties;
pub use update::Update;
pub use waiting::{AllWaiting, Waiting};
pub use warning::Warning;

/// The name of the extension, and of its folder in an object's `extensions/`.
pub const EXTENSION: &str = "object-version-properties";

const FILE: &str = "object_version_properties.json";
