#![doc = include_str!("../README.md")]

pub mod codes;

mod amendment;
mod config_file;
mod constraint;
mod definition;
mod edit;
mod listed_value;
mod migrate;
mod read;
mod registration;
mod registry;
mod rule;
mod schema;
mod serde_impls;
mod similar;
mod stored;
mod typed_text;
mod unfinished;
mod value_type;
mod values;
mod write;

pub use amendment::Amendment;
pub use constraint::{Constraint, Pattern};
pub use definition::{Definition, Definitions};
pub use edit::{DefaultEdit, Edit};
pub use migrate::Mend;
pub use ocfl_ext_core;
pub use ocfl_ext_core::date::DateOrder;
pub use ocfl_ext_core::json::{KeyPath, Map, Number, Value};
pub use ocfl_ext_core::{
    Check, Checked, Code, Error, Finding, ParseError, Refusal, Result, Severity, StoragePath,
    StorageRoot, WriteMode,
};
pub use registration::Arrays;
pub use registry::{Parsed, PropertyRegistry};
pub use rule::{Condition, Demand, Rule};
pub use similar::nearest;
pub use unfinished::Unfinished;
pub use value_type::{ItemType, Type};
pub use write::Outcome;

/// The name of the extension, and of its folder in the root's `extensions/`.
pub const EXTENSION: &str = "property-registry";

const CONFIG: &str = "config.json";
const NAME_KEY: &str = "extensionName";
const REGISTRY_KEY: &str = "propertyRegistry";
