//! `search`.

use std::fs::File;
use std::ops::ControlFlow;

use anyhow::{Context, Result, bail};
use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext::table::CsvExport;
use ocfl_ext::{Archive, Error, Finding, Map, Match, Matches, Query, Refusal};

use crate::args::{Format, Search};
use crate::exit::Exit;
use crate::output::{Console, aligned, finding_in_one_line, plural};
use crate::session::Session;

/// The rows of a table that are held back to learn how wide its columns are.
const TABLE_PAGE: usize = 1000;

/// How many values without an order, and how many of the wrong type, are named.
const VALUES_SHOWN: u64 = 5;

pub fn search(session: &mut Session, args: Search) -> Result<Exit> {
    let archive = session.archive()?;
    let mut scan = session.scan();
    if let Some(shard) = args.shard {
        scan = scan.shard(shard);
    }
    let console = &mut session.console;
    let mut output = if args.count {
        Output::Count
    } else {
        Output::new(console.format, &archive)?
    };

    let mut totals = Totals::default();
    let mut printed = Ok(());
    console.start_progress("searching", None);
    let searched = archive.search(&query_from(&args), &scan, |result| {
        console.advance();
        match result {
            Ok(matches) => {
                totals.add(console, &matches);
                printed = matches
                    .into_matches()
                    .try_for_each(|found| output.add(console, &found));
            }
            Err(error) => totals.add_failure(console, error),
        }
        if printed.is_ok() {
            console.flow()
        } else {
            ControlFlow::Break(())
        }
    });
    if let Err(error @ (Error::Damaged(_) | Error::Refused(Refusal::Unfinished, _))) = searched {
        console.failure(&error.into());
        return Ok(Exit::Failed);
    }
    searched?;
    printed?;
    console.finish()?;
    output.finish(console, totals.found)?;

    if totals.unordered > 0 {
        let values = plural(totals.unordered, "value");
        console.warn(&format!("{values} could not be ordered. {DATES}"));
    }
    if totals.mistyped > 0 {
        let values = plural(totals.mistyped, "value");
        console.warn(&format!("{values} had the wrong type. {TYPES}"));
    }
    if totals.incomplete_objects > 0 {
        let objects = plural(totals.incomplete_objects, "object");
        bail!("the result may be incomplete: {objects} could not be searched in full");
    }
    if totals.found == 0 && !args.count {
        console.note("no version matches");
    }
    Ok(Exit::Done)
}

const DATES: &str = "Dates must be ISO 8601 (2030-10-01) on both sides, or today";

const TYPES: &str = "Each was compared as the registered type where it spells one; `ocfl-ext registry edit NAME --type TYPE` converts them";

fn query_from(args: &Search) -> Query {
    let mut query = Query::new();
    for condition in &args.conditions {
        query = query.and(condition.clone());
    }
    for name in &args.without {
        query = query.without(name.clone());
    }
    if args.head {
        query = query.head_only();
    }
    query
}

/// Counts the matches, and names whatever might hide one.
#[derive(Default)]
struct Totals {
    found: u64,
    unordered: u64,
    mistyped: u64,
    incomplete_objects: u64,
}

impl Totals {
    fn add(&mut self, console: &mut Console, matches: &Matches) {
        self.found += matches.versions.len() as u64;
        if !matches.unknown.is_empty() {
            self.incomplete_objects += 1;
            name_errors(console, &matches.unknown);
        }
        for mistyped in &matches.mistyped {
            self.mistyped += 1;
            if self.mistyped <= VALUES_SHOWN {
                console.warn(&format!(
                    "{} {}: {} is {}, which is not its registered type",
                    matches.id,
                    mistyped.version,
                    mistyped.name,
                    mistyped.value.describe()
                ));
            }
        }
        for passed_over in &matches.unordered {
            self.unordered += 1;
            if self.unordered <= VALUES_SHOWN {
                console.warn(&format!(
                    "{} {} was passed over: {} is {}, which cannot be ordered against the condition",
                    matches.id,
                    passed_over.version,
                    passed_over.name,
                    passed_over.value.describe()
                ));
            }
        }
    }

    fn add_failure(&mut self, console: &mut Console, error: Error) {
        self.incomplete_objects += 1;
        match error {
            Error::Damaged(findings) => name_errors(console, &findings),
            Error::BrokenObject(finding) => name_errors(console, &[finding]),
            error => console.failure(&error.into()),
        }
    }
}

fn name_errors(console: &mut Console, findings: &[Finding]) {
    let errors = findings.iter().filter(|finding| finding.is_error());
    console.stderr_lines(errors.map(finding_in_one_line));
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
    fn new(format: Format, archive: &Archive) -> Result<Self> {
        match format {
            Format::Text => Ok(Self::Table {
                rows: vec![["ID", "VERSION", "PROPERTIES"].map(String::from)],
                widths: [0; 3],
            }),
            Format::Json => Ok(Self::Json),
            Format::Csv => {
                let spool = tempfile::tempfile()
                    .context("cannot create a temporary file; set TMPDIR to a writable folder")?;
                let registry = PropertyRegistry::validate(archive.root())?.value;
                Ok(Self::Csv(CsvExport::new(spool, registry.as_ref())))
            }
        }
    }

    fn add(&mut self, console: &mut Console, found: &Match) -> Result<()> {
        let Match {
            id,
            version,
            properties,
            ..
        } = found;
        match self {
            Self::Count => {}
            Self::Json => console.serialized(found)?,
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
                .add(id, *version, properties)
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
