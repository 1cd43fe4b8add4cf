//! What a stored value is compared with.

use std::cmp::Ordering;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{Number, Value};

use super::moment::Moment;

/// What a [`Condition`](super::Condition) compares a property with: a [`Moment`], or anything
/// that converts into a [`Value`].
///
/// A value compares only with stored values of its own type, and text is always text: `"10"` is
/// no number, and `"today"` no date. A moment compares with stored text in ISO 8601. `null`,
/// arrays and objects can be equal to what is stored, but have no order.
#[derive(Clone, Debug)]
pub struct Operand {
    text: String,
    meaning: Meaning,
}

#[derive(Clone, Debug)]
enum Meaning {
    Value(Value),
    Moment(Moment),
    Untyped(Readings),
}

/// Every reading of the text after an operator. The type of the stored value chooses one.
#[derive(Clone, Debug)]
struct Readings {
    number: Option<Number>,
    flag: Option<bool>,
    moment: Option<Moment>,
    /// It could be a year or a month: `2030` or `2030-10`.
    is_period: bool,
}

impl<T: Into<Value>> From<T> for Operand {
    fn from(value: T) -> Self {
        let value = value.into();
        Self {
            text: value.to_plain_text(),
            meaning: Meaning::Value(value),
        }
    }
}

impl From<Moment> for Operand {
    fn from(moment: Moment) -> Self {
        Self {
            text: moment.to_string(),
            meaning: Meaning::Moment(moment),
        }
    }
}

impl Operand {
    pub(super) fn parse(text: &str) -> Result<Self, ParseError> {
        Ok(Self {
            text: text.to_owned(),
            meaning: Meaning::Untyped(Readings::of(text)?),
        })
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn value(&self) -> Option<&Value> {
        match &self.meaning {
            Meaning::Value(value) => Some(value),
            _ => None,
        }
    }

    pub(super) fn is_array(&self) -> bool {
        matches!(self.meaning, Meaning::Value(Value::Array(_)))
    }

    /// The order of `stored` against this operand, or `None` if they have none.
    pub(super) fn order_of(&self, stored: &Value) -> Option<Ordering> {
        match &self.meaning {
            Meaning::Value(value) => order_of_values(stored, value),
            Meaning::Moment(moment) => {
                Some(stored.as_str()?.parse::<Moment>().ok()?.compare(*moment))
            }
            Meaning::Untyped(readings) => readings.order_of(stored, &self.text),
        }
    }
}

fn order_of_values(stored: &Value, operand: &Value) -> Option<Ordering> {
    match (stored, operand) {
        (Value::Number(stored), Value::Number(operand)) => Some(stored.compare(operand)),
        (Value::Bool(stored), Value::Bool(operand)) => Some(stored.cmp(operand)),
        (Value::String(stored), Value::String(operand)) => Some(stored.cmp(operand)),
        _ => (stored == operand).then_some(Ordering::Equal),
    }
}

impl Readings {
    fn of(text: &str) -> Result<Self, ParseError> {
        let moment = if text.eq_ignore_ascii_case("today") {
            Some(Moment::today())
        } else if Moment::resembles(text) {
            // A slip in a date would otherwise be compared as text, and quietly find the wrong versions.
            Some(text.parse()?)
        } else {
            None
        };
        let flag = match text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "1" => Some(true),
            "false" | "no" | "0" => Some(false),
            _ => None,
        };
        Ok(Self {
            number: text.parse().ok(),
            flag,
            moment,
            is_period: is_period(text),
        })
    }

    fn order_of(&self, stored: &Value, operand: &str) -> Option<Ordering> {
        match stored {
            Value::Number(number) => Some(number.compare(self.number.as_ref()?)),
            Value::Bool(flag) => Some(flag.cmp(&self.flag?)),
            Value::String(text) => self.order_of_text(text, operand),
            _ => None,
        }
    }

    fn order_of_text(&self, stored: &str, operand: &str) -> Option<Ordering> {
        if let Some(moment) = self.moment {
            // The stored word "today" is no date, but it does equal the operand `today`.
            if stored == operand {
                return Some(Ordering::Equal);
            }
            return Some(stored.parse::<Moment>().ok()?.compare(moment));
        }
        if stored.parse::<Moment>().is_ok() {
            // Against a year or a month, only that part of a date counts. Other text is no date.
            if !self.is_period {
                return None;
            }
            return Some(stored.get(..operand.len())?.cmp(operand));
        }
        if self.is_period && !is_period(stored) {
            return None;
        }
        Some(stored.cmp(operand))
    }
}

/// Whether `text` is a year or a month.
fn is_period(text: &str) -> bool {
    let first_day = match text.len() {
        4 => format!("{text}-01-01"),
        7 => format!("{text}-01"),
        _ => return false,
    };
    first_day.parse::<Moment>().is_ok()
}
