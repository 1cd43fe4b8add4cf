//! The history as CSV.

use std::io::{self, Write};

use ocfl_ext_core::json::Value;

use super::csv::text_cell;
use crate::LogEntry;

const HEADER: &str = "time,id,event,run,origin,agent,message,version,name,old,new";

/// Writes events as [`CsvWriter`](super::CsvWriter) writes versions, with one row for each change.
///
/// The row for an entry that was dropped or added has no `name`, and that entry as `old` or `new`.
/// An event without any of these has one row.
#[derive(Debug)]
pub struct LogCsvWriter<W>(W);

impl<W: Write> LogCsvWriter<W> {
    /// Writes the header.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn new(mut out: W) -> io::Result<Self> {
        write!(out, "\u{feff}{HEADER}\r\n")?;
        Ok(Self(out))
    }

    /// The output, which holds all that was written.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.0
    }

    /// Writes the rows of one event.
    ///
    /// # Errors
    /// Those of the output.
    pub fn write(&mut self, entry: &LogEntry) -> io::Result<()> {
        let event = &entry.event;
        let mut rows = Vec::new();
        for (key, entry) in event.removed.iter() {
            rows.push(row(key, "", Some(entry), None));
        }
        for (key, entry) in event.added.iter() {
            rows.push(row(key, "", None, Some(entry)));
        }
        for change in &event.changes {
            let (version, name) = (change.version.to_string(), change.name.to_string());
            rows.push(row(
                &version,
                &name,
                change.old.as_ref(),
                change.new.as_ref(),
            ));
        }
        if rows.is_empty() {
            rows.push(row("", "", None, None));
        }
        let start = [
            event.time.to_string(),
            entry.id.to_string(),
            event.number.to_string(),
            event.run.to_string(),
            event.origin.to_string(),
            event.agent.clone().unwrap_or_default(),
            event.message.clone().unwrap_or_default(),
        ];
        let start = start.map(|text| text_cell(&text)).join(",");
        for row in rows {
            write!(self.0, "{start},{row}\r\n")?;
        }
        Ok(())
    }
}

fn row(version: &str, name: &str, old: Option<&Value>, new: Option<&Value>) -> String {
    let cell = |value: Option<&Value>| match value {
        None => String::new(),
        Some(Value::Number(number)) => number.to_string(),
        Some(other) => text_cell(&other.to_plain_text()),
    };
    [text_cell(version), text_cell(name), cell(old), cell(new)].join(",")
}
