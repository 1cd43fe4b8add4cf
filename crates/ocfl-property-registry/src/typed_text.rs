//! Storing typed-in dates as ISO 8601.

use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};
use ocfl_ext_core::json::Value;

use crate::Constraint;

/// Rewrites the text in `value`, or in its items, for a property whose constraint is `wanted`.
/// Text that is no date stays, for the check to report.
pub(crate) fn normalise_dates(
    value: &mut Value,
    wanted: &Constraint,
    order: Option<DateOrder>,
) -> Result<(), DateError> {
    match value {
        Value::Array(items) => {
            for item in items {
                normalise_dates(item, wanted, order)?;
            }
        }
        Value::String(text) if *wanted == Constraint::Date && is_relative(text) => {
            // Where only the day counts, `now` is today.
            let today = text.to_ascii_lowercase().replace("now", "today");
            *text = IsoDate::normalise(&today, order)?;
        }
        Value::String(text) => match IsoDate::normalise(text, order) {
            Ok(date) => *text = date,
            Err(DateError::NotADate(_) | DateError::Impossible(_)) => {}
            Err(error) => return Err(error),
        },
        _ => {}
    }
    Ok(())
}

fn is_relative(text: &str) -> bool {
    IsoDate::from_relative(text).is_some()
}
