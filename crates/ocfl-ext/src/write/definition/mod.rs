//! Changing a definition, and the values that are stored under it.
//!
//! `examine` reads every object for reasons to refuse. The registry then changes, with a journal if
//! values must follow. `sweep` rewrites them, and ends the journal. Last, `examine` looks for
//! values that other writers stored between its first look and the change.

mod examine;
mod register;
mod sweep;

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Finding, Refusal, Result, Scan, WriteMode};
use serde::{Deserialize, Serialize};

use self::examine::Examination;
use crate::property_registry::{Amendment, PropertyRegistry, Unfinished};
use crate::read::audit::DEACCESSIONED;
use crate::version_properties::Waiting;
use crate::write::Changed;
use crate::{KeyPath, Outcome, Writer};

/// Whether an amendment may turn stored values into errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InvalidValues {
    /// Report them, and refuse.
    Refuse,
    /// Do not look for them.
    Allow,
}

/// One step of [`Writer::amend_registry`], in an order that does not depend on the number of threads.
#[derive(Debug)]
#[non_exhaustive]
pub enum Amending {
    /// One more object has been read, before anything is written.
    Examined,
    /// An error that a stored value would become. The amendment is going to be refused.
    Objection(Finding),
    /// An object has no value to change.
    Unaffected,
    /// An object's values were changed, or in a dry run would be.
    Rewritten(Outcome),
    /// An object could not be read or changed.
    Failure(Error),
}

/// What [`Writer::amend_registry`] did, or in a dry run would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Amended {
    /// `false` if the registry was already as it was asked to be.
    pub registry_changed: bool,
    /// How many objects were rewritten.
    pub objects_changed: u64,
    /// Stored values may be errors now, since [`InvalidValues::Allow`] left them unchecked.
    pub values_unchecked: bool,
    /// The faults that the registry has afterwards. None of the errors is new.
    pub findings: Vec<Finding>,
}

type Sink<'a> = &'a mut dyn FnMut(Amending) -> ControlFlow<()>;

