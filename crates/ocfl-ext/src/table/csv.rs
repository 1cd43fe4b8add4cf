//! CSV for spreadsheets.

use std::collections::HashMap;
use std::io::{self, Write};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, VersionName};

/// Writes versions as CSV that spreadsheets open correctly and [`Table`](super::Table) reads back.
///
/// The file is UTF-8 with a byte-order mark. Arrays are JSON. Text that a spreadsheet would run
/// as a formula gets an apostrophe in front.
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
        let heading = |name: &KeyPath| {
            let text = name.to_string();
            // A backslash tells a property from the two fixed columns.
            text_cell(&if ["id", "version"]
                .iter()
                .any(|fixed| text.eq_ignore_ascii_case(fixed))
            {
                format!("\\{text}")
            } else {
                text
            })
        };
        let headings: Vec<_> = ["id".to_owned(), "version".to_owned()]
            .into_iter()
            .chain(columns.iter().map(heading))
            .collect();
        write!(out, "\u{feff}{}\r\n", headings.join(","))?;
        Ok(Self {
            out,
            columns: columns.iter().cloned().zip(0..).collect(),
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
                cells[at] = if let Value::Number(number) = value {
                    number.to_string()
                } else {
                    text_cell(&value.to_plain_text())
                };
            }
        }
        write!(self.out, "{},{version}", text_cell(id.as_str()))?;
        cells
            .iter()
            .try_for_each(|cell| write!(self.out, ",{cell}"))?;
        self.out.write_all(b"\r\n")
    }
}

/// Whether text needs an apostrophe: it would run as a formula, or looks as if it had been given one.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| needs_guard(rest))
        .unwrap_or(cell)
}

fn text_cell(text: &str) -> String {
    let guard = if needs_guard(text) { "'" } else { "" };
    // Semicolons and tabs are quoted too, since a spreadsheet may be set to split on them.
    if text.contains([',', ';', '\t', '"', '\r', '\n']) || text.trim() != text {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
