//! Finding the header and the separator of CSV and TSV.

use ocfl_ext_tables::delimited::{Record, after_first_line, read_rows, record};
use ocfl_ext_tables::{DecimalMark, Entry, Text};

use super::grid::Grid;
use super::headings::{HEADER_WITHIN, HeaderCandidate, no_header};
use super::{Problem, ReadError, ReadOptions, Table};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

const CUT_OFF: &str = "the last row ends early, so the file may have been cut off; get the whole file. \
     If you typed this row, give it a cell in every column and a line break";

struct HeaderRow {
    candidate: HeaderCandidate,
    number: usize,
    entries: Vec<Entry>,
    separator: char,
    /// Where the next row starts.
    end: usize,
}

pub(super) fn read(mut window: Text<'_>, options: &ReadOptions) -> Result<Table, ReadError> {
    let header = header(window.text(), options).ok_or_else(|| no_header(options))?;
    window.consume(header.end);
    let mut grid = Grid::new(header.number, &header.entries, options)?;
    grid.table.decimal_mark = match header.separator {
        ',' => Some(DecimalMark::Point),
        ';' => Some(DecimalMark::Comma),
        _ => None,
    };
    let mut cut_row = None;
    let add = |number, row: Record| {
        if !row.entries.is_empty() {
            cut_row = grid.header.may_be_cut(&row).then_some(number);
        }
        grid.add(number, row.entries).map(drop)
    };
    let stopped = read_rows(window, header.separator, header.number + 1, add);
    let problems = &mut grid.table.problems;
    if let Some((number, bad)) = stopped.map_err(ReadError::from_reader)? {
        problems.add(Problem::at_position(number, bad.position, bad.why));
    } else if let Some(number) = cut_row {
        problems.add(Problem::at(number, None, CUT_OFF));
    }
    Ok(grid.finish()?)
}

fn header(text: &str, options: &ReadOptions) -> Option<HeaderRow> {
    let mut best: Option<HeaderRow> = None;
    let mut rest = text;
    for number in 1..=HEADER_WITHIN {
        for separator in SEPARATORS {
            let mut body = rest;
            if let Ok(Record { entries, .. }) = record(&mut body, separator)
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
        rest = after_first_line(rest);
    }
    best
}
