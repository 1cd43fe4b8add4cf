//! What the readers of all formats pass their sheets to.

use std::io;
use std::ops::RangeInclusive;

use crate::Entry;

/// Receives the sheets of a workbook, in their order.
pub trait Visitor {
    /// Receives the content of one sheet.
    type Sheet: Sheet;

    /// Starts a sheet; `None` skips it.
    fn begin(&mut self, name: String, visibility: Visibility) -> Option<Self::Sheet>;

    /// Takes a sheet back when all of it is read.
    ///
    /// # Errors
    /// An error ends the reading.
    fn end(&mut self, sheet: Self::Sheet) -> io::Result<()>;
}

/// Receives the content of one sheet.
pub trait Sheet {
    /// Takes the next row.
    ///
    /// # Errors
    /// An error ends the reading.
    fn add(&mut self, row: SheetRow) -> io::Result<()>;

    /// Notes that the columns at these positions from 0 are hidden.
    fn hide_columns(&mut self, positions: RangeInclusive<usize>);

    /// Notes cells of which only the first holds the value.
    fn merge(&mut self, cells: Merged);
}

/// Whether a person sees a sheet or a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    /// It is on the screen.
    Shown,
    /// It is hidden, or filtered out.
    Hidden,
}

impl Visibility {
    pub(super) fn hidden_if(is_hidden: bool) -> Self {
        if is_hidden { Self::Hidden } else { Self::Shown }
    }
}

/// One row of a sheet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SheetRow {
    /// From 1.
    pub number: usize,
    /// The cells that are not empty.
    pub entries: Vec<Entry>,
    /// Whether it is hidden.
    pub visibility: Visibility,
}

/// A block of merged cells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// Numbers from 1.
    pub rows: RangeInclusive<usize>,
    /// Positions from 0.
    pub columns: RangeInclusive<usize>,
}
