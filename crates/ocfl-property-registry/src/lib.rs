#![doc = include_str!("../README.md")]

pub mod codes;

mod definition;
mod migrate;
mod read;
mod registry;
mod schema;
mod values;
mod write;

pub use definition::{Definition, Definitions, ItemType, Type};
pub use migrate::Mend;
pub use ocfl_ext_core;
pub use registry::PropertyRegistry;
pub use write::{Arrays, Outcome};

/// The name of the extension, and of its folder in the root's `extensions/`.
pub const EXTENSION: &str = "property-registry";

const CONFIG: &str = "config.json";
const NAME_KEY: &str = "extensionName";
const REGISTRY_KEY: &str = "propertyRegistry";
