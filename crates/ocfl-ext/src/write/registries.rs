//! The writes to the two registries.

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Result, StoragePath, StorageRoot, WriteMode};

use crate::format_registry::{
    self, Algorithms, Documentation, Format, PackagingFormatRegistry, Rehash,
};
use crate::history::History;
use crate::property_registry::{self, Arrays, Definition, Definitions, PropertyRegistry};
use crate::rules::Rules;
use crate::version_properties::VersionProperties;
use crate::{Extension, Writer};

impl Writer<'_> {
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

    /// Switches the history on, or brings its document up to date, and returns the files that this
    /// stored. What the registries hold becomes the first event of their history.
    ///
    /// # Errors
    /// Those of [`History::init`].
    pub fn init_history(&mut self) -> Result<Vec<StoragePath>> {
        self.write_registry(|writer| {
            let stored = History::init(writer.root(), writer.mode)?;
            writer.catch_up_registry_history()?;
            Ok(stored)
        })
    }

    /// Registers properties, as [`PropertyRegistry::register`] does. If one has a rule that stored
    /// versions could break, every object is read first, and a breach is [`Error::Rejected`].
    ///
    /// # Errors
    /// If a definition is invalid or conflicts with a registered one, or its default is a packaging
    /// format that is not registered; if the registry is damaged or cannot be written.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// use ocfl_ext::property_registry::{Arrays, Definition, Type};
    ///
    /// let mut writer = archive.writer(WriteMode::Write);
    /// let pages = Definition::new("Number of pages", Type::Number);
    /// writer.register_properties(&[("pages".parse()?, pages)], Arrays::Refuse)?;
    /// assert!(writer.value_of(&"pages=many".parse()?).is_err());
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
        let faults = Rules::load(&self.archive)?.check_defaults(&top_level);
        if !faults.is_empty() {
            return Err(Error::Rejected(faults));
        }
        self.write_registry(|writer| writer.register_examined(definitions, arrays))
    }

    /// Registers a packaging format, as [`PackagingFormatRegistry::register`] does.
    ///
    /// # Errors
    /// If the format is registered differently, or the registry is damaged or cannot be written.
    pub fn register_format(
        &mut self,
        format: &Format,
        documentation: &Documentation,
    ) -> Result<format_registry::Outcome> {
        self.write_registry(|writer| {
            let write = |mode| {
                PackagingFormatRegistry::register(writer.root(), format, documentation, mode)
            };
            writer.recorded(None, write, format_registry::Outcome::changed)
        })
    }

    /// Corrects a format's summary and adds to its documentation, as [`PackagingFormatRegistry::edit`] does.
    ///
    /// # Errors
    /// If the format is not registered or has another file by one of the names, or the registry is
    /// damaged or cannot be written.
    pub fn edit_format(
        &mut self,
        reference: &str,
        summary: Option<&str>,
        documentation: &Documentation,
    ) -> Result<format_registry::Outcome> {
        self.forget_registries();
        let write = |mode| {
            PackagingFormatRegistry::edit(self.root(), reference, summary, documentation, mode)
        };
        self.recorded(None, write, format_registry::Outcome::changed)
    }

    /// Migrates the property registry, as [`PropertyRegistry::migrate`] does.
    ///
    /// # Errors
    /// If there is no registry, errors would remain in it, or it cannot be written.
    pub fn migrate_properties(&mut self) -> Result<property_registry::Outcome> {
        self.forget_registries();
        let write = |mode| PropertyRegistry::migrate(self.root(), mode);
        self.recorded(None, write, property_registry::Outcome::changed)
    }

    /// Changes the format registry's algorithms, as [`PackagingFormatRegistry::rehash`] does.
    ///
    /// # Errors
    /// If there is no registry, a fault in it could cost a file, or it cannot be written.
    pub fn rehash_formats(&mut self, wanted: Rehash) -> Result<format_registry::Outcome> {
        self.forget_registries();
        let write = |mode| PackagingFormatRegistry::rehash(self.root(), wanted, mode);
        self.recorded(None, write, format_registry::Outcome::changed)
    }

    /// Seals a hand-edited format inventory, as [`PackagingFormatRegistry::accept`] does.
    ///
    /// # Errors
    /// If the edited registry has errors, or cannot be written.
    pub fn accept_formats(&mut self) -> Result<format_registry::Outcome> {
        self.forget_registries();
        let write = |mode| PackagingFormatRegistry::accept(self.root(), mode);
        self.recorded(None, write, format_registry::Outcome::changed)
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
