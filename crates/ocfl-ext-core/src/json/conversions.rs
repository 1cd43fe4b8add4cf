//! Values from Rust's own types, and to and from serde_json's.

use super::{Map, Number, Value};
use crate::ParseError;

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(text.to_owned())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::String(text)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

macro_rules! from_integers {
    ($($integer:ty),+) => {$(
        impl From<$integer> for Value {
            fn from(number: $integer) -> Self {
                Self::Number(Number::from_valid(&number.to_string()))
            }
        }
    )+};
}

from_integers!(i32, i64, u32, u64, usize);

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        Self::Number(number)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().collect()
    }
}

impl From<Map> for Value {
    fn from(map: Map) -> Self {
        Self::Object(map)
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::Array(items.into_iter().map(Into::into).collect())
    }
}

impl From<serde_json::Value> for Value {
    fn from(value: serde_json::Value) -> Self {
        use serde_json::Value as Serde;
        match value {
            Serde::Null => Self::Null,
            Serde::Bool(flag) => flag.into(),
            Serde::Number(number) => Self::Number(Number::from_valid(&number.to_string())),
            Serde::String(text) => text.into(),
            Serde::Array(items) => items.into_iter().collect(),
            Serde::Object(map) => Self::Object(
                map.into_iter()
                    .map(|(key, value)| (key, value.into()))
                    .collect(),
            ),
        }
    }
}

impl TryFrom<f64> for Value {
    type Error = ParseError;

    /// Fails for infinity and NaN, which JSON does not have.
    fn try_from(float: f64) -> Result<Self, ParseError> {
        Number::try_from(float).map(Self::Number)
    }
}

/// Converts with [`Value::to_serde_json`].
impl From<Value> for serde_json::Value {
    fn from(value: Value) -> Self {
        value.to_serde_json()
    }
}

/// Converts each value with [`Value::to_serde_json`].
impl From<Map> for serde_json::Map<String, serde_json::Value> {
    fn from(map: Map) -> Self {
        map.into_iter()
            .map(|(key, value)| (key, value.into()))
            .collect()
    }
}

impl From<serde_json::Map<String, serde_json::Value>> for Map {
    fn from(map: serde_json::Map<String, serde_json::Value>) -> Self {
        map.into_iter()
            .map(|(key, value)| (key, value.into()))
            .collect()
    }
}
