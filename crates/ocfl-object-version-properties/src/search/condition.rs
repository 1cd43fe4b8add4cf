//! One condition of a search.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::date::{DateError, DateOrder};
use ocfl_ext_core::json::{KeyPath, Map, Value};
use regex::Regex;

use super::expected::Expected;
use super::narrowing::{Bounds, Selection, ValueKind};
use super::operand::Operand;
use super::operator::Operator;

/// A test of one property, built from a value or parsed from text.
///
/// Any element of an array may meet the condition. An absent property meets no comparison, not
/// even "not equal".
///
/// The text is `NAME`, `!NAME` (absent), `NAME=V`, `!=`, `<`, `<=`, `>`, `>=` or `NAME~REGEX`.
/// `V` has no type, so the stored value decides how to compare: a number as a number, a boolean as
/// one, an ISO 8601 date or datetime as a [`Moment`](super::Moment) if `V` is one too (or a year
/// or a month), and other text as text.
///
/// A parsed condition is displayed as text that parses to the same condition. One built from a
/// value is displayed in the same form, which does not keep the type of its [`Operand`].
///
/// ```
/// use ocfl_object_version_properties::search::{Condition, Moment, Query};
/// use ocfl_object_version_properties::KeyPath;
///
/// let query = Query::new()
///     .and(Condition::equals(KeyPath::new("shelf"), "<unknown>"))
///     .and(Condition::less(KeyPath::new("due"), "2030-10-01".parse::<Moment>()?))
///     .and("pages>9".parse()?);
/// let properties = r#"{"shelf": "<unknown>", "due": "2029-01-31", "pages": 12}"#;
/// assert!(query.matches(&properties.parse()?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Condition {
    name: KeyPath,
    test: Test,
    expected: Option<Expected>,
}

#[derive(Clone, Debug)]
enum Test {
    Present,
    Absent,
    Pattern(Regex),
    Compare(Operator, Operand),
}

impl Condition {
    fn new(name: KeyPath, test: Test) -> Self {
        Self {
            name,
            test,
            expected: None,
        }
    }

    /// The property is stored, with whatever value.
    pub fn present(name: KeyPath) -> Self {
        Self::new(name, Test::Present)
    }

    /// The property is not stored.
    pub fn absent(name: KeyPath) -> Self {
        Self::new(name, Test::Absent)
    }

    /// The property equals `operand`.
    pub fn equals(name: KeyPath, operand: impl Into<Operand>) -> Self {
        Self::comparison(name, Operator::Equal, operand.into())
    }

    /// The property is there, and differs from `operand`.
    pub fn not_equals(name: KeyPath, operand: impl Into<Operand>) -> Self {
        Self::comparison(name, Operator::NotEqual, operand.into())
    }

    /// The property is less or earlier than `operand`.
    pub fn less(name: KeyPath, operand: impl Into<Operand>) -> Self {
        Self::comparison(name, Operator::Less, operand.into())
    }

    /// The property is at most `operand`.
    pub fn less_or_equal(name: KeyPath, operand: impl Into<Operand>) -> Self {
        Self::comparison(name, Operator::LessOrEqual, operand.into())
    }

    /// The property is greater or later than `operand`.
    pub fn greater(name: KeyPath, operand: impl Into<Operand>) -> Self {
        Self::comparison(name, Operator::Greater, operand.into())
    }

    /// The property is at least `operand`.
    pub fn greater_or_equal(name: KeyPath, operand: impl Into<Operand>) -> Self {
        Self::comparison(name, Operator::GreaterOrEqual, operand.into())
    }

    fn comparison(name: KeyPath, operator: Operator, operand: Operand) -> Self {
        Self::new(name, Test::Compare(operator, operand))
    }

    /// The regular expression `pattern` matches somewhere in the property's text, number or boolean.
    ///
    /// # Errors
    /// If `pattern` is not a regular expression.
    pub fn pattern(name: KeyPath, pattern: &str) -> Result<Self, ParseError> {
        match Regex::new(pattern) {
            Ok(pattern) => Ok(Self::new(name, Test::Pattern(pattern))),
            Err(why) => Err(ParseError::new(format!(
                "the pattern for \"{name}\" is invalid: {why}"
            ))),
        }
    }

    /// Compares a stored value of another type as the `expected` one that it spells, so that
    /// `"10"` is greater than 9. Each is reported in [`Matches::mistyped`](super::Matches::mistyped).
    #[must_use]
    pub fn expecting(mut self, expected: Expected) -> Self {
        self.expected = Some(expected);
        self
    }

