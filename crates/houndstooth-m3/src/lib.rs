#![doc = include_str!("../README.md")]

pub mod codes;

mod controlled;
mod datatype;
mod encoding;
mod model;
mod names;
mod pattern;
mod problem;
mod property;
mod read;
mod record;
mod serde_impls;
mod yaml;

pub use controlled::{ControlledValue, ControlledValues};
pub use datatype::{DataType, ValueKind};
pub use model::{Class, Context, Grouping, Mapping, Profile, Section};
pub use names::UnknownName;
pub use problem::{Code, Problem, Severity};
pub use property::{Cardinality, Indexing, Property};
pub use read::{MAX_BYTES, Parsed};
pub use record::Violation;
pub use serde_json;
