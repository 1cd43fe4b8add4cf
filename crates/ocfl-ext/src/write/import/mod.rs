//! Applying a table to an archive: check everything, then write each object once.

mod cell_values;
mod cells;
mod convert;
mod locations;
mod lookups;
mod names;
mod placeholders;
mod plan;
mod planner;
mod respelling;
mod rows;
mod spreadsheet;
mod warnings;

use std::io;
use std::ops::ControlFlow;

use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Error, Object, Refusal, Result, Scan};

pub use self::plan::ImportPlan;
use self::plan::ObjectPlan;
use super::job::Job;
use crate::Writer;
use crate::table::{Problem, Table};
use crate::version_properties::Outcome;

/// How many objects are looked up at once.
const BATCH: usize = 20_000;

/// Why a table cannot be imported. Nothing has been written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// The faults in the table, in the order of its rows. Past 1,000 bad rows, a last one says that
    /// there are more.
    #[error("the table has {} problem(s), so nothing was written", .0.len())]
    Invalid(Vec<Problem>),
    /// The check could not be completed, or the import as a whole is refused.
    #[error(transparent)]
    Failed(#[from] Error),
}

impl Writer<'_> {
    /// Checks every row of `table` against the archive, and writes nothing. `scan` gives the
    /// threads and the means to cancel; the table gives the ids, so a shard or ids are refused.
    /// For the ids that are not where the layout puts them, it scans the root.
    ///
    /// A cell that shows what is stored changes nothing, so an export imports as a no-op, and an
    /// import that was interrupted can be run again. A row with a revision is read as
    /// [`SheetExport`](crate::table::SheetExport) describes.
    ///
    /// # Errors
    /// [`ImportError::Invalid`] with the bad rows, or [`ImportError::Failed`].
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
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
        planner::plan(self, table, scan)
    }

    /// Carries out a plan, with one write for each object, going on past those where it fails.
    /// Where a row has a revision, that includes an object whose version has changed since the plan.
    /// [`plan_import`](Self::plan_import) has an example.
    ///
    /// # Errors
    /// If the scan was cancelled or could not start. A failure with one object goes to `sink`.
    pub fn import(
        &self,
        plan: &ImportPlan,
        scan: &Scan,
        mut sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        require_whole(scan)?;
        let job = Job::new(self)?;
        let mut records = plan.spool.all();
        let mut flow = ControlFlow::Continue(());
        while flow.is_continue() {
            let batch = ObjectPlan::batch(&mut records).map_err(outside)?;
            if batch.is_empty() {
                break;
            }
            let write = |object: &Object| {
                let update = batch.get(object.id()).map(ObjectPlan::update);
                job.write(object, &update.unwrap_or_default())
            };
            let found = batch
                .iter()
                .map(|(id, plan)| (id.clone(), plan.path.clone()));
            let scan = scan.clone().ids_found_at(found);
            job.for_each(&scan, write, |outcome| {
                flow = sink(outcome);
                flow
            })?;
        }
        Ok(())
    }
}

/// A failure with one of the temporary files.
fn outside(error: io::Error) -> Error {
    StorageError::outside("cannot go on with the import", &error).into()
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
