//! The apostrophe that keeps a spreadsheet from changing the text of a cell in CSV.

use ocfl_ext_core::date::IsoDate;

use super::with_point_as_grouping;

const MONTHS: &str =
    "january february march april may june july august september october november december";

/// Which text gets an apostrophe in front.
#[derive(Clone, Copy)]
pub(super) enum Guard {
    /// What a spreadsheet would run.
    Formulas,
    /// Also what it would save in another spelling, such as `007`.
    FormulasAndSpellings,
}

impl Guard {
    /// Text that looks as if it had been given an apostrophe gets one too.
    fn is_needed_by(self, text: &str) -> bool {
        let text = text.trim_start_matches('\'');
        let is_formula =
            text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
        match self {
            Self::Formulas => is_formula,
            // The tab may not come back, and then the apostrophe would stay.
            Self::FormulasAndSpellings if text.starts_with('\t') && text.contains('\n') => {
                self.is_needed_by(text.trim_start_matches(['\t', '\'']))
            }
            Self::FormulasAndSpellings => is_formula || may_be_respelled(text),
        }
    }

    pub fn added_to(self, text: &str) -> String {
        if self.is_needed_by(text) {
            format!("'{text}")
        } else {
            text.to_owned()
        }
    }

    pub fn taken_from(self, cell: &str) -> &str {
        match cell.strip_prefix('\'') {
            Some(rest) if self.is_needed_by(rest) => rest,
            _ => cell,
        }
    }
}

/// An edit of `exported`, without the apostrophe that the export gave it and the editor left.
pub(crate) fn without_left_guard<'a>(cell: &'a str, exported: &str) -> &'a str {
    let was_guarded =
        Guard::FormulasAndSpellings.is_needed_by(exported) && !exported.starts_with('\'');
    match cell.strip_prefix('\'') {
        Some(rest) if was_guarded => rest,
        _ => cell,
    }
}

/// What the cell stands for if it comes from an export that has lost its revisions.
pub(crate) fn without_any_guard(cell: &str) -> &str {
    Guard::FormulasAndSpellings.taken_from(cell)
}

/// Whether a spreadsheet, in whatever locale, keeps this number. Some read `1.234` as 1234.
pub(super) fn is_plain_number(text: &str) -> bool {
    let looks_grouped = with_point_as_grouping(text).is_some();
    let is_shortest = text
        .parse::<f64>()
        .is_ok_and(|number| number.to_string() == text);
    text.len() <= 11 && is_shortest && !looks_grouped
}

/// Whether a spreadsheet may take `text` for a number, a date, a boolean or an error. A day in
/// ISO 8601 needs no guard, since it is known again in any spelling.
fn may_be_respelled(text: &str) -> bool {
    let is_whole = text.bytes().all(|byte| byte.is_ascii_digit()) && is_plain_number(text);
    let is_day =
        text.len() == 10 && IsoDate::from_standard(text).is_some_and(|day| day.year() > 1900);
    if is_whole || is_day {
        return false;
    }
    let text = text.trim().to_lowercase();
    let mut words = text.split(|c: char| !c.is_alphabetic());
    let is_part_of_number = |word: &str| {
        ["", "e", "t", "am", "pm"].contains(&word)
            || (word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(word)))
    };
    ["true", "false"].contains(&text.as_str())
        || text.starts_with('#')
        || (text.contains(|c: char| c.is_ascii_digit()) && words.all(is_part_of_number))
}
