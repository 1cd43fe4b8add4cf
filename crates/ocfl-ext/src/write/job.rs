//! The one way in which commands write to objects, whether to one or to millions.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Finding, Object, Refusal, Result, Scan, WriteMode};

use super::Writer;
use crate::history::History;
use crate::property_registry::Unfinished;
use crate::registry_changes::{require_same_definitions, require_same_definitions_and_rules};
use crate::rules::Rules;
use crate::version_properties::{EXTENSION, Outcome, Update, VersionProperties};

/// The writes of one command, under the registries as they were at its start.
pub(super) struct Job<'a> {
    writer: &'a Writer<'a>,
    pub rules: Arc<Rules>,
    pub mode: WriteMode,
    /// The names behind decisions that were made without a lock. [`Self::finish`] tests them.
    untested: Mutex<BTreeSet<KeyPath>>,
    /// The refusal of the first write that found the registry changed.
    refusal: OnceLock<String>,
    stop: Arc<AtomicBool>,
}

impl<'a> Job<'a> {
    pub fn new(writer: &'a Writer<'a>) -> Result<Self> {
        Ok(Self {
            rules: writer.rules()?,
            ..Self::without_rules(writer)
        })
    }

    /// For writes that store no new value, and so work where a registry is damaged.
    pub fn without_rules(writer: &'a Writer<'a>) -> Self {
        Self {
            writer,
            rules: Arc::default(),
            mode: writer.mode,
            untested: Mutex::default(),
            refusal: OnceLock::new(),
            stop: Arc::default(),
        }
    }

    /// Refuses a job as a whole if each of its writes would be refused as the root's first.
    pub fn require_consent_for(&self, update: &Update) -> Result<()> {
        if update.may_adopt() {
            self.writer.require_consent(self.writer.extension_use()?)?;
        }
        Ok(())
    }

    /// Says that the job passes over objects because of what is stored under `names`.
    pub fn depends_on<'n>(&self, names: impl IntoIterator<Item = &'n KeyPath>) {
        let mut untested = self.untested.lock().unwrap_or_else(PoisonError::into_inner);
        untested.extend(names.into_iter().cloned());
    }

    /// Checks `update` and commits it to one object, unless a definition that it names has changed.
    pub fn write(&self, object: &Object, update: &Update) -> Result<Outcome> {
        let writer = self.writer;
        let has_registry = self.rules.properties.is_some() || self.rules.formats.is_some();
        let mut use_before = None;
        if !has_registry && update.may_adopt() && !object.extension(EXTENSION)?.is_in_use() {
            let before = writer.extension_use()?.including(object.id());
            writer.require_consent(before)?;
            use_before = Some(before);
        }
        let result = writer.run.update(
            object,
            &self.under_registry(update),
            Some(&*self.rules),
            self.mode,
        );
        match &result {
            Err(Error::Refused(Refusal::RegistryChanged, message)) => {
                self.refusal.get_or_init(|| message.clone());
                self.stop.store(true, Ordering::Relaxed);
            }
            Ok(outcome) if outcome.changed() && self.mode == WriteMode::Write => {}
            _ => self.depends_on(update.names()),
        }
        // An import tries each object in a dry run of its own, which does not count.
        if let (Some(before), Ok(outcome)) = (use_before, &result)
            && outcome.changed()
            && self.mode == writer.mode
        {
            writer.note_write_after(before);
        }
        writer.written(object, result)
    }

    /// Makes `update` follow an unfinished rename, and require the definitions that it was planned with.
    fn under_registry(&self, update: &Update) -> Update {
        let mut update = update.clone();
        if let Some(Unfinished::Rename { from, to }) = self.rules.unfinished() {
            update = update.following_rename(from, to);
        }
        let names: Vec<_> = update.names().into_iter().cloned().collect();
        // A rule names the new value, and must also see the versions that still have the old one.
        if let Some(work @ Unfinished::RenameValue { name, .. }) = self.rules.unfinished() {
            let work = work.clone();
            update = update.convert(name.clone(), move |old| work.converted(old));
        }
        let root = self.writer.root().clone();
        let rules = self.rules.clone();
        update.requiring(move || {
            require_same_definitions_and_rules(&root, rules.properties.as_ref(), &names)
        })
    }

    /// Calls `write` for the objects in `scan`, in parallel, and passes its results to `sink` in order.
    /// It skips objects that share their id, goes on past failures, and stops if the registry changes.
    pub fn for_each<T: Send>(
        &self,
        scan: &Scan,
        write: impl Fn(&Object) -> Result<T> + Sync,
        mut sink: impl FnMut(Result<T>) -> ControlFlow<()>,
    ) -> Result<()> {
        // Cancelling, unlike breaking off, still delivers the writes that other threads have made.
        let scan = scan
            .clone()
            .check_ids_first()
            .also_cancel_on(self.stop.clone());
        let scanned = self
            .writer
            .root()
            .scan(&scan, write, |result| match result {
                Err(Error::Refused(Refusal::RegistryChanged, _)) => ControlFlow::Continue(()),
                result => sink(result),
            });
        self.finish()?;
        scanned
    }

    /// Refuses if the registry has changed in a way that may have made the job miss something.
    pub fn finish(&self) -> Result<()> {
        let untested =
            std::mem::take(&mut *self.untested.lock().unwrap_or_else(PoisonError::into_inner));
        let result = match self.refusal.get() {
            Some(message) => Err(Error::Refused(Refusal::RegistryChanged, message.clone())),
            None => require_same_definitions(
                self.writer.root(),
                self.rules.properties.as_ref(),
                &Vec::from_iter(untested),
            ),
        };
        if result.is_err() {
            self.writer.reload();
        }
        result
    }
}

/// Whether a write to `object` is under way or was interrupted. A command that is run again after a
/// kill finds nothing to change in such an object, and must still complete the write.
pub(super) fn has_unfinished_write(object: &Object) -> Result<bool> {
    if object.extension(EXTENSION)?.is_unfinished() {
        return Ok(true);
    }
    if !History::is_on(object.root())? {
        return Ok(false);
    }
    Ok(VersionProperties::validate(object, None)?
        .findings
        .iter()
        .any(Finding::is_unfinished_write))
}
