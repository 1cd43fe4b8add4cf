//! Applying a table to an archive: check everything, then write each object once.

mod convert;
mod rows;

use std::collections::{BTreeMap, HashSet};
use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Object, ObjectId, Refusal, Result, Scan};

use self::rows::Checker;
use crate::Writer;
use crate::table::{Problem, Row, Table};
use crate::version_properties::{Outcome, Update};

/// Why a table cannot be imported. Nothing has been written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// Every fault in the table, in the order of its rows.
    #[error("the table has {} problem(s), so nothing was written", .0.len())]
    Invalid(Vec<Problem>),
    /// The check could not be completed, or the import as a whole is refused.
    #[error(transparent)]
    Failed(#[from] Error),
}

/// The changes that a table asks for, all of which passed the checks.
#[derive(Clone, Debug)]
pub struct ImportPlan {
    updates: BTreeMap<ObjectId, Update>,
    objects: usize,
}

impl ImportPlan {
    /// How many objects the table names.
    pub fn objects(&self) -> usize {
        self.objects
    }

    /// How many of them it changes.
    pub fn objects_to_change(&self) -> usize {
        self.updates.len()
    }
}

impl Writer<'_> {
    /// Checks every row of `table` against the archive, and writes nothing. `scan` gives the
    /// threads and the means to cancel; the table gives the ids, so a shard or ids are refused.
    ///
    /// A cell that shows what is stored changes nothing, so an export imports as a no-op, and an
    /// import that was interrupted can be run again.
    ///
    /// # Errors
    /// [`ImportError::Invalid`] with every bad row, or [`ImportError::Failed`].
    pub fn plan_import(&self, table: &Table, scan: &Scan) -> Result<ImportPlan, ImportError> {
        require_whole(scan)?;
        let checker = Checker::new(self, table)?;
        let mut rows = BTreeMap::<&ObjectId, Vec<&Row>>::new();
        table.rows.iter().for_each(|row| rows.entry(&row.id).or_default().push(row));
        let rows_of = |id: &ObjectId| rows.get(id).map(Vec::as_slice).unwrap_or_default();
        let check = |object: &Object| {
            Ok((object.id().clone(), checker.object(object, rows_of(object.id()))?))
        };

        let (mut updates, mut problems, mut failure) =
            (BTreeMap::new(), table.problems.clone(), None);
        self.root().scan(&scan.clone().ids(rows.keys().copied().cloned()), check, |result| {
            let mut blame = |id, error: &Error| {
                problems.extend(
                    rows_of(id)
                        .iter()
                        .map(|row| Problem::at(row.number, Some("id"), error.to_string())),
                )
            };
            match result {
                Ok((id, Ok(update))) => updates.extend(update.map(|update| (id, update))),
                Ok((_, Err(found))) => problems.extend(found),
                Err(ref error @ Error::ObjectNotFound(ref id)) => blame(id, error),
                Err(ref error @ Error::BrokenObject(ref finding)) if finding.object().is_some() => {
                    finding.object().into_iter().for_each(|id| blame(id, error))
                }
                Err(error) => failure = Some(error),
            }
            if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if let Some(failure) = failure {
            return Err(failure.into());
        }
        if problems.is_empty() {
            return Ok(ImportPlan { updates, objects: rows.len() });
        }
        problems.sort_by_key(|problem| problem.row);
        let mut seen = HashSet::new();
        problems.retain(|problem| {
            let row = problem.row.filter(|_| !problem.message.ends_with(convert::UNREGISTERED));
            seen.insert((row, problem.column.clone(), problem.message.clone()))
        });
        Err(ImportError::Invalid(problems))
    }

    /// Carries out a plan, with one write for each object, going on past those where it fails.
    ///
    /// # Errors
    /// As [`StorageRoot::scan`](ocfl_ext_core::StorageRoot::scan).
    pub fn import(
        &self,
        plan: &ImportPlan,
        scan: &Scan,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        require_whole(scan)?;
        let write = |object: &Object| {
            self.update_object(
                object,
                plan.updates.get(object.id()).unwrap_or(&Update::new()),
                self.mode,
            )
        };
        self.root().scan(&scan.clone().ids(plan.updates.keys().cloned()), write, sink)
    }
}

/// A part of the objects would leave rows out without a word.
fn require_whole(scan: &Scan) -> Result<()> {
    let message =
        "an import takes its objects from the table; give it a scan without a shard or ids";
    if scan.is_complete() {
        Ok(())
    } else {
        Err(Error::Refused(Refusal::InvalidRequest, message.to_owned()))
    }
}
