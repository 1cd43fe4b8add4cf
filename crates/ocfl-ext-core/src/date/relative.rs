//! `today`, `now`, and dates at a distance from them.

use jiff::tz::Offset;
use jiff::{Span, Timestamp};

use super::IsoDate;

pub(super) fn read(text: &str) -> Option<IsoDate> {
    let text = text.to_ascii_lowercase().replace(' ', "");
    let (mut date, distance) = match text.strip_prefix("today") {
        Some(distance) => (IsoDate::today(), distance),
        None => {
            let distance = text.strip_prefix("now")?;
            (now()?, distance)
        }
    };
    if !distance.is_empty() {
        date.day = date.day.checked_add(span(distance)?).ok()?;
    }
    Some(date)
}

/// To the second, in UTC.
fn now() -> Option<IsoDate> {
    Some(in_utc(Timestamp::from_second(clock().as_second()).ok()?))
}

/// Unlike `Timestamp::now`, it does not panic on a clock that is out of range.
pub(super) fn clock() -> Timestamp {
    Timestamp::try_from(std::time::SystemTime::now()).unwrap_or(Timestamp::MAX)
}

pub(super) fn in_utc(instant: Timestamp) -> IsoDate {
    let utc = Offset::UTC.to_datetime(instant);
    IsoDate {
        day: utc.date(),
        time: Some(utc.time()),
        offset_minutes: Some(0),
    }
}

/// `+1y`, `-6m`, `+2w` or `-30d`.
fn span(distance: &str) -> Option<Span> {
    if !distance.starts_with(['+', '-']) {
        return None;
    }
    let (amount, unit) = distance.split_at_checked(distance.len() - 1)?;
    let amount: i64 = amount.parse().ok()?;
    let span = match unit {
        "d" => Span::new().try_days(amount),
        "w" => Span::new().try_weeks(amount),
        "m" => Span::new().try_months(amount),
        "y" => Span::new().try_years(amount),
        _ => return None,
    };
    span.ok()
}
