#![doc = include_str!("../README.md")]

pub mod codes;

mod datatype;
mod encoding;
mod model;
mod problem;
mod read;
mod record;
mod yaml;

pub use datatype::{DataType, ValueKind};
pub use model::{Cardinality, Class, Indexing, Mapping, Profile, Property};
pub use problem::{Code, Problem, Severity};
pub use read::{MAX_BYTES, Parsed};
pub use record::Violation;
