//! The apostrophe that keeps a spreadsheet from changing the text of a cell in CSV.

use super::with_point_as_grouping;

/// No spreadsheet reads longer text as a number or a date.
const LONGEST_DATE: usize = 60;

/// Which text gets an apostrophe in front.
#[derive(Clone, Copy)]
pub(super) enum Guard {
    /// What a spreadsheet would run.
    Formulas,
    /// Also what it would save in another spelling, such as `007`.
    FormulasAndSpellings,
    /// In a cell that was edited, where the apostrophe of `'90s music` may be the editor's own.
    FormulasAndNumbers,
}

impl Guard {
    /// Text that looks as if it had been given an apostrophe gets one too.
    fn is_needed_by(self, text: &str) -> bool {
        let text = text.trim_start_matches('\'');
        let is_formula =
            text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
        match self {
            Self::Formulas => is_formula,
            Self::FormulasAndNumbers => {
                let is_in_word = |c: char| c.is_alphabetic() && !"eETZ".contains(c);
                is_formula || (may_be_respelled(text) && !text.contains(is_in_word))
            }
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
    let was_guarded = Guard::FormulasAndSpellings.is_needed_by(exported);
    let apostrophes = |text: &str| text.bytes().take_while(|byte| *byte == b'\'').count();
    match cell.strip_prefix('\'') {
        Some(rest) if was_guarded && apostrophes(cell) > apostrophes(exported) => rest,
        _ => cell,
    }
}

/// What the cell stands for if it comes from an export that has lost its revisions.
pub(crate) fn without_any_guard(cell: &str) -> &str {
    Guard::FormulasAndSpellings.taken_from(cell)
}

/// Whether a workbook's number shows these digits, and has one meaning once it is saved as CSV.
pub(super) fn is_plain_number(text: &str) -> bool {
    let looks_grouped = with_point_as_grouping(text).is_some();
    let is_shortest = text
        .parse::<f64>()
        .is_ok_and(|number| number.to_string() == text);
    text.len() <= 11 && is_shortest && !looks_grouped
}

/// Whether a spreadsheet, in some language, may take `text` for a number, a date, a boolean or an
/// error. That is any text with a digit, unless something in it rules that out.
pub(crate) fn may_be_respelled(text: &str) -> bool {
    if text.bytes().all(|byte| byte.is_ascii_digit()) && is_plain_number(text) {
        return false;
    }
    let text = text.trim().to_lowercase();
    if ["true", "false"].contains(&text.as_str()) || text.starts_with('#') {
        return true;
    }
    text.contains(char::is_numeric) && !is_surely_text(&text)
}

/// Whether `text` has what no number or date has, as `a_1`, `[1]`, `urn:1` and `v1` do.
fn is_surely_text(text: &str) -> bool {
    let chars = Vec::from_iter(" ".chars().chain(text.chars()));
    let has_scheme = |pair: &[char]| pair[0].is_ascii_alphabetic() && pair[1] == ':';
    let has_version =
        |three: &[char]| matches!(three, [' ' | '/', 'v', digit] if digit.is_ascii_digit());
    chars.len() > LONGEST_DATE
        || text.contains(['_', '[', '{', '@', '=', '?', '&', '\n'])
        || chars.windows(2).any(has_scheme)
        || chars.windows(3).any(has_version)
}
