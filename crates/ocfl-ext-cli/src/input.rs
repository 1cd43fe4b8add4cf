//! The files that users name on the command line.

use std::fs::File;
use std::io::{self, Read};

use anyhow::{Context, Result};
use camino::Utf8Path;
use ocfl_ext::{Map, ObjectId, Value, json, table};

use crate::exit::Refused;
use crate::output::{Console, temporary_file};

const MAX_ID_BYTES: usize = 1 << 30;

/// Reads a file, or standard input for `-`. One byte past `limit` is enough for its reader to refuse it.
pub fn read_input(path: &Utf8Path, limit: usize) -> Result<Vec<u8>> {
    let cannot_read = || format!("cannot read {path}");
    let source: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).with_context(cannot_read)?)
    };
    let mut bytes = Vec::new();
    source
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .with_context(cannot_read)?;
    Ok(bytes)
}

/// A file that can be read more than once. Standard input, for `-`, or a pipe is copied first.
pub fn open_input(path: &Utf8Path) -> Result<File> {
    let cannot_read = || format!("cannot read {path}");
    let mut source: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin())
    } else {
        let file = File::open(path).with_context(cannot_read)?;
        if file.metadata().with_context(cannot_read)?.is_file() {
            return Ok(file);
        }
        Box::new(file)
    };
    let mut copy = temporary_file()?;
    io::copy(&mut source, &mut copy).with_context(cannot_read)?;
    Ok(copy)
}

/// The ids that `search --ids` printed, in either format. Spaces may be part of an id, so they stay.
pub fn read_ids(console: &mut Console, file: &Utf8Path) -> Result<Vec<ObjectId>> {
    let bytes = read_input(file, MAX_ID_BYTES)?;
    if bytes.len() > MAX_ID_BYTES {
        return Err(Refused(format!("{file} is over the limit of 1 GiB; split it")).into());
    }
    let decoded = table::decode(&bytes, None);
    let decoded = decoded.map_err(|problem| Refused(format!("{file}: {problem}")))?;
    if let Some(note) = &decoded.note {
        console.warn(&format!("{file}: {note}"));
    }
    let mut ids = Vec::new();
    for line in decoded.text.split(['\r', '\n']) {
        if !line.trim().is_empty() {
            ids.push(id_in_json(line).unwrap_or_else(|| line.into()));
        }
    }
    Ok(ids)
}

/// A line that names a version too is no id, since all versions would be taken.
fn id_in_json(line: &str) -> Option<ObjectId> {
    if !line.starts_with('{') {
        return None;
    }
    let object = line
        .parse::<Map>()
        .ok()
        .filter(|object| object.len() == 1)?;
    object.get("id").and_then(Value::as_str).map(ObjectId::from)
}

/// A JSON file that somebody saved, in whatever encoding, as UTF-8.
pub fn read_json_text(
    console: &mut Console,
    file: &Utf8Path,
    encoding: Option<&str>,
) -> Result<String> {
    let bytes = read_input(file, json::MAX_BYTES)?;
    if bytes.len() > json::MAX_BYTES {
        return Err(Refused(format!("{file} is over the limit of 64 MiB")).into());
    }
    let decoded = table::decode(&bytes, encoding)
        .map_err(|problem| Refused(format!("{file}: {}", describe(&problem))))?;
    if let Some(note) = &decoded.note {
        console.warn(&format!("{file}: {note} (--encoding)"));
    }
    Ok(decoded.text)
}

/// A problem in a file, with the option or command that goes with its remedy.
pub fn describe(problem: &table::Problem) -> String {
    let command = match problem.remedy {
        Some(table::Remedy::NameEncoding) => "--encoding",
        Some(table::Remedy::Register) => {
            "--ignore-column, --column HEADING=NAME, `ocfl-ext registry add`"
        }
        Some(table::Remedy::NameIdColumn) => "--column HEADING=id, `ocfl-ext export`",
        Some(table::Remedy::IgnoreOrNameColumn) => "--ignore-column, --column HEADING=NAME",
        Some(table::Remedy::NameSheet) => "--sheet",
        Some(table::Remedy::ExportAgain) => "`ocfl-ext export`",
        Some(table::Remedy::NameDateOrder) => "--date-order",
        _ => return problem.to_string(),
    };
    format!("{problem} ({command})")
}
