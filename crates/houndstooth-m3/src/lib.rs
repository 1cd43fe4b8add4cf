#![doc = include_str!("../README.md")]

pub mod codes;

mod datatype;
mod encoding;
mod model;
mod names;
mod problem;
mod read;
mod record;
mod serde_impls;
mod yaml;

pub use datatype::{DataType, ValueKind};
pub use model::{Cardinality, Class, Indexing, Mapping, Profile, Property};
pub use names::UnknownName;
pub use problem::{Code, Problem, Severity};
pub use read::{MAX_BYTES, Parsed};
pub use record::Violation;
pub use serde_json;
