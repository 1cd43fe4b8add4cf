//! Storing what a refresh finds, or only counting it.

use std::ops::ControlFlow;

use ocfl_ext_core::{
    Error, Notice, Object, ObjectId, Result, Scan, Scanned, StorageRoot, WriteMode, codes,
};
use rusqlite::Connection;

use super::{Difference, DifferenceKind, IndexSummary, Refreshing};
use crate::failure::Attempt;
use crate::problem::Problem;
use crate::record::{self, Key, PROBLEMS, Record};

pub(super) type Sink<'a> = &'a mut dyn FnMut(Refreshing) -> ControlFlow<()>;

pub(super) struct Changes<'a> {
    pub connection: &'a Connection,
    pub mode: WriteMode,
    root: &'a StorageRoot,
    summary: IndexSummary,
    sink: Sink<'a>,
}

impl<'a> Changes<'a> {
    pub fn new(
        connection: &'a Connection,
        root: &'a StorageRoot,
        mode: WriteMode,
        sink: Sink<'a>,
    ) -> Self {
        Self {
            connection,
            mode,
            root,
            summary: IndexSummary::default(),
            sink,
        }
    }

    /// Stores `record` in place of the rows under `old`.
    pub fn put(&mut self, record: Record, old: Option<Key>) -> Attempt<()> {
        let is_writing = self.mode == WriteMode::Write;
        match old {
            Some(key) if record.is_stored_as(self.connection, key)? => {
                if is_writing {
                    record.store_stamp(self.connection, key)?;
                }
                self.report(Refreshing::Unchanged)?;
            }
            _ => {
                if is_writing {
                    if let Some(key) = old {
                        record::remove(self.connection, key)?;
                    }
                    record.insert(self.connection)?;
                }
                let kind = old.map_or(DifferenceKind::Added, |_| DifferenceKind::Changed);
                self.differs(Some(record.id), kind)?;
            }
        }
        for problem in record.problems {
            self.announce(problem)?;
        }
        Ok(())
    }

    pub fn remove(&mut self, key: Key) -> Attempt<()> {
        let mut select = self
            .connection
            .prepare_cached("SELECT id FROM ix_objects WHERE object = ?")?;
        let id: String = select.query_row([key.0], |row| row.get(0))?;
        if self.mode == WriteMode::Write {
            record::remove(self.connection, key)?;
        }
        self.differs(Some(id.into()), DifferenceKind::Removed)
    }

    /// For a problem that belongs to no object in the index.
    pub fn add_problem(&mut self, problem: Problem) -> Attempt<()> {
        if self.mode == WriteMode::Write {
            PROBLEMS.insert(self.connection, None, &[problem.row(None)])?;
        }
        self.announce(problem)
    }

    fn announce(&mut self, problem: Problem) -> Attempt<()> {
        match problem {
            Problem::Warning(finding) | Problem::Unknown(finding) => {
                self.root.notify(Notice::Finding(finding));
                Ok(())
            }
            Problem::Failure(error) => {
                self.summary.failed += 1;
                self.report(Refreshing::Failure(error))
            }
        }
    }

    pub fn differs(&mut self, id: Option<ObjectId>, state: DifferenceKind) -> Attempt<()> {
        match state {
            DifferenceKind::Added => self.summary.added += 1,
            DifferenceKind::Changed => self.summary.changed += 1,
            DifferenceKind::Removed => self.summary.removed += 1,
        }
        self.report(Refreshing::Difference(Difference { id, state }))
    }

    pub fn report(&mut self, step: Refreshing) -> Attempt<()> {
        match (self.sink)(step) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Interrupted.into()),
        }
    }

    pub fn commit(mut self) -> Attempt<IndexSummary> {
        let objects: i64 =
            self.connection
                .query_row("SELECT count(*) FROM ix_objects", [], |row| row.get(0))?;
        self.summary.objects = objects.unsigned_abs();
        self.connection.execute_batch("COMMIT")?;
        Ok(self.summary)
    }
}

/// Scans `root` for what the index keeps, and stops at the first failure of `take`.
pub(super) fn scan_root<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    work: impl Fn(&Object) -> Result<T> + Sync,
    mut take: impl FnMut(Scanned<T>) -> Attempt<()>,
) -> Attempt<()> {
    let mut taken = Ok(());
    root.clone()
        .with_provenance()
        .scan_with_notices(scan, work, |item| {
            match item {
                // A search takes such an object in without a word.
                Scanned::Notice(Notice::Finding(finding))
                    if *finding.code() == codes::MISPLACED_OBJECT => {}
                item => taken = take(item),
            }
            if taken.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
    taken
}
