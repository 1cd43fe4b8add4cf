//! Dates and times in ISO 8601.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use jiff::{Timestamp, ZonedDateTime};
use ocfl_ext_core::ParseError;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A day (`2030-10-01`) or a time on it (`2030-10-01T09:30:00`, with or without an offset).
///
/// A time without an offset is taken to be UTC. `T09-30-00`, which the specifications of the
/// extensions use, is read too. A moment is displayed and serialized in UTC, without an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    date: Date,
    time: Option<Time>,
}

impl Moment {
    /// The current day in the machine's time zone.
    pub fn today() -> Self {
        Self {
            date: ZonedDateTime::now().date(),
            time: None,
        }
    }

    /// The year.
    pub fn year(self) -> i16 {
        self.date.year()
    }

    /// Orders two moments. If either is a whole day, only the days count, so a day equals every time on it.
    pub fn compare(self, other: Self) -> Ordering {
        let by_date = self.date.cmp(&other.date);
        match (self.time, other.time) {
            (Some(time), Some(other_time)) => by_date.then(time.cmp(&other_time)),
            _ => by_date,
        }
    }

    /// Whether `text` is meant as a moment, valid or not: a year, a month and a day, and perhaps a time.
    pub(super) fn resembles(text: &str) -> bool {
        let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "0"));
        let lengths: Vec<_> = date.split('-').map(str::len).collect();
        matches!(lengths[..], [4, 1 | 2, 1 | 2])
            && date
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b'-')
            && time.starts_with(|c: char| c.is_ascii_digit())
    }

    fn read(text: &str) -> Option<Self> {
        let (day, rest) = text.split_at_checked(10)?;
        if day.as_bytes()[4] != b'-' {
            return None;
        }
        let date = day.parse().ok()?;
        if rest.is_empty() {
            return Some(Self { date, time: None });
        }
        let rest = match rest.as_bytes() {
            // `T09-30-00`
            [_, _, _, b'-', _, _, b'-', ..] => rest.replacen('-', ":", 2),
            // A space may stand before the offset.
            _ => rest.replacen(" +", "+", 1).replacen(" -", "-", 1),
        };
        let text = format!("{day}{rest}");
        let utc = match text.parse::<Timestamp>() {
            Ok(instant) => Offset::UTC.to_datetime(instant),
            Err(_) => text.parse::<DateTime>().ok()?,
        };
        Some(Self {
            date: utc.date(),
            time: Some(utc.time()),
        })
    }
}

impl FromStr for Moment {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::read(text).ok_or_else(|| {
            ParseError::new(format!(
                "\"{text}\" is not a date or time such as 2030-10-01 or 2030-10-01T09:30:00"
            ))
        })
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.time {
            Some(time) => write!(f, "{}T{time}", self.date),
            None => write!(f, "{}", self.date),
        }
    }
}

impl Serialize for Moment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Moment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(de::Error::custom)
    }
}
