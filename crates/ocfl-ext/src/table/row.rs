//! Rows and cells, as they wait in a spool.

use std::io;

use ocfl_ext_core::Versions;
use ocfl_ext_core::json::Value;
use ocfl_ext_tables::{self as tables, NumberDisplay};
use serde::{Deserialize, Serialize};

use super::revision::Revision;
use super::{Span, Table};
use crate::spool::Records;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Row {
    pub number: usize,
    /// `None` if it names no version, and so is for the head.
    pub versions: Option<Versions>,
    /// The cells that are not empty, each with the index of its column. With a revision, only
    /// those that differ from the export.
    pub cells: Vec<(usize, Cell)>,
    pub revision: Option<Revision>,
    /// The columns that had a value in the export, and are empty now.
    pub cleared: Vec<usize>,
}

impl Row {
    /// Whether it is as an export wrote it.
    pub fn is_unedited(&self) -> bool {
        self.revision.is_some() && self.cells.is_empty() && self.cleared.is_empty()
    }
}

/// A cell of a sheet, or a member of a JSON object.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Cell {
    Text(String),
    /// A workbook's number, in plain digits.
    Number(String, NumberDisplay),
    /// A workbook's date, in ISO 8601 with the time, even if that is midnight.
    Moment {
        iso: String,
        shows_time: bool,
    },
    /// A value whose type the file states.
    Typed(#[serde(with = "value_as_text")] Value),
    /// Something that stands for no value, and why.
    Unreadable(String),
}

impl From<tables::Cell> for Cell {
    fn from(cell: tables::Cell) -> Self {
        match cell {
            tables::Cell::Text(text) => Self::Text(text),
            tables::Cell::Number(digits, display) => Self::Number(digits, display),
            tables::Cell::Moment { iso, shows_time } => Self::Moment { iso, shows_time },
            tables::Cell::Boolean(flag) => Self::Typed(flag.into()),
            tables::Cell::Unreadable(why) => Self::Unreadable(why),
        }
    }
}

/// The rows of one object.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub table: &'a Table,
    pub span: &'a Span,
}

impl Rows<'_> {
    /// One object may have millions, so they are read as they are needed.
    pub fn iter(self) -> impl Iterator<Item = io::Result<Row>> {
        let mut records = self.table.rows.records(self.span.clone());
        std::iter::from_fn(move || next_row(&mut records).transpose())
    }
}

fn next_row(records: &mut Records) -> io::Result<Option<Row>> {
    match records.read()? {
        Some(record) => Ok(Some(serde_json::from_slice(&record.data)?)),
        None => Ok(None),
    }
}

/// For `#[serde(with)]`: as text, a value keeps the spelling of its numbers.
pub(crate) mod value_as_text {
    use ocfl_ext_core::json::Value;
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(value: &Value, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(de::Error::custom)
    }
}
