//! What a cell of Excel's shows, given its number format.

use std::collections::HashMap;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::{Cell, NumberDisplay};

pub(super) const NO_DAY: &str = "the cell shows a time, a duration or a part of a date, and not a whole day; format it as text and type it again";
const TOO_EARLY: &str = "the cell holds a day before March 1900 or before the workbook's first day, which spreadsheets count in different ways; \
     format it as text and type it again";
const DEPENDS_ON_LANGUAGE: &str = "the cell's date format shows a whole day in one language and only a part of it in another; \
     give it another date format";
pub(super) const SHOWN_OTHERWISE: &str = "the cell's format shows something else than it holds, as a percentage or a rounded number does; \
     format it as General or as text, and check the value";

/// 1 March 1900. Excel counts a 29 February before it, which there was not, and LibreOffice does not.
const FIRST_CERTAIN_DAY: f64 = 61.0;

/// The day from which a workbook counts.
#[derive(Clone, Copy)]
pub(super) enum Epoch {
    Year1900,
    Year1904,
}

#[derive(Clone, Copy)]
pub(super) struct Format {
    positive: Section,
    negative: Section,
    zero: Section,
    changes_text: bool,
}

#[derive(Clone, Copy)]
enum Section {
    General,
    /// Only so many zeros.
    Zeros(usize),
    /// With separators or a unit, and at most so many decimals.
    Decimals(usize),
    Day {
        shows_time: bool,
    },
    PartOfDay,
    /// One of the built-in formats for Chinese, Japanese and Korean.
    DateByLanguage,
    Other,
}

/// One section of a format code.
#[derive(Default)]
struct Code {
    /// The characters with a meaning, in lower case.
    symbols: String,
    /// Those that are shown as they are.
    literals: String,
}

impl Format {
    pub const GENERAL: Self = Self {
        positive: Section::General,
        negative: Section::General,
        zero: Section::General,
        changes_text: false,
    };

    /// The format of each style, from its number and the formats that the workbook defines.
    pub fn of_styles(ids: &[usize], custom: &HashMap<usize, Self>) -> Vec<Self> {
        let format = |id: &usize| match custom.get(id) {
            Some(format) => *format,
            None => Self::built_in(*id),
        };
        ids.iter().map(format).collect()
    }

    /// For a format that has only a number. Some of the codes differ between locales, but not in what they leave out.
    fn built_in(id: usize) -> Self {
        if matches!(id, 27..=29 | 34..=36 | 50..=58) {
            return Self {
                positive: Section::DateByLanguage,
                negative: Section::DateByLanguage,
                zero: Section::DateByLanguage,
                changes_text: false,
            };
        }
        Self::parse(match id {
            0 | 49 => "General",
            1 => "0",
            3 | 5 | 6 | 37 | 38 | 41 | 42 => "#,##0",
            2 | 4 | 7 | 8 | 39 | 40 | 43 | 44 => "#,##0.00",
            14 | 15 | 30 | 31 => "y-m-d",
            22 => "y-m-d h:m",
            16..=21 | 32 | 33 | 45..=47 => "h:m",
            _ => "%",
        })
    }

    pub fn parse(code: &str) -> Self {
        let codes = sections(code);
        let section = |index: usize| match codes.get(index) {
            Some(code) if index == 0 || !code.symbols.contains('@') => code.section(),
            _ => codes[0].section(),
        };
        let for_text = codes.iter().find(|code| code.symbols.contains('@'));
        Self {
            positive: section(0),
            negative: section(1),
            zero: match codes.get(2) {
                // As accountants write it.
                Some(code) if code.literals.contains('-') || code.symbols.contains('-') => {
                    Section::Decimals(0)
                }
                _ => section(2),
            },
            changes_text: for_text
                .or(codes.get(3))
                .is_some_and(|code| code.symbols.trim() != "@" || !code.literals.trim().is_empty()),
        }
    }

    /// A date that the file spells in ISO 8601.
    pub fn date(self, iso: String) -> Cell {
        let shows_time = match self.positive {
            Section::Day { shows_time } => shows_time,
            Section::General => false,
            Section::DateByLanguage => return Cell::unreadable(DEPENDS_ON_LANGUAGE),
            _ => return Cell::unreadable(NO_DAY),
        };
        super::moment(iso, shows_time)
    }

    pub fn text(self, text: String) -> Cell {
        if self.changes_text && !text.trim().is_empty() {
            return Cell::unreadable(SHOWN_OTHERWISE);
        }
        Cell::Text(text)
    }

