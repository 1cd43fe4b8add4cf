//! What `search`, `export` and `update` have in common: which versions, and what might hide one.

use std::ops::ControlFlow;

use anyhow::{Result, bail};
use ocfl_ext::{Archive, Error, Finding, Match, Matches, Query, Refusal, Scan, Search, Tally};

use super::history::time;
use crate::args::Filters;
use crate::exit::{Exit, Refused};
use crate::input::read_ids;
use crate::output::{Console, finding_in_one_line, plural};
use crate::session::Session;

/// How many values without an order, and how many of the wrong type, are named.
const VALUES_SHOWN: u64 = 5;

const DATES: &str = "Dates must be ISO 8601 (2030-10-01) on both sides, or today";

const TYPES: &str = "Each was compared as the registered type where it spells one; `ocfl-ext registry edit NAME --type TYPE` converts them";

pub fn query(session: &Session, filters: &Filters) -> Result<Query> {
    let mut query = Query::new();
    for condition in &filters.conditions {
        query = query.and(condition.clone());
    }
    if filters.any {
        query = query.any();
    }
    for name in &filters.without {
        query = query.without(name.clone());
    }
    if filters.head {
        query = query.head_only();
    }
    if let Some(prefix) = &filters.id_prefix {
        query = query.id_prefix(prefix);
    }
    if let Some(text) = &filters.created_before {
        query = query.created_before(time(session, "--created-before", text)?);
    }
    if let Some(text) = &filters.created_after {
        query = query.created_after(time(session, "--created-after", text)?);
    }
    Ok(query)
}

pub fn scan(session: &mut Session, filters: &Filters) -> Result<Scan> {
    let mut scan = filters.shard.apply(session.scan());
    if let Some(file) = &filters.ids_from {
        scan = scan.ids(read_ids(&mut session.console, file)?);
    }
    Ok(scan)
}

/// `None` if the search cannot be made now, which has then been said.
pub fn prepare(
    session: &mut Session,
    archive: &Archive,
    filters: &Filters,
) -> Result<Option<Search>> {
    let query = query(session, filters)?;
    let scan = scan(session, filters)?;
    unless_blocked(&mut session.console, archive.find(&query, &scan))
}

/// A registry that is damaged or changing stops a search, and is no fault of the request.
fn unless_blocked<T>(console: &mut Console, result: ocfl_ext::Result<T>) -> Result<Option<T>> {
    match result {
        Err(error @ (Error::Damaged(_) | Error::Refused(Refusal::Unfinished, _))) => {
            console.failure(&error.into());
            Ok(None)
        }
        result => Ok(Some(result?)),
    }
}

/// Passes each match to `take`. `None` if the search could not be completed, which has then been said.
pub fn each_match(
    console: &mut Console,
    search: &Search,
    take: impl FnMut(&mut Console, &Match) -> Result<()>,
) -> Result<Option<Totals>> {
    run_search(console, |sink| search.for_each_object(sink), take)
}

/// As [`each_match`], but the matches go to `tally`, and are not in the totals.
pub fn count_matches(
    console: &mut Console,
    search: &Search,
    tally: &mut Tally,
) -> Result<Option<Totals>> {
    run_search(
        console,
        |sink| search.count_into(tally, sink),
        |_, _| Ok(()),
    )
}

type Sink<'a> = &'a mut dyn FnMut(ocfl_ext::Result<Matches>) -> ControlFlow<()>;

fn run_search(
    console: &mut Console,
    search: impl FnOnce(Sink<'_>) -> ocfl_ext::Result<()>,
    mut take: impl FnMut(&mut Console, &Match) -> Result<()>,
) -> Result<Option<Totals>> {
    let mut totals = Totals::default();
    let mut taken = Ok(());
    console.start_progress("searching", None);
    let mut sink = |result: ocfl_ext::Result<Matches>| {
        console.advance();
        match result {
            Ok(matches) => {
                totals.add(console, &matches);
                taken = matches
                    .into_matches()
                    .try_for_each(|found| take(console, &found));
            }
            Err(error) => totals.add_failure(console, error),
        }
        if taken.is_ok() {
            console.flow()
        } else {
            ControlFlow::Break(())
        }
    };
    let searched = search(&mut sink);
    if unless_blocked(console, searched)?.is_none() {
        return Ok(None);
    }
    taken?;
    console.finish()?;
    Ok(Some(totals))
}

/// Counts the matches, and names whatever might hide one.
#[derive(Default)]
pub struct Totals {
    pub found: u64,
    unordered: u64,
    mistyped: u64,
    incomplete_objects: u64,
    unknown_ids: u64,
}

impl Totals {
    pub fn add(&mut self, console: &mut Console, matches: &Matches) {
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
        match &error {
            Error::ObjectNotFound(_) => self.unknown_ids += 1,
            _ => self.incomplete_objects += 1,
        }
        match error {
            Error::Damaged(findings) => name_errors(console, &findings),
            Error::BrokenObject(finding) => name_errors(console, &[finding]),
            error => console.failure(&error.into()),
        }
    }

    /// Fails if the search may have missed something.
    pub fn conclude(&self, console: &mut Console) -> Result<Exit> {
        if self.unordered > 0 {
            let values = plural(self.unordered, "value");
            console.warn(&format!("{values} could not be ordered. {DATES}"));
        }
        if self.mistyped > 0 {
            let values = plural(self.mistyped, "value");
            console.warn(&format!("{values} had the wrong type. {TYPES}"));
        }
        if self.incomplete_objects > 0 {
            let objects = plural(self.incomplete_objects, "object");
            bail!("the result may be incomplete: {objects} could not be searched in full");
        }
        if self.unknown_ids > 0 {
            let ids = plural(self.unknown_ids, "id");
            return Err(Refused(format!("the result lacks {ids} of those given")).into());
        }
        Ok(Exit::Done)
    }
}

fn name_errors(console: &mut Console, findings: &[Finding]) {
    for error in findings.iter().filter(|finding| finding.is_error()) {
        console.stderr_lines([finding_in_one_line(&console.stderr.with_layer(error))]);
    }
}
