#![doc = include_str!("../README.md")]

pub mod codes;

mod config;
mod documentation;
mod export;
mod folders;
mod journal;
mod manifest;
mod registry;
mod shape;
mod state;
mod write;

pub use config::Algorithms;
pub use documentation::Documentation;
pub use manifest::Format;
pub use ocfl_ext_core;
pub use ocfl_ext_core::json::{KeyPath, Map, Value};
pub use ocfl_ext_core::storage::Reader;
pub use ocfl_ext_core::{
    Algorithm, Check, Checked, Code, Error, Finding, ParseError, Refusal, Result, Severity,
    StoragePath, StorageRoot, WriteMode,
};
pub use registry::PackagingFormatRegistry;
pub use write::{Outcome, Rehash};

/// The name of the extension, and of its folder in the root's `extensions/`.
pub const EXTENSION: &str = "packaging-format-registry";

const CONFIG: &str = "config.json";
const INVENTORY: &str = "packaging_format_inventory.json";
const FORMATS: &str = "packaging_formats";
