//! Dates and times in ISO 8601.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::date::IsoDate;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A day (`2030-10-01`) or a time on it (`2030-10-01T09:30:00`, with or without an offset).
///
/// It is read as an [`IsoDate`] is. A time without an offset is taken to be UTC. A moment is
/// displayed and serialized in UTC, without an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment(IsoDate);

impl Moment {
    /// The current day in the machine's time zone.
    pub fn today() -> Self {
        IsoDate::today().into()
    }

    /// The year.
    pub fn year(self) -> i16 {
        self.0.year()
    }

    /// Orders two moments. If either is a whole day, only the days count, so a day equals every time on it.
    pub fn compare(self, other: Self) -> Ordering {
        self.0.compare(other.0)
    }

    /// The day that is so many days later, as `YYYY-MM-DD`.
    pub(super) fn day_plus(self, days: i16) -> String {
        self.0.day_plus(days).to_string()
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
}

impl From<IsoDate> for Moment {
    fn from(date: IsoDate) -> Self {
        Self(date.in_utc())
    }
}

impl FromStr for Moment {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        text.parse::<IsoDate>().map(Self::from)
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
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
