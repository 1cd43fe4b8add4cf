//! Text for a terminal.

use std::borrow::Cow;
use std::env;

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, Debug)]
pub enum Tone {
    Strong,
    Good,
    Warning,
    Error,
}

/// A line whose start may be coloured.
#[derive(Debug)]
pub struct Line {
    head: Option<(Tone, String)>,
    rest: String,
}

impl Line {
    pub fn new(tone: Tone, head: impl Into<String>, rest: impl Into<String>) -> Self {
        Self {
            head: Some((tone, head.into())),
            rest: rest.into(),
        }
    }
}

impl From<String> for Line {
    fn from(rest: String) -> Self {
        Self { head: None, rest }
    }
}

pub fn render<L: Into<Line>>(lines: impl IntoIterator<Item = L>, is_terminal: bool) -> String {
    let colour = is_terminal
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|term| term != "dumb");
    let mut text = String::new();
    for Line { head, rest } in lines.into_iter().map(Into::into) {
        if let Some((tone, head)) = head {
            let code = match tone {
                Tone::Strong => "1",
                Tone::Good => "1;32",
                Tone::Warning => "1;33",
                Tone::Error => "1;31",
            };
            text += &if colour {
                format!("\x1b[{code}m{}\x1b[0m", printable(&head)).into()
            } else {
                printable(&head)
            };
        }
        text += &printable(&rest);
        text.push('\n');
    }
    text
}

/// Escapes the characters that would control a terminal or reorder a line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| {
            if is_unsafe(c) {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// The columns that text takes once it is printed.
pub fn width(text: &str) -> usize {
    printable(text).width()
}

/// Pads the cells of `rows` into columns at least as wide as `widths`, which grow to fit.
pub fn aligned<const N: usize>(rows: &[[String; N]], widths: &mut [usize; N]) -> Vec<String> {
    for (column, most) in widths.iter_mut().enumerate() {
        *most = rows
            .iter()
            .map(|row| width(&row[column]))
            .fold(*most, usize::max);
    }
    let padded = |row: &[String; N]| {
        let last = row.iter().rposition(|cell| !cell.is_empty()).unwrap_or(0);
        let cells = row[..last]
            .iter()
            .zip(&*widths)
            .map(|(cell, most)| cell.clone() + &" ".repeat(most + 2 - width(cell)));
        cells.collect::<String>() + &row[last]
    };
    rows.iter().map(padded).collect()
}

/// `1234567` as `1,234,567`.
pub fn count(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

pub fn plural(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        count(number),
        if number == 1 { "" } else { "s" }
    )
}
