//! `log` and `undo`.

use std::ops::ControlFlow;

use anyhow::{Context, Result, ensure};
use ocfl_ext::history::History;
use ocfl_ext::table::LogCsvWriter;
use ocfl_ext::{Error, Finding, IsoDate, Listing, LogEntry, LogQuery, Logged, Map};

use super::amend::print_registry_change;
use super::profile;
use crate::args::{Format, Log, Undo};
use crate::exit::{Exit, Refused};
use crate::output::{ChangeLog, Console, Line, Repeats, Tone, log_lines, plural};
use crate::session::Session;

/// A day or a time as people type it.
pub fn time(session: &Session, option: &str, text: &str) -> Result<IsoDate> {
    // To the second, it would be before the changes of this second.
    if text.trim().eq_ignore_ascii_case("now") {
        return Ok(IsoDate::now());
    }
    let time = IsoDate::from_typed(text, session.global.date_order);
    time.map_err(|why| Refused(why.to_string()))
        .context(option.to_owned())
}

pub fn undo(session: &mut Session, args: &Undo) -> Result<Exit> {
    let archive = profile::apply(session.archive()?, &args.profile, &mut session.console)?;
    let scan = session.scan_of(&args.selection);
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    console.start_progress("undoing", None);
    // A fault here is for the undo itself to report, or to mend.
    let amendments = writer.amendments_to_undo(&args.undone).unwrap_or_default();
    let mut log = ChangeLog::new(console);
    let result = writer.undo(&args.undone, &scan, |result| {
        log.record_if_any(result.transpose())
    });
    for amendment in amendments.iter().filter(|_| result.is_ok()) {
        print_registry_change(log.console(), amendment);
    }
    log.finish(result)
}

pub fn log(session: &mut Session, args: &Log) -> Result<Exit> {
    let archive = session.archive()?;
    let scan = session.scan_of(&args.selection);
    let mut query = LogQuery::default();
    if let Some(text) = &args.since {
        query.since = Some(time(session, "--since", text)?);
    }
    if let Some(text) = &args.until {
        query.until = Some(time(session, "--until", text)?);
    }
    query.listing = listing(args, &session.console)?;
    query.agent.clone_from(&args.by);
    query.run.clone_from(&args.run);
    query.property.clone_from(&args.property);
    query.verify = args.verify;
    History::require_on(archive.root())?;

    let console = &mut session.console;
    console.start_progress("reading", None);
    let mut printer = LogPrinter::new(console)?;
    archive.log(&scan, &query, |logged| printer.take(logged))?;
    printer.finish(args)
}

fn listing(args: &Log, console: &Console) -> Result<Listing> {
    ensure!(
        console.format != Format::Csv || !(args.runs || args.registry),
        "--runs and --registry cannot print CSV; use --format text or json"
    );
    Ok(if args.runs {
        Listing::Runs
    } else if args.registry {
        Listing::Registries
    } else if args.verify && console.is_quiet() && console.format == Format::Text {
        Listing::Nothing
    } else {
        Listing::Events
    })
}

struct LogPrinter<'a> {
    console: &'a mut Console,
    /// Holds the rows that are still to be printed.
    csv: Option<LogCsvWriter<Vec<u8>>>,
    repeats: Repeats,
    objects: u64,
    events: u64,
    errors: u64,
    warnings: u64,
    exit: Exit,
}

impl<'a> LogPrinter<'a> {
    fn new(console: &'a mut Console) -> Result<Self> {
        let csv = match console.format {
            Format::Csv => Some(LogCsvWriter::new(Vec::new())?),
            _ => None,
        };
        Ok(Self {
            console,
            csv,
            repeats: Repeats::default(),
            objects: 0,
            events: 0,
            errors: 0,
            warnings: 0,
            exit: Exit::Done,
        })
    }

    fn take(&mut self, logged: Logged) -> ControlFlow<()> {
        match logged {
            Logged::Entry(entry) => {
                self.events += 1;
                if self.print(&entry).is_err() {
                    self.exit = Exit::Failed;
                    return ControlFlow::Break(());
                }
            }
            Logged::Run(run) => {
                self.events += 1;
                log_lines::print_run(self.console, &run);
            }
            Logged::Registry(event) => {
                self.events += 1;
                log_lines::print_registry_event(self.console, &event);
            }
            Logged::Finding(finding) => self.finding(finding),
            Logged::Failure(error) => self.failure(error),
            Logged::Object { .. } => {
                self.objects += 1;
                self.console.advance();
            }
            _ => {}
        }
        self.console.flow()
    }

    fn print(&mut self, entry: &LogEntry) -> Result<()> {
        if let Some(csv) = &mut self.csv {
            csv.write(entry)?;
            return self.print_rows();
        }
        log_lines::print_event(self.console, entry)
    }

    fn print_rows(&mut self) -> Result<()> {
        if let Some(csv) = &mut self.csv {
            std::io::Write::write_all(self.console, &std::mem::take(csv.get_mut()))?;
        }
        Ok(())
    }

    fn finding(&mut self, finding: Finding) {
        if finding.is_error() {
            self.errors += 1;
            self.exit = self.exit.max(Exit::Refused);
        } else {
            self.warnings += 1;
        }
        if self.console.is_json() {
            self.console.finding_json(&finding);
        }
        self.console.remaining(&[finding], &mut self.repeats);
    }

    fn failure(&mut self, error: Error) {
        match error.into_findings() {
            Ok(findings) => {
                for finding in findings {
                    self.finding(finding);
                }
            }
            Err(error) => {
                let error = error.into();
                self.console.failure(&error);
                self.exit = self.exit.max(Exit::of(&error));
            }
        }
    }

    fn finish(mut self, args: &Log) -> Result<Exit> {
        self.print_rows()?;
        self.console.finish()?;
        self.console
            .stderr_lines(self.repeats.left_out_with("`--format json` shows each"));
        if args.verify {
            self.print_verdict();
        } else if self.events == 0 && self.exit == Exit::Done {
            self.console.note("no events");
        }
        Ok(self.exit)
    }

    fn print_verdict(&mut self) {
        let (tone, verdict) = match self.exit {
            Exit::Done => (Tone::Good, "valid"),
            Exit::Refused => (Tone::Error, "invalid"),
            Exit::Failed => (Tone::Error, "incomplete"),
        };
        let totals = [
            (self.objects, "object"),
            (self.errors, "error"),
            (self.warnings, "warning"),
        ];
        let totals = totals.map(|(number, noun)| plural(number, noun)).join(", ");
        let line = Line::new(tone, verdict, format!(": {totals}"));
        match self.console.format {
            Format::Text => self.console.line(line),
            Format::Csv => self.console.stderr_lines([line]),
            Format::Json => self.console.json(Map::from_iter([
                ("type", "summary".into()),
                ("verdict", verdict.into()),
                ("objects", self.objects.into()),
                ("errors", self.errors.into()),
                ("warnings", self.warnings.into()),
            ])),
        }
    }
}
