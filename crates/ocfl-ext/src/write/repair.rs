//! The writes that complete an interrupted one, or seal an edit by hand.

use std::ops::ControlFlow;

use ocfl_ext_core::{Object, ObjectId, Result, Scan};

use super::job::Job;
use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::PropertyRegistry;
use crate::{Amending, Extension, Outcome, Writer};

/// One step of [`Writer::repair_all`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Repaired {
    /// An extension's folder in the root, and whether it held an interrupted write.
    Root(Extension, Result<bool>),
    /// An object.
    Object(Result<Outcome>),
    /// A step in completing an amendment of the property registry.
    Amending(Amending),
}

impl Writer<'_> {
    /// Completes the interrupted writes in one extension's folder in the root, and returns whether there were any.
    /// An [unfinished](PropertyRegistry::unfinished) amendment needs [`finish_amendment`](Self::finish_amendment).
    ///
    /// # Errors
    /// If the registry is damaged or cannot be written.
    pub fn repair_root(&mut self, extension: Extension) -> Result<bool> {
        self.forget_registries();
        match extension {
            Extension::PropertyRegistry => {
                Ok(PropertyRegistry::repair(self.root(), self.mode)?.changed())
            }
            Extension::ObjectVersionProperties => {
                let had_unfinished_event = self.catch_up_registry_history()?;
                // Part of no extension, so it counts once, with the one that has no folder to keep.
                Ok(self.root().clear_leftovers(extension.name(), self.mode)?
                    || self.root().clear_empty_extensions(self.mode)?
                    || had_unfinished_event)
            }
            Extension::PackagingFormatRegistry => {
                let repair =
                    |mode| Ok(PackagingFormatRegistry::repair(self.root(), mode)?.changed());
                self.recorded(None, repair, |changed| *changed)
            }
        }
    }

    /// Completes the interrupted writes in every object in `scan`. Damage is reported, not sealed.
    ///
    /// # Errors
    /// If the scan was cancelled or could not start. A failure with one object goes to `sink`.
    pub fn repair(
        &self,
        scan: &Scan,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        Job::without_rules(self).for_each(
            scan,
            |object| self.written(object, self.run.repair(object, self.mode)),
            sink,
        )
    }

    /// [`repair_root`](Self::repair_root) for every extension, [`finish_amendment`](Self::finish_amendment)
    /// if `scan` is the whole root, and then [`repair`](Self::repair).
    ///
    /// # Errors
    /// If the scan was cancelled or could not start. A failure with one extension or object goes to
    /// `sink`.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// archive.writer(WriteMode::Write).repair_all(&Scan::new(), |step| {
    ///     match step {
    ///         Repaired::Root(_, completed) => assert!(matches!(completed, Ok(false))),
    ///         other => println!("{other:?}"),
    ///     }
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    pub fn repair_all(
        &mut self,
        scan: &Scan,
        mut sink: impl FnMut(Repaired) -> ControlFlow<()>,
    ) -> Result<()> {
        if scan.includes_root() {
            for &extension in Extension::ALL {
                let mut completed = self.repair_root(extension);
                if extension == Extension::PropertyRegistry
                    && scan.is_complete()
                    && let Ok(cleared) = completed
                {
                    let finished =
                        self.finish_amendment(scan, |step| sink(Repaired::Amending(step)));
                    completed = finished.map(|finished| finished || cleared);
                }
                if sink(Repaired::Root(extension, completed)).is_break() {
                    return Ok(());
                }
            }
        }
        self.repair(scan, |outcome| sink(Repaired::Object(outcome)))
    }

    /// Seals the hand-edited properties of the objects in `scan`, where they pass every check.
    ///
    /// # Errors
    /// Those of [`StorageRoot::scan`](crate::StorageRoot::scan). `sink` gets those of [`Run::accept`](crate::history::Run::accept).
    pub fn accept_each(
        &self,
        scan: &Scan,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        Job::without_rules(self).for_each(scan, |object| self.accept_object(object), sink)
    }

    /// Rebuilds the properties of the objects in `scan` from their histories. They are not checked,
    /// since they are what was there.
    ///
    /// # Errors
    /// Those of [`StorageRoot::scan`](crate::StorageRoot::scan). `sink` gets those of [`Run::restore`](crate::history::Run::restore).
    pub fn restore_each(
        &self,
        scan: &Scan,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        Job::without_rules(self).for_each(scan, |object| self.restore_object(object), sink)
    }

    /// Seals the hand-edited properties of one object, if they pass every check.
    ///
    /// # Errors
    /// Those of [`Run::accept`](crate::history::Run::accept) and [`StorageRoot::object`](crate::StorageRoot::object).
    pub fn accept(&self, id: &ObjectId) -> Result<Outcome> {
        self.accept_object(&self.root().object(id)?)
    }

    fn accept_object(&self, object: &Object) -> Result<Outcome> {
        self.written(
            object,
            self.run.accept(object, Some(&*self.rules()?), self.mode),
        )
    }

    /// Rebuilds the properties of one object from its history.
    ///
    /// # Errors
    /// Those of [`Run::restore`](crate::history::Run::restore) and [`StorageRoot::object`](crate::StorageRoot::object).
    pub fn restore(&self, id: &ObjectId) -> Result<Outcome> {
        self.restore_object(&self.root().object(id)?)
    }

    fn restore_object(&self, object: &Object) -> Result<Outcome> {
        self.written(object, self.run.restore(object, self.mode))
    }
}
