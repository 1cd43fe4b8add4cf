//! A property and its value, as a person types them.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{KeyPath, Value};

use crate::Warning;

/// `NAME=TEXT` or `NAME:=JSON`. [`Writer::value_of`](crate::Writer::value_of) gives its value.
///
/// ```
/// let assignment: ocfl_ext::Assignment = "deaccessioned.reason=Wrong scans".parse()?;
/// assert_eq!(assignment.name().keys(), ["deaccessioned", "reason"]);
/// # Ok::<(), ocfl_ext::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Assignment {
    /// Text, which is converted to the property's registered type.
    Text(KeyPath, String),
    /// A value that is taken as it is.
    Json(KeyPath, Value),
}

impl Assignment {
    /// The property.
    pub fn name(&self) -> &KeyPath {
        match self {
            Self::Text(name, _) | Self::Json(name, _) => name,
        }
    }
}

impl FromStr for Assignment {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (name, rest) = KeyPath::parse_prefix(text)?;
        if let Some(text) = rest.strip_prefix('=') {
            Ok(Self::Text(name, text.to_owned()))
        } else if let Some(json) = rest.strip_prefix(":=") {
            Ok(Self::Json(name, json.parse()?))
        } else {
            Err(ParseError::new("write NAME=TEXT or NAME:=JSON"))
        }
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(name, text) => write!(f, "{name}={text}"),
            Self::Json(name, value) => write!(f, "{name}:={value}"),
        }
    }
}

/// The warning for `text`, which became `value`, if it looks like a list and became one item.
pub(super) fn list_as_one_item(name: &KeyPath, text: &str, value: &Value) -> Option<Warning> {
    match value.as_array()? {
        [Value::String(item)] if item == text && text.contains([',', ';', '|']) => {
            Some(Warning::ListAsOneItem {
                name: name.clone(),
                text: text.to_owned(),
            })
        }
        _ => None,
    }
}
