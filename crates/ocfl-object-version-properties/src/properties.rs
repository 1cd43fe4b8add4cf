//! The properties of an object, as they are read.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{
    Check, Checked, Error, Finding, Inventory, Object, Result, StoragePath, VersionName,
};
use serde::{Serialize, Serializer};

use crate::file::{self, PropertiesFile, Trust};
use crate::history::{Depth, History};
use crate::state::ObjectState;
use crate::{codes, entries};

/// The properties of every version of one object.
///
/// It serializes as a map from each version that has an entry to its properties, oldest first.
#[derive(Clone, Debug)]
pub struct VersionProperties {
    entries: Map,
    inventory: Inventory,
    path: StoragePath,
    withheld: Vec<Finding>,
}

impl VersionProperties {
    fn new(stored: PropertiesFile) -> Self {
        Self {
            entries: stored.entries,
            inventory: stored.inventory,
            path: stored.path,
            withheld: stored.withheld,
        }
    }

    /// Reads the properties of `object`; `None` if it does not use the extension.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the file does not match its sidecar or is no JSON object, and [`Error::Storage`].
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let object = root.object(&"maps".into())?;
    /// # let pages = ocfl_object_version_properties::Update::new().set(object.inventory().head(), "pages".parse()?, 12);
    /// # ocfl_object_version_properties::history::Run::new().update(&object, &pages, None, ocfl_ext_core::WriteMode::Write)?;
    /// use ocfl_object_version_properties::VersionProperties;
    ///
    /// let object = root.object(&"maps".into())?;
    /// let properties = VersionProperties::open(&object)?.ok_or("no properties")?;
    /// assert_eq!(properties.get("v2".parse()?)?.to_string(), r#"{"pages":12}"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(object: &Object) -> Result<Option<Self>> {
        file::announce_numbered_folders(object)?;
        let state = ObjectState::without_lock(object, Trust::Sealed, Depth::Listing)?;
        let stored = state
            .announce_broken_history(object)
            .for_readers()
            .usable()?;
        Ok(stored.map(Self::new))
    }

    /// Reads the properties of `object` and reports every fault, those that `check` finds in
    /// each version included. If `check` does not accept a version without properties, an
    /// object that does not use the extension gets one error.
    ///
    /// # Errors
    /// [`Error::Storage`] if they cannot be read.
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let object = root.object(&"maps".into())?;
    /// # let pages = ocfl_object_version_properties::Update::new().set(object.inventory().head(), "pages".parse()?, 12);
    /// # ocfl_object_version_properties::history::Run::new().update(&object, &pages, None, ocfl_ext_core::WriteMode::Write)?;
    /// use ocfl_object_version_properties::{VersionProperties, codes};
    ///
    /// // Another OCFL client has added v3, and knows nothing of the extension.
    /// # ocfl_ext_core::testing::SampleObject::new("maps", 3).write(root.storage(), "maps");
    /// let checked = VersionProperties::validate(&root.object(&"maps".into())?, None)?;
    /// assert_eq!(checked.findings[0].code(), &codes::MISSING_ENTRY);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn validate(object: &Object, check: Option<&dyn Check>) -> Result<Checked<Self>> {
        let Checked {
            value,
            mut findings,
        } = ObjectState::without_lock(object, Trust::Sealed, Depth::Listing)?.for_readers();
        if let Some(check) = check {
            if let Some(stored) = &value {
                findings.extend(stored.check_values(check));
            } else if !findings.iter().any(Finding::is_error)
                && let Some(finding) = lacks_required_properties(object, check)
            {
                findings.push(finding);
            }
        }
        if value.is_some() {
            findings.extend(History::not_kept(object)?);
        }
        // One more listing for every object would make a validation a tenth slower.
        if value.is_none() {
            findings.extend(object.numbered_extensions(crate::EXTENSION)?);
        }
        Ok(Checked {
            value: value.map(Self::new),
            findings,
        })
    }

    /// The properties of the version with this number, however the object pads it.
    ///
    /// # Errors
    /// [`Error::VersionNotFound`], or [`Error::Damaged`] if the version has no entry, or that of
    /// a version it has replaced. That is not the same as having no properties: it may have
    /// inherited a deaccession.
    pub fn get(&self, version: VersionName) -> Result<&Map> {
        let version = self.inventory.select(version.into())?[0];
        if let Some(finding) = self
            .withheld
            .iter()
            .find(|why| why.version() == Some(version))
        {
            return Err(Error::Damaged(vec![finding.clone()]));
        }
        entries::entry(&self.entries, version, &self.path)
            .map_err(|finding| Error::Damaged(vec![finding.in_object(self.inventory.id())]))
    }

    /// The versions that have an entry, oldest first, with their properties.
    pub fn iter(&self) -> impl Iterator<Item = (VersionName, &Map)> {
        let mut entries: Vec<_> = entries::by_version(&self.entries, &self.inventory).collect();
        entries.sort_unstable_by_key(|(version, _)| *version);
        entries.into_iter()
    }
}

impl Serialize for VersionProperties {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

/// The error for an object without the extension, if `check` demands a property of every version.
fn lacks_required_properties(object: &Object, check: &dyn Check) -> Option<Finding> {
    let demands = check.check(&Map::new());
    let demands: Vec<_> = demands
        .iter()
        .filter(|finding| finding.is_error())
        .map(Finding::message)
        .collect();
    if demands.is_empty() {
        return None;
    }
    let demands = demands.join(", and ");
    let message = format!("the object has no version properties, so {demands}");
    let finding = Finding::new(&codes::NO_PROPERTIES, message);
    Some(finding.in_object(object.id()).in_file(object.path()))
}
