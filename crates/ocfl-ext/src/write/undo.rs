//! Taking a run back, in the property registry and in every object.

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Object, Refusal, Result, Scan, WriteMode};

use super::job::Job;
use super::undo_definitions::{follows, is_of_run, was_renamed_since, work_of};
use crate::history::{Event, History, RegistryEvent, RegistryHistory, RunId, Undoing, ValueChange};
use crate::property_registry::{Amendment, Unfinished};
use crate::{Amending, InvalidValues, Outcome, Update, Writer};

type Sink<'a> = &'a mut dyn FnMut(Result<Option<Outcome>>) -> ControlFlow<()>;

impl Writer<'_> {
    /// Takes the run `undone` back in every object in `scan`, as [`Run::undo`](crate::history::Run::undo)
    /// does, going on past those where it fails. `sink` gets `None` for an object that the run did not touch.
    ///
    /// If the run changed definitions, it also makes the [amendments](Self::amendments_to_undo) that
    /// put them back, and stored values follow. That needs the whole root.
    ///
    /// # Errors
    /// [`Error::Refused`] if the history has no event of that run, unless `scan` is one shard of several.
    /// Those of [`amendments_to_undo`](Self::amendments_to_undo), [`amend_registry`](Self::amend_registry)
    /// and [`StorageRoot::scan`](crate::StorageRoot::scan).
    pub fn undo(
        &self,
        undone: &RunId,
        scan: &Scan,
        mut sink: impl FnMut(Result<Option<Outcome>>) -> ControlFlow<()>,
    ) -> Result<()> {
        History::require_on(self.root())?;
        // The run may have been killed before it had stored its event.
        self.catch_up_registry_history()?;
        let history = RegistryHistory::open(self.root())?;
        let events = history.events();
        let own = Vec::from_iter(events.iter().filter(|event| is_of_run(event, undone)));
        if own.is_empty() {
            return self.undo_values(undone, events, scan, &mut sink);
        }
        let mut writer = self
            .to_static()
            .in_run(self.run.clone().undoing(undone.clone()));
        let amendments = self.amendments_to_undo(undone)?;
        if self.mode == WriteMode::Write {
            writer.finish_amendment(scan, |step| pass_on(step, &mut sink))?;
        }
        // A definition must be there while its values come back, and can go only after they have gone.
        let (removals, others): (Vec<_>, Vec<_>) = amendments
            .iter()
            .partition(|amendment| matches!(amendment, Amendment::Remove(_)));
        for amendment in others {
            writer.amend_registry(amendment, InvalidValues::Refuse, scan, |step| {
                pass_on(step, &mut sink)
            })?;
        }
        let work = Vec::from_iter(own.into_iter().filter_map(work_of));
        writer.undo_remaining_values(undone, &work, scan, &mut sink)?;
        for amendment in removals {
            writer.amend_registry(amendment, InvalidValues::Refuse, scan, |step| {
                pass_on(step, &mut sink)
            })?;
        }
        Ok(())
    }

    fn undo_values(
        &self,
        undone: &RunId,
        registry_events: &[RegistryEvent],
        scan: &Scan,
        sink: Sink<'_>,
    ) -> Result<()> {
        let job = Job::new(self)?;
        let choose = |event: &Event, change: &ValueChange| {
            if was_renamed_since(change, event.time, registry_events) {
                Undoing::Leave
            } else {
                Undoing::TakeBack
            }
        };
        let undo = |object: &Object| {
            History::open(object)?
                .undo_selectively(undone, choose, |update| job.write(object, update))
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

    /// What no amendment takes back, such as values that were removed. `work` is what the run's own did.
    fn undo_remaining_values(
        &self,
        undone: &RunId,
        work: &[Unfinished],
        scan: &Scan,
        sink: Sink<'_>,
    ) -> Result<()> {
        let job = Job::new(self)?;
        let choose = |_: &Event, change: &ValueChange| {
            if work.iter().any(|work| follows(change, work)) {
                Undoing::Skip
            } else {
                Undoing::TakeBack
            }
        };
        let undo = |object: &Object| {
            let write = |update: &Update| match self.mode {
                WriteMode::Write => job.write(object, update),
                // The registry has not changed, and would refuse the old values.
                WriteMode::DryRun => self.run.update(object, update, None, self.mode),
            };
            History::open(object)?.undo_selectively(undone, choose, write)
        };
        job.for_each(scan, undo, sink)
    }
}

fn pass_on(step: Amending, sink: Sink<'_>) -> ControlFlow<()> {
    sink(match step {
        Amending::Rewritten(outcome) => Ok(Some(outcome)),
        Amending::Objection(finding) => Err(Error::Rejected(vec![finding])),
        Amending::Failure(error) => Err(error),
        _ => Ok(None),
    })
}
