//! XLSX, ODS and XLS.

mod format;
mod ods;
mod ods_styles;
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
use crate::{Cell, Entry, Error, MAX_COLUMNS, MIDNIGHT};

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
        // The first record of a workbook from Excel 2 to 5 that is a file of its own.
        [0x09, 0x00, 0x04, 0x00] | [0x09, 0x02 | 0x04 | 0x08, 0x06 | 0x08, 0x00] => {
            return Err(unsupported(xls::BEFORE_1997));
        }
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

/// The cell for a day in ISO 8601, with or without a time.
fn moment(mut iso: String, shows_time: bool) -> Cell {
    match Pieces::parse(&iso).map(|date| date.time()) {
        Ok(Some(_)) => {}
        Ok(None) => iso += MIDNIGHT,
        Err(_) => return Cell::unreadable(format::NO_DAY),
    }
    Cell::Moment { iso, shows_time }
}

fn unsupported(kind: &str) -> Error {
    Error::File(format!(
        "the file is {kind}, which is not read; open it in a spreadsheet, and save it as XLSX or as CSV"
    ))
}

/// Refuses text that a spreadsheet opens as a workbook, whatever the file's name says.
///
/// # Errors
/// If `start`, the beginning of a text file, is that of HTML or of a spreadsheet in XML.
pub fn refuse_markup(start: &str) -> Result<(), Error> {
    let start = start.trim_start();
    if !start.starts_with('<') && !start.starts_with("MIME-Version:") {
        return Ok(());
    }
    let start = start.to_ascii_lowercase();
    for (mark, kind) in [
        ("<office:document", "flat ODS"),
        ("<html", "HTML"),
        (
            "schemas-microsoft-com:office:spreadsheet",
            "an XML spreadsheet of Excel 2003",
        ),
        ("<table", "HTML"),
    ] {
        if start.contains(mark) {
            return Err(unsupported(kind));
        }
    }
    Ok(())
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
