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
        let mut header = String::from("id,version");
        let mut positions = HashMap::new();
        for (position, name) in columns.iter().enumerate() {
            header.push(',');
            header.push_str(&heading(name));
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

fn heading(name: &KeyPath) -> String {
    let text = name.to_string();
    // A backslash tells a property from the two fixed columns.
    if text.eq_ignore_ascii_case("id") || text.eq_ignore_ascii_case("version") {
        return text_cell(&format!("\\{text}"));
    }
    text_cell(&text)
}

/// Whether text needs an apostrophe: it would run as a formula, or looks as if it had been given one.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// The text of a cell, without the apostrophe that kept it from running as a formula.
pub(super) fn unguarded(cell: &str) -> &str {
    match cell.strip_prefix('\'') {
        Some(rest) if needs_guard(rest) => rest,
        _ => cell,
    }
}

pub(super) fn text_cell(text: &str) -> String {
    let guard = if needs_guard(text) { "'" } else { "" };
    // Semicolons and tabs are quoted too, since a spreadsheet may be set to split on them.
    if text.contains([',', ';', '\t', '"', '\r', '\n']) || text.trim() != text {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