    /// For a property that holds dates: reads the operand as a typed-in date, a year or a month.
    /// Stored text that is no date then has no order.
    ///
    /// # Errors
    /// If the operand is none of these, or needs an `order`.
    pub fn on_dates(mut self, order: Option<DateOrder>) -> Result<Self, DateError> {
        if let Test::Compare(operator, operand) = self.test {
            self.test = Test::Compare(operator, operand.into_date(order)?);
        }
        Ok(self)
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

    /// The value that the condition was built from. One that was parsed has only text.
    pub fn value(&self) -> Option<&Value> {
        match &self.test {
            Test::Compare(_, operand) => operand.value(),
            _ => None,
        }
    }

    /// Whether the value matters, and not only its presence.
    pub fn is_comparison(&self) -> bool {
        !matches!(self.test, Test::Present | Test::Absent)
    }

    /// Whether the operator is `=` or `!=`.
    pub fn is_equality(&self) -> bool {
        matches!(self.test, Test::Compare(operator, _) if !operator.needs_order())
    }

    /// The first value in `properties` that is compared, and has not the expected type.
    pub(super) fn mistyped<'a>(&self, properties: &'a Map) -> Option<&'a Value> {
        let expected = self.expected.filter(|_| self.is_comparison())?;
        let stored = properties.get_path(&self.name)?;
        stored
            .items()
            .iter()
            .find(|value| !expected.is_met_by(value))
    }

    fn order_of(&self, stored: &Value, operand: &Operand) -> Option<Ordering> {
        match self.expected {
            Some(expected) if !expected.is_met_by(stored) => {
                operand.order_of(&expected.reading_of(stored)?)
            }
            _ => operand.order_of(stored),
        }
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
        stored
            .items()
            .iter()
            .find(|value| self.order_of(value, operand).is_none())
    }

    pub(super) fn holds_for(&self, stored: Option<&Value>) -> bool {
        let Some(stored) = stored else {
            return matches!(self.test, Test::Absent);
        };
        match &self.test {
            Test::Present => true,
            Test::Absent => false,
            Test::Pattern(pattern) => stored.items().iter().any(|value| is_match(pattern, value)),
            Test::Compare(operator, operand) => {
                if operand.is_array() {
                    return operator.accepts(operand.order_of(stored));
                }
                let meets = |value| operator.accepts(self.order_of(value, operand));
                stored.items().iter().any(meets)
            }
        }
    }
}

/// For an index.
impl Condition {
    /// The stored values that might meet it.
    pub(super) fn possible_values(&self) -> Vec<Selection> {
        let mut selections = Vec::new();
        for kind in ValueKind::ALL {
            let mut selection = self.all_of(kind);
            if let Test::Compare(operator, operand) = &self.test {
                if kind == ValueKind::Array && !operand.is_array() {
                    continue;
                }
                if let Some(Bounds { least, greatest }) = self.bounds(kind) {
                    if !operator.accepts(Some(Ordering::Less)) {
                        selection.least = Some(least);
                    }
                    if !operator.accepts(Some(Ordering::Greater)) {
                        selection.greatest = Some(greatest);
                    }
                }
            }
            selections.push(selection);
        }
        selections
    }

    /// The stored values that might be of the wrong type, or have no order.
    pub(super) fn suspect_values(&self) -> Vec<Selection> {
        let needs_order = matches!(self.test, Test::Compare(operator, _) if operator.needs_order());
        let mut selections = Vec::new();
        for kind in ValueKind::ALL {
            let may_be_mistyped = self.is_comparison() && !self.expects(kind);
            let may_lack_order = needs_order && self.bounds(kind).is_none();
            if kind != ValueKind::Array && (may_be_mistyped || may_lack_order) {
                selections.push(self.all_of(kind));
            }
        }
        selections
    }

    fn all_of(&self, kind: ValueKind) -> Selection {
        Selection {
            name: self.name.clone(),
            kind,
            least: None,
            greatest: None,
        }
    }

    fn expects(&self, kind: ValueKind) -> bool {
        match self.expected {
            None => true,
            Some(Expected::Text) => matches!(kind, ValueKind::Text | ValueKind::Date),
            Some(Expected::Number) => kind == ValueKind::Number,
            Some(Expected::Boolean) => kind == ValueKind::Boolean,
        }
    }

    fn bounds(&self, kind: ValueKind) -> Option<Bounds> {
        match &self.test {
            Test::Compare(operator, operand) if self.expects(kind) => {
                operand.bounds(kind, *operator)
            }
            _ => None,
        }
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
//     ! NAME                   absent
//     NAME                     present
//     NAME ~ REGEX             pattern
//     NAME OPERATOR OPERAND    comparison
impl FromStr for Condition {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if let Some(name) = text.strip_prefix('!')
            && let Ok((name, "")) = KeyPath::parse_prefix(name)
        {
            return Ok(Self::absent(name));
        }
        let (name, rest) = KeyPath::parse_prefix(text)?;
        if rest.is_empty() {
            return Ok(Self::present(name));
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
        Ok(Self::comparison(name, operator, Operand::parse(operand)?))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match &self.test {
            Test::Present => write!(f, "{name}"),
            Test::Absent => write!(f, "!{name}"),
            Test::Pattern(pattern) => write!(f, "{name}~{pattern}"),
            Test::Compare(operator, operand) => {
                write!(f, "{name}")?;
                operator.write_with(operand.text(), f)
            }
        }
    }
}

fn unknown_operator(text: &str) -> ParseError {
    ParseError::new(format!(
        "\"{text}\" has no known operator; use =, !=, <, <=, >, >= or ~ (and == before a value that starts with one)"
    ))
}
