//! CSV, TSV and their kin.
//!
//! The `csv` crate takes an unclosed quote to run to the end of the file, and does not say whether
//! a cell was quoted. Both matter here: the first swallows rows, and the second decides whether
//! the spaces around a value are padding.

use super::grid::Grid;
use super::headings::{HEADER_WITHIN, HeaderCandidate, no_header};
use super::row::Entry;
use super::window::Window;
use super::{Cell, DecimalMark, MAX_COLUMNS, Problem, ReadError, ReadOptions, Table};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
const LINE_ENDS: [char; 2] = ['\r', '\n'];

const UNCLOSED_QUOTE: &str = "a double quote is opened and never closed";
const TEXT_AFTER_QUOTE: &str =
    "there is text after a closing double quote; within quotes, write a double quote twice";

const TOO_MANY_CELLS: &str = "the row has values in more than 16,384 cells; split the table";

/// A cell after which the end of the row is a guess.
struct BadCell {
    position: usize,
    why: &'static str,
}

struct HeaderRow {
    candidate: HeaderCandidate,
    number: usize,
    entries: Vec<Entry>,
    separator: char,
    /// Where the next row starts.
    end: usize,
}

pub(super) fn read(mut window: Window<'_>, options: &ReadOptions) -> Result<Table, ReadError> {
    let header = header(window.text(), options).ok_or_else(|| no_header(options))?;
    window.consume(header.end);
    let mut grid = Grid::new(header.number, &header.entries, options)?;
    grid.table.decimal_mark = match header.separator {
        ',' => Some(DecimalMark::Point),
        ';' => Some(DecimalMark::Comma),
        _ => None,
    };
    let mut number = header.number + 1;
    while !window.text().is_empty() || window.extend(number)? {
        let mut rest = window.text();
        let record = record(&mut rest, header.separator);
        let length = window.text().len() - rest.len();
        let may_go_on = match &record {
            Ok(_) => rest.is_empty(),
            Err(bad) => bad.why == UNCLOSED_QUOTE,
        };
        if may_go_on && window.extend(number)? {
            continue;
        }
        match record {
            Ok(entries) => _ = grid.add(number, entries)?,
            Err(BadCell { position, why }) => {
                // The numbers of the rows after this one would be a guess too.
                let problem = Problem::at_position(number, position, why);
                grid.table.problems.add(problem);
                break;
            }
        }
        window.consume(length);
        number += 1;
    }
    Ok(grid.finish()?)
}

fn header(text: &str, options: &ReadOptions) -> Option<HeaderRow> {
    let mut best: Option<HeaderRow> = None;
    let mut rest = text;
    for number in 1..=HEADER_WITHIN {
        for separator in SEPARATORS {
            let mut body = rest;
            if let Ok(entries) = record(&mut body, separator)
                && let Some(candidate) = HeaderCandidate::of(&entries, options)
                && best
                    .as_ref()
                    .is_none_or(|best| candidate.replaces(best.candidate))
            {
                best = Some(HeaderRow {
                    candidate,
                    number,
                    entries,
                    separator,
                    end: text.len() - body.len(),
                });
            }
        }
        rest = after_line_end(rest.trim_start_matches(|c| !LINE_ENDS.contains(&c)));
    }
    best
}

fn after_line_end(text: &str) -> &str {
    text.strip_prefix("\r\n")
        .or_else(|| text.strip_prefix(LINE_ENDS))
        .unwrap_or(text)
}

/// Takes one record from the start of `rest`.
fn record(rest: &mut &str, separator: char) -> Result<Vec<Entry>, BadCell> {
    let ends_cell = |c: char| c == separator || LINE_ENDS.contains(&c);
    let is_padding = |c: char| c.is_whitespace() && !ends_cell(c);
    let mut entries = Vec::new();
    for position in 0.. {
        let inside = rest.trim_start_matches(is_padding).strip_prefix('"');
        let text = match inside {
            Some(inside) => {
                let Some((text, after)) = quoted(inside) else {
                    return Err(BadCell {
                        position,
                        why: UNCLOSED_QUOTE,
                    });
                };
                *rest = after.trim_start_matches(is_padding);
                if rest.starts_with(|c| !ends_cell(c)) {
                    return Err(BadCell {
                        position,
                        why: TEXT_AFTER_QUOTE,
                    });
                }
                text
            }
            None => {
                let (text, after) = rest.split_at(rest.find(ends_cell).unwrap_or(rest.len()));
                *rest = after;
                text.to_owned()
            }
        };
        if !text.trim().is_empty() {
            entries.push(Entry {
                position,
                cell: Cell::Text(text),
                is_quoted: inside.is_some(),
            });
        }
        if entries.len() > MAX_COLUMNS {
            return Err(BadCell {
                position,
                why: TOO_MANY_CELLS,
            });
        }
        match rest.strip_prefix(separator) {
            Some(next) => *rest = next,
            None => break,
        }
    }
    *rest = after_line_end(rest);
    Ok(entries)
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
