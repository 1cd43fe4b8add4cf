//! What a stored value is compared with.

use std::cmp::Ordering;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};
use ocfl_ext_core::json::{Number, Value};

use super::moment::Moment;
use super::narrowing::{Bounds, ValueKind};
use super::operator::Operator;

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
    /// A year or a month, on a property that is known to hold dates.
    Period,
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
    /// It is a date such as `15-06-2035`, which sorts wrongly as text.
    is_other_date: bool,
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

    /// This operand for a property that holds dates.
    pub(super) fn into_date(self, order: Option<DateOrder>) -> Result<Self, DateError> {
        let meaning = match self.meaning {
            Meaning::Moment(moment) => Meaning::Moment(moment),
            Meaning::Value(list @ Value::Array(_)) => Meaning::Value(list),
            _ if is_period(&self.text) => Meaning::Period,
            _ => Meaning::Moment(IsoDate::from_typed(&self.text, order)?.into()),
        };
        Ok(Self { meaning, ..self })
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
            Meaning::Period => order_of_period(stored.as_str()?.parse().ok()?, &self.text),
            Meaning::Untyped(readings) => readings.order_of(stored, &self.text),
        }
    }
}

/// For an index. This must agree with [`Operand::order_of`].
impl Operand {
    /// `None` unless the comparison follows the order in which values of this kind are sorted.
    pub(super) fn bounds(&self, kind: ValueKind, operator: Operator) -> Option<Bounds> {
        let exactly = |value: Value| Bounds {
            least: value.clone(),
            greatest: value,
        };
        match (&self.meaning, kind) {
            (Meaning::Value(value @ Value::String(_)), ValueKind::Text | ValueKind::Date)
            | (Meaning::Value(value @ Value::Number(_)), ValueKind::Number)
            | (Meaning::Value(value @ Value::Bool(_)), ValueKind::Boolean) => {
                Some(exactly(value.clone()))
            }
            (Meaning::Moment(moment), ValueKind::Date) => Some(around(*moment)),
            (Meaning::Period, ValueKind::Date) => around_period(&self.text),
            (Meaning::Untyped(readings), ValueKind::Date) => match readings.moment {
                Some(moment) => Some(around(moment)),
                None => around_period(&self.text),
            },
            (Meaning::Untyped(readings), ValueKind::Number) => {
                Some(exactly(Value::Number(readings.number.clone()?)))
            }
            (Meaning::Untyped(readings), ValueKind::Boolean) => {
                Some(exactly(readings.flag?.into()))
            }
            (Meaning::Untyped(readings), ValueKind::Text) => {
                let may_lack_order =
                    operator.needs_order() && (readings.is_period || readings.is_other_date);
                (readings.moment.is_none() && !may_lack_order)
                    .then(|| exactly(self.text.as_str().into()))
            }
            _ => None,
        }
    }
}

/// With an offset, and with `T24:00`, a time in UTC is up to two days from the day that it is written on.
fn around(moment: Moment) -> Bounds {
    Bounds {
        least: moment.day_plus(-2).into(),
        greatest: format!("{}~", moment.day_plus(2)).into(),
    }
}

fn around_period(period: &str) -> Option<Bounds> {
    Some(Bounds {
        least: first_day_of(period)?.day_plus(-2).into(),
        greatest: format!("{period}~").into(),
    })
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
        let moment = if Moment::resembles(text) {
            // A slip in a date would otherwise be compared as text, and quietly find the wrong versions.
            Some(text.parse()?)
        } else {
            let date = IsoDate::from_relative(text).or_else(|| IsoDate::from_unmistakable(text));
            date.map(Moment::from)
        };
        let is_other_date = text.parse::<IsoDate>().is_err()
            && matches!(
                IsoDate::from_typed(text, None),
                Ok(_) | Err(DateError::Ambiguous { .. })
            );
        Ok(Self {
            number: text.parse().ok(),
            flag: flag(text),
            moment,
            is_period: is_period(text),
            is_other_date,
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
        // The stored word "today" is no date, but it does equal the operand `today`.
        if stored == operand {
            return Some(Ordering::Equal);
        }
        if let Some(moment) = self.moment {
            return Some(stored.parse::<Moment>().ok()?.compare(moment));
        }
        if let Some(date) = IsoDate::from_unmistakable(stored) {
            if self.is_period {
                return order_of_period(date, operand);
            }
            // Beside a date, eight digits are one too.
            return Some(date.compare(operand.parse().ok()?));
        }
        if self.is_other_date || (self.is_period && !is_period(stored)) {
            return None;
        }
        Some(stored.cmp(operand))
    }
}

pub(super) fn flag(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "1" => Some(true),
        "false" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// Against a year or a month, only that part of a date counts.
fn order_of_period(date: IsoDate, period: &str) -> Option<Ordering> {
    Some(date.to_string().get(..period.len())?.cmp(period))
}

/// Whether `text` is a year or a month.
fn is_period(text: &str) -> bool {
    first_day_of(text).is_some()
}

fn first_day_of(period: &str) -> Option<Moment> {
    match period.len() {
        4 => format!("{period}-01-01").parse().ok(),
        7 => format!("{period}-01").parse().ok(),
        _ => None,
    }
}
