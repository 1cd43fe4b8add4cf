//! What a cell holds.

use serde::{Deserialize, Serialize};

/// How a [`Cell::Moment`] ends that may be a whole day.
pub const MIDNIGHT: &str = "T00:00:00";

/// The content of a cell.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Text, which is all that CSV has.
    Text(String),
    /// A workbook's number, in plain digits.
    Number(String, NumberDisplay),
    /// A workbook's date.
    Moment {
        /// In ISO 8601 with the time, even if that is midnight.
        iso: String,
        /// Whether the cell shows more than the day.
        shows_time: bool,
    },
    /// A workbook's TRUE or FALSE.
    Boolean(bool),
    /// Something that stands for no value, and why.
    Unreadable(String),
}

/// How a workbook shows a number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum NumberDisplay {
    /// As its digits.
    Plain,
    /// As these digits, with zeros in front.
    Padded(String),
    /// As the same number, with more zeros behind, separators or a unit.
    Decorated,
}

impl Cell {
    pub(crate) fn unreadable(why: &str) -> Self {
        Self::Unreadable(why.to_owned())
    }

    /// The text that the cell shows, where that is certain.
    pub fn shown(&self) -> Option<&str> {
        match self {
            Self::Text(text) | Self::Number(_, NumberDisplay::Padded(text)) => Some(text),
            Self::Number(digits, NumberDisplay::Plain) => Some(digits),
            Self::Moment { iso, shows_time } => match iso.strip_suffix(MIDNIGHT) {
                Some(day) if !shows_time => Some(day),
                _ => Some(iso),
            },
            Self::Boolean(true) => Some("true"),
            Self::Boolean(false) => Some("false"),
            _ => None,
        }
    }
}

/// A cell that is not empty, as the file has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its column, from 0.
    pub position: usize,
    /// What it holds.
    pub cell: Cell,
    /// Whether it was in double quotes. Otherwise the spaces around text are padding.
    pub is_quoted: bool,
}