    pub fn number(self, value: f64, epoch: Epoch) -> Cell {
        let section = if value < 0.0 {
            self.negative
        } else if value == 0.0 {
            self.zero
        } else {
            self.positive
        };
        let digits = digits(value);
        let decimals = digits.split_once('.').map_or(0, |(_, rest)| rest.len());
        let display = match section {
            _ if !value.is_finite() => return Cell::unreadable(super::ERROR_VALUE),
            Section::General => NumberDisplay::Plain,
            Section::Zeros(width) if decimals == 0 && value >= 0.0 => {
                NumberDisplay::Padded(format!("{digits:0>width$}"))
            }
            Section::Zeros(_) if decimals == 0 => NumberDisplay::Decorated,
            Section::Decimals(shown) if decimals <= shown => NumberDisplay::Decorated,
            Section::Day { shows_time } => {
                return match moment(value, epoch) {
                    Some(moment) => Cell::Moment {
                        iso: moment.to_string(),
                        shows_time,
                    },
                    None if value < FIRST_CERTAIN_DAY => Cell::unreadable(TOO_EARLY),
                    None => Cell::unreadable(SHOWN_OTHERWISE),
                };
            }
            Section::DateByLanguage => return Cell::unreadable(DEPENDS_ON_LANGUAGE),
            Section::PartOfDay => return Cell::unreadable(NO_DAY),
            _ => return Cell::unreadable(SHOWN_OTHERWISE),
        };
        Cell::Number(digits, display)
    }
}

/// Without the noise of binary arithmetic, which no spreadsheet shows: 0.1 + 0.2 is 0.3.
pub(super) fn digits(value: f64) -> String {
    let rounded = format!("{value:.14e}");
    let is_noise = rounded.contains("000e") && value.abs() < 1e12;
    match rounded.parse::<f64>() {
        // Adding zero drops the sign of -0.
        Ok(rounded) if is_noise => (rounded + 0.0).to_string(),
        _ => value.to_string(),
    }
}

fn moment(days: f64, epoch: Epoch) -> Option<DateTime> {
    let day_zero = match epoch {
        Epoch::Year1904 if days >= 0.0 => date(1904, 1, 1),
        Epoch::Year1900 if days >= FIRST_CERTAIN_DAY => date(1899, 12, 30),
        _ => return None,
    };
    let since = SignedDuration::from_millis((days * 86_400_000.0).round() as i64);
    day_zero.at(0, 0, 0, 0).checked_add(since).ok()
}

/// There is always one. They are for positive numbers, negative ones, zero and text.
fn sections(code: &str) -> Vec<Code> {
    let mut codes = Vec::new();
    let mut current = Code::default();
    let mut chars = code.chars().take(255);
    while let Some(c) = chars.next() {
        match c {
            ';' => codes.push(std::mem::take(&mut current)),
            '"' => current
                .literals
                .extend(chars.by_ref().take_while(|c| *c != '"')),
            '\\' => current.literals.extend(chars.next()),
            // The width of a character, and a filling.
            '_' | '*' => _ = chars.next(),
            '[' => {
                let inside: String = chars.by_ref().take_while(|c| *c != ']').collect();
                let is_elapsed = inside.chars().all(|c| "hmsHMS".contains(c));
                if inside.starts_with(['<', '>', '=']) {
                    // Under a condition, the sections are for other numbers than usual.
                    current.symbols.push('%');
                } else if is_elapsed {
                    current.symbols.push('h');
                }
            }
            _ => current.symbols.push(c.to_ascii_lowercase()),
        }
    }
    codes.push(current);
    codes
}

impl Code {
    fn section(&self) -> Section {
        let symbols = self.symbols.trim();
        let is_bare = self.literals.is_empty();
        if symbols.contains('%') {
            Section::Other
        } else if symbols.contains("general") || symbols == "@" {
            if is_bare {
                Section::General
            } else {
                Section::Decimals(usize::MAX)
            }
        } else if self.shows_whole_day() {
            Section::Day {
                shows_time: symbols.contains('h'),
            }
        } else if symbols.contains(['y', 'm', 'd', 'h', 's']) {
            Section::PartOfDay
        } else if is_bare && !symbols.is_empty() && symbols.bytes().all(|byte| byte == b'0') {
            Section::Zeros(symbols.len())
        } else {
            self.decimals().map_or(Section::Other, Section::Decimals)
        }
    }

    fn shows_whole_day(&self) -> bool {
        // Three or four `d` are the day of the week, and `e` is the year of an era.
        let mut runs_of_d = self.symbols.split(|c| c != 'd');
        runs_of_d.any(|run| matches!(run.len(), 1 | 2))
            && self.symbols.contains('m')
            && self.symbols.contains(['y', 'e'])
    }

    /// `None` unless it shows the digits of the number itself.
    fn decimals(&self) -> Option<usize> {
        let is_digit = |c: char| matches!(c, '0' | '#' | '?');
        let after_digits = &self.symbols[self.symbols.rfind(is_digit)? + 1..];
        let counts_in_thousands = after_digits.starts_with(',') || self.symbols.contains(",.");
        let adds_digits = self.literals.contains(|c: char| c.is_ascii_digit());
        if counts_in_thousands || adds_digits || self.symbols.contains(['e', '/']) {
            return None;
        }
        let (_, fraction) = self.symbols.split_once('.').unwrap_or_default();
        Some(fraction.matches(is_digit).count())
    }
}
