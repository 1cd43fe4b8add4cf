//! Excel workbooks.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx, XlsxError};

use super::csv::unguarded;
use super::grid::{Cells, Grid, HEADER_WITHIN, is_header, no_header};
use super::{Cell, MAX_BYTES, Problem, Table};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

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
            return Err(Problem::of_file(format!(
                "the sheets \"{first}\" and \"{name}\" both have an id column; keep one, or import them as two files"
            )));
        }
        found = Some((name, table));
    }
    let (name, mut table) = found.ok_or_else(no_header)?;
    table.notes.extend(
        (workbook.sheet_names().len() > 1).then(|| {
            format!("only the sheet \"{name}\" has an id column; the others were skipped")
        }),
    );
    Ok(table)
}

fn sheet(workbook: &mut Workbook<'_>, name: &str) -> Result<Option<Table>, Problem> {
    let mut rows = BTreeMap::<usize, Cells>::new();
    let mut reader = match workbook.worksheet_cells_reader(name) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(None),
        reader => reader.map_err(unreadable)?,
    };
    // A small file can repeat one long text in every cell.
    let mut size = 0;
    while let Some(stored) = reader.next_cell_with_formula().map_err(unreadable)? {
        let Some(cell) = cell(stored.value, stored.formula.is_some()) else {
            continue;
        };
        size += 16
            + if let Cell::Text(text) = &cell {
                text.len()
            } else {
                0
            };
        if size > MAX_BYTES {
            return Err(Problem::of_file(
                "unpacked, the sheet is over the limit of 256 MiB; split it",
            ));
        }
        rows.entry(stored.pos.0 as usize + 1)
            .or_default()
            .push((stored.pos.1 as usize, cell));
    }
    drop(reader);
    let mut rows = rows.into_iter();
    let Some((header_row, header)) = rows
        .by_ref()
        .take(HEADER_WITHIN)
        .find(|(_, cells)| is_header(cells))
    else {
        return Ok(None);
    };
    let mut grid = Grid::new(header_row, &header)?;
    rows.for_each(|(number, cells)| grid.add(number, cells));
    for merged in workbook
        .merge_cells_by_sheet_name(name)
        .map_err(unreadable)?
    {
        if merged.end.0 as usize >= header_row {
            let message = "cells are merged here, and only the first holds the value; unmerge them and fill each";
            grid.table.problems.push(Problem::at(
                merged.start.0 as usize + 1,
                Some(&(merged.start.1 as usize + 1).to_string()),
                message,
            ));
        }
    }
    Ok(Some(grid.table))
}

fn cell(value: DataRef<'_>, has_formula: bool) -> Option<Cell> {
    let text = |text: &str| {
        Some(text.trim())
            .filter(|text| !text.is_empty())
            .map(|text| Cell::Text(unguarded(text).to_owned()))
    };
    Some(match value {
        DataRef::Empty => has_formula.then_some(Cell::Unreadable(
            "the formula has no saved result; open the workbook and save it again",
        ))?,
        DataRef::SharedString(shared) => text(shared)?,
        DataRef::String(own) | DataRef::DateTimeIso(own) => text(&own)?,
        DataRef::Int(number) => Cell::Number(number as f64),
        DataRef::Float(number) => Cell::Number(number),
        DataRef::Bool(flag) => Cell::Typed(flag.into()),
        DataRef::DateTime(moment)
            if moment.is_datetime() && (1.0..2_958_466.0).contains(&moment.as_f64()) =>
        {
            Cell::Text(iso_8601(&moment))
        }
        DataRef::DateTime(_) | DataRef::DurationIso(_) => {
            Cell::Unreadable("the cell is a time or a duration, not a date; type it as text")
        }
        DataRef::Error(_) => {
            Cell::Unreadable("the cell holds a spreadsheet error such as #N/A; correct or empty it")
        }
    })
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
