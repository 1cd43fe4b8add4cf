//! Prose that plainly says what a checked constraint would. Where it might say more, nothing is recognised.

use ocfl_ext_core::json::Value;

use super::Constraint;
use crate::Type;

const XSD_DATATYPE: &str = "datatype http://www.w3.org/2001/xmlschema#";

/// Words that allow other values too.
const EXCEPTIONS: [&str; 7] = [
    "or",
    "unless",
    "except",
    "otherwise",
    "else",
    "also",
    "alternatively",
];

/// Words that add nothing to "an ISO 8601 date".
const FILLERS: [&str; 16] = [
    "a",
    "an",
    "the",
    "must",
    "should",
    "be",
    "valid",
    "value",
    "string",
    "in",
    "as",
    "and",
    "format",
    "formatted",
    "form",
    "iso",
];

const QUOTES: [char; 7] = ['\'', '"', '`', '‘', '’', '“', '”'];

pub(crate) fn recognise(prose: &str, value_type: Type) -> Option<Constraint> {
    let constraint = list(prose, value_type).or_else(|| date(&prose.to_lowercase()))?;
    constraint.fits(value_type).then_some(constraint)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ",()".contains(c))
        .map(|word| word.trim_end_matches(['.', ':']))
        .filter(|word| !word.is_empty())
}

fn date(prose: &str) -> Option<Constraint> {
    // An M3 class is registered so, beside guidelines that do not loosen it.
    for clause in prose.split("; ") {
        match clause.strip_prefix(XSD_DATATYPE) {
            Some("date") => return Some(Constraint::Date),
            Some("datetime") => return Some(Constraint::DateTime),
            _ => {}
        }
    }
    if words(prose).any(|word| EXCEPTIONS.contains(&word)) {
        return None;
    }
    let prose = prose
        .replace("e.g.", ";")
        .replace("for example", ";")
        .replace("such as", ";");
    prose.split([';', '.']).find_map(date_in_clause)
}

fn date_in_clause(clause: &str) -> Option<Constraint> {
    let mut names_form = false;
    let mut has_day = false;
    let mut has_time = false;
    for word in words(clause) {
        match word {
            "8601" | "iso8601" | "iso-8601" => names_form = true,
            "yyyy-mm-dd" => {
                names_form = true;
                has_day = true;
            }
            "date" => has_day = true,
            "time" => has_time = true,
            "datetime" | "date-time" | "timestamp" => {
                has_day = true;
                has_time = true;
            }
            _ if word.starts_with("yyyy-mm-ddthh") => {
                names_form = true;
                has_day = true;
                has_time = true;
            }
            _ if FILLERS.contains(&word) => {}
            _ => return None,
        }
    }
    if !names_form || !has_day {
        None
    } else if has_time {
        Some(Constraint::DateTime)
    } else {
        Some(Constraint::Date)
    }
}

/// `One of: 'yes', 'no' or 'unknown'`. A choice without quotes is one word.
fn list(prose: &str, value_type: Type) -> Option<Constraint> {
    let prose = prose.trim().trim_end_matches('.');
    let start = prose.to_ascii_lowercase().find("one of")?;
    let lead = prose[..start].to_lowercase();
    if !words(&lead).all(|word| FILLERS.contains(&word)) {
        return None;
    }
    let mut rest = prose[start + "one of".len()..]
        .trim_start_matches(':')
        .trim_start();
    let mut choices: Vec<Value> = Vec::new();
    loop {
        let (choice, after) = match rest.strip_prefix(QUOTES) {
            Some(quoted) => quoted.split_once(QUOTES)?,
            None => rest.split_at(rest.find([',', ' ']).unwrap_or(rest.len())),
        };
        if ["etc", "", "…"].contains(&choice) {
            return None;
        }
        choices.push(value_type.element().convert(choice).ok()?);
        if after.is_empty() {
            return (choices.len() > 1).then_some(Constraint::OneOf(choices));
        }
        let mut separators = [", or ", ", and ", " or ", " and ", ","].into_iter();
        rest = separators
            .find_map(|separator| after.strip_prefix(separator))?
            .trim_start();
    }
}
