//! Strict JSON that keeps key order and the spelling of numbers.
//!
//! `serde_json` can do both only through Cargo features, which would change its behaviour for
//! every other crate in a program that uses this one.

mod conversions;
mod key_path;
mod map;
mod number;
mod parse;
mod pointer;
mod serde_impls;
mod serializer;
mod value;

pub use key_path::KeyPath;
pub use map::{Map, Members};
pub use number::Number;
pub use parse::{Position, parse, parse_enclosing};
pub use pointer::Pointer;
pub use value::Value;

pub(crate) use parse::{BOM, foreign_encoding, plain_length};

/// The largest JSON document that is read or written, in bytes.
pub const MAX_BYTES: usize = 64 << 20;

/// The deepest nesting of arrays and objects that is read or written.
pub const MAX_DEPTH: usize = 64;

/// Any serializable data as JSON, with its keys in order and our numbers as they are spelled.
/// `None` becomes `null`; for properties, use [`Map::from_serialize`].
///
/// # Errors
/// For what JSON cannot hold, such as a number that is not finite.
pub fn to_value<T: serde::Serialize + ?Sized>(data: &T) -> Result<Value, crate::ParseError> {
    let value = data.serialize(serializer::Serializer(serializer::Nones::AsNull))?;
    Ok(value.unwrap_or(Value::Null))
}
