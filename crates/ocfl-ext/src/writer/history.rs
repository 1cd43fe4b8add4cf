//! The writes that concern the history.

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, ObjectId, Refusal, Result, Scan, StoragePath};

use crate::history::{History, Run, RunId};
use crate::{Outcome, Writer};

impl Writer<'_> {
    /// Makes all its writes part of `run`, instead of a new run by the system's user.
    #[must_use]
    pub fn in_run(mut self, run: Run) -> Self {
        self.run = run;
        self
    }

    /// The run that its writes are part of.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Switches the history on, as [`History::init`] does.
    ///
    /// # Errors
    /// As that.
    pub fn init_history(&mut self) -> Result<Vec<StoragePath>> {
        self.write_registry(|writer| History::init(writer.root(), writer.mode))
    }

    /// Rebuilds the properties of one object, as [`Run::restore`] does. They are not checked, since
    /// they are what was there.
    ///
    /// # Errors
    /// As that, and as [`StorageRoot::object`](crate::StorageRoot::object).
    pub fn restore(&self, id: &ObjectId) -> Result<Outcome> {
        self.run.restore(&self.root().object(id)?, self.mode)
    }

    /// Takes the run `undone` back in every object in `scan`, as [`Run::undo`] does, going on past
    /// those where it fails. `sink` gets `None` for an object that the run did not touch.
    ///
    /// # Errors
    /// [`Error::Refused`] if no object has an event of that run, and as [`StorageRoot::scan`](crate::StorageRoot::scan).
    pub fn undo(
        &self,
        undone: &RunId,
        scan: &Scan,
        mut sink: impl FnMut(Result<Option<Outcome>>) -> ControlFlow<()>,
    ) -> Result<()> {
        History::require_on(self.root())?;
        let rules = self.rules()?;
        let mut is_unknown = true;
        self.root().scan(
            &scan.clone().check_ids_first(),
            |object| self.run.undo(object, undone, Some(rules), self.mode),
            |result| {
                is_unknown &= matches!(result, Ok(None));
                let flow = sink(result);
                is_unknown &= flow.is_continue();
                flow
            },
        )?;
        if is_unknown {
            let message = format!("none of the objects has an event of the run {undone}");
            return Err(Error::Refused(Refusal::Missing, message));
        }
        Ok(())
    }
}
