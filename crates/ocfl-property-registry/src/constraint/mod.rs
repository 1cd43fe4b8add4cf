//! Constraints that are enforced, although the registry can only store them as prose.

mod all;
mod grammar;
mod pattern;
mod recognise;
mod sentence;

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

pub(crate) use all::Constraints;
pub(crate) use grammar::Reader;
use ocfl_ext_core::ParseError;
use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{Number, Value};
pub use pattern::Pattern;
pub(crate) use recognise::recognise;
pub(crate) use sentence::Sentences;

use crate::Type;

/// A scheme, a colon, and the characters that RFC 3986 allows.
pub(crate) const URI_PATTERN: &str =
    r"[A-Za-z][A-Za-z0-9+.-]*:(?:[A-Za-z0-9._~:/?#\[\]@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})+";

static URI: LazyLock<Pattern> = LazyLock::new(|| URI_PATTERN.parse().expect("a valid pattern"));

/// A limit on a property's values, or on each item of an array.
///
/// As text and in serde it is a clause of the sentence after `Checked:`, such as `at least 1`.
///
/// ```
/// use ocfl_property_registry::{Constraint, Definition, Type};
///
/// let checks = [Constraint::Integer, "at least 1".parse()?];
/// let copies = Definition::new("Copies kept", Type::Number).with_checks(checks.clone())?;
/// assert_eq!(copies.constraints.as_deref(), Some("Checked: a whole number; at least 1."));
/// assert_eq!(copies.checks(), checks);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// A day in ISO 8601, as [`IsoDate::from_standard`] reads it.
    Date,
    /// A day and a time, likewise.
    DateTime,
    /// One of these strings or numbers.
    OneOf(Vec<Value>),
    /// Text that this matches as a whole.
    Pattern(Pattern),
    /// A number without a fraction.
    Integer,
    /// This number or a greater one.
    Min(Number),
    /// This number or a lesser one.
    Max(Number),
    /// Text with more than white space.
    NotEmpty,
    /// An absolute URI.
    Uri,
}

impl Constraint {
    /// Whether one value, or one item of an array, meets it.
    pub fn accepts(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::Date, Value::String(text)) => {
                IsoDate::from_standard(text).is_some_and(|date| !date.has_time())
            }
            (Self::DateTime, Value::String(text)) => {
                IsoDate::from_standard(text).is_some_and(IsoDate::has_time)
            }
            (Self::OneOf(choices), Value::Number(number)) => choices
                .iter()
                .filter_map(Value::as_number)
                .any(|choice| choice.compare(number).is_eq()),
            (Self::OneOf(choices), _) => choices.contains(value),
            (Self::Pattern(pattern), Value::String(text)) => pattern.matches(text),
            (Self::Integer, Value::Number(number)) => number.is_whole(),
            (Self::Min(least), Value::Number(number)) => number.compare(least).is_ge(),
            (Self::Max(most), Value::Number(number)) => number.compare(most).is_le(),
            (Self::NotEmpty, Value::String(text)) => !text.trim().is_empty(),
            (Self::Uri, Value::String(text)) => URI.matches(text),
            _ => false,
        }
    }

    /// Whether it can apply to a property of this type.
    pub fn fits(&self, value_type: Type) -> bool {
        let element = value_type.element();
        match self {
            Self::OneOf(choices) => {
                matches!(element, Type::String | Type::Number)
                    && !choices.is_empty()
                    && choices
                        .iter()
                        .all(|choice| choice.type_name() == element.name())
            }
            Self::Integer | Self::Min(_) | Self::Max(_) => element == Type::Number,
            _ => element == Type::String,
        }
    }

    /// What follows "must" in a message.
    pub(crate) fn as_demand(&self) -> String {
        match self {
            Self::Pattern(pattern) => format!("match {pattern}"),
            Self::NotEmpty => "not be empty".to_owned(),
            other => format!("be {other}"),
        }
    }

    pub(crate) fn is_date(&self) -> bool {
        matches!(self, Self::Date | Self::DateTime)
    }

    /// Whether the two answer the same question, so that one replaces the other.
    pub(crate) fn is_alternative_to(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
            || (self.is_date() && other.is_date())
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        grammar::write_clause(self, f)
    }
}

impl FromStr for Constraint {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        grammar::read_clause(text)
    }
}
