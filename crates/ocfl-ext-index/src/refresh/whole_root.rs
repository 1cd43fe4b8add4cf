//! A refresh of every object. The scan and the index have one order, so they are merged.

use std::collections::VecDeque;
use std::sync::Mutex;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::{
    Error, Inventory, Notice, Object, ObjectId, ParseError, Scan, Scanned, Stamp, StoragePath,
    WriteMode,
};
use ocfl_object_version_properties::history::History;
use ocfl_object_version_properties::{AllWaiting, Waiting};
use rusqlite::{Connection, params_from_iter};

use super::changes::{Changes, Sink, scan_root};
use super::{DifferenceKind, IndexSummary, Refreshing};
use crate::Index;
use crate::definitions::KnownDefinitions;
use crate::failure::Attempt;
use crate::file::{self, About, Content};
use crate::problem::Problem;
use crate::record::{Indexed, Key, Record, parse_inventory};

enum Visit {
    Unchanged { place: String },
    Read(Box<Record>),
}

pub(super) fn run(
    index: &Index,
    scan: &Scan,
    mode: WriteMode,
    sink: Sink<'_>,
) -> Attempt<IndexSummary> {
    let (connection, before) = match mode {
        WriteMode::Write => open_to_refresh(index)?,
        WriteMode::DryRun => open_to_verify(index)?,
    };
    let root = &index.root;
    let about = About {
        refreshed: IsoDate::now(),
        has_history: History::is_on_now(root)?,
        definitions: KnownDefinitions::read(root)?,
    };
    let waiting = Waiting::all(root)?;
    let mut scan = scan.clone();
    if mode == WriteMode::Write {
        // With a history, other files are read than without.
        scan = match &before {
            Some(before) if before.has_history == about.has_history => {
                scan.with_stamps(stamps(index, &waiting)?)
            }
            _ => scan.with_stamps(|_| None),
        };
    }
    let mut merge = Merge {
        changes: Changes::new(&connection, root, mode, sink),
        ahead: VecDeque::new(),
        next_page: before.is_some().then(String::new),
        problems_found: 0,
        problems_known: 0,
        is_cut_short: false,
    };
    let visit = |object: &Object| {
        Ok(if object.is_unchanged() {
            Visit::Unchanged {
                place: object.path().to_prefix(),
            }
        } else {
            Visit::Read(Record::read(object, &waiting).into())
        })
    };
    scan_root(root, &scan, visit, |item| merge.take(item))?;
    // It has a connection of its own, which would keep the log from being emptied.
    drop(scan);
    let changes = merge.finish()?;
    if before.is_none() {
        file::create_indexes(&connection)?;
    }
    if mode == WriteMode::Write {
        about.store(&connection, root)?;
    }
    changes.commit()
}

fn open_to_refresh(index: &Index) -> Attempt<(Connection, Option<About>)> {
    index.create()?;
    let (connection, content) = index.open_to_write()?;
    let Content::Current(about) = content else {
        file::create_tables(&connection)?;
        return Ok((connection, None));
    };
    // The scan finds those again that are still there.
    connection.execute("DELETE FROM ix_problems WHERE object IS NULL", [])?;
    Ok((connection, Some(about)))
}

fn open_to_verify(index: &Index) -> Attempt<(Connection, Option<About>)> {
    let (connection, about) = index.open()?;
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(ParseError::new(verdict).into());
    }
    Ok((connection, Some(about)))
}

/// Gives the scan's threads what the index had before this refresh. Whatever fails here is read again.
fn stamps(
    index: &Index,
    waiting: &AllWaiting,
) -> Attempt<impl Fn(&StoragePath) -> Option<(Stamp, Inventory)> + use<>> {
    let connection = Mutex::new(index.open()?.0);
    let waiting: Vec<ObjectId> = waiting
        .waiting
        .iter()
        .map(|waiting| waiting.id.clone())
        .collect();
    Ok(move |path: &StoragePath| {
        let place = path.to_prefix();
        let (stamp, inventory): (String, String) = connection
            .lock()
            .ok()?
            .prepare_cached("SELECT stamp, inventory FROM ix_objects WHERE place = ?")
            .and_then(|mut select| select.query_row([place], |row| row.try_into()))
            .ok()?;
        let inventory = parse_inventory(&inventory).ok()?;
        // Waiting properties lie outside their object, and so are no part of its stamp.
        if waiting.contains(inventory.id()) {
            return None;
        }
        Some((stamp.parse().ok()?, inventory))
    })
}

