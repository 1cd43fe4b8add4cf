//! Recognises what spreadsheets make of numbers and dates.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::Number;

use crate::table::DecimalMark;

const SPREADSHEET_ERRORS: [&str; 7] = [
    "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!",
];

pub(super) fn is_error_value(text: &str) -> bool {
    SPREADSHEET_ERRORS.contains(&text)
}

/// Whether `text` is `stored` after a spreadsheet took it for a number.
pub(super) fn is_shortened(stored: &str, text: &str) -> bool {
    if !stored
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.')
    {
        return false;
    }
    let Ok(number) = stored.parse::<f64>() else {
        return false;
    };
    let text = text.replace(',', ".");
    let is_rounded = text.contains("E+") && text.parse::<Number>().is_ok();
    is_rounded || number.to_string() == text
}

/// Whether text that the date reader does not take is meant as a day: `4 Mar 31`, or a spreadsheet's `45838`.
pub(super) fn is_odd_date(text: &str) -> bool {
    let is_number = |part: &str, lengths: &[usize]| {
        lengths.contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
    };
    let parts: Vec<_> = text
        .split(['/', '.', '-', ' ', ',', 'T'])
        .filter(|part| !part.is_empty())
        .take(3)
        .collect();
    let numbers = parts
        .iter()
        .filter(|part| is_number(part, &[1, 2, 4]))
        .count();
    let has_month_name = parts
        .iter()
        .take(2)
        .any(|part| part.len() >= 3 && part.chars().all(char::is_alphabetic));
    let is_serial = is_number(text.split(['.', ',']).next().unwrap_or_default(), &[5]);
    // An interval such as `2020-01-01/2020-02-01` starts with a proper date.
    let is_iso = text
        .split('/')
        .next()
        .is_some_and(|start| start.parse::<IsoDate>().is_ok());
    !is_iso && (numbers == 3 || (numbers == 2 && has_month_name) || is_serial)
}

/// A number without grouping and with a decimal point. Text that is no number comes back as it is.
pub(super) fn plain_number(text: &str, mark: DecimalMark) -> Result<String, String> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let with_point = read_number(text, DecimalMark::Point);
    let with_comma = read_number(text, DecimalMark::Comma);
    match (with_point, with_comma) {
        // `1,234` and `1.234` each have two readings. The file's own mark is taken as decimal.
        (Some(point), Some(comma)) if point != comma => match mark {
            DecimalMark::Comma if text.contains(',') => Ok(comma),
            DecimalMark::Point if !text.contains(',') => Ok(point),
            _ => Err(ambiguous_number(text, &point, &comma, mark)),
        },
        (Some(number), _) | (None, Some(number)) => Ok(number),
        (None, None) => Ok(text.to_owned()),
    }
}

/// The plain form of `text`, if it is a number with this decimal mark.
fn read_number(text: &str, mark: DecimalMark) -> Option<String> {
    let (decimal, grouping) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    let (whole, fraction) = text.split_at(text.find(decimal).unwrap_or(text.len()));
    let groups: Vec<_> = whole
        .trim_start_matches('-')
        .split([grouping, ' ', '\u{a0}', '\u{202f}', '\''])
        .collect();
    if !is_well_grouped(&groups) || text.starts_with("--") {
        return None;
    }
    let sign = if whole.starts_with('-') { "-" } else { "" };
    let fraction = fraction.replacen(decimal, ".", 1);
    let plain = format!("{sign}{}{fraction}", groups.concat());
    plain.parse::<Number>().is_ok().then_some(plain)
}

/// Whether digits are in one group, or in thousands.
fn is_well_grouped(groups: &[&str]) -> bool {
    match groups {
        [] | [_] => true,
        [first, rest @ ..] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && rest.iter().all(|group| group.len() == 3)
        }
    }
}

fn ambiguous_number(text: &str, point: &str, comma: &str, mark: DecimalMark) -> String {
    let mark = match mark {
        DecimalMark::Point => "point",
        DecimalMark::Comma => "comma",
    };
    format!(
        "\"{text}\" is ambiguous: it may be {point} or {comma}; write it without a thousands separator, and in this file with a decimal {mark}"
    )
}
