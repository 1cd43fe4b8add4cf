//! `search`.

use std::fs::File;
use std::ops::ControlFlow;

use anyhow::{Context, Result, bail};
use ocfl_ext::ocfl_ext_core::json::Map;
use ocfl_ext::ocfl_ext_core::{ObjectId, VersionName};
use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext::table::CsvExport;
use ocfl_ext::version_properties::search::{Matches, Query, Unordered};
use ocfl_ext::{Error, Scan};

use crate::args::{Format, Search};
use crate::exit::Exit;
use crate::output::{Console, Line, Tone, aligned, plural};
use crate::session::Session;

/// The rows of a table that are held back to learn how wide its columns are.
const TABLE_PAGE: usize = 1000;

pub fn search(session: &mut Session, args: Search) -> Result<Exit> {
    let (archive, scan) = (
        session.archive()?,
        args.shard.into_iter().fold(session.scan(), Scan::shard),
    );
    let query = args.without.into_iter().fold(
        args.conditions.into_iter().fold(Query::new(), Query::and),
        Query::without,
    );
    let query = if args.head { query.head_only() } else { query };
    let console = &mut session.console;
    let mut output = match console.format {
        _ if args.count => Output::Count,
        Format::Text => Output::Table {
            rows: vec![["ID", "VERSION", "PROPERTIES"].map(String::from)],
            widths: [0; 3],
        },
        Format::Json => Output::Json,
        Format::Csv => {
            let spool = tempfile::tempfile()
                .context("cannot create a temporary file; set TMPDIR to a writable folder")?;
            Output::Csv(CsvExport::new(
                spool,
                PropertyRegistry::validate(archive.root())?.value.as_ref(),
            ))
        }
    };
    let (mut found, mut gaps, mut skipped, mut spooled) = (0, 0, 0, Ok(()));
    console.start_progress("searching", None);
    let searched = archive.search(&query, &scan, |result| {
        console.advance();
        gaps += u64::from(name_gaps(console, &result));
        if let Ok(Matches { id, versions, unordered, .. }) = result {
for Unordered { version, name, value, .. } in unordered {
skipped += 1;
if skipped <= 5 {
console.warn(&format!("{id} {version} was passed over: {name} is {}, which cannot be ordered against the condition", value.describe()));
}
}
            found += versions.len() as u64;
            spooled = versions.into_iter().try_for_each(|(version, properties)| {
                output.add(console, &id, version, properties)
            });
        }
        if spooled.is_ok() { console.flow() } else { ControlFlow::Break(()) }
    });
    if let Err(error @ Error::Damaged(_)) = searched {
        console.failure(&error.into());
        return Ok(Exit::Failed);
    }
    searched?;
    spooled?;
    console.finish()?;
    output.finish(console, found)?;
    if skipped > 0 {
        console.warn(&format!(
            "{} could not be ordered. Dates must be ISO 8601 (2030-10-01) on both sides, or today",
            plural(skipped, "value")
        ));
    }
    if gaps > 0 {
        bail!(
            "the result may be incomplete: {} could not be searched in full",
            plural(gaps, "object")
        );
    }
    if found == 0 && !args.count {
        console.note("no version matches");
    }
    Ok(Exit::Done)
}

/// Names, in one line each, what kept an object from being searched in full. Returns whether anything did.
fn name_gaps(console: &mut Console, result: &ocfl_ext::Result<Matches>) -> bool {
    let described = |finding: &ocfl_ext::Finding| {
        let place = finding.object().map_or_else(
            || finding.path().map(ToString::to_string).unwrap_or_default(),
            ToString::to_string,
        );
        Line::new(
            Tone::Error,
            format!("error[{}]", finding.code()),
            format!(": {place}: {}. {}", finding.message(), finding.help()),
        )
    };
    let lines: Vec<_> = match result {
        Ok(matches) if matches.unknown.is_empty() => return false,
        Ok(Matches {
            unknown: findings, ..
        })
        | Err(Error::Damaged(findings)) => findings
            .iter()
            .filter(|finding| finding.is_error())
            .map(described)
            .collect(),
        Err(Error::BrokenObject(finding)) => vec![described(finding)],
        Err(error) => vec![Line::new(Tone::Error, "error", format!(": {error}"))],
    };
    console.stderr_lines(lines);
    true
}

enum Output {
    Count,
    Json,
    Table {
        rows: Vec<[String; 3]>,
        widths: [usize; 3],
    },
    Csv(CsvExport<File>),
}

impl Output {
    fn add(
        &mut self,
        console: &mut Console,
        id: &ObjectId,
        version: VersionName,
        properties: Map,
    ) -> Result<()> {
        match self {
            Self::Count => {}
            Self::Json => console.json(Map::from_iter([
                ("id", id.as_str().into()),
                ("version", version.to_string().into()),
                ("properties", properties.into()),
            ])),
            Self::Table { rows, widths } => {
                let pairs: Vec<_> = properties
                    .leaves()
                    .into_iter()
                    .map(|(name, value)| format!("{name}={value}"))
                    .collect();
                rows.push([id.to_string(), version.to_string(), pairs.join(" ")]);
                if rows.len() == TABLE_PAGE {
                    console.lines(aligned(&std::mem::take(rows), widths));
                }
            }
            Self::Csv(spool) => spool
                .add(id, version, &properties)
                .context("cannot write a temporary file; set TMPDIR to a folder with room")?,
        }
        Ok(())
    }

    fn finish(self, console: &mut Console, found: u64) -> Result<()> {
        match self {
            Self::Count if console.is_json() => {
                console.json(Map::from_iter([("count", found.into())]))
            }
            Self::Count => console.line(found.to_string()),
            Self::Table { rows, mut widths } if found > 0 => {
                console.lines(aligned(&rows, &mut widths))
            }
            Self::Json | Self::Table { .. } => {}
            Self::Csv(spool) => spool.finish(console)?,
        }
        Ok(())
    }
}
