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
    /// # let root = ocfl_ext_core::testing::sample_root();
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

    /// Gives `version` the properties of the one before, with `changes` merged in.
    ///
    /// # Errors
    /// Those of [`Run::update`].
    #[deprecated(
        note = "use `Run::update` with `Update::new().merge(version, changes)`, and `adopt` if that sets nothing"
    )]
    #[expect(deprecated)]
    pub fn record(
        object: &Object,
        version: VersionName,
        changes: Map,
        check: Option<&dyn Check>,
    ) -> Result<Outcome> {
        Run::new().record(object, version, changes, check)
    }

    /// Applies `update` to the object, in a run of its own.
    ///
    /// # Errors
    /// Those of [`Run::update`].
    #[deprecated(note = "use `Run::new().update(…)`")]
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
    pub fn repair(object: &Object, mode: WriteMode) -> Result<Outcome> {
        Run::new().repair(object, mode)
    }

    /// Gives a file that was edited by hand a new sidecar.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the edited file has errors and no sidecar at all matches it, and [`Error::Storage`].
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let object = root.object(&"maps".into())?;
    /// # let pages = ocfl_object_version_properties::Update::new().set(object.inventory().head(), "pages".parse()?, 12);
    /// # ocfl_object_version_properties::history::Run::new().update(&object, &pages, None, ocfl_ext_core::WriteMode::Write)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// // Someone has edited the file, so it does not match its sidecar.
    /// # let file = "maps/extensions/object-version-properties/object_version_properties.json";
    /// # ocfl_ext_core::testing::put(root.storage(), file, r#"{"v1": {}, "v2": {"pages": 13}}"#);
    /// assert!(VersionProperties::open(&object).is_err());
    /// VersionProperties::accept(&object, None, WriteMode::Write)?;
    /// assert!(VersionProperties::open(&object)?.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn accept(object: &Object, check: Option<&dyn Check>, mode: WriteMode) -> Result<Outcome> {
        Run::new().accept(object, check, mode)
    }
}
