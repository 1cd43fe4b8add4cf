//! Reading the members of an event.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{Map, Value};

use super::event::{FORMAT_VERSION, parse_json};

pub(super) fn must_be(key: &str, what: &str) -> ParseError {
    ParseError::new(format!("{key} must be {what}"))
}

/// The members of an object, each of which is read once. Unknown ones are passed over.
pub(super) struct Fields(pub Map);

impl Fields {
    pub fn of_event(bytes: &[u8]) -> Result<Self, ParseError> {
        let fields = Self(parse_json(bytes)?);
        let format = fields.number("formatVersion")?;
        if format != FORMAT_VERSION {
            let message = format!("it is in format {format}, which needs later software");
            return Err(ParseError::new(message));
        }
        Ok(fields)
    }

    pub fn flag(&self, key: &str) -> bool {
        self.0[key] == Value::Bool(true)
    }

    pub fn take(&mut self, key: &str) -> Option<Value> {
        Some(std::mem::replace(self.0.get_mut(key)?, Value::Null))
    }

    pub fn optional<T: FromStr<Err: fmt::Display>>(
        &self,
        key: &str,
    ) -> Result<Option<T>, ParseError> {
        match self.0.get(key) {
            Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => match text.parse() {
                Ok(value) => Ok(Some(value)),
                Err(why) => Err(ParseError::new(format!("{key}: {why:.300}"))),
            },
            _ => Err(must_be(key, "text")),
        }
    }

    pub fn required<T: FromStr<Err: fmt::Display>>(&self, key: &str) -> Result<T, ParseError> {
        self.optional(key)?.ok_or_else(|| must_be(key, "text"))
    }

    pub fn one_of<T: Copy + ToString>(&self, key: &str, all: &[T]) -> Result<T, ParseError> {
        let text = self.0.get(key).and_then(Value::as_str);
        let found = all.iter().find(|known| text == Some(&known.to_string()));
        found
            .copied()
            .ok_or_else(|| must_be(key, "one of the known words"))
    }

    pub fn number(&self, key: &str) -> Result<u64, ParseError> {
        let number = self.0.get(key).and_then(Value::as_u64);
        number
            .filter(|number| *number > 0)
            .ok_or_else(|| must_be(key, "a whole number above 0"))
    }

    pub fn optional_map(&mut self, key: &str) -> Result<Option<Map>, ParseError> {
        match self.take(key) {
            Some(Value::Null) => Ok(None),
            Some(Value::Object(map)) => Ok(Some(map)),
            _ => Err(must_be(key, "an object")),
        }
    }

    pub fn map(&mut self, key: &str) -> Result<Map, ParseError> {
        self.optional_map(key)?
            .ok_or_else(|| must_be(key, "an object"))
    }

    pub fn list(&mut self, key: &str) -> Result<Vec<Value>, ParseError> {
        match self.take(key) {
            Some(Value::Array(items)) => Ok(items),
            _ => Err(must_be(key, "a list")),
        }
    }
}