struct Merge<'a> {
    changes: Changes<'a>,
    /// The next objects of the index that the scan has not come to.
    ahead: VecDeque<Indexed>,
    /// The least place of those after them; `None` at the end.
    next_page: Option<String>,
    /// For a verification: the faults in the hierarchy, and how many of them the index has.
    problems_found: i64,
    problems_known: i64,
    /// The listing of the root has failed, so an object that was not seen may well be there.
    is_cut_short: bool,
}

impl<'a> Merge<'a> {
    fn take(&mut self, item: Scanned<Visit>) -> Attempt<()> {
        match item {
            Scanned::Result(Ok(Visit::Unchanged { place })) => match self.advance_to(&place)? {
                Some(_) => self.changes.report(Refreshing::Unchanged),
                None => Err(ParseError::new(format!("{place} was found out of order")).into()),
            },
            Scanned::Result(Ok(Visit::Read(record))) => {
                let old = self.advance_to(&record.place)?;
                self.changes.put(*record, old)
            }
            Scanned::Result(Err(error)) => {
                self.is_cut_short |=
                    matches!(&error, Error::Storage(error) if error.path().is_root());
                self.add_problem(Problem::Failure(error))
            }
            Scanned::Notice(Notice::Finding(finding)) => {
                self.add_problem(Problem::Warning(finding))
            }
            Scanned::Notice(_) => Ok(()),
        }
    }

    fn add_problem(&mut self, problem: Problem) -> Attempt<()> {
        if self.changes.mode == WriteMode::DryRun {
            let mut known = self.changes.connection.prepare_cached(
                "SELECT 1 FROM ix_problems WHERE object IS NULL AND place = ?1 AND path IS ?2",
            )?;
            let row = problem.row(None);
            self.problems_found += 1;
            self.problems_known += i64::from(known.exists(params_from_iter([&row[0], &row[2]]))?);
        }
        self.changes.add_problem(problem)
    }

    /// Removes the objects before `place`, which the scan has passed over, and gives the one at it.
    fn advance_to(&mut self, place: &str) -> Attempt<Option<Key>> {
        while let Some(next) = self.next()? {
            if next.place == place {
                return Ok(Some(next.key));
            }
            if next.place.as_str() > place {
                self.ahead.push_front(next);
                break;
            }
            self.changes.remove(next.key)?;
        }
        Ok(None)
    }

    /// It reads in pages, since the table changes meanwhile.
    fn next(&mut self) -> Attempt<Option<Indexed>> {
        if self.ahead.is_empty()
            && let Some(after) = self.next_page.take()
        {
            let mut page = self.changes.connection.prepare_cached(
                "SELECT object, place FROM ix_objects WHERE place > ? ORDER BY place LIMIT 1000",
            )?;
            for row in page.query_map([after], |row| row.try_into())? {
                let (key, place) = row?;
                self.ahead.push_back(Indexed {
                    key: Key(key),
                    place,
                });
            }
            self.next_page = self.ahead.back().map(|last| last.place.clone());
        }
        Ok(self.ahead.pop_front())
    }

    fn finish(mut self) -> Attempt<Changes<'a>> {
        while !self.is_cut_short
            && let Some(next) = self.next()?
        {
            self.changes.remove(next.key)?;
        }
        if self.changes.mode == WriteMode::DryRun {
            let count = "SELECT count(*) FROM ix_problems WHERE object IS NULL";
            let stored: i64 = self
                .changes
                .connection
                .query_row(count, [], |row| row.get(0))?;
            if stored != self.problems_found || stored != self.problems_known {
                self.changes.differs(None, DifferenceKind::Changed)?;
            }
        }
        Ok(self.changes)
    }
}
