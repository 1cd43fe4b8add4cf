//! The forms of ISO 8601.

use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;

use super::IsoDate;

// What `standard` reads, as regular expressions that mean the same in every dialect.
pub(super) const DAY_PATTERN: &str = concat!(
    "-?(?:[0-9]{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])",
    "|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)",
    "|(?:[0-9]{2}(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)-02-29)",
);
pub(super) const TIME_PATTERN: &str = concat!(
    "T(?:(?:[01][0-9]|2[0-3])(?::[0-5][0-9]|(?::[0-5][0-9]:|-[0-5][0-9]-)[0-5][0-9](?:[.][0-9]+)?)",
    "|24(?::00|(?::00:|-00-)00(?:[.]0+)?))",
);
pub(super) const OFFSET_PATTERN: &str = "(?:Z|[+-](?:[01][0-9]|2[0-3]):[0-5][0-9])?";

/// Every checked date of a root passes through here, so this allocates nothing.
pub(super) fn standard(text: &str) -> Option<IsoDate> {
    let mut rest = Cursor(text.as_bytes());
    let mut date = IsoDate::of_day(rest.day()?);
    if rest.take(b'T') {
        match rest.time()? {
            Clock::At(time) => date.time = Some(time),
            Clock::EndOfDay => match date.day.tomorrow() {
                Ok(tomorrow) => {
                    date.day = tomorrow;
                    date.time = Some(Time::midnight());
                }
                Err(_) => date.time = Some(Time::MAX),
            },
        }
    }
    if !rest.0.is_empty() {
        date.offset_minutes = Some(rest.offset_minutes()?);
    }
    rest.0.is_empty().then_some(date)
}

/// Also without hyphens or colons, and with a space before the time or the offset.
pub(super) fn any_form(text: &str) -> Option<IsoDate> {
    if let Some(date) = standard(text) {
        return Some(date);
    }
    let (day, time) = match text.split_once(['T', 't', ' ']) {
        Some((day, time)) => (day, Some(time)),
        None => (text, None),
    };
    let mut rest = Cursor(day.as_bytes());
    let day = if day.len() == 8 {
        rest.compact_day()?
    } else {
        rest.day()?
    };
    if !rest.0.is_empty() {
        return None;
    }
    match time {
        Some(time) => at_time(day, time),
        None => Some(IsoDate::of_day(day)),
    }
}

/// `time` on `day`, in any form of ISO 8601.
pub(super) fn at_time(day: Date, time: &str) -> Option<IsoDate> {
    let mut time = time.replacen(" +", "+", 1).replacen(" -", "-", 1);
    if let [_, _, b'-', _, _, b'-', ..] = time.as_bytes() {
        time = time.replacen('-', ":", 2);
    }
    if let Some(date) = standard(&format!("{}T{time}", IsoDate::of_day(day))) {
        return Some(date);
    }
    let text = format!("{day}T{time}");
    let pieces = Pieces::parse(&text).ok()?;
    let offset_minutes = match pieces.to_numeric_offset() {
        Some(offset) if offset.seconds().abs() >= 24 * 3600 => return None,
        Some(offset) => Some(i16::try_from(offset.seconds() / 60).ok()?),
        None => None,
    };
    Some(IsoDate {
        day,
        time: Some(pieces.time()?),
        offset_minutes,
    })
}

enum Clock {
    At(Time),
    /// `24:00:00`
    EndOfDay,
}

/// The text that is still to be read.
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn take(&mut self, wanted: u8) -> bool {
        self.expect(wanted).is_some()
    }

    fn expect(&mut self, wanted: u8) -> Option<()> {
        self.0 = self.0.strip_prefix(&[wanted])?;
        Some(())
    }

    fn two_digits(&mut self) -> Option<i8> {
        let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', rest @ ..] = self.0 else {
            return None;
        };
        self.0 = rest;
        i8::try_from((tens - b'0') * 10 + (ones - b'0')).ok()
    }

    fn year(&mut self) -> Option<i16> {
        let century = i16::from(self.two_digits()?);
        Some(century * 100 + i16::from(self.two_digits()?))
    }

    fn day(&mut self) -> Option<Date> {
        let sign = if self.take(b'-') { -1 } else { 1 };
        let year = sign * self.year()?;
        self.expect(b'-')?;
        let month = self.two_digits()?;
        self.expect(b'-')?;
        Date::new(year, month, self.two_digits()?).ok()
    }

    fn compact_day(&mut self) -> Option<Date> {
        Date::new(self.year()?, self.two_digits()?, self.two_digits()?).ok()
    }

    fn time(&mut self) -> Option<Clock> {
        let hour = self.two_digits()?;
        // The specifications of the extensions write `HH-mm-ss`.
        let separator = if self.0.starts_with(b"-") { b'-' } else { b':' };
        self.expect(separator)?;
        let minute = self.two_digits()?;
        let mut second = 0;
        let mut fraction: &[u8] = &[];
        if self.take(separator) {
            second = self.two_digits()?;
            if self.take(b'.') {
                let length = self
                    .0
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit())
                    .count();
                if length == 0 {
                    return None;
                }
                (fraction, self.0) = self.0.split_at(length);
            }
        } else if separator == b'-' {
            return None;
        }
        if (hour, minute, second) == (24, 0, 0) && fraction.iter().all(|digit| *digit == b'0') {
            return Some(Clock::EndOfDay);
        }
        let time = Time::new(hour, minute, second, nanoseconds(fraction)).ok()?;
        Some(Clock::At(time))
    }

    fn offset_minutes(&mut self) -> Option<i16> {
        if self.take(b'Z') {
            return Some(0);
        }
        let sign = if self.take(b'-') {
            -1
        } else {
            self.expect(b'+')?;
            1
        };
        let hours = i16::from(self.two_digits()?);
        self.expect(b':')?;
        let minutes = i16::from(self.two_digits()?);
        (hours < 24 && minutes < 60).then_some(sign * (hours * 60 + minutes))
    }
}

fn nanoseconds(fraction: &[u8]) -> i32 {
    let mut nanoseconds = 0;
    for place in 0..9 {
        let digit = fraction.get(place).map_or(0, |digit| digit - b'0');
        nanoseconds = nanoseconds * 10 + i32::from(digit);
    }
    nanoseconds
}
