//! Writes that are checked against both registries.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{
    Error, Finding, Object, ObjectId, Result, Scan, StoragePath, StorageRoot, Versions, WriteMode,
};

use crate::format_registry::{
    self, Algorithms, Documentation, Format, PackagingFormatRegistry, Rehash,
};
use crate::property_registry::{self, Arrays, Definition, Definitions, PropertyRegistry};
use crate::rules::Rules;
use crate::survey::{Survey, survey};
use crate::version_properties::{self, Outcome, Update, VersionProperties};
use crate::{Archive, Extension};

/// Changes an archive, from [`Archive::writer`]. It reads the registries when it first needs
/// them, so make a new one to see what others have registered since.
///
/// Besides their own errors, its methods give [`Error::Damaged`] if they need a registry that
/// cannot be used, and [`Error::Refused`] for an unforced first write into a Fedora repository.
#[derive(Debug)]
pub struct Writer<'a> {
    archive: &'a Archive,
    pub(crate) mode: WriteMode,
    force: bool,
    rules: OnceLock<Rules>,
    /// What the root held before this writer changed it.
    survey: OnceLock<Survey>,
    wrote_first: AtomicBool,
}

impl Archive {
    /// Starts writing, or a dry run of it.
    pub fn writer(&self, mode: WriteMode) -> Writer<'_> {
        Writer {
            archive: self,
            mode,
            force: false,
            rules: OnceLock::new(),
            survey: OnceLock::new(),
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

    /// Creates the registries and documents of `extensions`. Overwrites nothing, and returns the new files.
    ///
    /// # Errors
    /// As the `init` of each extension.
    pub fn init(
        &mut self,
        extensions: &[Extension],
        algorithms: Algorithms,
    ) -> Result<Vec<StoragePath>> {
        let init = |mode| {
            let created = extensions.iter().map(|extension| match extension {
                Extension::PropertyRegistry => PropertyRegistry::init(self.root(), mode),
                Extension::ObjectVersionProperties => VersionProperties::init(self.root(), mode),
                Extension::PackagingFormatRegistry => {
                    PackagingFormatRegistry::init(self.root(), algorithms, mode)
                }
            });
            Ok(created.collect::<Result<Vec<_>>>()?.concat())
        };
        // The dry run first, so that one extension's refusal does not come after another's write.
        let created = self.guarded_root(|| init(WriteMode::DryRun).and_then(|_| init(self.mode)));
        self.rules.take();
        created
    }

    /// Registers properties, as [`PropertyRegistry::register`] does.
    ///
    /// # Errors
    /// As that, and [`Error::Rejected`] for a default packaging format that is not registered.
    pub fn register_properties(
        &mut self,
        definitions: &[(KeyPath, Definition)],
        arrays: Arrays,
    ) -> Result<property_registry::Outcome> {
        let mut top_level = Definitions::default();
        for (name, definition) in definitions {
            if let [key] = name.keys() {
                top_level.insert(key, definition.clone());
            }
        }
        let faults = Rules::load(self.archive)?.check_defaults(&top_level);
        if !faults.is_empty() {
            return Err(Error::Rejected(faults));
        }
        self.rules.take();
        self.guarded_root(|| {
            PropertyRegistry::register(self.root(), definitions, arrays, self.mode)
        })
    }

    /// Registers a packaging format, as [`PackagingFormatRegistry::register`] does.
    ///
    /// # Errors
    /// As that.
    pub fn register_format(
        &mut self,
        format: &Format,
        documentation: &Documentation,
    ) -> Result<format_registry::Outcome> {
        self.rules.take();
        self.guarded_root(|| {
            PackagingFormatRegistry::register(self.root(), format, documentation, self.mode)
        })
    }

    /// Migrates the property registry, as [`PropertyRegistry::migrate`] does.
    ///
    /// # Errors
    /// As that.
    pub fn migrate_properties(&mut self) -> Result<property_registry::Outcome> {
        self.rules.take();
        PropertyRegistry::migrate(self.root(), self.mode)
    }

    /// Changes the format registry's algorithms, as [`PackagingFormatRegistry::rehash`] does.
    ///
    /// # Errors
    /// As that.
    pub fn rehash_formats(&mut self, wanted: Rehash) -> Result<format_registry::Outcome> {
        self.rules.take();
        PackagingFormatRegistry::rehash(self.root(), wanted, self.mode)
    }

    /// Seals a hand-edited format inventory, as [`PackagingFormatRegistry::accept`] does.
    ///
    /// # Errors
    /// As that.
    pub fn accept_formats(&mut self) -> Result<format_registry::Outcome> {
        self.rules.take();
        PackagingFormatRegistry::accept(self.root(), self.mode)
    }

    /// Reads typed-in text as a value of the property's registered type; without a registry, as a string.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the property is not registered, or the text does not fit it.
    pub fn convert(&self, name: &KeyPath, text: &str) -> Result<Value> {
        self.rules()?
            .convert(name, text)
            .map_err(|finding| Error::Rejected(vec![finding]))
    }

    /// Checks that the property registry, if there is one, knows `name`.
    ///
    /// # Errors
    /// [`Error::Rejected`], with the nearest registered name.
    pub fn require_registered(&self, name: &KeyPath) -> Result<()> {
        let definition = self
            .rules()?
            .properties
            .as_ref()
            .map(|registry| registry.definition(name))
            .transpose();
        definition
            .map(drop)
            .map_err(|finding| Error::Rejected(vec![finding]))
    }

    /// Changes the properties of one object, as [`VersionProperties::update`] does.
    ///
    /// # Errors
    /// As that, and as [`StorageRoot::object`].
    pub fn update(&self, id: &ObjectId, update: &Update) -> Result<Outcome> {
        self.update_object(&self.root().object(id)?, update, self.mode)
    }

    /// Removes properties from some versions of one object.
    ///
    /// # Errors
    /// As [`update`](Self::update), and [`Error::Rejected`] for a name that is neither registered nor stored there.
    pub fn unset(&self, id: &ObjectId, versions: Versions, names: &[KeyPath]) -> Result<Outcome> {
        let object = self.root().object(id)?;
        let stored = VersionProperties::open(&object)?;
        let is_stored = |name: &KeyPath| {
            stored
                .iter()
                .flat_map(VersionProperties::iter)
                .any(|(_, properties)| properties.get_path(name).is_some())
        };
        names
            .iter()
            .filter(|name| !is_stored(name))
            .try_for_each(|name| self.require_registered(name))?;
        self.update_object(
            &object,
            &names.iter().fold(Update::new(), |update, name| {
                update.unset(versions, name.clone())
            }),
            self.mode,
        )
    }

    /// Applies `update` to every object in `scan`, in parallel, going on past those where it fails.
    ///
    /// # Errors
    /// As [`StorageRoot::scan`].
    pub fn sync(
        &self,
        scan: &Scan,
        update: &Update,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.rules()?;
        if update.may_adopt() {
            self.survey()?.consent(self.force)?;
        }
        let scan = scan.clone().check_ids_first();
        self.root().scan(
            &scan,
            |object| self.update_object(object, update, self.mode),
            sink,
        )
    }

    /// Completes the interrupted writes in one extension's folder in the root, and returns whether there were any.
    ///
    /// # Errors
    /// As the `repair` of that registry.
    pub fn repair_root(&mut self, extension: Extension) -> Result<bool> {
        self.rules.take();
        match extension {
            Extension::PropertyRegistry => {
                Ok(PropertyRegistry::repair(self.root(), self.mode)?.changed())
            }
            Extension::ObjectVersionProperties => {
                // Part of no extension, so it counts once, with the one that has no folder to keep.
                Ok(self.root().clear_leftovers(extension.name(), self.mode)?
                    || self.root().clear_empty_extensions(self.mode)?)
            }
            Extension::PackagingFormatRegistry => {
                Ok(PackagingFormatRegistry::repair(self.root(), self.mode)?.changed())
            }
        }
    }

    /// Completes the interrupted writes in every object in `scan`. Damage is reported, not sealed.
    ///
    /// # Errors
    /// As [`StorageRoot::scan`].
    pub fn repair(
        &self,
        scan: &Scan,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        let scan = scan.clone().check_ids_first();
        self.root().scan(
            &scan,
            |object| VersionProperties::repair(object, self.mode),
            sink,
        )
    }

    /// Seals the hand-edited properties of one object, if they pass every check.
    ///
    /// # Errors
    /// As [`VersionProperties::accept`] and [`StorageRoot::object`].
    pub fn accept(&self, id: &ObjectId) -> Result<Outcome> {
        VersionProperties::accept(&self.root().object(id)?, Some(self.rules()?), self.mode)
    }

    /// The faults that the two registries have. They do not block a write.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn registry_findings(&self) -> Result<&[Finding]> {
        Ok(&self.rules()?.findings)
    }

    pub(crate) fn root(&self) -> &StorageRoot {
        self.archive.root()
    }

    pub(crate) fn rules(&self) -> Result<&Rules> {
        cached(&self.rules, || Rules::load(self.archive)?.complete())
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
            is_first = self.survey()?.including(object).consent(self.force)?;
        }
        let outcome = VersionProperties::update(object, update, Some(rules), mode)?;
        self.wrote_first.fetch_or(
            is_first && mode == self.mode && outcome.changed(),
            Ordering::Relaxed,
        );
        Ok(outcome)
    }

    fn guarded_root<T>(&self, write: impl FnOnce() -> Result<T>) -> Result<T> {
        let is_first = self.survey()?.consent(self.force)?;
        write().inspect(|_| _ = self.wrote_first.fetch_or(is_first, Ordering::Relaxed))
    }

    fn survey(&self) -> Result<Survey> {
        cached(&self.survey, || survey(self.root())).copied()
    }
}

fn cached<T>(cell: &OnceLock<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => load().map(|value| cell.get_or_init(|| value)),
    }
}
