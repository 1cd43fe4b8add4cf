//! One condition of a search.

use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use regex::Regex;

use super::operand::Operand;
use super::operator::Operator;

/// A test of one property, parsed from `NAME`, `NAME=V`, `!=`, `<`, `<=`, `>`, `>=` or `NAME~REGEX`.
///
/// The stored value decides how to compare: a number as a number, a boolean as one, an ISO 8601
/// date or datetime as a [`Moment`](super::Moment) if `V` is one too (or a year or a month), and other text as
/// text. Any element of
/// an array may meet the condition. An absent property meets no comparison, not even `!=`.
#[derive(Clone, Debug)]
pub struct Condition {
    name: KeyPath,
    test: Test,
}

#[derive(Clone, Debug)]
enum Test {
    Present,
    Absent,
    Pattern(Regex),
    Compare(Operator, Operand),
}

impl Condition {
    pub(super) fn absent(name: KeyPath) -> Self {
        Self {
            name,
            test: Test::Absent,
        }
    }

    fn pattern(name: KeyPath, pattern: &str) -> Result<Self, ParseError> {
        match Regex::new(pattern) {
            Ok(pattern) => Ok(Self {
                name,
                test: Test::Pattern(pattern),
            }),
            Err(why) => Err(ParseError::new(format!(
                "the pattern for \"{name}\" is invalid: {why}"
            ))),
        }
    }

    /// The property that is tested.
    pub fn name(&self) -> &KeyPath {
        &self.name
    }

    /// The text that the property is compared with, unless this is another kind of test.
    pub fn operand(&self) -> Option<&str> {
        if let Test::Compare(_, operand) = &self.test {
            Some(operand.text())
        } else {
            None
        }
    }

    /// Whether the value matters, and not only its presence.
    pub fn is_comparison(&self) -> bool {
        !matches!(self.test, Test::Present | Test::Absent)
    }

    /// The first value in `properties` that this condition would have to order, but cannot.
    pub(super) fn cannot_order<'a>(&self, properties: &'a Map) -> Option<&'a Value> {
        let Test::Compare(operator, operand) = &self.test else {
            return None;
        };
        if !operator.needs_order() {
            return None;
        }
        let stored = properties.get_path(&self.name)?;
        elements(stored)
            .iter()
            .find(|value| operand.order_of(value).is_none())
    }

    pub(super) fn holds_for(&self, stored: Option<&Value>) -> bool {
        let Some(stored) = stored else {
            return matches!(self.test, Test::Absent);
        };
        match &self.test {
            Test::Present => true,
            Test::Absent => false,
            Test::Pattern(pattern) => elements(stored)
                .iter()
                .any(|value| is_match(pattern, value)),
            Test::Compare(operator, operand) => elements(stored)
                .iter()
                .any(|value| operator.accepts(operand.order_of(value))),
        }
    }
}

/// The elements of an array, or else the value itself.
fn elements(value: &Value) -> &[Value] {
    if let Value::Array(items) = value {
        items
    } else {
        std::slice::from_ref(value)
    }
}

fn is_match(pattern: &Regex, value: &Value) -> bool {
    match value {
        Value::String(text) => pattern.is_match(text),
        Value::Number(_) | Value::Bool(_) => pattern.is_match(&value.to_string()),
        _ => false,
    }
}

// The grammar, in the order in which it is tried:
//
//     NAME                     present
//     NAME ~ REGEX             pattern
//     NAME OPERATOR OPERAND    comparison
impl FromStr for Condition {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (name, rest) = KeyPath::parse_prefix(text)?;
        if rest.is_empty() {
            return Ok(Self {
                name,
                test: Test::Present,
            });
        }
        if let Some(pattern) = rest.strip_prefix('~') {
            return Self::pattern(name, pattern);
        }
        let Some((operator, mut operand)) = Operator::parse_prefix(rest) else {
            return Err(unknown_operator(text));
        };
        // In `size > 3` the spaces are layout; in `note= a` they are part of the value.
        let before_operator = &text[..text.len() - rest.len()];
        if before_operator.ends_with(' ') {
            operand = operand.trim();
        }
        let test = Test::Compare(operator, Operand::parse(operand)?);
        Ok(Self { name, test })
    }
}

fn unknown_operator(text: &str) -> ParseError {
    ParseError::new(format!(
        "\"{text}\" has no known operator; use =, !=, <, <=, >, >= or ~ (and == before a value that starts with one)"
    ))
}
