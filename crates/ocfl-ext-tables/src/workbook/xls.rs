//! Excel's workbooks of 1997 to 2003.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{Cursor, Read};

use super::format::{Epoch, Format};
use super::xls_records::{Record, Records};
use super::{Allowance, ERROR_VALUE, NO_RESULT, entry, unsupported};
use super::{Merged, Sheet, SheetRow, Visibility, Visitor};
use crate::Entry;
use crate::{Cell, Error};

// The kinds of record, by their names in MS-XLS.
const BOF: u16 = 0x0809;
const BOOL_ERR: u16 = 0x0205;
const BOUND_SHEET: u16 = 0x0085;
const COL_INFO: u16 = 0x007d;
const DATE_1904: u16 = 0x0022;
const EOF: u16 = 0x000a;
const FILE_PASS: u16 = 0x002f;
const FORMAT: u16 = 0x041e;
const FORMULA: u16 = 0x0006;
const LABEL: u16 = 0x0204;
const LABEL_SST: u16 = 0x00fd;
const MERGE_CELLS: u16 = 0x00e5;
const MUL_RK: u16 = 0x00bd;
const NUMBER: u16 = 0x0203;
const RK: u16 = 0x027e;
const ROW: u16 = 0x0208;
const R_STRING: u16 = 0x00d6;
const SST: u16 = 0x00fc;
const STRING: u16 = 0x0207;
const UNCALCED: u16 = 0x005e;
const XF: u16 = 0x00e0;

const BIFF8: usize = 0x0600;

/// Programs that cannot calculate store empty text as every result.
const EMPTY_RESULT: &str = "the formula gives empty text, or was never calculated; open the workbook, recalculate it and save it as XLSX";

/// LibreOffice stores 0 as the result of many formulas that give text.
const ZERO_RESULT: &str = "the formula's saved result is 0, which in an XLS file may stand for any text; save the workbook as XLSX";

pub(super) const BEFORE_1997: &str = "a workbook of Excel 95 or earlier";

fn unreadable() -> Error {
    Error::File(
        "this is a password-protected workbook, or an .xls that is damaged; save it as plain XLSX or as CSV".to_owned())
}

pub(super) fn read(
    bytes: &[u8],
    sheets: &mut impl Visitor,
    allowance: &mut Allowance,
) -> Result<(), Error> {
    let stream = workbook_stream(bytes).ok_or_else(unreadable)?;
    if let Some(mut first) = Records(&stream).read()
        && first
            .word()
            .is_some_and(|version| first.kind == BOF && version < BIFF8)
    {
        return Err(unsupported(BEFORE_1997));
    }
    let book = Book::read(Records(&stream)).ok_or_else(unreadable)?;
    for listed in &book.sheets {
        let Some(mut sheet) = sheets.begin(listed.name.clone(), listed.visibility) else {
            continue;
        };
        let mut records = Records(stream.get(listed.offset..).ok_or_else(unreadable)?);
        let mut reader = SheetReader::new(&book, &mut sheet);
        let mut rows = BTreeMap::<usize, Vec<Entry>>::new();
        while !reader.has_ended {
            let record = records.read().ok_or_else(unreadable)?;
            allowance.spend(4 + record.bytes_left() as u64)?;
            reader.take(record).ok_or_else(unreadable)?;
            for (number, entry) in reader.found.drain(..) {
                let row = rows.entry(number).or_default();
                allowance.spend_on(&entry.cell, row)?;
                row.push(entry);
            }
        }
        let hidden_rows = reader.hidden_rows;
        for (number, entries) in rows {
            sheet.add(SheetRow {
                number,
                entries,
                visibility: Visibility::hidden_if(hidden_rows.contains(&number)),
            })?;
        }
        sheets.end(sheet)?;
    }
    Ok(())
}

fn workbook_stream(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).ok()?;
    let mut stream = Vec::new();
    let name = ["Workbook", "Book"]
        .into_iter()
        .find(|name| file.is_stream(name))?;
    let source = file.open_stream(name).ok()?;
    source
        .take(bytes.len() as u64)
        .read_to_end(&mut stream)
        .ok()?;
    Some(stream)
}

struct Listed {
    name: String,
    visibility: Visibility,
    offset: usize,
}

/// What the cells of all sheets refer to.
struct Book {
    sheets: Vec<Listed>,
    strings: Vec<String>,
    /// By the number of a cell's style.
    formats: Vec<Format>,
    epoch: Epoch,
}

