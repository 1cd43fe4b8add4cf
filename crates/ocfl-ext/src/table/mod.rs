//! Properties as rows and columns: reading files as people save them, and writing CSV.

mod csv;
mod delimited;
mod export;
mod grid;
mod json_lines;
mod text;
mod xlsx;

use std::fmt;

pub use csv::CsvWriter;
pub use export::CsvExport;
use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{ObjectId, Versions};
pub use text::{Decoded, decode};

/// The largest file that is read as a table, in bytes. A table is held in memory.
pub const MAX_BYTES: usize = 256 << 20;

/// Rows of properties to import, from CSV, TSV, XLSX or JSON Lines.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: Vec<Row>,
    pub(crate) problems: Vec<Problem>,
    /// Semicolons between cells come with a comma in numbers.
    pub(crate) decimal_comma: bool,
    notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: KeyPath,
    pub label: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub number: usize,
    pub id: ObjectId,
    pub versions: Versions,
    /// The cells that are not empty, each with the index of its column.
    pub cells: Vec<(usize, Cell)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Text(String),
    /// A workbook's number, which may have been displayed in another way.
    Number(f64),
    /// A value whose type the file states.
    Typed(Value),
    /// Something that stands for no value, and why.
    Unreadable(&'static str),
}

/// A fault in a table.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Problem {
    /// The row as a spreadsheet numbers it, or the line of JSON Lines; `None` for the whole file.
    pub row: Option<usize>,
    /// The heading of the column.
    pub column: Option<String>,
    /// What is wrong, and what to do. It quotes the file, unescaped.
    pub message: String,
}

impl Problem {
    pub(crate) fn of_file(message: impl Into<String>) -> Self {
        Self {
            row: None,
            column: None,
            message: message.into(),
        }
    }

    pub(crate) fn at(row: usize, column: Option<&str>, message: impl Into<String>) -> Self {
        Self {
            row: Some(row),
            column: column.map(str::to_owned),
            message: message.into(),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.row, &self.column) {
            (Some(row), Some(column)) => write!(f, "row {row}, column {column}: {}", self.message),
            (Some(row), None) => write!(f, "row {row}: {}", self.message),
            (None, _) => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Problem {}

impl Table {
    /// Reads a table, telling its format from its content. For `encoding`, see [`decode`].
    ///
    /// # Errors
    /// If the file as a whole cannot be read. Faults in single rows are kept, and are reported
    /// with all the others by [`Writer::plan_import`](crate::Writer::plan_import).
    pub fn read(bytes: &[u8], encoding: Option<&str>) -> Result<Self, Problem> {
        match bytes {
            _ if bytes.len() > MAX_BYTES => Err(Problem::of_file(
                "the file is over the limit of 256 MiB; split it",
            )),
            [b'P', b'K', 3, 4, ..] => xlsx::read(bytes),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(Problem::of_file(
                "this is an old .xls or a password-protected workbook; save it as plain XLSX or as CSV",
            )),
            _ => {
                let Decoded { text, note } = decode(bytes, encoding)?;
                let first = text.trim_start();
                let is_json = first.starts_with('{')
                    || first
                        .strip_prefix('[')
                        .is_some_and(|rest| rest.trim_start().starts_with('{'));
                let mut table = if is_json {
                    json_lines::read(&text)
                } else {
                    delimited::read(&text)
                }?;
                table.notes.extend(note);
                Ok(table)
            }
        }
    }

    /// What was assumed or skipped in reading, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
