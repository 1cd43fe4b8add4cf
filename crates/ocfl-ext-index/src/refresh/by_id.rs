//! A refresh of some objects.

use ocfl_ext_core::{Error, Object, ObjectId, Scan, Scanned, StoragePath, WriteMode};
use ocfl_object_version_properties::Waiting;
use ocfl_object_version_properties::history::History;
use rusqlite::Connection;

use super::changes::{Changes, Sink, scan_root};
use super::{IndexSummary, Refreshing};
use crate::Index;
use crate::definitions::KnownDefinitions;
use crate::failure::Attempt;
use crate::problem::{END, Problem};
use crate::record::{Key, Record, rows_of_id};

pub(super) fn run(
    index: &Index,
    scan: &Scan,
    ids: &[&ObjectId],
    mode: WriteMode,
    sink: Sink<'_>,
) -> Attempt<IndexSummary> {
    let root = &index.root;
    let connection = match mode {
        WriteMode::DryRun => index.open()?.0,
        WriteMode::Write => {
            let (connection, content) = index.open_to_write()?;
            let mut about = index.require_current(content)?;
            about.definitions = about.definitions.mixed_with(KnownDefinitions::read(root)?);
            about.store(&connection, root)?;
            connection
        }
    };
    History::is_on_now(root)?;
    let waiting = Waiting::all(root)?;
    let mut changes = Changes::new(&connection, root, mode, sink);

    // With its path, an object is found even where the layout does not put it.
    let mut with_path = Vec::new();
    let mut others = Vec::new();
    for &id in ids {
        match (scan.earlier_path(id), &rows_of_id(&connection, id)?[..]) {
            (Some(path), [] | [_]) => with_path.push((id.clone(), path.clone())),
            (None, [only]) => with_path.push((id.clone(), only.path()?)),
            _ => others.push(id.clone()),
        }
    }
    for scan in [
        scan.clone().ids_found_at(with_path),
        scan.clone().ids(others),
    ] {
        let read = |object: &Object| Ok(Record::read(object, &waiting));
        scan_root(root, &scan, read, |item| match item {
            Scanned::Result(Ok(record)) => found(&mut changes, record),
            Scanned::Result(Err(Error::ObjectNotFound(id))) => not_found(&mut changes, id),
            Scanned::Result(Err(error)) => failed(&mut changes, Problem::Failure(error)),
            Scanned::Notice(notice) => {
                root.notify(notice);
                Ok(())
            }
        })?;
    }
    changes.commit()
}

fn found(changes: &mut Changes<'_>, record: Record) -> Attempt<()> {
    let mut old = None;
    for indexed in rows_of_id(changes.connection, &record.id)? {
        if indexed.place != record.place {
            changes.remove(indexed.key)?;
        }
    }
    // Another object may have had this folder.
    let mut at_place = changes
        .connection
        .prepare_cached("SELECT object FROM ix_objects WHERE place = ?")?;
    if let Some(row) = at_place.query([&record.place])?.next()? {
        old = Some(Key(row.get(0)?));
    }
    if changes.mode == WriteMode::Write {
        close_gaps(changes.connection, Some(&record.id), Some(&record.place))?;
    }
    changes.put(record, old)
}

fn not_found(changes: &mut Changes<'_>, id: ObjectId) -> Attempt<()> {
    let rows = rows_of_id(changes.connection, &id)?;
    if rows.is_empty() {
        return changes.report(Refreshing::Failure(Error::ObjectNotFound(id)));
    }
    for indexed in rows {
        changes.remove(indexed.key)?;
    }
    Ok(())
}

/// The rows of an object that cannot be read are removed, as a scan would not find it either.
fn failed(changes: &mut Changes<'_>, problem: Problem) -> Attempt<()> {
    if let (Problem::Failure(Error::BrokenObject(_)), Some(id)) = (&problem, problem.id()) {
        for indexed in rows_of_id(changes.connection, id)? {
            changes.remove(indexed.key)?;
        }
    }
    if changes.mode == WriteMode::Write {
        let place = problem
            .path()
            .filter(|path| !path.is_root())
            .map(StoragePath::to_prefix);
        close_gaps(changes.connection, problem.id(), place.as_deref())?;
    }
    changes.add_problem(problem)
}

/// Forgets the gaps in the hierarchy that say that `id` is in several folders, or lie within `place`.
fn close_gaps(connection: &Connection, id: Option<&ObjectId>, place: Option<&str>) -> Attempt<()> {
    let mut delete = connection.prepare_cached(
        "DELETE FROM ix_problems
         WHERE object IS NULL AND is_gap AND ((id = ?1 AND place = ?3) OR substr(place, 1, length(?2)) = ?2)",
    )?;
    delete.execute((id.map(ObjectId::as_str), place, END))?;
    Ok(())
}