impl Book {
    fn read(mut records: Records<'_>) -> Option<Self> {
        let mut book = Self {
            sheets: Vec::new(),
            strings: Vec::new(),
            formats: Vec::new(),
            epoch: Epoch::Year1900,
        };
        let mut custom_formats = HashMap::new();
        let mut format_ids = Vec::new();
        loop {
            let mut record = records.read()?;
            match record.kind {
                BOF => match record.word()? {
                    BIFF8 => {}
                    _ => return None,
                },
                FILE_PASS => return None,
                EOF => {
                    book.formats = Format::of_styles(&format_ids, &custom_formats);
                    return Some(book);
                }
                DATE_1904 => {
                    book.epoch = match record.word()? {
                        1 => Epoch::Year1904,
                        _ => Epoch::Year1900,
                    };
                }
                FORMAT => {
                    let id = record.word()?;
                    custom_formats.insert(id, Format::parse(&record.text()?));
                }
                XF => {
                    record.skip(2)?;
                    format_ids.push(record.word()?);
                }
                BOUND_SHEET => {
                    let offset = record.double_word()?;
                    let [state, _kind, length] = record.bytes()?;
                    book.sheets.push(Listed {
                        name: record.text_of(length.into())?,
                        visibility: Visibility::hidden_if(state & 3 != 0),
                        offset,
                    });
                }
                SST => {
                    record.skip(8)?;
                    while record.bytes_left() > 0 {
                        book.strings.push(record.text()?);
                    }
                }
                _ => {}
            }
        }
    }

    fn format(&self, style: usize) -> Format {
        self.formats.get(style).copied().unwrap_or(Format::GENERAL)
    }
}

#[derive(Clone, Copy)]
struct Place {
    number: usize,
    position: usize,
}

struct SheetReader<'a> {
    book: &'a Book,
    sheet: &'a mut dyn Sheet,
    /// The cells of the last record, with the numbers of their rows.
    found: Vec<(usize, Entry)>,
    hidden_rows: HashSet<usize>,
    /// The formula whose text is in a record of its own, after it.
    awaited: Option<(Place, Format)>,
    has_true_results: bool,
    /// A chart within the sheet has a beginning and an end too.
    depth: usize,
    has_ended: bool,
}

impl<'a> SheetReader<'a> {
    fn new(book: &'a Book, sheet: &'a mut dyn Sheet) -> Self {
        Self {
            book,
            sheet,
            found: Vec::new(),
            hidden_rows: HashSet::new(),
            awaited: None,
            has_true_results: true,
            depth: 0,
            has_ended: false,
        }
    }

    fn take(&mut self, mut record: Record<'_>) -> Option<()> {
        match record.kind {
            BOF => self.depth += 1,
            EOF => {
                self.depth = self.depth.checked_sub(1)?;
                self.has_ended = self.depth == 0;
            }
            _ if self.depth != 1 => {}
            UNCALCED => self.has_true_results = false,
            ROW => {
                let number = record.word()? + 1;
                record.skip(10)?;
                if record.byte()? & 0x20 != 0 {
                    self.hidden_rows.insert(number);
                }
            }
            COL_INFO => {
                let columns = record.word()?..=record.word()?;
                record.skip(4)?;
                if record.byte()? & 1 != 0 {
                    self.sheet.hide_columns(columns);
                }
            }
            MERGE_CELLS => {
                for _ in 0..record.word()? {
                    self.sheet.merge(Merged {
                        rows: record.word()? + 1..=record.word()? + 1,
                        columns: record.word()?..=record.word()?,
                    });
                }
            }
            STRING => {
                if let Some((place, format)) = self.awaited.take() {
                    self.put(place, format.text(record.text()?));
                }
            }
            BOOL_ERR | FORMULA | LABEL | LABEL_SST | MUL_RK | NUMBER | RK | R_STRING => {
                self.cells(record)?;
            }
            _ => {}
        }
        Some(())
    }

    fn cells(&mut self, mut record: Record<'_>) -> Option<()> {
        let mut place = Place {
            number: record.word()? + 1,
            position: record.word()?,
        };
        let epoch = self.book.epoch;
        loop {
            let format = self.book.format(record.word()?);
            let cell = match record.kind {
                LABEL | R_STRING => format.text(record.text()?),
                LABEL_SST => format.text(self.book.strings.get(record.double_word()?)?.clone()),
                NUMBER => format.number(f64::from_le_bytes(record.bytes()?), epoch),
                RK | MUL_RK => format.number(record.short_number()?, epoch),
                BOOL_ERR => match record.bytes()? {
                    [value, 0] => Cell::Boolean(value != 0),
                    _ => Cell::unreadable(ERROR_VALUE),
                },
                _ if !self.has_true_results => Cell::unreadable(NO_RESULT),
                _ => match record.bytes::<8>()? {
                    [0, .., 0xff, 0xff] => {
                        self.awaited = Some((place, format));
                        return Some(());
                    }
                    [1, _, value, .., 0xff, 0xff] => Cell::Boolean(value != 0),
                    [2, .., 0xff, 0xff] => Cell::unreadable(ERROR_VALUE),
                    [.., 0xff, 0xff] => Cell::unreadable(EMPTY_RESULT),
                    [0, 0, 0, 0, 0, 0, 0, 0] => Cell::unreadable(ZERO_RESULT),
                    number => format.number(f64::from_le_bytes(number), epoch),
                },
            };
            self.put(place, cell);
            if record.kind != MUL_RK || record.bytes_left() < 6 {
                return Some(());
            }
            place.position += 1;
        }
    }

    fn put(&mut self, place: Place, cell: Cell) {
        if let Some(entry) = entry(place.position, cell) {
            self.found.push((place.number, entry));
        }
    }
}
