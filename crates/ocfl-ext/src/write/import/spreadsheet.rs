//! Recognises what spreadsheets make of numbers and dates.

use ocfl_ext_core::date::{DateOrder, IsoDate};
use ocfl_ext_core::json::Number;

use crate::table::{DecimalMark, Seen};

/// Whether `text` is how a spreadsheet shows an error, in any language: `#N/A`, `#WERT!`, `Err:502`,
/// or the `####` of a narrow column. `#1` and the colour `#FFAA00` are none.
pub(super) fn is_error_value(text: &str) -> bool {
    if let Some((word, code)) = text.split_once(':') {
        let is_label = word.starts_with(char::is_uppercase)
            && word.trim_end().chars().all(char::is_alphabetic);
        return is_label && matches!(code.parse(), Ok(501..=540));
    }
    let Some(name) = text.strip_prefix('#') else {
        return false;
    };
    if name.chars().all(|c| c == '#') {
        return name.len() >= 2;
    }
    let is_colour = [3, 6, 8].contains(&name.len()) && name.chars().all(|c| c.is_ascii_hexdigit());
    let name = name.replace("/0", "/");
    let is_allowed = |c: char| (c.is_alphabetic() && !c.is_lowercase()) || "/_.!?¡¿ ".contains(c);
    !is_colour
        && name.starts_with(|c| c != ' ')
        && name.chars().count() >= 2
        && name.chars().all(is_allowed)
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

/// What is wrong with text that the date reader does not take, if it is meant as a day or a month:
/// `4 Mar 31`, `March 2020`, or a spreadsheet's `45838`.
pub(super) fn odd_date(text: &str) -> Option<String> {
    let parts: Vec<_> = text
        .split(|c: char| !c.is_alphanumeric() || c == 'T')
        .filter(|part| !part.is_empty())
        .collect();
    if is_month(text, &parts) {
        return Some(format!(
            "\"{text}\" names a month, but not as ISO 8601 does; write the day as YYYY-MM-DD, or the month as YYYY-MM"
        ));
    }
    let mut parts = parts[..parts.len().min(3)].to_vec();
    if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        // The date reader has tried the year in front.
        parts = vec![&text[..2], &text[2..4], &text[4..]];
    }
    if !is_odd_day(text, &parts) {
        return None;
    }
    if is_impossible(&parts) {
        return Some(format!(
            "\"{text}\" names a day that does not exist; correct it"
        ));
    }
    Some(format!(
        "\"{text}\" is not an ISO 8601 date, and is ambiguous as it stands; write it as YYYY-MM-DD, or save the table as XLSX with date cells"
    ))
}

fn is_day(day: &str, month: &str, year: &str) -> bool {
    let century = if year.len() == 2 { "20" } else { "" };
    let text = format!("{day} {month} {century}{year}");
    IsoDate::from_typed(&text, Some(DateOrder::DayFirst)).is_ok()
}

fn is_month(text: &str, parts: &[&str]) -> bool {
    match parts {
        [year, month]
            if year.len() == 4 && month.len() == 2 && text == format!("{year}-{month}") =>
        {
            false
        }
        // A spreadsheet shows `March 2020` as `Mar-20`.
        [one, other] => is_day("1", one, other) || is_day("1", other, one),
        _ => false,
    }
}

/// Whether three numbers, or two and a month, make no day, in whatever order and century.
fn is_impossible(parts: &[&str]) -> bool {
    let [first, second, third] = parts[..] else {
        return false;
    };
    let is_known =
        |part: &&str| (part.parse::<u16>().is_ok() && part.len() <= 4) || is_day("1", part, "2000");
    let is_possible = is_day(first, second, third)
        || is_day(second, first, third)
        || is_day(third, second, first);
    parts.iter().all(is_known) && !is_possible
}

fn is_odd_day(text: &str, parts: &[&str]) -> bool {
    let is_number = |part: &str, lengths: &[usize]| {
        lengths.contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
    };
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

/// What is known about the decimal mark of a cell.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    pub of_column: Seen<DecimalMark>,
    pub of_file: Option<DecimalMark>,
}

/// A number without grouping and with a decimal point. Text that is no number comes back as it is.
pub(super) fn plain_number(text: &str, marks: Marks) -> Result<String, String> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (point, comma) = match (DecimalMark::Point.read(text), DecimalMark::Comma.read(text)) {
        (Some(point), Some(comma)) if point != comma => (point, comma),
        (Some(number), _) | (None, Some(number)) => return Ok(number),
        (None, None) => return Ok(text.to_owned()),
    };
    // `1,234` and `1.234` each have two readings. Only the column's other cells can show that the
    // mark separates thousands.
    let advice = match (marks.of_column, marks.of_file) {
        (Seen::Only(DecimalMark::Point), _) => return Ok(point),
        (Seen::Only(DecimalMark::Comma), _) => return Ok(comma),
        (Seen::Both, _) => "with one decimal mark in the whole column",
        (_, Some(DecimalMark::Comma)) if text.contains(',') => return Ok(comma),
        (_, Some(DecimalMark::Comma)) => "in this file with a decimal comma",
        _ if text.contains('.') => return Ok(point),
        _ => "in this file with a decimal point",
    };
    Err(format!(
        "\"{text}\" is ambiguous: it may be {point} or {comma}; write it without a thousands separator, and {advice}"
    ))
}
