//! A storage root with all three extensions in view: its options, and reading by id.

use std::path::Path;
use std::sync::Arc;

use ocfl_ext_core::date::DateOrder;
use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{Check, Code, ObjectId, Result, StorageRoot, VersionName, Versions};

use crate::doubts;
use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::{PropertyRegistry, Unfinished};
use crate::version_properties::VersionProperties;

/// A storage root, and the options for checking it. Any subset of the extensions may be present.
#[derive(Clone, Debug)]
pub struct Archive {
    root: StorageRoot,
    pub(crate) format_property: Option<KeyPath>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) checks: Vec<Arc<dyn Check>>,
    pub(crate) ignored: Vec<&'static Code>,
}

impl Archive {
    /// Opens the storage root, or the object, in a folder on disk.
    ///
    /// # Errors
    /// As [`StorageRoot::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StorageRoot::open(path).map(Self::new)
    }

    /// Works on `root`, which may be on any storage.
    pub fn new(root: StorageRoot) -> Self {
        Self {
            root,
            format_property: None,
            date_order: None,
            checks: Vec::new(),
            ignored: Vec::new(),
        }
    }

    /// Takes a version's packaging format from this property, instead of `packagingFormat` or `packaging-format`.
    #[must_use]
    pub fn with_format_property(mut self, property: KeyPath) -> Self {
        self.format_property = Some(property);
        self
    }

    /// Reads a typed-in date such as `04-03-2031` in this order. Without one, it is refused as ambiguous.
    #[must_use]
    pub fn with_date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// Adds a check that validation applies to every version, and that writes must pass.
    #[must_use]
    pub fn with_check(mut self, check: impl Check + 'static) -> Self {
        self.checks.push(Arc::new(check));
        self
    }

    /// Lets validation only count the findings with this code. Writes are checked as before.
    #[must_use]
    pub fn with_ignored(mut self, code: &'static Code) -> Self {
        self.ignored.push(code);
        self
    }

    /// The storage root, for use with the extension crates.
    pub fn root(&self) -> &StorageRoot {
        &self.root
    }

    /// The properties that name a version's packaging format.
    pub(crate) fn format_properties(&self) -> Vec<KeyPath> {
        match &self.format_property {
            Some(name) => vec![name.clone()],
            None => PackagingFormatRegistry::usual_properties().to_vec(),
        }
    }

    /// The stored properties of some versions of an object. One without the extension has none.
    ///
    /// # Errors
    /// [`Error::ObjectNotFound`](crate::Error::ObjectNotFound); [`Error::VersionNotFound`](crate::Error::VersionNotFound); [`Error::Damaged`](crate::Error::Damaged) if the file
    /// does not match its sidecar, or has no entry for one of the versions; [`Error::Storage`](crate::Error::Storage).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// # archive.writer(WriteMode::Write).set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
    /// let found = archive.get(&"maps".into(), Versions::Head)?;
    /// let (version, properties) = &found[0];
    /// assert_eq!(format!("{version}: {properties}"), r#"v2: {"shelf":"B12"}"#);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn get(&self, id: &ObjectId, versions: Versions) -> Result<Vec<(VersionName, Map)>> {
        let object = self.root.object(id)?;
        let versions = object.inventory().select(versions)?;
        let stored = VersionProperties::open(&object)?;
        doubts::of_unfinished_amendment(&self.root);
        let mut found = Vec::new();
        for &version in versions {
            let properties = match &stored {
                Some(stored) => stored.get(version)?.clone(),
                None => Map::new(),
            };
            found.push((version, properties));
        }
        Ok(found)
    }

    /// As [`get`](Self::get), with the registry's defaults for what is absent.
    ///
    /// # Errors
    /// As [`get`](Self::get) and [`PropertyRegistry::open`].
    pub fn get_with_defaults(
        &self,
        id: &ObjectId,
        versions: Versions,
    ) -> Result<Vec<(VersionName, Map)>> {
        let mut found = self.get(id, versions)?;
        if let Some(registry) = PropertyRegistry::open(&self.root)? {
            for (_, properties) in &mut found {
                // The default must not stand in for a value that still has its old name.
                if let Some(Unfinished::Rename { from, to }) = registry.unfinished() {
                    properties.rename_path(from, to.split_last().1);
                }
                registry.apply_defaults(properties);
            }
        }
        Ok(found)
    }
}
