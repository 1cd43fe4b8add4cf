#![doc = include_str!("../README.md")]

#[cfg(feature = "m3")]
pub mod m3;
#[cfg(feature = "tables")]
pub mod table;

mod archive;
mod audit;
mod codes;
#[cfg(feature = "tables")]
mod import;
mod rules;
mod validate;
mod writer;

pub use archive::Archive;
pub use audit::{Audit, CodeCount, Deaccessioned, FormatUse, PropertyUse, is_deaccessioned};
pub use codes::{code, codes};
#[cfg(feature = "tables")]
pub use import::{ImportError, ImportPlan};
pub use ocfl_ext_core;
pub use ocfl_ext_core::{Error, Finding, Result, Scan, WriteMode};
pub use ocfl_object_version_properties as version_properties;
pub use ocfl_packaging_format_registry as format_registry;
pub use ocfl_property_registry as property_registry;
pub use validate::{Event, Summary, Verdict};
pub use writer::{COMPATIBILITY_NOTICE, Extension, Writer};
