//! Applying a table to an archive: check everything, then write each object once.

mod cell_values;
mod convert;
mod doubts;
mod fault;
mod lookups;
mod rows;
mod spreadsheet;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Notice, Object, ObjectId, Refusal, Result, Scan, Scanned, StoragePath};

use self::doubts::Doubts;
use self::fault::Fault;
use self::lookups::Lookups;
use self::rows::{Checker, Effect};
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
    /// Each with the folder in which its object was found.
    updates: BTreeMap<ObjectId, (StoragePath, Update)>,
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
    /// For the ids that are not where the layout puts them, it makes one scan of the root.
    ///
    /// A cell that shows what is stored changes nothing, so an export imports as a no-op, and an
    /// import that was interrupted can be run again.
    ///
    /// # Errors
    /// [`ImportError::Invalid`] with every bad row, or [`ImportError::Failed`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use std::ops::ControlFlow;
    ///
    /// use ocfl_ext::table::Table;
    /// use ocfl_ext::{Archive, Scan, WriteMode};
    ///
    /// let archive = Archive::new(root);
    /// let writer = archive.writer(WriteMode::Write);
    /// let table = Table::read(b"id,shelf\nmaps,B12\n", None)?;
    /// let plan = writer.plan_import(&table, &Scan::new())?;
    /// assert_eq!(plan.objects_to_change(), 1);
    ///
    /// writer.import(&plan, &Scan::new(), |outcome| {
    ///     println!("{outcome:?}");
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(writer.plan_import(&table, &Scan::new())?.objects_to_change(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_import(&self, table: &Table, scan: &Scan) -> Result<ImportPlan, ImportError> {
        require_whole(scan)?;
        let checker = Checker::new(self, table)?;
        let mut rows = BTreeMap::<&ObjectId, Vec<&Row>>::new();
        for row in &table.rows {
            rows.entry(&row.id).or_default().push(row);
        }
        let rows_of = |id: &ObjectId| rows.get(id).map(Vec::as_slice).unwrap_or_default();
        let check = |object: &Object| {
            let effect = checker.object(object, rows_of(object.id()))?;
            Ok((object.id().clone(), object.path().clone(), effect))
        };

        let mut updates = BTreeMap::new();
        let mut faults: Vec<_> = table.problems.iter().cloned().map(Fault::OfRow).collect();
        let mut doubts = Doubts::default();
        let mut lookups = Lookups::new(&rows);
        let root = self.root().clone().with_scan_for_misses();
        let scan = scan.clone().ids(rows.keys().copied().cloned());
        root.scan_with_notices(&scan, check, |item| {
            match item {
                Scanned::Result(Ok((id, path, effect))) => {
                    lookups.found(&id);
                    match effect {
                        Effect::Nothing => {}
                        Effect::Update(update, found) => {
                            doubts.extend(found);
                            updates.insert(id, (path, update));
                        }
                        Effect::Faults(found) => faults.extend(found),
                    }
                }
                Scanned::Result(Err(error)) => return lookups.failed(error),
                Scanned::Notice(Notice::NotFound(miss)) => lookups.missed(&miss),
                Scanned::Notice(Notice::Finding(_)) => {}
                Scanned::Notice(notice) => root.notify(notice),
            }
            ControlFlow::Continue(())
        })?;
        faults.extend(lookups.into_problems()?.into_iter().map(Fault::OfRow));
        if !faults.is_empty() {
            return Err(ImportError::Invalid(fault::report(faults)));
        }
        doubts.raise(&root);
        Ok(ImportPlan {
            updates,
            objects: rows.len(),
        })
    }

    /// Carries out a plan, with one write for each object, going on past those where it fails.
    /// [`plan_import`](Self::plan_import) has an example.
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
        let nothing = Update::new();
        let write = |object: &Object| {
            let update = match plan.updates.get(object.id()) {
                Some((_, update)) => update,
                None => &nothing,
            };
            self.update_object(object, update, self.mode)
        };
        let found = plan
            .updates
            .iter()
            .map(|(id, (path, _))| (id.clone(), path.clone()));
        self.root()
            .scan(&scan.clone().ids_found_at(found), write, sink)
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
