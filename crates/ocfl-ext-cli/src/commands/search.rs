//! `search`.

use anyhow::{Result, ensure};
use ocfl_ext::table::{SheetExport, SheetFormat};
use ocfl_ext::{Archive, Map, Match, ObjectId, Tally, Value};

use super::export::as_failure;
use super::filters;
use crate::args::{Format, Search};
use crate::exit::Exit;
use crate::output::{Console, aligned};
use crate::session::Session;

/// The rows of a table that are held back to learn how wide its columns are.
const TABLE_PAGE: usize = 1000;

pub fn search(session: &mut Session, args: &Search) -> Result<Exit> {
    let archive = session.archive_to_search(args.filters.max_age)?;
    let mut output = Output::new(session.console.format, &archive, args)?;
    let Some(mut search) = filters::prepare(session, &archive, &args.filters)? else {
        return Ok(Exit::Failed);
    };
    if args.count_by.is_none() && !args.count && !args.ids {
        search = search.depending_on_all_properties();
    }
    if let Some(cache) = &args.cache {
        search = search.with_cache(cache);
    }
    let console = &mut session.console;
    let totals = match &mut output {
        Output::CountBy(tally) => filters::count_matches(console, &search, tally)?,
        output => filters::each_match(console, &search, |console, found| {
            output.add(console, found)
        })?,
    };
    let Some(totals) = totals else {
        return Ok(Exit::Failed);
    };
    let has_match =
        totals.found > 0 || matches!(&output, Output::CountBy(tally) if !tally.is_empty());
    output.finish(console, totals.found)?;
    let exit = totals.conclude(console)?;
    if !has_match && !args.count {
        console.note("no version matches");
    }
    Ok(exit)
}

enum Output {
    Count,
    CountBy(Box<Tally>),
    Ids {
        last: Option<ObjectId>,
    },
    Json,
    Table {
        rows: Vec<[String; 3]>,
        widths: [usize; 3],
    },
    Csv(Box<SheetExport>),
}

impl Output {
    fn new(format: Format, archive: &Archive, args: &Search) -> Result<Self> {
        ensure!(
            format != Format::Csv || (!args.ids && args.count_by.is_none()),
            "--ids and --count-by cannot print CSV; use --format text or json"
        );
        if let Some(name) = &args.count_by {
            return Ok(Self::CountBy(archive.tally(name.clone())?.into()));
        }
        match format {
            _ if args.count => Ok(Self::Count),
            _ if args.ids => Ok(Self::Ids { last: None }),
            Format::Text => Ok(Self::Table {
                rows: vec![["ID", "VERSION", "PROPERTIES"].map(String::from)],
                widths: [0; 3],
            }),
            Format::Json => Ok(Self::Json),
            Format::Csv => Ok(Self::Csv(
                SheetExport::new(archive, SheetFormat::PlainCsv)?.into(),
            )),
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
            Self::CountBy(tally) => tally.add(properties),
            Self::Ids { last } if last.as_ref() == Some(id) => {}
            Self::Ids { last } => {
                if console.is_json() {
                    console.json(Map::from_iter([("id", id.as_str().into())]));
                } else {
                    console.unwrapped_line(id.as_str());
                }
                *last = Some(id.clone());
            }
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
            Self::Csv(export) => export.add(id, *version, properties).map_err(as_failure)?,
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
            Self::CountBy(tally) => print_counts(console, *tally)?,
            Self::Ids { .. } | Self::Json | Self::Table { .. } => {}
            Self::Csv(export) => export.finish(console).map_err(as_failure)?,
        }
        Ok(())
    }
}

fn print_counts(console: &mut Console, tally: Tally) -> Result<()> {
    let mut rows = vec![["COUNT", "VALUE"].map(String::from)];
    for counted in tally.into_counts() {
        match &counted.value {
            _ if console.is_json() => console.serialized(&counted)?,
            Value::Null => rows.push([counted.count.to_string(), "(none)".to_owned()]),
            value => rows.push([counted.count.to_string(), value.to_string()]),
        }
    }
    if rows.len() > 1 {
        console.lines(aligned(&rows, &mut [0; 2]));
    }
    Ok(())
}