impl Writer<'_> {
    /// Edits, renames or removes a property, in the registry and in every object, in parallel.
    /// `scan` gives the threads and the means to cancel.
    ///
    /// If it is interrupted, no value is lost, and a search for a name that is being changed is
    /// refused. The same call, any other amendment, or [`repair_all`](Self::repair_all) completes it.
    ///
    /// # Errors
    /// Those of [`PropertyRegistry::amend`]. [`Error::Refused`] after an [`Amending::Objection`], if an object is
    /// damaged, or if properties that wait for a commit would be affected. Nothing has changed then, unless it is a [`Refusal::RegistryChanged`]:
    /// another writer stored those values just before the change. [`Error::Interrupted`] if an
    /// object could not be read or written.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// # let mut writer = archive.writer(WriteMode::Write);
    /// # let shelf = property_registry::Definition::new("Where", property_registry::Type::String);
    /// # writer.register_properties(&[("shlef".parse()?, shelf)], property_registry::Arrays::Refuse)?;
    /// # writer.update(&"maps".into(), &Update::new().set(Versions::Head, "shlef".parse()?, "B12"))?;
    /// use ocfl_ext::property_registry::Amendment;
    ///
    /// let rename = Amendment::Rename { from: "shlef".parse()?, to: "shelf".parse()? };
    /// let amended = writer.amend_registry(&rename, InvalidValues::Refuse, &Scan::new(), |step| {
    ///     println!("{step:?}");
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(amended.objects_changed, 1);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn amend_registry(
        &mut self,
        amendment: &Amendment,
        invalid: InvalidValues,
        scan: &Scan,
        mut sink: impl FnMut(Amending) -> ControlFlow<()>,
    ) -> Result<Amended> {
        self.forget_registries();
        let amended = self.amend(amendment, invalid, scan, &mut sink);
        self.forget_registries();
        amended
    }

    /// Lets stored values follow an amendment that was interrupted, and returns whether there was one.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if it is still unfinished, and [`Error::Refused`] if `scan` is not
    /// the whole root.
    pub fn finish_amendment(
        &mut self,
        scan: &Scan,
        mut sink: impl FnMut(Amending) -> ControlFlow<()>,
    ) -> Result<bool> {
        self.forget_registries();
        let registry = PropertyRegistry::validate(self.root())?.value;
        let Some(work) = registry.as_ref().and_then(PropertyRegistry::unfinished) else {
            return Ok(false);
        };
        self.require_every_object(scan)?;
        sweep::run(self, std::slice::from_ref(work), scan, &mut sink)?;
        Ok(true)
    }

    fn amend(
        &self,
        amendment: &Amendment,
        invalid: InvalidValues,
        scan: &Scan,
        sink: Sink<'_>,
    ) -> Result<Amended> {
        let root = self.root();
        let rules = self.rules()?;
        let work = amendment.for_values();
        let is_resumed = work.is_some() && work.as_ref() == rules.unfinished();
        let mut objects_changed = 0;
        // What values have yet to undergo. A dry run cannot finish an earlier amendment, and so carries it along.
        let mut pending: Vec<Unfinished> = Vec::new();
        if let Some(earlier) = rules.unfinished() {
            self.require_every_object(scan)?;
            if !is_resumed {
                self.archive
                    .warn(format!("{earlier} is not finished, so that comes first"));
                pending.push(earlier.clone());
            }
        }
        if self.mode == WriteMode::Write && !pending.is_empty() {
            objects_changed += sweep::run(self, &pending, scan, sink)?;
            pending.clear();
        }
        pending.extend(work);

        let mut outcome = PropertyRegistry::preview_amendment(root, amendment)?;
        let mut faults = rules.check_defaults(&outcome.definitions);
        faults.retain(|fault| !rules.findings.contains(fault));
        if !faults.is_empty() {
            return Err(Error::Rejected(faults));
        }
        let before = rules.properties.as_ref().map(PropertyRegistry::definitions);
        let after = outcome.definitions.clone();
        let examination = Examination::new(amendment, &pending, before, after, invalid);
        // An amendment that is under way has been examined, and can only go on.
        let is_under_way = is_resumed && !examination.changes_registry();
        let is_examined = examination.is_needed() && !is_under_way;
        if is_examined {
            self.require_every_object(scan)?;
            self.require_none_waiting_for(amendment)?;
            examination.before_change(root, scan, sink)?;
        }

        if self.mode == WriteMode::Write {
            let write = |mode| PropertyRegistry::amend(root, amendment, mode);
            outcome = self.recorded(amendment.for_values(), write, |outcome| outcome.changed())?;
            if is_examined {
                self.note_unindexed(Changed::WholeRoot);
            }
        }
        if let Amendment::Rename { from, to } = amendment {
            self.warn_of_lost_meaning(from, to);
        }
        if !pending.is_empty() {
            objects_changed += sweep::run(self, &pending, scan, sink)?;
        }
        if is_examined && self.mode == WriteMode::Write {
            examination.after_change(root, scan, sink)?;
        }
        Ok(Amended {
            registry_changed: outcome.changed(),
            objects_changed,
            values_unchecked: examination.leaves_values_unchecked(),
            findings: outcome.findings,
        })
    }

    /// Waiting properties do not follow an amendment, and their name or value could get another meaning.
    fn require_none_waiting_for(&self, amendment: &Amendment) -> Result<()> {
        let (name, listed_value) = match amendment {
            Amendment::Rename { from: name, .. }
            | Amendment::Remove(name)
            | Amendment::RemoveWithValues(name) => (name, None),
            Amendment::RenameValue { name, .. } => (name, amendment.for_values()),
            _ => return Ok(()),
        };
        for waiting in Waiting::all(self.root())?.waiting {
            let Some(value) = waiting.properties.get_path(name) else {
                continue;
            };
            let is_affected = match &listed_value {
                Some(renaming) => renaming.converted(value).as_ref() != Some(value),
                None => true,
            };
            if is_affected {
                let message = format!(
                    "the properties that wait for a commit to \"{}\" have \"{name}\", and would not follow this change",
                    waiting.id
                );
                return Err(Error::Refused(Refusal::Waiting, message));
            }
        }
        Ok(())
    }

    /// Some names mean something beyond the registry.
    fn warn_of_lost_meaning(&self, from: &KeyPath, to: &KeyPath) {
        let formats = self.archive.format_properties();
        let meaning = if from.keys() == [DEACCESSIONED] {
            "marks a version as withdrawn"
        } else if formats.contains(from) && !formats.contains(to) {
            "names a version's packaging format"
        } else {
            return;
        };
        self.archive.warn(format!(
            "\"{from}\" {meaning}, and software will not know that of \"{to}\""
        ));
    }

    fn require_every_object(&self, scan: &Scan) -> Result<()> {
        if scan.is_complete() && self.root().only_object().is_none() {
            return Ok(());
        }
        let message =
            "this change of the registry concerns every object; make it on the whole storage root";
        Err(Error::Refused(Refusal::InvalidRequest, message.to_owned()))
    }
}
