//! JSON values and their text.

use std::fmt::{self, Write};
use std::ops::Index;
use std::str::FromStr;

use super::{Map, Number};
use crate::ParseError;

/// A JSON value. `{}` formats it on one line, and `{:#}` indented.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// `null`
    Null,
    /// `true` or `false`
    Bool(bool),
    /// A number, as it was spelled.
    Number(Number),
    /// A string.
    String(String),
    /// An array.
    Array(Vec<Value>),
    /// An object, with its keys in order.
    Object(Map),
}

impl Value {
    /// The text, if this is a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// The flag, if this is a boolean.
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(flag) = self {
            Some(*flag)
        } else {
            None
        }
    }

    /// The number, if this is one.
    pub fn as_number(&self) -> Option<&Number> {
        if let Self::Number(number) = self {
            Some(number)
        } else {
            None
        }
    }

    /// See [`Number::as_u64`].
    pub fn as_u64(&self) -> Option<u64> {
        self.as_number()?.as_u64()
    }

    /// See [`Number::as_i64`].
    pub fn as_i64(&self) -> Option<i64> {
        self.as_number()?.as_i64()
    }

    /// See [`Number::as_f64`].
    pub fn as_f64(&self) -> Option<f64> {
        self.as_number()?.as_f64()
    }

    /// Whether this is `null`.
    pub fn is_null(&self) -> bool {
        *self == Self::Null
    }

    /// The elements, if this is an array.
    pub fn as_array(&self) -> Option<&[Self]> {
        if let Self::Array(items) = self {
            Some(items)
        } else {
            None
        }
    }

    /// The items of an array, or else the value alone.
    pub fn items(&self) -> &[Self] {
        self.as_array().unwrap_or(std::slice::from_ref(self))
    }

    /// The members, if this is an object.
    pub fn as_object(&self) -> Option<&Map> {
        if let Self::Object(map) = self {
            Some(map)
        } else {
            None
        }
    }

    /// The members to change, if this is an object.
    pub fn as_object_mut(&mut self) -> Option<&mut Map> {
        if let Self::Object(map) = self {
            Some(map)
        } else {
            None
        }
    }

    /// The JSON name of the type: `null`, `boolean`, `number`, `string`, `array` or `object`.
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "boolean",
            Self::Number(_) => "number",
            Self::String(_) => "string",
            Self::Array(_) => "array",
            Self::Object(_) => "object",
        }
    }

    /// The type and the start of the value, for a message: `the string "abc"`, `an array`.
    pub fn describe(&self) -> String {
        match self {
            Self::Null => "null".to_owned(),
            Self::Array(_) | Self::Object(_) => format!("an {}", self.type_name()),
            _ => {
                let text = self.to_string();
                let cut = if text.chars().nth(80).is_some() {
                    "…"
                } else {
                    ""
                };
                format!("the {} {text:.80}{cut}", self.type_name())
            }
        }
    }

    /// A string as it is, and any other value as JSON.
    pub fn to_plain_text(&self) -> String {
        self.as_str()
            .map_or_else(|| self.to_string(), str::to_owned)
    }

    /// Converts to `serde_json`, which rounds numbers that fit neither 64 bits nor an `f64`.
    /// A number beyond the range of `f64` becomes a string.
    pub fn to_serde_json(&self) -> serde_json::Value {
        match self {
            Self::Null => serde_json::Value::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::Number(number) => number
                .as_str()
                .parse()
                .unwrap_or_else(|_| number.as_str().into()),
            Self::String(text) => text.as_str().into(),
            Self::Array(items) => items.iter().map(Self::to_serde_json).collect(),
            Self::Object(map) => map
                .iter()
                .map(|(key, value)| (key, value.to_serde_json()))
                .collect(),
        }
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Number(number) => f.write_str(number.as_str()),
            Self::String(text) => write_string(f, text),
            Self::Array(items) => {
                write_members(f, depth, ['[', ']'], items.iter().map(|item| (None, item)))
            }
            Self::Object(map) => write_object(f, depth, map),
        }
    }
}

pub(super) fn write_object(f: &mut fmt::Formatter<'_>, depth: usize, map: &Map) -> fmt::Result {
    write_members(
        f,
        depth,
        ['{', '}'],
        map.iter().map(|(key, value)| (Some(key), value)),
    )
}

fn write_members<'a>(
    f: &mut fmt::Formatter<'_>,
    depth: usize,
    [open, close]: [char; 2],
    members: impl Iterator<Item = (Option<&'a str>, &'a Value)>,
) -> fmt::Result {
    f.write_char(open)?;
    let mut any = false;
    for (key, value) in members {
        if any {
            f.write_char(',')?;
        }
        any = true;
        new_line(f, depth + 1)?;
        if let Some(key) = key {
            write_string(f, key)?;
            f.write_str(if f.alternate() { ": " } else { ":" })?;
        }
        value.write(f, depth + 1)?;
    }
    if any {
        new_line(f, depth)?;
    }
    f.write_char(close)
}

fn new_line(f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
    if f.alternate() {
        f.write_char('\n')?;
        for _ in 0..depth {
            f.write_str("  ")?;
        }
    }
    Ok(())
}

/// Escapes every control character, not only those that JSON must, so the text is safe on a terminal.
fn write_string(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    f.write_char('"')?;
    let mut start = 0;
    for (at, c) in text
        .char_indices()
        .filter(|(_, c)| matches!(c, '"' | '\\') || c.is_control())
    {
        f.write_str(&text[start..at])?;
        start = at + c.len_utf8();
        match c {
            '"' | '\\' => write!(f, "\\{c}"),
            '\n' => f.write_str("\\n"),
            '\r' => f.write_str("\\r"),
            '\t' => f.write_str("\\t"),
            _ => write!(f, "\\u{:04x}", u32::from(c)),
        }?;
    }
    f.write_str(&text[start..])?;
    f.write_char('"')
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

impl FromStr for Value {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        super::parse::parse_text(text).map_err(|finding| ParseError::new(finding.message()))
    }
}

/// `null` if this is no object, or has no such member.
impl Index<&str> for Value {
    type Output = Self;

    fn index(&self, key: &str) -> &Self {
        self.as_object().map_or(&Self::Null, |map| &map[key])
    }
}

/// `null` if this is no array, or has no such element.
impl Index<usize> for Value {
    type Output = Self;

    fn index(&self, index: usize) -> &Self {
        self.as_array()
            .and_then(|items| items.get(index))
            .unwrap_or(&Self::Null)
    }
}
