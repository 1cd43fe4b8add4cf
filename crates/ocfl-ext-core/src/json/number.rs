//! Numbers that keep their spelling.

use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::ParseError;

/// The name by which our own serializer knows a [`Number`].
pub(super) const SPELLED_NUMBER: &str = "$ocfl_ext::Number";

thread_local! {
    /// serde has no type for a number with a spelling, and no other way to ask a value for more.
    static WANTS_SPELLING: Cell<bool> = const { Cell::new(false) };
}

/// A JSON number as it was written. `==` compares spellings, so `1.10` differs from `1.1`.
///
/// [`to_value`](super::to_value) and [`Map::from_serialize`](super::Map::from_serialize) keep the
/// spelling. Any other serializer gets an integer, or else the nearest `f64`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number(Box<str>);

impl Number {
    pub(super) fn from_valid(text: &str) -> Self {
        Self(text.into())
    }

    /// The spelling, which [`str::parse`] turns into the numeric type that you need.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The number, if it is written as a whole one that fits.
    pub fn as_u64(&self) -> Option<u64> {
        self.0.parse().ok()
    }

    /// The number, if it is written as a whole one that fits.
    pub fn as_i64(&self) -> Option<i64> {
        self.0.parse().ok()
    }

    /// The nearest `f64`, unless the number is beyond its range.
    pub fn as_f64(&self) -> Option<f64> {
        self.0.parse().ok().filter(|float: &f64| float.is_finite())
    }

    /// Whether the value has no fraction, as `12`, `12.0` and `1.2e1` have none.
    pub fn is_whole(&self) -> bool {
        self.magnitude().is_none_or(|magnitude| {
            magnitude.first_digit_place >= magnitude.significant_digits.len() as i128
        })
    }

    /// Compares the values exactly, however many digits they have.
    pub fn compare(&self, other: &Self) -> Ordering {
        let (left, right) = (self.magnitude(), other.magnitude());
        let is_negative =
            |number: &Self, magnitude: &Option<_>| number.0.starts_with('-') && magnitude.is_some();
        match (is_negative(self, &left), is_negative(other, &right)) {
            (false, false) => left.cmp(&right),
            (true, true) => right.cmp(&left),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }

    /// `None` for zero, which is less than any other.
    fn magnitude(&self) -> Option<Magnitude> {
        let unsigned = self.0.trim_start_matches('-');
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let overflow = if exponent.starts_with('-') {
            i64::MIN
        } else {
            i64::MAX
        };
        let exponent = i128::from(exponent.parse().unwrap_or(overflow));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = [whole, fraction].concat();
        let digits = all.trim_start_matches('0');
        if digits.is_empty() {
            return None;
        }
        Some(Magnitude {
            first_digit_place: exponent + digits.len() as i128 - fraction.len() as i128,
            significant_digits: digits.trim_end_matches('0').to_owned(),
        })
    }
}

/// The size of a number, in a form whose fields compare in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Magnitude {
    first_digit_place: i128,
    significant_digits: String,
}

/// The length of the JSON number that `text` starts with.
pub(super) fn scan(text: &[u8]) -> Option<usize> {
    let digits = |from: usize| {
        let count = text
            .iter()
            .skip(from)
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        (count > 0).then_some(from + count)
    };
    let start = usize::from(text.first() == Some(&b'-'));
    let mut end = digits(start).filter(|end| text[start] != b'0' || *end == start + 1)?;
    if text.get(end) == Some(&b'.') {
        end = digits(end + 1)?;
    }
    if matches!(text.get(end), Some(b'e' | b'E')) {
        end = digits(end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Some(end)
}

impl FromStr for Number {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match scan(text.as_bytes()) {
            Some(end) if end == text.len() => Ok(Self::from_valid(text)),
            _ => Err(ParseError::new(format!(
                "\"{text}\" is not a number such as 12, -0.5 or 1e6"
            ))),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl TryFrom<f64> for Number {
    type Error = ParseError;

    /// Fails for infinity and NaN, which JSON does not have.
    fn try_from(float: f64) -> Result<Self, ParseError> {
        format!("{float:?}").parse()
    }
}

/// Runs `serialize`, in which a number gives its spelling as a string.
pub(super) fn asking_for_spelling<T>(serialize: impl FnOnce() -> T) -> T {
    WANTS_SPELLING.set(true);
    let result = serialize();
    WANTS_SPELLING.set(false);
    result
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_newtype_struct(SPELLED_NUMBER, &Digits(self))
    }
}

struct Digits<'a>(&'a Number);

impl Serialize for Digits<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(number) = self;
        if WANTS_SPELLING.get() {
            serializer.serialize_str(number.as_str())
        } else if let Some(integer) = number.as_u64() {
            serializer.serialize_u64(integer)
        } else if let Some(integer) = number.as_i64() {
            serializer.serialize_i64(integer)
        } else if let Some(float) = number.as_f64() {
            serializer.serialize_f64(float)
        } else {
            Err(serde::ser::Error::custom(format!(
                "{number} is beyond the range of f64"
            )))
        }
    }
}
