//! Dates as people type them.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;

use super::{IsoDate, iso, relative};
use crate::ParseError;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// What word processors put for a hyphen.
const DASHES: [char; 6] = [
    '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{2212}',
];
const SEPARATORS: [char; 5] = ['-', '/', '.', ',', ' '];

/// Which comes first in a date such as `04-03-2031`. As text it is `dmy` or `mdy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// The day: 4 March.
    DayFirst,
    /// The month: 3 April.
    MonthFirst,
}

/// Why typed text gives no date.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DateError {
    /// It has no known form.
    #[error("\"{0}\" is not a date such as 2031-03-04, 4 March 2031 or today+1y")]
    NotADate(String),
    /// It has the form of a date, but there is no such day or time.
    #[error("\"{0}\" names a day or a time that does not exist")]
    Impossible(String),
    /// It is a date only in the other [`DateOrder`].
    #[error("\"{0}\" is not a date in the order {1}")]
    WrongOrder(String, DateOrder),
    /// It needs a [`DateOrder`].
    #[error("\"{text}\" is ambiguous: it may be {day_first} or {month_first}")]
    #[non_exhaustive]
    Ambiguous {
        /// What was typed.
        text: String,
        /// What it means in the order `dmy`.
        day_first: IsoDate,
        /// What it means in the order `mdy`.
        month_first: IsoDate,
    },
}

pub(super) fn read(typed: &str, order: Option<DateOrder>) -> Result<IsoDate, DateError> {
    let words: Vec<_> = typed.split_whitespace().collect();
    let text = words.join(" ").replace(DASHES, "-");
    if let Some(date) = iso::any_form(&text).or_else(|| relative::read(&text)) {
        return Ok(date);
    }
    let not_a_date = || DateError::NotADate(typed.to_owned());
    let ([first, second, third], time) = split(&text).ok_or_else(not_a_date)?;
    let date = |year, month, day| on_day(Date::new(year, month, day).ok()?, time);
    let found = match (first, second, third) {
        (Part::Year(year), Part::Small(month) | Part::Month(month), Part::Small(day))
        | (Part::Small(day), Part::Month(month), Part::Year(year))
        | (Part::Month(month), Part::Small(day), Part::Year(year)) => date(year, month, day),
        (Part::Small(first), Part::Small(second), Part::Year(year)) => {
            let day_first = date(year, second, first);
            let month_first = date(year, first, second);
            choose(typed, day_first, month_first, order)?
        }
        _ => return Err(not_a_date()),
    };
    found.ok_or_else(|| DateError::Impossible(typed.to_owned()))
}

/// The one of two readings that is meant; `None` if neither exists.
fn choose(
    typed: &str,
    day_first: Option<IsoDate>,
    month_first: Option<IsoDate>,
    order: Option<DateOrder>,
) -> Result<Option<IsoDate>, DateError> {
    match (order, day_first, month_first) {
        (_, None, None) => Ok(None),
        (None, Some(day_first), Some(month_first)) if day_first != month_first => {
            Err(DateError::Ambiguous {
                text: typed.to_owned(),
                day_first,
                month_first,
            })
        }
        (None | Some(DateOrder::DayFirst), Some(date), _)
        | (None | Some(DateOrder::MonthFirst), _, Some(date)) => Ok(Some(date)),
        // The order is wrong, and so it may be for other dates that it does decide.
        (Some(order), _, _) => Err(DateError::WrongOrder(typed.to_owned(), order)),
    }
}

#[derive(Clone, Copy)]
enum Part {
    /// Four digits. Two would leave the century to a guess.
    Year(i16),
    /// A month by its name.
    Month(i8),
    /// One or two digits.
    Small(i8),
}

/// The three parts of a day, and the time after them, which may be empty.
fn split(text: &str) -> Option<([Part; 3], &str)> {
    let mut rest = text;
    let mut next = || {
        let (word, after) = rest.split_once(SEPARATORS).unwrap_or((rest, ""));
        rest = after.trim_start_matches([',', ' ']);
        part(word)
    };
    let parts = [next()?, next()?, next()?];
    let is_time = rest.contains(':')
        && rest.starts_with(|c: char| c.is_ascii_digit())
        && !rest.contains(|c: char| c.is_alphabetic() && c != 'Z');
    (rest.is_empty() || is_time).then_some((parts, rest))
}

fn part(word: &str) -> Option<Part> {
    let word = word.to_ascii_lowercase();
    let digits = word.bytes().take_while(u8::is_ascii_digit).count();
    match (digits, &word[digits..]) {
        (4, "") => Some(Part::Year(word.parse().ok()?)),
        (1 | 2, "" | "st" | "nd" | "rd" | "th") => Some(Part::Small(word[..digits].parse().ok()?)),
        (0, name) if name.len() >= 3 => {
            let index = MONTHS.iter().position(|month| month.starts_with(name))?;
            Some(Part::Month(i8::try_from(index + 1).ok()?))
        }
        _ => None,
    }
}

fn on_day(day: Date, time: &str) -> Option<IsoDate> {
    if time.is_empty() {
        return Some(IsoDate::of_day(day));
    }
    match time.as_bytes() {
        [_, b':', ..] => iso::at_time(day, &format!("0{time}")),
        _ => iso::at_time(day, time),
    }
}

impl fmt::Display for DateOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::DayFirst => "dmy",
            Self::MonthFirst => "mdy",
        })
    }
}

impl FromStr for DateOrder {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.to_ascii_lowercase().as_str() {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err(ParseError::new(format!(
                "\"{text}\" is not a date order; write dmy or mdy"
            ))),
        }
    }
}
