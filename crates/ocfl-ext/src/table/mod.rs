//! Properties as rows and columns: reading files as people save them, and writing CSV.

mod csv;
mod delimited;
mod export;
mod grid;
mod json_lines;
mod log;
mod text;
mod xlsx;

use std::fmt;

pub use csv::CsvWriter;
pub use export::CsvExport;
pub use log::LogCsvWriter;
use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{ObjectId, Versions};
use serde::{Deserialize, Serialize};
pub use text::{Decoded, decode};

/// The largest file that is read as a table, in bytes. A table is held in memory.
pub const MAX_BYTES: usize = 256 << 20;

/// How an XLSX file starts, as any ZIP file does.
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// How an `.xls` file or an encrypted workbook starts.
const OLE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

const TOO_LARGE: &str = "the file is over the limit of 256 MiB; split it";
const OLD_WORKBOOK: &str =
    "this is an old .xls or a password-protected workbook; save it as plain XLSX or as CSV";

/// Rows of properties to import, from CSV, TSV, XLSX or JSON Lines.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: Vec<Row>,
    pub(crate) problems: Vec<Problem>,
    pub(crate) decimal_mark: DecimalMark,
    notes: Vec<String>,
    encoding_note: Option<String>,
}

/// What stands before the fraction of a number in a file.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum DecimalMark {
    #[default]
    Point,
    Comma,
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
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The row as a spreadsheet numbers it, or the line of JSON Lines; `None` for the whole file.
    pub row: Option<usize>,
    /// The heading of the column.
    pub column: Option<String>,
    /// What is wrong, and what to do. It quotes the file, unescaped.
    pub message: String,
    /// The remedy that the message ends with, if a caller may want to add how it offers that.
    #[serde(skip)]
    pub remedy: Option<Remedy>,
}

/// What a [`Problem`] advises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Remedy {
    /// Name the file's encoding.
    NameEncoding,
    /// Register the column's property.
    Register,
    /// Take an export as the example.
    FollowExport,
    /// Give a [`DateOrder`](crate::DateOrder).
    NameDateOrder,
}

impl Problem {
    pub(crate) fn of_file(message: impl Into<String>) -> Self {
        Self {
            row: None,
            column: None,
            message: message.into(),
            remedy: None,
        }
    }

    pub(crate) fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.remedy = Some(remedy);
        self
    }

    pub(crate) fn at(row: usize, column: Option<&str>, message: impl Into<String>) -> Self {
        Self {
            row: Some(row),
            column: column.map(str::to_owned),
            message: message.into(),
            remedy: None,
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
    ///
    /// ```
    /// use ocfl_ext::table::Table;
    ///
    /// let table = Table::read(b"Shelf list\nid;shelf\nmaps;B12\n", None)?;
    /// assert_eq!(table.notes(), ["the header is row 2; what is above it was skipped"]);
    ///
    /// let problem = Table::read(b"id,shelf,shelf\n", None).unwrap_err();
    /// let json = serde_json::to_value(&problem)?;
    /// assert_eq!(json["row"], 1);
    /// assert_eq!(json["column"], "shelf");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read(bytes: &[u8], encoding: Option<&str>) -> Result<Self, Problem> {
        if bytes.len() > MAX_BYTES {
            return Err(Problem::of_file(TOO_LARGE));
        }
        if bytes.starts_with(ZIP_SIGNATURE) {
            return xlsx::read(bytes);
        }
        if bytes.starts_with(OLE_SIGNATURE) {
            return Err(Problem::of_file(OLD_WORKBOOK));
        }
        let Decoded { text, note } = decode(bytes, encoding)?;
        let mut table = if json_lines::is_json(&text) {
            json_lines::read(&text)?
        } else {
            delimited::read(&text)?
        };
        table.notes.extend(note.clone());
        table.encoding_note = note;
        Ok(table)
    }

    /// What was assumed or skipped in reading, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The one of those notes which says that an encoding was assumed, if one was.
    pub fn encoding_note(&self) -> Option<&str> {
        self.encoding_note.as_deref()
    }
}
