//! Properties as rows and columns: reading files as people save them, and writing CSV and XLSX.

mod conventions;
mod csv;
mod decode;
mod delimited;
mod export;
mod grid;
mod groups;
mod guard;
mod header;
mod headings;
mod json;
mod log;
mod options;
mod problem;
mod revision;
mod row;
mod sheet_export;
mod sheets;
mod xlsx_export;

use std::io::{Cursor, Read, Seek};

pub(crate) use crate::sorter::Sorter;
pub(crate) use crate::spool::{Record, Records, Span, Spool, SpoolWriter};
pub(crate) use conventions::{Conventions, Seen, with_point_as_grouping};
#[expect(deprecated)]
pub use csv::CsvWriter;
pub use decode::{Decoded, decode};
#[expect(deprecated)]
pub use export::CsvExport;
pub(crate) use groups::Groups;
pub(crate) use guard::{may_be_respelled, without_any_guard, without_left_guard};
pub(crate) use headings::folded_name;
pub use log::LogCsvWriter;
use ocfl_ext_core::json::KeyPath;
pub(crate) use ocfl_ext_tables::{CodePage, DecimalMark, MAX_COLUMNS, MIDNIGHT, NumberDisplay};
use ocfl_ext_tables::{Text, workbook};
pub use options::ReadOptions;
pub(crate) use problem::Problems;
pub use problem::{Problem, ReadError, Remedy};
pub(crate) use revision::{ColumnKey, RevisionFormat};
pub(crate) use row::{Cell, Row, Rows, value_as_text};
pub use sheet_export::{ExportError, SheetExport, SheetFormat};

use self::sheets::Sheets;

/// The largest workbook that is read, in bytes. Text may be of any size.
pub const MAX_BYTES: usize = workbook::MAX_BYTES;

/// Rows of properties to import, from CSV, TSV, XLSX, ODS, XLS, JSON Lines or a JSON array.
///
/// The rows of a large table wait in temporary files, which its clones share.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) columns: Vec<Column>,
    /// Sorted by id.
    pub(crate) rows: Spool,
    pub(crate) header_row: usize,
    pub(crate) unedited_rows: u64,
    /// Whether a revision had a value in a column that is deleted, or has another heading now.
    pub(crate) has_lost_column: bool,
    pub(crate) is_workbook: bool,
    pub(crate) problems: Problems,
    pub(crate) shape: Shape,
    /// The mark that goes with the separator between the cells, if one does.
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) code_page: Option<CodePage>,
    notes: Vec<String>,
    warnings: Vec<String>,
    encoding_note: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Every row has a cell in every column, if only an empty one.
    #[default]
    Grid,
    /// A grid with a column of revisions.
    Export,
    /// Each row names the properties that it has.
    Records,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: KeyPath,
    pub label: String,
    pub conventions: Conventions,
    /// What its heading names, if the caller gave it another name. An export may have had that.
    pub heading: Option<KeyPath>,
    /// Its name is the heading of another column, and so meant that one in an export.
    pub name_is_reused: bool,
    /// Whether any revision had a value in it.
    pub was_exported: bool,
}

impl Column {
    fn new(name: KeyPath, label: String) -> Self {
        Self {
            name,
            label,
            conventions: Conventions::default(),
            heading: None,
            name_is_reused: false,
            was_exported: false,
        }
    }
}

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
        let mut options = ReadOptions::new();
        if let Some(encoding) = encoding {
            options = options.encoding(encoding);
        }
        Self::read_from(Cursor::new(bytes), &options).map_err(ReadError::into_problem)
    }

    /// Reads a table from the start of a file of any size.
    ///
    /// # Errors
    /// If the file as a whole cannot be read, or a temporary one cannot be written.
    ///
    /// ```
    /// use ocfl_ext::table::{ReadOptions, Table};
    ///
    /// let file = std::io::Cursor::new("Ref,Place,Remarks\nmaps,B12,Ask first\n");
    /// let options = ReadOptions::new()
    ///     .column("Ref", "id")
    ///     .column("Place", "shelf")
    ///     .ignore_column("Remarks");
    /// assert!(Table::read_from(file, &options)?.warnings().is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read_from(mut file: impl Read + Seek, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut sheets = Sheets::new(options);
        if workbook::read(&mut file, &mut sheets).map_err(ReadError::from_reader)? {
            let mut table = sheets.into_table()?;
            table.is_workbook = true;
            return Ok(table);
        }
        if let Some(sheet) = &options.sheet {
            let message = format!("the file is text, so it has no sheet \"{sheet}\"");
            return Err(Problem::of_file(message).into());
        }
        let text =
            Text::open(&mut file, options.encoding.as_deref()).map_err(ReadError::from_reader)?;
        workbook::refuse_markup(text.text()).map_err(ReadError::from_reader)?;
        let code_page = text.code_page();
        let note = text.encoding_note().map(str::to_owned);
        let mut table = if ocfl_ext_tables::json::is_json(text.text()) {
            json::read(text, options)?
        } else {
            delimited::read(text, options)?
        };
        if let Some(note) = &note {
            table.warn(note.clone());
        }
        table.code_page = code_page;
        table.encoding_note = note;
        Ok(table)
    }

    /// What was assumed or skipped in reading, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Those of the notes which mean that the import may not do what the user expects.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The one of those notes which says that an encoding was assumed, if one was.
    pub fn encoding_note(&self) -> Option<&str> {
        self.encoding_note.as_deref()
    }

    fn warn(&mut self, note: String) {
        self.notes.push(note.clone());
        self.warnings.push(note);
    }
}
