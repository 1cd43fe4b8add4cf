//! Typed access to a layout's `config.json`.

use std::ops::RangeInclusive;

use crate::ParseError;
use crate::json::{Map, Value};

pub(super) struct Parameters<'a>(pub &'a Map);

impl<'a> Parameters<'a> {
    fn get<T>(
        &self,
        key: &str,
        convert: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, ParseError> {
        let invalid =
            |value: &Value| ParseError::new(format!("{key} cannot be {}", value.describe()));
        self.0
            .get(key)
            .map(|value| convert(value).ok_or_else(|| invalid(value)))
            .transpose()
    }

    fn list<T>(
        &self,
        key: &str,
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<Vec<T>>, ParseError> {
        self.get(key, |value| {
            value.as_array()?.iter().map(&convert).collect()
        })
    }

    pub fn text(&self, key: &str, default: &'a str) -> Result<&'a str, ParseError> {
        Ok(self.get(key, Value::as_str)?.unwrap_or(default))
    }

    pub fn delimiter(&self, default: &'a str) -> Result<String, ParseError> {
        match self.text("delimiter", default)? {
            "" => Err(ParseError::new("delimiter must be given, and not be empty")),
            delimiter => Ok(delimiter.to_owned()),
        }
    }

    pub fn flag(&self, key: &str) -> Result<bool, ParseError> {
        Ok(self.get(key, Value::as_bool)?.unwrap_or(false))
    }

    pub fn integer(
        &self,
        key: &str,
        default: usize,
        range: RangeInclusive<usize>,
    ) -> Result<usize, ParseError> {
        Ok(self
            .get(key, |value| integer(value, &range))?
            .unwrap_or(default))
    }

    pub fn sizes(&self, key: &str) -> Result<Option<Vec<usize>>, ParseError> {
        self.list(key, |item| integer(item, &(1..=255)))
    }

    pub fn texts(&self, key: &str) -> Result<Vec<String>, ParseError> {
        let text = |item: &Value| {
            item.as_str()
                .filter(|text| !text.is_empty())
                .map(str::to_owned)
        };
        Ok(self.list(key, text)?.unwrap_or_default())
    }
}

fn integer(value: &Value, range: &RangeInclusive<usize>) -> Option<usize> {
    value
        .as_number()?
        .as_str()
        .parse()
        .ok()
        .filter(|number| range.contains(number))
}
