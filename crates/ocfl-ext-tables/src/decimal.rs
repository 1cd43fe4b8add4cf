//! Numbers as people write them.

use serde::de::IgnoredAny;

/// What stands before the fraction of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,500.25`.
    Point,
    /// As in `1.500,25`.
    Comma,
}

impl DecimalMark {
    /// `text` without grouping and with a decimal point, if it is a number with this mark.
    pub fn read(self, text: &str) -> Option<String> {
        let (decimal, grouping) = match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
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
        let is_digit = |c: char| c.is_ascii_digit();
        let is_number = plain.trim_start_matches('-').starts_with(is_digit)
            && plain.ends_with(is_digit)
            && serde_json::from_str::<IgnoredAny>(&plain).is_ok();
        is_number.then_some(plain)
    }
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
