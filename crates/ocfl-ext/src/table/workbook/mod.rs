//! Workbooks. A reader for each format passes the rows of all sheets to [`Sheets`], which finds the table.

mod format;
mod ods;
mod package;
mod sheets;
mod xls;
mod xls_records;
mod xlsx;
mod xml;

use std::fmt;

use self::package::Package;
use self::sheets::Sheets;
use super::row::Entry;
use super::{Cell, MAX_BYTES, MAX_COLUMNS, Problem, ReadError, ReadOptions, Table};

/// The hidden sheet on which an export keeps its long drop-down lists.
pub(super) const LISTS: &str = "ocfl-ext-lists";

const TOO_LARGE: &str = "the workbook is over the limit of 256 MiB; split it, or save it as CSV";
const NO_RESULT: &str = "the formula has no saved result that can be trusted; open the workbook, recalculate it and save it again";
const ERROR_VALUE: &str = "the cell holds a spreadsheet error such as #N/A; correct or empty it";

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// XLSX or ODS.
    Zip,
    /// XLS, or a workbook with a password.
    Compound,
}

impl Kind {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            b"PK\x03\x04" => Some(Self::Zip),
            b"\xd0\xcf\x11\xe0" => Some(Self::Compound),
            _ => None,
        }
    }
}

pub(super) fn read(kind: Kind, bytes: &[u8], options: &ReadOptions) -> Result<Table, ReadError> {
    if bytes.len() > MAX_BYTES {
        return Err(Problem::of_file(TOO_LARGE).into());
    }
    let allowance = Allowance::for_file_of(bytes.len());
    let mut sheets = Sheets::new(options, allowance);
    match kind {
        Kind::Compound => xls::read(bytes, &mut sheets)?,
        Kind::Zip => {
            let mut package = Package::open(bytes, allowance)?;
            if package.has(ods::CONTENT) {
                ods::read(&mut package, &mut sheets)?;
            } else {
                xlsx::read(&mut package, &mut sheets)?;
            }
        }
    }
    Ok(sheets.into_table()?)
}

/// How many bytes a workbook may still grow to. A small file can unpack to gigabytes, or repeat
/// one long text in every cell.
#[derive(Clone, Copy)]
struct Allowance {
    limit: u64,
    left: u64,
}

impl Allowance {
    /// Real sheets shrink to a tenth or a fiftieth.
    fn for_file_of(length: usize) -> Self {
        Self::of((length as u64 * 100).clamp(64 << 20, 2 << 30))
    }

    fn of(limit: u64) -> Self {
        Self { limit, left: limit }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Problem> {
        let Some(left) = self.left.checked_sub(bytes) else {
            return Err(Problem::of_file(format!(
                "unpacked, the workbook is over the limit of {} MiB for a file of its size; split it, or save it as CSV",
                self.limit >> 20
            )));
        };
        self.left = left;
        Ok(())
    }

    /// For one more cell of `row`.
    fn spend_on(&mut self, cell: &Cell, row: &[Entry]) -> Result<(), Problem> {
        if row.len() >= MAX_COLUMNS {
            return Err(unreadable("a row has more than 16,384 cells"));
        }
        let text = match cell {
            Cell::Unreadable(why) => why,
            _ => cell.shown().unwrap_or_default(),
        };
        self.spend((size_of::<Entry>() + text.len()) as u64)
    }
}

/// `None` for a cell that looks empty.
fn entry(position: usize, cell: Cell) -> Option<Entry> {
    match &cell {
        Cell::Text(text) if text.trim().is_empty() => None,
        _ => Some(Entry {
            position,
            cell,
            is_quoted: false,
        }),
    }
}

fn unreadable(why: impl fmt::Display) -> Problem {
    Problem::of_file(format!(
        "the file is not a readable XLSX or ODS workbook ({why:.200}); save it again as XLSX or as CSV"
    ))
}
