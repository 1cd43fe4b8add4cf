//! CSV, TSV and their kin.
//!
//! The `csv` crate takes an unclosed quote to run to the end of the file, and does not say whether
//! a cell was quoted. Both matter here: the first swallows rows, and the second decides whether
//! the spaces around a value are padding.

use super::csv::unguarded;
use super::grid::{Cells, Grid, HEADER_WITHIN, is_header, no_header, problem_at_position};
use super::{Cell, DecimalMark, Problem, Table};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
const LINE_ENDS: [char; 2] = ['\r', '\n'];

const UNCLOSED_QUOTE: &str = "a double quote is opened and never closed";
const TEXT_AFTER_QUOTE: &str =
    "there is text after a closing double quote; within quotes, write a double quote twice";

/// A cell whose quotes are wrong.
struct BadQuotes {
    position: usize,
    why: &'static str,
}

pub(super) fn read(text: &str) -> Result<Table, Problem> {
    // Old DOS programs end a file with Ctrl-Z.
    let mut rest = text.trim_end_matches('\u{1a}');
    for number in 1..=HEADER_WITHIN {
        for separator in SEPARATORS {
            let mut body = rest;
            if let Ok(header) = record(&mut body, separator)
                && is_header(&header)
            {
                return rows(Grid::new(number, &header)?, body, number, separator);
            }
        }
        rest = after_line_end(rest.trim_start_matches(|c| !LINE_ENDS.contains(&c)));
    }
    Err(no_header())
}

fn rows(
    mut grid: Grid,
    mut rest: &str,
    mut number: usize,
    separator: char,
) -> Result<Table, Problem> {
    // Semicolons between cells come with a comma in numbers.
    if separator == ';' {
        grid.table.decimal_mark = DecimalMark::Comma;
    }
    while !rest.is_empty() {
        number += 1;
        match record(&mut rest, separator) {
            Ok(cells) => grid.add(number, cells),
            Err(BadQuotes { position, why }) => {
                // Where this row ends is now a guess, and so are the numbers of those after it.
                let problem = problem_at_position(number, position, why);
                grid.table.problems.push(problem);
                break;
            }
        }
    }
    Ok(grid.table)
}

fn after_line_end(text: &str) -> &str {
    text.strip_prefix("\r\n")
        .or_else(|| text.strip_prefix(LINE_ENDS))
        .unwrap_or(text)
}

/// Takes one record from the start of `rest`.
fn record(rest: &mut &str, separator: char) -> Result<Cells, BadQuotes> {
    let ends_cell = |c: char| c == separator || LINE_ENDS.contains(&c);
    let is_padding = |c: char| c.is_whitespace() && !ends_cell(c);
    let mut cells = Cells::new();
    for position in 0.. {
        let text = match rest.trim_start_matches(is_padding).strip_prefix('"') {
            Some(inside) => {
                let Some((text, after)) = quoted(inside) else {
                    return Err(BadQuotes {
                        position,
                        why: UNCLOSED_QUOTE,
                    });
                };
                *rest = after.trim_start_matches(is_padding);
                if rest.starts_with(|c| !ends_cell(c)) {
                    return Err(BadQuotes {
                        position,
                        why: TEXT_AFTER_QUOTE,
                    });
                }
                text
            }
            None => {
                let (text, after) = rest.split_at(rest.find(ends_cell).unwrap_or(rest.len()));
                *rest = after;
                text.trim().to_owned()
            }
        };
        if !text.trim().is_empty() {
            cells.push((position, Cell::Text(unguarded(&text).to_owned())));
        }
        match rest.strip_prefix(separator) {
            Some(next) => *rest = next,
            None => break,
        }
    }
    *rest = after_line_end(rest);
    Ok(cells)
}

/// The text up to the closing quote, and what follows that.
fn quoted(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        text.push_str(part);
        let Some(more) = after.strip_prefix('"') else {
            return Some((text, after));
        };
        text.push('"');
        rest = more;
    }
}
