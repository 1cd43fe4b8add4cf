//! Text for a terminal.

use anstream::ColorChoice;
use clap::builder::styling::{AnsiColor, Style};
use ocfl_ext::printable;
use unicode_width::UnicodeWidthStr;

use super::wrap::wrapped;

#[derive(Clone, Copy, Debug)]
pub enum Tone {
    Strong,
    Good,
    Warning,
    Error,
}

impl Tone {
    fn style(self) -> Style {
        match self {
            Self::Strong => Style::new().bold(),
            Self::Good => AnsiColor::Green.on_default().bold(),
            Self::Warning => AnsiColor::Yellow.on_default().bold(),
            Self::Error => AnsiColor::Red.on_default().bold(),
        }
    }
}

/// A line whose start may be coloured.
#[derive(Debug)]
pub struct Line {
    head: Option<(Tone, String)>,
    rest: String,
    /// Where the last cell of a table's row starts, under which it goes on.
    last_column: Option<usize>,
}

impl Line {
    pub fn new(tone: Tone, head: impl Into<String>, rest: impl Into<String>) -> Self {
        Self {
            head: Some((tone, head.into())),
            rest: rest.into(),
            last_column: None,
        }
    }

    pub fn error(text: &str) -> Self {
        Self::new(Tone::Error, "error", format!(": {text}"))
    }

    pub fn warning(text: &str) -> Self {
        Self::new(Tone::Warning, "warning", format!(": {text}"))
    }

    pub fn empty() -> Self {
        String::new().into()
    }
}

impl From<String> for Line {
    fn from(rest: String) -> Self {
        Self {
            head: None,
            rest,
            last_column: None,
        }
    }
}

/// With the `columns` of a terminal, longer lines are broken.
pub fn render<L: Into<Line>>(
    lines: impl IntoIterator<Item = L>,
    colour: ColorChoice,
    columns: Option<usize>,
) -> String {
    let mut text = String::new();
    for line in lines {
        let Line {
            head,
            rest,
            last_column,
        } = line.into();
        let start = head.as_ref().map_or(0, |(_, head)| width(head));
        if let Some((tone, head)) = head {
            let style = match colour {
                ColorChoice::Never => Style::new(),
                _ => tone.style(),
            };
            text += &format!("{style}{}{style:#}", printable(&head));
        }
        let rest = printable(&rest);
        match columns {
            Some(columns) => {
                let own_indent = rest.len() - rest.trim_start_matches(' ').len();
                let indent = last_column.unwrap_or(own_indent + 2);
                text += &wrapped(&rest, start, indent, columns);
            }
            None => text += &rest,
        }
        text.push('\n');
    }
    text
}

/// The columns that text takes once it is printed.
pub fn width(text: &str) -> usize {
    printable(text).width()
}

/// Pads the cells of `rows` into columns at least as wide as `widths`, which grow to fit.
pub fn aligned<const N: usize>(rows: &[[String; N]], widths: &mut [usize; N]) -> Vec<Line> {
    for row in rows {
        for (cell, widest) in row.iter().zip(widths.iter_mut()) {
            *widest = width(cell).max(*widest);
        }
    }
    let mut lines = Vec::new();
    for row in rows {
        // Nothing after the last cell with text, so that no line ends in spaces.
        let last = row.iter().rposition(|cell| !cell.is_empty()).unwrap_or(0);
        let mut line = String::new();
        for (cell, widest) in row[..last].iter().zip(widths.iter()) {
            line += cell;
            line += &" ".repeat(widest + 2 - width(cell));
        }
        lines.push(Line {
            head: None,
            last_column: Some(width(&line)),
            rest: line + &row[last],
        });
    }
    lines
}

/// `1234567` as `1,234,567`.
pub fn count(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

pub fn plural(number: u64, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", count(number))
}
