//! The ways to change the properties file. Each call is a [`Run`] of its own.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Check, Object, Result, StoragePath, StorageRoot, VersionName, WriteMode};

#[cfg(doc)]
use crate::Error;
use crate::history::Run;
use crate::{EXTENSION, Outcome, Update, VersionProperties};

const DOCUMENT: &str = include_str!("../object-version-properties.md");

impl VersionProperties {
    /// Puts the document that describes the extension in the storage root, unless it is there.
    /// Returns the files that are new.
    ///
    /// # Errors
    /// [`Error::Storage`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// assert_eq!(VersionProperties::init(&root, WriteMode::Write)?.len(), 1);
    /// assert!(VersionProperties::init(&root, WriteMode::Write)?.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn init(root: &StorageRoot, mode: WriteMode) -> Result<Vec<StoragePath>> {
        match root.add_document(EXTENSION, DOCUMENT, mode)? {
            Some(path) => Ok(vec![path]),
            None => Ok(Vec::new()),
        }
    }

    /// For an OCFL client, right after it has committed `version`: gives that version the
    /// properties of the one before, with `changes` applied. A `null` there removes a property.
    /// [`Map::from_serialize`] leaves out the fields of a struct that are `None`, so they remove nothing.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use ocfl_object_version_properties::{Map, VersionProperties};
    ///
    /// let object = root.object(&"maps".into())?;
    /// let changes = Map::from_iter([("shelf", "B12".into())]);
    /// let outcome = VersionProperties::record(&object, object.inventory().head(), changes, None)?;
    /// assert!(outcome.changed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn record(
        object: &Object,
        version: VersionName,
        changes: Map,
        check: Option<&dyn Check>,
    ) -> Result<Outcome> {
        Run::new().record(object, version, changes, check)
    }

    /// Applies `update` to the object as it is now, in one write.
    ///
    /// # Errors
    /// [`Error::Rejected`] if `check` finds an error that was not there before, or any error in
    /// a version that gets its first properties; [`Error::Damaged`] if the file does not match
    /// its sidecar; [`Error::VersionNotFound`]; [`Error::Storage`]. Only the last may leave a
    /// change behind, and then the whole change.
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use ocfl_object_version_properties::{KeyPath, Update, VersionProperties, Versions, WriteMode};
    ///
    /// let object = root.object(&"maps".into())?;
    /// let update = Update::new().set(Versions::All, KeyPath::new("shelf"), "B12");
    /// assert!(VersionProperties::update(&object, &update, None, WriteMode::Write)?.changed());
    /// assert!(!VersionProperties::update(&object, &update, None, WriteMode::Write)?.changed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn update(
        object: &Object,
        update: &Update,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Outcome> {
        Run::new().update(object, update, check, mode)
    }

    /// Completes an interrupted write, and removes its leftovers.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the file does not match its sidecar, and [`Error::Storage`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// # let object = root.object(&"maps".into())?;
    /// # let changes = r#"{"pages": 12}"#.parse()?;
    /// # ocfl_object_version_properties::VersionProperties::record(&object, "v2".parse()?, changes, None)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// let outcome = VersionProperties::repair(&root.object(&"maps".into())?, WriteMode::Write)?;
    /// assert!(!outcome.changed(), "no write was interrupted");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn repair(object: &Object, mode: WriteMode) -> Result<Outcome> {
        Run::new().repair(object, mode)
    }

    /// As [`repair`](Self::repair), and gives a file that was edited by hand a new sidecar.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the edited file has errors and no sidecar at all matches it, and [`Error::Storage`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// # let object = root.object(&"maps".into())?;
    /// # let changes = r#"{"pages": 12}"#.parse()?;
    /// # ocfl_object_version_properties::VersionProperties::record(&object, "v2".parse()?, changes, None)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// // Someone has edited the file, so it does not match its sidecar.
    /// # let file = "maps/extensions/object-version-properties/object_version_properties.json";
    /// # put(root.storage(), file, r#"{"v1": {}, "v2": {"pages": 13}}"#);
    /// assert!(VersionProperties::open(&object).is_err());
    /// VersionProperties::accept(&object, None, WriteMode::Write)?;
    /// assert!(VersionProperties::open(&object)?.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn accept(object: &Object, check: Option<&dyn Check>, mode: WriteMode) -> Result<Outcome> {
        Run::new().accept(object, check, mode)
    }
}
