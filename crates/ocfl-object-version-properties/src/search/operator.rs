//! The operators of comparisons, and how they are written.

use std::cmp::Ordering;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// Longer symbols come before those that they start with.
const SYMBOLS: [(&str, Operator); 7] = [
    ("!=", Operator::NotEqual),
    ("<=", Operator::LessOrEqual),
    (">=", Operator::GreaterOrEqual),
    ("<", Operator::Less),
    (">", Operator::Greater),
    ("==", Operator::Equal),
    ("=", Operator::Equal),
];

impl Operator {
    /// The operator that `text` starts with, and the text after it.
    pub fn parse_prefix(text: &str) -> Option<(Self, &str)> {
        for (symbol, operator) in SYMBOLS {
            let Some(operand) = text.strip_prefix(symbol) else {
                continue;
            };
            // `=>`, `<>`, `=~` and their like are operators elsewhere. Read as one of ours and
            // the start of a value, they would quietly match nothing.
            if matches!(symbol, "=" | "<" | "<=") && operand.starts_with(['<', '>', '~']) {
                return None;
            }
            return Some((operator, operand));
        }
        None
    }

    /// Writes the operator and `operand`, so that no character of the one is read as part of the other.
    pub fn write_with(self, operand: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbol = match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        };
        let joined = format!("{symbol}{operand}");
        if Self::parse_prefix(&joined) == Some((self, operand)) {
            f.write_str(&joined)
        } else if self == Self::Equal {
            write!(f, "=={operand}")
        } else {
            write!(f, " {symbol} {operand}")
        }
    }

    /// `order` is that of the stored value against the operand, or `None` if they have none.
    pub fn accepts(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else {
            return self == Self::NotEqual;
        };
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    /// Whether it asks which of two values comes first, and not only whether they differ.
    pub fn needs_order(self) -> bool {
        !matches!(self, Self::Equal | Self::NotEqual)
    }
}
