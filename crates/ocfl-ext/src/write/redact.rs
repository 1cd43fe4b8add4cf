//! Erasing a text from every history.

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Object, Refusal, Result, Scan, StoragePath, json};

use super::job::Job;
use crate::history::{History, Redaction, RegistryHistory};
use crate::read::definitions;
use crate::version_properties::Waiting;
use crate::{Outcome, Writer};

/// One step of [`Writer::redact`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Redacted {
    /// The files of the registries' history that had the text.
    Registries(Result<Vec<StoragePath>>),
    /// An object, or properties that wait for one.
    Object(Result<Outcome>),
}

impl Writer<'_> {
    /// Erases a text from the history of every object in `scan`, as [`Run::redact`](crate::history::Run::redact)
    /// does, going on past those where it fails. Unless `scan` has ids, it also does so for the registries.
    ///
    /// # Errors
    /// [`Error::Refused`] if the root keeps no history, and those of [`StorageRoot::scan`](crate::StorageRoot::scan).
    pub fn redact(
        &self,
        redaction: &Redaction,
        scan: &Scan,
        mut sink: impl FnMut(Redacted) -> ControlFlow<()>,
    ) -> Result<()> {
        let root = self.root();
        History::require_on(root)?;
        if !root.is_lone_object() {
            History::init(root, self.mode)?;
        }
        let is_whole_root =
            scan.wanted_ids().is_none() && scan.includes_root() && root.only_object().is_none();
        if is_whole_root {
            let files = RegistryHistory::redact(
                root,
                &self.run,
                redaction,
                &|| definitions::of(root),
                self.mode,
            );
            if sink(Redacted::Registries(files)).is_break() {
                return Ok(());
            }
        }
        for waiting in Waiting::all(root)?.waiting {
            let is_wanted = is_whole_root
                || scan
                    .wanted_ids()
                    .is_some_and(|mut ids| ids.any(|id| *id == waiting.id));
            let texts = json::to_value(&(
                &waiting.agent,
                &waiting.message,
                &waiting.properties,
                &waiting.previous,
            ))?;
            if is_wanted && redaction.is_in(&texts) {
                let message = format!(
                    "the properties that wait for a commit to \"{}\" have the text",
                    waiting.id
                );
                if sink(Redacted::Object(Err(Error::Refused(
                    Refusal::Waiting,
                    message,
                ))))
                .is_break()
                {
                    return Ok(());
                }
            }
        }
        let redact =
            |object: &Object| self.written(object, self.run.redact(object, redaction, self.mode));
        Job::without_rules(self).for_each(scan, redact, |result| sink(Redacted::Object(result)))
    }
}
