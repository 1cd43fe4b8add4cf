#![doc = include_str!("../README.md")]

#[cfg(feature = "m3")]
pub mod m3;
#[cfg(feature = "tables")]
pub mod table;

mod archive;
mod audit;
mod codes;
mod extension;
#[cfg(feature = "tables")]
mod import;
mod rules;
mod survey;
mod validate;
mod writer;

pub use archive::Archive;
pub use audit::{Audit, CodeCount, Deaccessioned, FormatUse, PropertyUse, is_deaccessioned};
pub use codes::{code, codes};
pub use extension::Extension;
#[cfg(feature = "tables")]
pub use import::{ImportError, ImportPlan};
pub use ocfl_ext_core;
pub use ocfl_ext_core::{
    Error, Finding, Notice, ObjectId, Result, Scan, StorageRoot, VersionName, Versions, WriteMode,
    json,
};
pub use ocfl_object_version_properties as version_properties;
pub use ocfl_packaging_format_registry as format_registry;
pub use ocfl_property_registry as property_registry;
pub use survey::COMPATIBILITY_NOTICE;
pub use validate::{Event, Summary, Verdict};
pub use writer::Writer;
