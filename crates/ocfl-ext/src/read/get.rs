//! Reading one object by its id.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{ObjectId, Result, VersionName, Versions};

use super::warnings;
use crate::Archive;
use crate::property_registry::{PropertyRegistry, Unfinished};
use crate::version_properties::{VersionProperties, Waiting};

impl Archive {
    /// The stored properties of some versions of an object. One without the extension has none.
    ///
    /// # Errors
    /// [`Error::ObjectNotFound`](crate::Error::ObjectNotFound); [`Error::VersionNotFound`](crate::Error::VersionNotFound); [`Error::Damaged`](crate::Error::Damaged) if the file
    /// does not match its sidecar, or has no entry for one of the versions; [`Error::Storage`](crate::Error::Storage).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// # archive.writer(WriteMode::Write).update(&"maps".into(), &Update::new().set(Versions::Head, "shelf".parse()?, "B12"))?;
    /// let found = archive.get(&"maps".into(), Versions::Head)?;
    /// let (version, properties) = &found[0];
    /// assert_eq!(format!("{version}: {properties}"), r#"v2: {"shelf":"B12"}"#);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn get(&self, id: &ObjectId, versions: Versions) -> Result<Vec<(VersionName, Map)>> {
        let object = self.root().object(id)?;
        let versions = object.inventory().select(versions)?;
        let stored = VersionProperties::open(&object)?;
        if stored.is_none()
            && let Some(waiting) = Waiting::of(self.root(), id)?
        {
            waiting.require_recorded(&object, versions)?;
        }
        warnings::of_unfinished_amendment(self);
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

    /// The properties of an object's versions, with the registry's defaults for what is absent.
    ///
    /// # Errors
    /// Where [`get`](Self::get) fails, and if the property registry is damaged.
    pub fn get_with_defaults(
        &self,
        id: &ObjectId,
        versions: Versions,
    ) -> Result<Vec<(VersionName, Map)>> {
        let mut found = self.get(id, versions)?;
        if let Some(registry) = PropertyRegistry::open(self.root())? {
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
