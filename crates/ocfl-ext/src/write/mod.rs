//! Writes that are checked against both registries. Each command builds updates, and `job` commits them.

pub mod assignment;
pub mod commit;
pub mod definition;
pub mod first_use;
#[cfg(feature = "tables")]
pub mod import;
#[cfg(feature = "index")]
mod index;
mod job;
mod recorded;
pub mod redact;
mod registries;
pub mod repair;
mod set;
mod sync;
mod undo;
mod undo_definitions;
pub mod update;

use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ocfl_ext_core::{Error, Finding, Object, ObjectId, Result, StorageRoot, WriteMode};

use self::first_use::ExtensionUse;
use crate::history::Run;
use crate::rules::Rules;
use crate::{Archive, Outcome};

/// Changes an archive, from [`Archive::writer`]. It borrows nothing, and threads may share or clone it.
///
/// It reads the registries when it first needs them, and again after [`reload`](Self::reload). A
/// write that names a property whose definition has changed since is refused with
/// [`Refusal::RegistryChanged`](crate::Refusal::RegistryChanged), and the next write reads them anew.
///
/// Besides their own errors, its methods give [`Error::Damaged`](crate::Error::Damaged) if they
/// need a registry that cannot be used, and [`Error::Refused`](crate::Error::Refused) for an
/// unforced first write into a Fedora repository.
#[derive(Clone, Debug)]
pub struct Writer<'a> {
    archive: Archive,
    mode: WriteMode,
    run: Run,
    force: bool,
    shared: Arc<WriterState>,
    registry_findings: OnceLock<Vec<Finding>>,
    /// Released programs name the type with a lifetime.
    lifetime: PhantomData<&'a ()>,
}

/// What the clones of a writer have in common.
#[derive(Debug, Default)]
struct WriterState {
    rules: Mutex<Option<Arc<Rules>>>,
    /// What the root held before this writer changed it.
    extension_use: Mutex<Option<ExtensionUse>>,
    wrote_first: AtomicBool,
    #[cfg(feature = "index")]
    unindexed: Mutex<index::Unindexed>,
}

/// What an index must read again after a write.
#[cfg_attr(not(feature = "index"), expect(dead_code))]
enum Changed<'a> {
    Object(&'a Object),
    /// An object that need not exist.
    Id(&'a ObjectId),
    WholeRoot,
}

impl Archive {
    /// Starts writing, or a dry run of it.
    pub fn writer(&self, mode: WriteMode) -> Writer<'static> {
        Writer {
            archive: self.clone(),
            mode,
            run: Run::new(),
            force: false,
            shared: Arc::default(),
            registry_findings: OnceLock::new(),
            lifetime: PhantomData,
        }
    }
}

impl Writer<'_> {
    /// Whether to allow the first write into a root whose ids start with `info:fedora`, after
    /// which Fedora opens it only with the jar `ocfl-ext-java`.
    #[must_use]
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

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

    /// Whether this writer gave the root its first extension, or in a dry run would have. Show
    /// [`COMPATIBILITY_NOTICE`](crate::COMPATIBILITY_NOTICE) then.
    pub fn made_first_write(&self) -> bool {
        self.shared.wrote_first.load(Ordering::Relaxed)
    }

    /// The faults that the two registries had when this was first called, or after this writer last
    /// changed one. They do not block a write.
    ///
    /// # Errors
    /// [`Error::Storage`](crate::Error::Storage).
    pub fn registry_findings(&self) -> Result<&[Finding]> {
        let rules = self.rules()?;
        Ok(self
            .registry_findings
            .get_or_init(|| rules.findings.clone()))
    }

    /// Lets the next write read the registries again, to see what others have registered.
    pub fn reload(&self) {
        *self
            .shared
            .rules
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = None;
    }

    /// Every write to an object passes its result through here, so that an index can follow.
    fn written(&self, object: &Object, result: Result<Outcome>) -> Result<Outcome> {
        let may_have_changed = match &result {
            Ok(outcome) => outcome.changed(),
            Err(error) => matches!(error, Error::Storage(_)),
        };
        if may_have_changed {
            self.note_unindexed(Changed::Object(object));
        }
        result
    }

    #[cfg(not(feature = "index"))]
    fn note_unindexed(&self, _: Changed<'_>) {}

    fn to_static(&self) -> Writer<'static> {
        Writer {
            run: self.run.clone(),
            force: self.force,
            shared: self.shared.clone(),
            ..self.archive.writer(self.mode)
        }
    }

    fn forget_registries(&mut self) {
        self.reload();
        self.registry_findings.take();
    }

    fn root(&self) -> &StorageRoot {
        self.archive.root()
    }

    fn rules(&self) -> Result<Arc<Rules>> {
        let mut known = self
            .shared
            .rules
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(rules) = &*known {
            return Ok(rules.clone());
        }
        let rules = Arc::new(Rules::load(&self.archive)?.complete()?);
        Ok(known.insert(rules).clone())
    }

    /// Runs a write that may create a registry.
    fn write_registry<T>(&mut self, write: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.forget_registries();
        let before = self.extension_use()?;
        self.require_consent(before)?;
        let written = write(self)?;
        self.note_write_after(before);
        Ok(written)
    }

    fn note_write_after(&self, before: ExtensionUse) {
        if before.is_unused() {
            self.shared.wrote_first.store(true, Ordering::Relaxed);
        }
    }

    fn require_consent(&self, before: ExtensionUse) -> Result<()> {
        if self.force {
            Ok(())
        } else {
            before.require_harmless()
        }
    }

    fn extension_use(&self) -> Result<ExtensionUse> {
        // The other threads wait, since finding out holds a listing of the root's top folder.
        let mut known = self
            .shared
            .extension_use
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        match *known {
            Some(found) => Ok(found),
            None => Ok(*known.insert(first_use::find_out(self.root())?)),
        }
    }
}
