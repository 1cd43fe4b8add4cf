//! What can be wrong with a table.

use std::collections::BTreeMap;
use std::{fmt, io};

use ocfl_ext_tables::Error;
use serde::{Deserialize, Serialize};

use super::Rows;

/// How many bad rows are listed.
const LISTED_ROWS: usize = 1000;
/// How many problems of one row are.
const LISTED_IN_ROW: usize = 50;

/// Why a file gives no table.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file as a whole is at fault.
    #[error(transparent)]
    Invalid(#[from] Problem),
    /// It could not be read, or a temporary file could not be written.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl ReadError {
    pub(super) fn from_reader(error: Error) -> Self {
        match error {
            Error::Io(error) => Self::Io(error),
            Error::Row(number, message) => Problem::at(number, None, message).into(),
            Error::UnknownEncoding(message) => Problem::of_file(message)
                .with_remedy(Remedy::NameEncoding)
                .into(),
            other => Problem::of_file(other.to_string()).into(),
        }
    }

    pub(super) fn into_problem(self) -> Problem {
        match self {
            Self::Invalid(problem) => problem,
            Self::Io(error) => Problem::of_file(error.to_string()),
        }
    }
}

/// A fault in a table.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The row as a spreadsheet numbers it, the line of JSON Lines, or the item of a JSON array
    /// from 1; `None` for the whole file.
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
    /// Give a [`DateOrder`](crate::DateOrder).
    NameDateOrder,
    /// [Name the sheet](super::ReadOptions::sheet) to read.
    NameSheet,
    /// [Say which column](super::ReadOptions::column) has the ids.
    NameIdColumn,
    /// [Ignore the column](super::ReadOptions::ignore_column), or [give it another name](super::ReadOptions::column).
    IgnoreOrNameColumn,
    /// Make the edits in a new [export](super::SheetExport).
    ExportAgain,
    /// Correct the rows that are listed, to learn of those that are not.
    CheckAgain,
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

    /// In a column that is known by its position from 0, and shown by its number from 1.
    pub(super) fn at_position(row: usize, position: usize, message: &str) -> Self {
        Self::at(row, Some(&(position + 1).to_string()), message)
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

/// The problems of the first bad rows, in whatever order they are found, without repeats.
#[derive(Clone, Debug, Default)]
pub(crate) struct Problems {
    by_row: BTreeMap<Option<usize>, Vec<Problem>>,
    /// Every cell of such a column has the problem, so only the first is kept.
    of_columns: Vec<Problem>,
    has_more: bool,
}

impl Problems {
    pub fn is_empty(&self) -> bool {
        self.by_row.is_empty() && self.of_columns.is_empty()
    }

    pub fn add(&mut self, problem: Problem) {
        let in_row = self.by_row.entry(problem.row).or_default();
        if in_row.len() < LISTED_IN_ROW && !in_row.contains(&problem) {
            in_row.push(problem);
        }
        if self.by_row.len() > LISTED_ROWS {
            self.by_row.pop_last();
            self.has_more = true;
        }
    }

    pub fn add_of_column(&mut self, problem: Problem) {
        let is_same =
            |known: &Problem| known.column == problem.column && known.message == problem.message;
        match self.of_columns.iter().position(is_same) {
            Some(at) => self.of_columns[at].row = self.of_columns[at].row.min(problem.row),
            None if self.of_columns.len() < LISTED_ROWS => self.of_columns.push(problem),
            None => self.has_more = true,
        }
    }

    /// Gives every row that asks for something a problem with its id.
    pub fn blame(&mut self, rows: Rows<'_>, message: &str) -> io::Result<()> {
        for row in rows.iter() {
            let row = row?;
            if !row.is_unedited() {
                self.add(Problem::at(row.number, Some("id"), message));
            }
        }
        Ok(())
    }

    pub fn extend(&mut self, other: Self) {
        for problem in other.by_row.into_values().flatten() {
            self.add(problem);
        }
        for problem in other.of_columns {
            self.add_of_column(problem);
        }
        self.has_more |= other.has_more;
    }

    pub fn has_one_in_cell_of(&self, other: &Problem) -> bool {
        let in_row = self.by_row.get(&other.row).into_iter().flatten();
        in_row
            .chain(&self.of_columns)
            .any(|known| known.row == other.row && known.column == other.column)
    }

    /// In the order of their rows.
    pub fn into_list(mut self) -> Vec<Problem> {
        for problem in std::mem::take(&mut self.of_columns) {
            self.add(problem);
        }
        let mut list: Vec<_> = self.by_row.into_values().flatten().collect();
        if self.has_more {
            let message =
                "only the first 1,000 bad rows are listed; correct them to see the others";
            list.push(Problem::of_file(message).with_remedy(Remedy::CheckAgain));
        }
        list
    }
}
