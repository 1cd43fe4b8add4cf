//! CSV, TSV and their kin.
//!
//! The `csv` crate takes an unclosed quote to run to the end of the file, and does not say whether
//! a cell was quoted. Both matter here: the first swallows rows, and the second decides whether
//! the spaces around a value are padding.

use std::io;

use crate::{Cell, Entry, Error, MAX_COLUMNS, Text};

const LINE_ENDS: [char; 2] = ['\r', '\n'];

const UNCLOSED_QUOTE: &str = "a double quote is opened and never closed";
const TEXT_AFTER_QUOTE: &str =
    "there is text after a closing double quote; within quotes, write a double quote twice";

const TOO_MANY_CELLS: &str = "the row has values in more than 16,384 cells; split the table";

/// A cell after which the end of the row is a guess.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BadCell {
    /// Its column, from 0.
    pub position: usize,
    /// What is wrong.
    pub why: &'static str,
}

/// One row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Record {
    /// The cells that are not empty.
    pub entries: Vec<Entry>,
    /// How many cells it has, with the empty ones.
    pub width: usize,
    /// Only the last row of a file can lack that.
    pub has_line_end: bool,
}

/// Passes each row to `take`, numbered from `first`. It stops at a bad cell, since the numbers of
/// later rows would be a guess, and returns that with the number of its row.
///
/// # Errors
/// Those of `take`, and if the file cannot be read or has a row of over 64 MiB.
pub fn read_rows(
    mut window: Text<'_>,
    separator: char,
    first: usize,
    mut take: impl FnMut(usize, Record) -> io::Result<()>,
) -> Result<Option<(usize, BadCell)>, Error> {
    let mut number = first;
    while !window.text().is_empty() || window.extend(number)? {
        let mut rest = window.text();
        let record = record(&mut rest, separator);
        let length = window.text().len() - rest.len();
        let may_go_on = match &record {
            Ok(_) => rest.is_empty(),
            Err(bad) => bad.why == UNCLOSED_QUOTE,
        };
        if may_go_on && window.extend(number)? {
            continue;
        }
        match record {
            Ok(record) => take(number, record)?,
            Err(bad) => return Ok(Some((number, bad))),
        }
        window.consume(length);
        number += 1;
    }
    Ok(None)
}

/// What follows the first line of `text`.
pub fn after_first_line(text: &str) -> &str {
    after_line_end(text.trim_start_matches(|c| !LINE_ENDS.contains(&c)))
}

fn after_line_end(text: &str) -> &str {
    text.strip_prefix("\r\n")
        .or_else(|| text.strip_prefix(LINE_ENDS))
        .unwrap_or(text)
}

/// Takes one record from the start of `rest`.
///
/// # Errors
/// At a stray or unclosed quote, and past [`MAX_COLUMNS`] cells.
pub fn record(rest: &mut &str, separator: char) -> Result<Record, BadCell> {
    let ends_cell = |c: char| c == separator || LINE_ENDS.contains(&c);
    let is_padding = |c: char| c.is_whitespace() && !ends_cell(c);
    let mut entries = Vec::new();
    let mut position = 0;
    loop {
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
        position += 1;
        match rest.strip_prefix(separator) {
            Some(next) => *rest = next,
            None => break,
        }
    }
    let has_line_end = !rest.is_empty();
    *rest = after_line_end(rest);
    Ok(Record {
        entries,
        width: position,
        has_line_end,
    })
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
