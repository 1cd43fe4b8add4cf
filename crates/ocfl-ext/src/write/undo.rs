//! Taking a run back in every object.

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Object, Refusal, Result, Scan};

use super::job::Job;
use crate::history::{History, RunId};
use crate::{Outcome, Writer};

impl Writer<'_> {
    /// Takes the run `undone` back in every object in `scan`, as [`Run::undo`](crate::history::Run::undo)
    /// does, going on past those where it fails. `sink` gets `None` for an object that the run did not touch.
    ///
    /// # Errors
    /// [`Error::Refused`] if no object has an event of that run, unless `scan` is one shard of several.
    /// Otherwise those of [`StorageRoot::scan`](crate::StorageRoot::scan).
    pub fn undo(
        &self,
        undone: &RunId,
        scan: &Scan,
        mut sink: impl FnMut(Result<Option<Outcome>>) -> ControlFlow<()>,
    ) -> Result<()> {
        History::require_on(self.root())?;
        let job = Job::new(self)?;
        let undo = |object: &Object| {
            History::open(object)?.undo_with(undone, |update| job.write(object, update))
        };
        let mut is_unknown = true;
        job.for_each(scan, undo, |result| {
            is_unknown &= matches!(result, Ok(None));
            let flow = sink(result);
            is_unknown &= flow.is_continue();
            flow
        })?;
        if is_unknown && scan.is_sharded() {
            self.archive.warn(format!(
                "no object of this shard has an event of the run {undone}"
            ));
        } else if is_unknown {
            let message = format!("none of the objects has an event of the run {undone}");
            return Err(Error::Refused(Refusal::Missing, message));
        }
        Ok(())
    }
}
