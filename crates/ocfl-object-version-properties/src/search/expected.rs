//! What a property is known to hold, so that a value of another type cannot hide from a search.

use ocfl_ext_core::json::Value;

use super::operand::flag;

/// The type that a property's values, or the items of its arrays, should have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expected {
    /// Strings.
    Text,
    /// Numbers.
    Number,
    /// Booleans.
    Boolean,
}

impl Expected {
    pub(super) fn is_met_by(self, stored: &Value) -> bool {
        matches!(
            (self, stored),
            (Self::Text, Value::String(_))
                | (Self::Number, Value::Number(_))
                | (Self::Boolean, Value::Bool(_))
        )
    }

    /// The value of this type that `stored` spells, if it spells one.
    pub(super) fn reading_of(self, stored: &Value) -> Option<Value> {
        if !matches!(stored, Value::String(_) | Value::Number(_) | Value::Bool(_)) {
            return None;
        }
        let text = stored.to_plain_text();
        match self {
            Self::Text => Some(text.into()),
            Self::Number => text.trim().parse().ok().map(Value::Number),
            Self::Boolean => flag(text.trim()).map(Value::Bool),
        }
    }
}
