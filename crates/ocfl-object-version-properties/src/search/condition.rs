//! One condition of a search.

use std::cmp::Ordering;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{KeyPath, Number, Value};
use regex::Regex;

use super::{Moment, elements};

/// A test of one property, parsed from `NAME`, `NAME=V`, `!=`, `<`, `<=`, `>`, `>=` or `NAME~REGEX`.
///
/// The stored value decides how to compare: a number as a number, a boolean as one, an ISO 8601
/// date or datetime as a [`Moment`] if `V` is one too (or a year or a month), and other text as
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
    Compare(Accepts, Operand),
}

/// Gets the order of the stored value and the operand, or `None` if they have none.
type Accepts = fn(Option<Ordering>) -> bool;

/// Longer operators come before those that they start with.
const OPERATORS: [(&str, Accepts); 7] = [
    ("!=", |order| order != Some(Ordering::Equal)),
    ("<=", |order| order.is_some_and(Ordering::is_le)),
    (">=", |order| order.is_some_and(Ordering::is_ge)),
    ("<", |order| order.is_some_and(Ordering::is_lt)),
    (">", |order| order.is_some_and(Ordering::is_gt)),
    ("==", |order| order.is_some_and(Ordering::is_eq)),
    ("=", |order| order.is_some_and(Ordering::is_eq)),
];

/// Every reading of the text after the operator.
#[derive(Clone, Debug)]
struct Operand {
    text: String,
    number: Option<Number>,
    flag: Option<bool>,
    moment: Option<Moment>,
    /// It could be a year or a month: `2030` or `2030-10`.
    is_period: bool,
}

impl Condition {
    pub(super) fn absent(name: KeyPath) -> Self {
        Self {
            name,
            test: Test::Absent,
        }
    }

    /// The property that is tested.
    pub fn name(&self) -> &KeyPath {
        &self.name
    }

    /// The text that the property is compared with, unless this is another kind of test.
    pub fn operand(&self) -> Option<&str> {
        if let Test::Compare(_, operand) = &self.test {
            Some(&operand.text)
        } else {
            None
        }
    }

    /// Whether the value matters, and not only its presence.
    pub fn is_comparison(&self) -> bool {
        !matches!(self.test, Test::Present | Test::Absent)
    }

    /// The first element of `value` that this condition would have to order, but cannot.
    pub(super) fn cannot_order<'a>(&self, value: Option<&'a Value>) -> Option<&'a Value> {
        let Test::Compare(accepts, operand) = &self.test else {
            return None;
        };
        let orders = accepts(Some(Ordering::Less)) != accepts(Some(Ordering::Greater));
        value
            .filter(|_| orders)
            .into_iter()
            .flat_map(elements)
            .find(|value| operand.order_of(value).is_none())
    }

    pub(super) fn holds_for(&self, value: Option<&Value>) -> bool {
        let mut candidates = value.into_iter().flat_map(elements);
        match &self.test {
            Test::Present => value.is_some(),
            Test::Absent => value.is_none(),
            Test::Pattern(pattern) => candidates.any(|value| match value {
                Value::String(text) => pattern.is_match(text),
                Value::Number(_) | Value::Bool(_) => pattern.is_match(&value.to_string()),
                _ => false,
            }),
            Test::Compare(accepts, operand) => {
                candidates.any(|value| accepts(operand.order_of(value)))
            }
        }
    }
}

impl Operand {
    fn parse(text: &str) -> Result<Self, ParseError> {
        let moment = match text {
            _ if text.eq_ignore_ascii_case("today") => Some(Moment::today()),
            // A slip in a date would otherwise be compared as text, and quietly find the wrong versions.
            _ if Moment::resembles(text) => Some(text.parse()?),
            _ => None,
        };
        let flag = match text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "1" => Some(true),
            "false" | "no" | "0" => Some(false),
            _ => None,
        };
        let is_period = is_period(text);
        Ok(Self {
            text: text.to_owned(),
            number: text.parse().ok(),
            flag,
            moment,
            is_period,
        })
    }

    fn order_of(&self, value: &Value) -> Option<Ordering> {
        match (value, self.moment) {
            (Value::Number(number), _) => Some(number.compare(self.number.as_ref()?)),
            (Value::Bool(flag), _) => Some(flag.cmp(&self.flag?)),
            (Value::String(text), Some(moment)) if *text != self.text => {
                Some(text.parse::<Moment>().ok()?.compare(moment))
            }
            (Value::String(text), None) if text.parse::<Moment>().is_ok() => self
                .is_period
                .then(|| text[..self.text.len()].cmp(&self.text)),
            (Value::String(text), None) if self.is_period && !is_period(text) => None,
            (Value::String(text), _) => Some(text.cmp(&self.text)),
            _ => None,
        }
    }
}

fn is_period(text: &str) -> bool {
    ["-01-01", "-01"].iter().any(|rest| {
        text.len() + rest.len() == 10 && format!("{text}{rest}").parse::<Moment>().is_ok()
    })
}

impl FromStr for Condition {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (name, rest) = KeyPath::parse_prefix(text)?;
        let compared = OPERATORS
            .iter()
            .find_map(|(symbol, accepts)| Some((*accepts, rest.strip_prefix(symbol)?)));
        let test = match (compared, rest.strip_prefix('~')) {
            _ if rest.is_empty() => Test::Present,
            (Some((accepts, operand)), _)
                if !operand.starts_with(['<', '>', '~'])
                    || !rest.starts_with(['=', '<'])
                    || rest.starts_with("==") =>
            {
                // In `size > 3` the spaces are layout; in `note= a` they are part of the value.
                let spaced = text[..text.len() - rest.len()].ends_with(' ');
                Test::Compare(
                    accepts,
                    Operand::parse(if spaced { operand.trim() } else { operand })?,
                )
            }
            (_, Some(pattern)) => Test::Pattern(Regex::new(pattern).map_err(|why| {
                ParseError::new(format!("the pattern for \"{name}\" is invalid: {why}"))
            })?),
            _ => {
                return Err(ParseError::new(format!(
                    "\"{text}\" has no known operator; use =, !=, <, <=, >, >= or ~ (and == before a value that starts with one)"
                )));
            }
        };
        Ok(Self { name, test })
    }
}
