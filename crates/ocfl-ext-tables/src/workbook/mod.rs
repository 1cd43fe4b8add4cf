//! XLSX, ODS and XLS.

mod format;
mod ods;
mod package;
mod visitor;
mod xls;
mod xls_records;
mod xlsx;
mod xml;

use std::fmt;
use std::io::{Read, Seek};

use jiff::fmt::temporal::Pieces;

use self::package::Package;
pub use self::visitor::{Merged, Sheet, SheetRow, Visibility, Visitor};
use crate::encoding::start_of;
use crate::{Cell, Entry, Error, MAX_COLUMNS};

/// The largest workbook that is read, in bytes.
pub const MAX_BYTES: usize = 256 << 20;

const TOO_LARGE: &str = "the workbook is over the limit of 256 MiB; split it, or save it as CSV";
const NO_RESULT: &str = "the formula has no saved result that can be trusted; open the workbook, recalculate it and save it again";
const ERROR_VALUE: &str = "the cell holds a spreadsheet error such as #N/A; correct or empty it";

/// Passes the sheets of `file` to `visitor`. Returns `false`, with the file at its start, if it is no workbook.
///
/// # Errors
/// If the workbook is damaged, has a password or is too large, and those of `visitor`.
pub fn read(file: &mut (impl Read + Seek), visitor: &mut impl Visitor) -> Result<bool, Error> {
    let is_zip = match &start_of(file)?[..] {
        b"PK\x03\x04" => true,
        // XLS, or a workbook with a password.
        b"\xd0\xcf\x11\xe0" => false,
        _ => return Ok(false),
    };
    let mut bytes = Vec::new();
    file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(Error::File(TOO_LARGE.to_owned()));
    }
    let mut allowance = Allowance::for_file_of(bytes.len());
    if !is_zip {
        xls::read(&bytes, visitor, &mut allowance)?;
        return Ok(true);
    }
    let mut package = Package::open(&bytes, allowance)?;
    if package.has(ods::CONTENT) {
        ods::read(&mut package, visitor, &mut allowance)?;
    } else {
        xlsx::read(&mut package, visitor, &mut allowance)?;
    }
    Ok(true)
}

/// A day in ISO 8601, with or without a time.
fn iso_date(text: &str) -> Option<Pieces<'_>> {
    Pieces::parse(text).ok()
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

    fn spend(&mut self, bytes: u64) -> Result<(), Error> {
        let Some(left) = self.left.checked_sub(bytes) else {
            return Err(Error::File(format!(
                "unpacked, the workbook is over the limit of {} MiB for a file of its size; split it, or save it as CSV",
                self.limit >> 20
            )));
        };
        self.left = left;
        Ok(())
    }

    /// For one more cell of `row`.
    fn spend_on(&mut self, cell: &Cell, row: &[Entry]) -> Result<(), Error> {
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

fn unreadable(why: impl fmt::Display) -> Error {
    Error::File(format!(
        "the file is not a readable XLSX or ODS workbook ({why:.200}); save it again as XLSX or as CSV"
    ))
}
