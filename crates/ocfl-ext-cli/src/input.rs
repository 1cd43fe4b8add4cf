//! The files that users name on the command line.

use std::fs::File;
use std::io::{self, Read};

use anyhow::{Context, Result};
use camino::Utf8Path;
use ocfl_ext::{json, table};

use crate::exit::Refused;
use crate::output::Console;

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
        Some(table::Remedy::Register) => "`ocfl-ext registry add`",
        Some(table::Remedy::FollowExport) => "`ocfl-ext search --format csv`",
        Some(table::Remedy::NameDateOrder) => "--date-order",
        _ => return problem.to_string(),
    };
    format!("{problem} ({command})")
}
