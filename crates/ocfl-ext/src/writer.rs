//! Writes that are checked against both registries.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{
    Error, Finding, Object, ObjectId, Result, Scan, StoragePath, StorageRoot, Versions, WriteMode,
};

use crate::format_registry::{
    self, Algorithms, Documentation, Format, PackagingFormatRegistry, Rehash,
};
use crate::history::Run;
use crate::property_registry::{
    self, Arrays, Definition, Definitions, PropertyRegistry, Unfinished,
};
use crate::rules::Rules;
use crate::survey::{Survey, survey};
use crate::version_properties::{self, Outcome, Update, VersionProperties};
use crate::{Amending, Archive, Assignment, Extension, doubts};

/// Changes an archive, from [`Archive::writer`]. It reads the registries when it first needs
/// them, so make a new one to see what others have registered since.
///
/// Besides their own errors, its methods give [`Error::Damaged`] if they need a registry that
/// cannot be used, and [`Error::Refused`] for an unforced first write into a Fedora repository.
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

    /// Creates the registries and documents of `extensions`. Overwrites nothing, and returns the new files.
    ///
    /// # Errors
    /// As the `init` of each extension.
    pub fn init(
        &mut self,
        extensions: &[Extension],
        algorithms: Algorithms,
    ) -> Result<Vec<StoragePath>> {
        self.write_registry(|writer| {
            // The dry run first, so that one extension's refusal does not come after another's write.
            init(writer.root(), extensions, algorithms, WriteMode::DryRun)?;
            init(writer.root(), extensions, algorithms, writer.mode)
        })
    }

    /// Registers properties, as [`PropertyRegistry::register`] does.
    ///
    /// # Errors
    /// As that, and [`Error::Rejected`] for a default packaging format that is not registered.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// use ocfl_ext::property_registry::{Arrays, Definition, Type};
    ///
    /// let mut writer = archive.writer(WriteMode::Write);
    /// let pages = Definition::new("Number of pages", Type::Number);
    /// writer.register_properties(&[("pages".parse()?, pages)], Arrays::Refuse)?;
    /// assert!(writer.set(&"maps".into(), Versions::Head, &["pages=many".parse()?]).is_err());
    /// # Ok::<(), Error>(())
    /// ```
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
        self.write_registry(|writer| {
            PropertyRegistry::register(writer.root(), definitions, arrays, writer.mode)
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
        self.write_registry(|writer| {
            PackagingFormatRegistry::register(writer.root(), format, documentation, writer.mode)
        })
    }

    /// Corrects a format's summary and adds to its documentation, as [`PackagingFormatRegistry::edit`] does.
    ///
    /// # Errors
    /// As that.
    pub fn edit_format(
        &mut self,
        reference: &str,
        summary: Option<&str>,
        documentation: &Documentation,
    ) -> Result<format_registry::Outcome> {
        self.rules.take();
        PackagingFormatRegistry::edit(self.root(), reference, summary, documentation, self.mode)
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

    /// The value that an assignment stands for.
    ///
    /// # Errors
    /// As [`convert`](Self::convert).
    pub fn value_of(&self, assignment: &Assignment) -> Result<Value> {
        match assignment {
            Assignment::Text(name, text) => {
                let value = self.convert(name, text)?;
                if let Some(doubt) = doubts::list_as_one_item(name, text, &value) {
                    doubts::raise(self.root(), doubt);
                }
                Ok(value)
            }
            Assignment::Json(_, value) => Ok(value.clone()),
        }
    }

    /// Checks that the property registry, if there is one, knows `name`.
    ///
    /// # Errors
    /// [`Error::Rejected`], with the nearest registered name.
    pub fn require_registered(&self, name: &KeyPath) -> Result<()> {
        if let Some(registry) = &self.rules()?.properties
            && let Err(finding) = registry.definition(name)
        {
            return Err(Error::Rejected(vec![finding]));
        }
        Ok(())
    }

    /// Changes the properties of one object, as [`VersionProperties::update`] does.
    ///
    /// # Errors
    /// As that, and as [`StorageRoot::object`].
    pub fn update(&self, id: &ObjectId, update: &Update) -> Result<Outcome> {
        self.update_object(&self.root().object(id)?, update, self.mode)
    }

    /// Sets typed-in properties on some versions of one object. What may surprise the person who
    /// typed them, such as a name that is given twice, gets a [`Notice::Doubt`](crate::Notice::Doubt).
    ///
    /// # Errors
    /// As [`value_of`](Self::value_of) and [`update`](Self::update).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// let writer = archive.writer(WriteMode::Write);
    /// let outcome = writer.set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
    /// assert!(outcome.changed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn set(
        &self,
        id: &ObjectId,
        versions: Versions,
        assignments: &[Assignment],
    ) -> Result<Outcome> {
        let update = self.with_assignments(Update::new(), versions, assignments)?;
        let object = self.root().object(id)?;
        // Only for the doubts. The write itself refuses a damaged file.
        let before = VersionProperties::validate(&object, None)?.value;
        let outcome = self.update_object(&object, &update, self.mode)?;
        if versions == Versions::All
            && let Some(before) = &before
        {
            doubts::of_overwritten_values(self.root(), before, assignments);
        }
        if let Some(doubt) = doubts::others_stay_available(&object, before.as_ref(), &outcome) {
            doubts::raise(self.root(), doubt);
        }
        Ok(outcome)
    }

    pub(crate) fn with_assignments(
        &self,
        mut update: Update,
        versions: Versions,
        assignments: &[Assignment],
    ) -> Result<Update> {
        for assignment in assignments {
            let value = self.value_of(assignment)?;
            update = update.set(versions, assignment.name().clone(), value);
        }
        doubts::of_repeated_names(self.root(), assignments);
        Ok(update)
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
        let mut update = Update::new();
        for name in names {
            if !is_stored(name) {
                self.require_registered(name)?;
            }
            update = update.unset(versions, name.clone());
        }
        self.update_object(&object, &update, self.mode)
    }

    /// Applies `update` to every object in `scan`, in parallel, going on past those where it fails.
    ///
    /// # Errors
    /// As [`StorageRoot::scan`].
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// let adopt = Update::new().adopt().fill("shelf".parse()?, "unknown");
    /// let mut outcomes = Vec::new();
    /// archive.writer(WriteMode::Write).sync(&Scan::new(), &adopt, |outcome| {
    ///     outcomes.push(outcome);
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert!(outcomes.remove(0)?.changed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sync(
        &self,
        scan: &Scan,
        update: &Update,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.rules()?;
        if update.may_adopt() {
            self.require_consent_to_adopt()?;
        }
        let scan = scan.clone().check_ids_first();
        self.root().scan(
            &scan,
            |object| self.update_object(object, update, self.mode),
            sink,
        )
    }

    /// Completes the interrupted writes in one extension's folder in the root, and returns whether there were any.
    /// An [unfinished](PropertyRegistry::unfinished) amendment needs [`finish_amendment`](Self::finish_amendment).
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
        self.root()
            .scan(&scan, |object| self.run.repair(object, self.mode), sink)
    }

    /// [`repair_root`](Self::repair_root) for every extension, [`finish_amendment`](Self::finish_amendment)
    /// if `scan` is the whole root, and then [`repair`](Self::repair).
    ///
    /// # Errors
    /// As [`repair`](Self::repair). A failure with one extension or object goes to `sink`.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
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

    /// Seals the hand-edited properties of one object, if they pass every check.
    ///
    /// # Errors
    /// As [`VersionProperties::accept`] and [`StorageRoot::object`].
    pub fn accept(&self, id: &ObjectId) -> Result<Outcome> {
        self.run
            .accept(&self.root().object(id)?, Some(self.rules()?), self.mode)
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

fn init(
    root: &StorageRoot,
    extensions: &[Extension],
    algorithms: Algorithms,
    mode: WriteMode,
) -> Result<Vec<StoragePath>> {
    let mut created = Vec::new();
    for extension in extensions {
        created.extend(match extension {
            Extension::PropertyRegistry => PropertyRegistry::init(root, mode)?,
            Extension::ObjectVersionProperties => VersionProperties::init(root, mode)?,
            Extension::PackagingFormatRegistry => {
                PackagingFormatRegistry::init(root, algorithms, mode)?
            }
        });
    }
    Ok(created)
}
