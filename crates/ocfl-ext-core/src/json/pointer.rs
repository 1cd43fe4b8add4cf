//! JSON pointers, by which programs name a place in a JSON document.

use std::fmt;
use std::str::FromStr;

use super::{Map, Value};
use crate::ParseError;

/// A JSON pointer (RFC 6901), such as `/v1/deaccessioned/reason`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pointer(String);

impl Pointer {
    /// The whole document.
    pub fn root() -> Self {
        Self::default()
    }

    /// The member `key` (or the array index) of the value that this points to.
    #[must_use]
    pub fn child(&self, key: &str) -> Self {
        Self(format!(
            "{}/{}",
            self.0,
            key.replace('~', "~0").replace('/', "~1")
        ))
    }

    /// The place `inner` within the value that this points to.
    #[must_use]
    pub fn join(&self, inner: &Self) -> Self {
        Self([self.as_str(), inner.as_str()].concat())
    }

    /// Whether this is `outer` or a place within it.
    pub fn is_within(&self, outer: &Self) -> bool {
        self.0
            .strip_prefix(&outer.0)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// The pointer as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The value that this points to below `map`.
    pub fn resolve<'a>(&self, map: &'a Map) -> Option<&'a Value> {
        let mut keys = self
            .0
            .split('/')
            .skip(1)
            .map(|key| key.replace("~1", "/").replace("~0", "~"));
        let first = map.get(&keys.next()?)?;
        keys.try_fold(first, |value, key| match value {
            Value::Array(items) => items.get(key.parse::<usize>().ok()?),
            _ => value.as_object()?.get(&key),
        })
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl FromStr for Pointer {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let is_escaped = text
            .split('~')
            .skip(1)
            .all(|rest| rest.starts_with(['0', '1']));
        if is_escaped && (text.is_empty() || text.starts_with('/')) {
            return Ok(Self(text.to_owned()));
        }
        Err(ParseError::new(format!(
            "\"{text}\" is not a JSON pointer such as /v1/reason"
        )))
    }
}
