//! What a stored value is compared with.

use std::cmp::Ordering;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{Number, Value};

use super::moment::Moment;

/// Every reading of the text after the operator. The type of the stored value chooses one.
#[derive(Clone, Debug)]
pub(super) struct Operand {
    text: String,
    number: Option<Number>,
    flag: Option<bool>,
    moment: Option<Moment>,
    /// It could be a year or a month: `2030` or `2030-10`.
    is_period: bool,
}

impl Operand {
    pub(super) fn parse(text: &str) -> Result<Self, ParseError> {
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
            text: text.to_owned(),
            number: text.parse().ok(),
            flag,
            moment,
            is_period: is_period(text),
        })
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    /// The order of `stored` against this operand, or `None` if they have none.
    pub(super) fn order_of(&self, stored: &Value) -> Option<Ordering> {
        match stored {
            Value::Number(number) => Some(number.compare(self.number.as_ref()?)),
            Value::Bool(flag) => Some(flag.cmp(&self.flag?)),
            Value::String(text) => self.order_of_text(text),
            _ => None,
        }
    }

    fn order_of_text(&self, stored: &str) -> Option<Ordering> {
        if let Some(moment) = self.moment {
            // The stored word "today" is no date, but it does equal the operand `today`.
            if stored == self.text {
                return Some(Ordering::Equal);
            }
            return Some(stored.parse::<Moment>().ok()?.compare(moment));
        }
        if stored.parse::<Moment>().is_ok() {
            // Against a year or a month, only that part of a date counts. Other text is no date.
            if !self.is_period {
                return None;
            }
            return Some(stored.get(..self.text.len())?.cmp(&self.text));
        }
        if self.is_period && !is_period(stored) {
            return None;
        }
        Some(stored.cmp(&self.text))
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
