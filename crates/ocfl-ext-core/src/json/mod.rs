//! Strict JSON that keeps key order and the spelling of numbers.
//!
//! `serde_json` can do both only through Cargo features, which would change its behaviour for
//! every other crate in a program that uses this one.

mod key_path;
mod map;
mod number;
mod parse;
mod value;

pub use key_path::{KeyPath, Pointer};
pub use map::Map;
pub use number::Number;
pub use parse::{Position, parse};
pub use value::Value;

pub(crate) use parse::{BOM, foreign_encoding};

/// The largest JSON document that is read or written, in bytes.
pub const MAX_BYTES: usize = 64 << 20;

/// The deepest nesting of arrays and objects that is read or written.
pub const MAX_DEPTH: usize = 64;
