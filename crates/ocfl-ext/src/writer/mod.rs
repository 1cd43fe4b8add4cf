//! Writes that are checked against both registries.

mod history;
mod objects;
mod registries;
mod repair;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use ocfl_ext_core::{Finding, Object, Result, StorageRoot, WriteMode};

pub use self::repair::Repaired;
use crate::Archive;
use crate::history::Run;
use crate::property_registry::Unfinished;
use crate::rules::Rules;
use crate::survey::{Survey, survey};
use crate::version_properties::{self, Outcome, Update};

/// Changes an archive, from [`Archive::writer`]. It reads the registries when it first needs
/// them, so make a new one to see what others have registered since.
///
/// Besides their own errors, its methods give [`Error::Damaged`](crate::Error::Damaged) if they
/// need a registry that cannot be used, and [`Error::Refused`](crate::Error::Refused) for an
/// unforced first write into a Fedora repository.
#[derive(Debug)]
pub struct Writer<'a> {
    pub(crate) archive: &'a Archive,
    pub(crate) mode: WriteMode,
    pub(crate) run: Run,
    force: bool,
    pub(crate) rules: OnceLock<Rules>,
    /// What the root held before this writer changed it.
    survey: Mutex<Option<Survey>>,
    wrote_first: AtomicBool,
}

impl Archive {
    /// Starts writing, or a dry run of it.
    pub fn writer(&self, mode: WriteMode) -> Writer<'_> {
        Writer {
            archive: self,
            mode,
            run: Run::new(),
            force: false,
            rules: OnceLock::new(),
            survey: Mutex::new(None),
            wrote_first: AtomicBool::new(false),
        }
    }
}

impl Writer<'_> {
    /// Whether to allow the first write into a root whose ids start with `info:fedora`, after
    /// which Fedora will no longer open it.
    #[must_use]
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Whether this writer gave the root its first extension, or in a dry run would have. Show
    /// [`COMPATIBILITY_NOTICE`](crate::COMPATIBILITY_NOTICE) then.
    pub fn made_first_write(&self) -> bool {
        self.wrote_first.load(Ordering::Relaxed)
    }

    /// The faults that the two registries have. They do not block a write.
    ///
    /// # Errors
    /// [`Error::Storage`](crate::Error::Storage).
    pub fn registry_findings(&self) -> Result<&[Finding]> {
        Ok(&self.rules()?.findings)
    }

    pub(crate) fn root(&self) -> &StorageRoot {
        self.archive.root()
    }

    pub(crate) fn rules(&self) -> Result<&Rules> {
        if let Some(rules) = self.rules.get() {
            return Ok(rules);
        }
        let rules = Rules::load(self.archive)?.complete()?;
        Ok(self.rules.get_or_init(|| rules))
    }

    pub(crate) fn update_object(
        &self,
        object: &Object,
        update: &Update,
        mode: WriteMode,
    ) -> Result<Outcome> {
        let rules = self.rules()?;
        let has_registry = rules.properties.is_some() || rules.formats.is_some();
        let mut is_first = false;
        if !has_registry
            && update.may_adopt()
            && !object.extension(version_properties::EXTENSION)?.is_in_use()
        {
            let survey = self.survey()?.including(object);
            self.require_consent(survey)?;
            is_first = survey.is_unused();
        }
        let outcome = match rules.unfinished() {
            // Otherwise a version could end up with a value under each name.
            Some(Unfinished::Rename { from, to }) => {
                let update = update.clone().rename(from.clone(), to.clone());
                self.run.update(object, &update, Some(rules), mode)?
            }
            _ => self.run.update(object, update, Some(rules), mode)?,
        };
        // An import tries each object in a dry run of its own, which does not count.
        if is_first && mode == self.mode && outcome.changed() {
            self.wrote_first.store(true, Ordering::Relaxed);
        }
        Ok(outcome)
    }

    /// Runs a write that may create a registry.
    pub(crate) fn write_registry<T>(
        &mut self,
        write: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        self.rules.take();
        let survey = self.survey()?;
        self.require_consent(survey)?;
        let written = write(self)?;
        if survey.is_unused() {
            self.wrote_first.store(true, Ordering::Relaxed);
        }
        Ok(written)
    }

    /// For a job over many objects, which is refused as a whole.
    pub(crate) fn require_consent_to_adopt(&self) -> Result<()> {
        self.require_consent(self.survey()?)
    }

    fn require_consent(&self, survey: Survey) -> Result<()> {
        if self.force {
            Ok(())
        } else {
            survey.require_harmless()
        }
    }

    fn survey(&self) -> Result<Survey> {
        // The other threads wait, since each survey holds a listing of the root's top folder.
        let mut known = self.survey.lock().unwrap_or_else(PoisonError::into_inner);
        match *known {
            Some(survey) => Ok(survey),
            None => Ok(*known.insert(survey(self.root())?)),
        }
    }
}
