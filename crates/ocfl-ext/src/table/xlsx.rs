//! Excel workbooks.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::ops::Range;

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx, XlsxError};

use super::csv::unguarded;
use super::grid::{Cells, Grid, HEADER_WITHIN, is_header, no_header, problem_at_position};
use super::{Cell, MAX_BYTES, Problem, Table};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

const TOO_LARGE: &str = "unpacked, the sheet is over the limit of 256 MiB; split it";
const MERGED: &str =
    "cells are merged here, and only the first holds the value; unmerge them and fill each";
const NO_RESULT: &str = "the formula has no saved result; open the workbook and save it again";
const NO_DATE: &str = "the cell is a time or a duration, not a date; type it as text";
const ERROR_VALUE: &str = "the cell holds a spreadsheet error such as #N/A; correct or empty it";

/// The days of the years 1900 to 9999, as a workbook numbers them.
const DAYS: Range<f64> = 1.0..2_958_466.0;

fn two_tables(first: &str, second: &str) -> Problem {
    Problem::of_file(format!(
        "the sheets \"{first}\" and \"{second}\" both have an id column; keep one, or import them as two files"
    ))
}

fn unreadable(error: XlsxError) -> Problem {
    Problem::of_file(format!(
        "the file is not a readable XLSX workbook ({error}); save it again as XLSX or as CSV"
    ))
}

pub(super) fn read(bytes: &[u8]) -> Result<Table, Problem> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut found: Option<(String, Table)> = None;
    for name in workbook.sheet_names() {
        let Some(table) = sheet(&mut workbook, &name)? else {
            continue;
        };
        if let Some((first, _)) = found {
            return Err(two_tables(&first, &name));
        }
        found = Some((name, table));
    }
    let (name, mut table) = found.ok_or_else(no_header)?;
    if workbook.sheet_names().len() > 1 {
        let note = format!("only the sheet \"{name}\" has an id column; the others were skipped");
        table.notes.push(note);
    }
    Ok(table)
}

/// The table in a sheet; `None` if it has no header.
fn sheet(workbook: &mut Workbook<'_>, name: &str) -> Result<Option<Table>, Problem> {
    let mut rows = rows_of(workbook, name)?.into_iter();
    let mut first_rows = rows.by_ref().take(HEADER_WITHIN);
    let Some((header_row, header)) = first_rows.find(|(_, cells)| is_header(cells)) else {
        return Ok(None);
    };
    let mut grid = Grid::new(header_row, &header)?;
    for (number, cells) in rows {
        grid.add(number, cells);
    }
    let merged_ranges = workbook
        .merge_cells_by_sheet_name(name)
        .map_err(unreadable)?;
    for merged in merged_ranges {
        let reaches_below_header = merged.end.0 as usize >= header_row;
        if reaches_below_header {
            let (row, position) = merged.start;
            let problem = problem_at_position(row as usize + 1, position as usize, MERGED);
            grid.table.problems.push(problem);
        }
    }
    Ok(Some(grid.table))
}

/// The rows that are not empty, by their numbers from 1. A sheet with a chart has none.
fn rows_of(workbook: &mut Workbook<'_>, name: &str) -> Result<BTreeMap<usize, Cells>, Problem> {
    let mut rows = BTreeMap::<usize, Cells>::new();
    let mut reader = match workbook.worksheet_cells_reader(name) {
        Ok(reader) => reader,
        Err(XlsxError::NotAWorksheet(_)) => return Ok(rows),
        Err(error) => return Err(unreadable(error)),
    };
    // A small file can repeat one long text in every cell.
    let mut size = 0;
    while let Some(stored) = reader.next_cell_with_formula().map_err(unreadable)? {
        let cell = match stored.value {
            DataRef::Empty if stored.formula.is_some() => Some(Cell::Unreadable(NO_RESULT)),
            value => cell(value),
        };
        let Some(cell) = cell else {
            continue;
        };
        size += 16;
        if let Cell::Text(text) = &cell {
            size += text.len();
        }
        if size > MAX_BYTES {
            return Err(Problem::of_file(TOO_LARGE));
        }
        let (row, position) = stored.pos;
        let cells = rows.entry(row as usize + 1).or_default();
        cells.push((position as usize, cell));
    }
    Ok(rows)
}

/// `None` for an empty cell.
fn cell(value: DataRef<'_>) -> Option<Cell> {
    match value {
        DataRef::Empty => None,
        DataRef::SharedString(text) => text_cell(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) => text_cell(&text),
        DataRef::Int(number) => Some(Cell::Number(number as f64)),
        DataRef::Float(number) => Some(Cell::Number(number)),
        DataRef::Bool(flag) => Some(Cell::Typed(flag.into())),
        DataRef::DateTime(moment) if moment.is_datetime() && DAYS.contains(&moment.as_f64()) => {
            Some(Cell::Text(iso_8601(&moment)))
        }
        DataRef::DateTime(_) | DataRef::DurationIso(_) => Some(Cell::Unreadable(NO_DATE)),
        DataRef::Error(_) => Some(Cell::Unreadable(ERROR_VALUE)),
    }
}

fn text_cell(text: &str) -> Option<Cell> {
    let text = text.trim();
    if text.is_empty() {
        return None;
    }
    Some(Cell::Text(unguarded(text).to_owned()))
}

fn iso_8601(moment: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, millisecond) {
        (0, 0, 0, 0) => date,
        (.., 0) => format!("{date}T{hour:02}:{minute:02}:{second:02}"),
        _ => format!("{date}T{hour:02}:{minute:02}:{second:02}.{millisecond:03}"),
    }
}
