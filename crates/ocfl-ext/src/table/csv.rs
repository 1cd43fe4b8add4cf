//! CSV for spreadsheets.

#![expect(deprecated)]

use std::collections::HashMap;
use std::io::{self, Write};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, VersionName};

use super::guard::Guard;
use super::headings;

/// Writes versions as CSV that spreadsheets open correctly and [`Table`](super::Table) reads back.
///
/// The file is UTF-8 with a byte-order mark. Arrays are JSON. Text that a spreadsheet would run
/// as a formula gets an apostrophe in front.
#[deprecated(note = "use `SheetExport` with `SheetFormat::PlainCsv`")]
#[derive(Debug)]
pub struct CsvWriter<W> {
    out: W,
    columns: HashMap<KeyPath, usize>,
    width: usize,
}

impl<W: Write> CsvWriter<W> {
    /// Writes the header: `id`, `version`, and `columns`, which are paths of [`Map::leaves`].
    ///
    /// # Errors
    /// Those of `out`.
    pub fn new(mut out: W, columns: &[KeyPath]) -> io::Result<Self> {
        let mut header = String::from("id,version");
        let mut positions = HashMap::new();
        for (position, name) in columns.iter().enumerate() {
            header.push(',');
            header.push_str(&text_cell(&headings::of_property(name)));
            positions.insert(name.clone(), position);
        }
        write!(out, "\u{feff}{header}\r\n")?;
        Ok(Self {
            out,
            columns: positions,
            width: columns.len(),
        })
    }

    /// Writes one version. Properties that have no column are left out.
    ///
    /// # Errors
    /// Those of the output.
    pub fn write_row(
        &mut self,
        id: &ObjectId,
        version: VersionName,
        properties: &Map,
    ) -> io::Result<()> {
        let mut cells = vec![String::new(); self.width];
        for (name, value) in properties.leaves() {
            if let Some(&at) = self.columns.get(&name) {
                cells[at] = match value {
                    Value::Number(number) => number.to_string(),
                    other => text_cell(&other.to_plain_text()),
                };
            }
        }
        write!(self.out, "{},{version}", text_cell(id.as_str()))?;
        for cell in &cells {
            write!(self.out, ",{cell}")?;
        }
        self.out.write_all(b"\r\n")
    }
}

pub(super) fn text_cell(text: &str) -> String {
    quoted(&Guard::Formulas.added_to(text))
}

/// `text` as a cell, in double quotes if it needs them.
pub(super) fn quoted(text: &str) -> String {
    // Semicolons and tabs are quoted too, since a spreadsheet may be set to split on them.
    if text.contains([',', ';', '\t', '"', '\r', '\n']) || text.trim() != text {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.to_owned()
    }
}
