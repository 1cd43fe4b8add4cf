//! The one reader of dates, for checks, searches and typed-in text alike.
//!
//! Each of its three ways in reads all that the one before it does:
//!
//! | function | reads | for |
//! |---|---|---|
//! | [`IsoDate::from_standard`] | `2031-03-04`, `2031-03-04T09:30:00Z` | What a check accepts |
//! | [`str::parse`] | Also `20310304`, `2031-03-04 09:30 +0100` | Ordering what is stored |
//! | [`IsoDate::from_typed`] | Also `4 March 2031`, `31-12-2031`, `today+1y` | What people type |

mod iso;
mod relative;
mod typed;

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
pub use typed::{DateError, DateOrder};

use crate::ParseError;

/// A day, or a time on it, with the offset from UTC that it was given. It displays as ISO 8601.
///
/// ```
/// use ocfl_ext_core::date::{DateOrder, IsoDate};
///
/// assert_eq!(IsoDate::from_typed("4 March 2031", None)?.to_string(), "2031-03-04");
/// assert!(IsoDate::from_typed("04-03-2031", None).is_err());
/// let date = IsoDate::from_typed("04-03-2031", Some(DateOrder::DayFirst))?;
/// assert!(date.compare("2031-03-04T09:30:00".parse()?).is_eq());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IsoDate {
    day: Date,
    time: Option<Time>,
    offset_minutes: Option<i16>,
}

impl IsoDate {
    /// A regular expression for the days that [`from_standard`](Self::from_standard) reads.
    pub fn date_pattern() -> String {
        format!("{}{}", iso::DAY_PATTERN, iso::OFFSET_PATTERN)
    }

    /// A regular expression for the times that [`from_standard`](Self::from_standard) reads.
    pub fn date_time_pattern() -> String {
        [iso::DAY_PATTERN, iso::TIME_PATTERN, iso::OFFSET_PATTERN].concat()
    }

    /// Reads `YYYY-MM-DD`, then perhaps `Thh:mm`, `Thh:mm:ss` or `Thh-mm-ss`, then perhaps `Z`
    /// or `±hh:mm`. Seconds may have a fraction, and `T24:00:00` is the end of the day.
    pub fn from_standard(text: &str) -> Option<Self> {
        iso::standard(text)
    }

    /// Reads a date from text that need not be one. Bare digits such as `20310304` give `None`.
    pub fn from_unmistakable(text: &str) -> Option<Self> {
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        iso::any_form(text)
    }

    /// Reads a date as a person may type it, if that has one meaning. `order` decides
    /// `04-03-2031`. `today` and `now` may be followed by days, weeks, months or years: `today-30d`.
    ///
    /// # Errors
    /// If the text is no date, or could be two.
    pub fn from_typed(text: &str, order: Option<DateOrder>) -> Result<Self, DateError> {
        typed::read(text, order)
    }

    /// The text to store for a typed-in date. What is ISO 8601 with hyphens and colons keeps its spelling.
    ///
    /// # Errors
    /// If the text is no date, or could be two.
    pub fn normalise(text: &str, order: Option<DateOrder>) -> Result<String, DateError> {
        let has_hyphens_in_time = text
            .split_once('T')
            .is_some_and(|(_, time)| time.get(2..3) == Some("-"));
        if Self::from_standard(text).is_some() && !has_hyphens_in_time {
            return Ok(text.to_owned());
        }
        Ok(Self::from_typed(text, order)?.to_string())
    }

    /// Reads only `today` (in the machine's time zone) and `now` (in UTC), as in `today+1y`.
    pub fn from_relative(text: &str) -> Option<Self> {
        relative::read(text)
    }

    /// The current day in the machine's time zone.
    pub fn today() -> Self {
        Self::of_day(
            jiff::ZonedDateTime::try_from(std::time::SystemTime::now())
                .map_or(Date::MAX, |now| now.date()),
        )
    }

    /// This moment in UTC, to the microsecond. A clock past the year 9999 gives the end of that year.
    pub fn now() -> Self {
        let now = relative::clock();
        relative::in_utc(jiff::Timestamp::from_microsecond(now.as_microsecond()).unwrap_or(now))
    }

    fn of_day(day: Date) -> Self {
        Self {
            day,
            time: None,
            offset_minutes: None,
        }
    }

    /// The year.
    pub fn year(self) -> i16 {
        self.day.year()
    }

    /// The day that is so many days after its own, without a time. It stops at the ends of the calendar.
    #[must_use]
    pub fn day_plus(self, days: i16) -> Self {
        Self::of_day(
            self.day
                .saturating_add(SignedDuration::from_hours(24 * i64::from(days))),
        )
    }

    /// Whether it is a time, and not a whole day.
    pub fn has_time(self) -> bool {
        self.time.is_some()
    }

    /// The same time in UTC, without an offset. A time that has none is taken to be UTC, and a
    /// whole day stays that day.
    #[must_use]
    pub fn in_utc(self) -> Self {
        let (Some(time), Some(minutes)) = (self.time, self.offset_minutes) else {
            return Self {
                offset_minutes: None,
                ..self
            };
        };
        let offset = SignedDuration::from_mins(minutes.into());
        let utc = self.day.to_datetime(time).saturating_sub(offset);
        Self {
            day: utc.date(),
            time: Some(utc.time()),
            offset_minutes: None,
        }
    }

    /// How far apart two times are, whichever comes first. A whole day counts from its start in UTC.
    pub fn distance_to(self, other: Self) -> std::time::Duration {
        let [this, other] = [self, other].map(|date| {
            let utc = date.in_utc();
            utc.day.to_datetime(utc.time.unwrap_or_default())
        });
        this.duration_until(other).unsigned_abs()
    }

    /// Orders two dates in UTC. If either is a whole day, only the days count, so a day equals every time on it.
    pub fn compare(self, other: Self) -> Ordering {
        let (this, other) = (self.in_utc(), other.in_utc());
        let by_day = this.day.cmp(&other.day);
        match (this.time, other.time) {
            (Some(time), Some(other_time)) => by_day.then(time.cmp(&other_time)),
            _ => by_day,
        }
    }
}

impl FromStr for IsoDate {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        iso::any_form(text).ok_or_else(|| {
            ParseError::new(format!(
                "\"{text}\" is not a date or time such as 2030-10-01 or 2030-10-01T09:30:00"
            ))
        })
    }
}

impl fmt::Display for IsoDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.year() < 0 { "-" } else { "" };
        let (year, month, day) = (self.year().abs(), self.day.month(), self.day.day());
        write!(f, "{sign}{year:04}-{month:02}-{day:02}")?;
        if let Some(time) = self.time {
            write!(f, "T{time}")?;
        }
        match self.offset_minutes {
            None => Ok(()),
            Some(0) => f.write_str("Z"),
            Some(minutes) => {
                let sign = if minutes < 0 { '-' } else { '+' };
                write!(
                    f,
                    "{sign}{:02}:{:02}",
                    minutes.abs() / 60,
                    minutes.abs() % 60
                )
            }
        }
    }
}
