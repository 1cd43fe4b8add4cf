//! The properties of an object, as they are read.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{
    Check, Checked, Error, Finding, Inventory, Object, Result, StoragePath, VersionName,
};

use crate::codes;
use crate::stored::{self, Stored, Trust};

/// The properties of every version of one object.
#[derive(Clone, Debug)]
pub struct VersionProperties {
    entries: Map,
    inventory: Inventory,
    path: StoragePath,
}

impl VersionProperties {
    fn new(
        Stored {
            entries,
            inventory,
            path,
            ..
        }: Stored,
    ) -> Self {
        Self {
            entries,
            inventory,
            path,
        }
    }

    /// Reads the properties of `object`; `None` if it does not use the extension.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the file does not match its sidecar or is no JSON object, and [`Error::Storage`].
    pub fn open(object: &Object) -> Result<Option<Self>> {
        stored::announce_numbered_folders(object)?;
        Ok(Stored::observe(object, Trust::Sealed)?
            .usable()?
            .map(Self::new))
    }

    /// Reads the properties of `object` and reports every fault, those that `check` finds in
    /// each version included. If `check` does not accept a version without properties, an
    /// object that does not use the extension gets one error.
    ///
    /// # Errors
    /// [`Error::Storage`] if they cannot be read.
    pub fn validate(object: &Object, check: Option<&dyn Check>) -> Result<Checked<Self>> {
        let Checked {
            value,
            mut findings,
        } = Stored::observe(object, Trust::Sealed)?;
        match (&value, check) {
            (Some(stored), Some(check)) => findings.extend(stored::check_values(
                &stored.entries,
                &stored.inventory,
                &stored.path,
                check,
            )),
            (None, Some(check)) if !findings.iter().any(Finding::is_error) => {
                findings.extend(unmet(object, check))
            }
            _ => {}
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
    /// [`Error::VersionNotFound`], or [`Error::Damaged`] if the version has no entry. That is
    /// not the same as having no properties: it may have inherited a deaccession.
    pub fn get(&self, version: VersionName) -> Result<&Map> {
        let version = self.inventory.select(version.into())?[0];
        stored::entry(&self.entries, version, &self.path)
            .map_err(|finding| Error::Damaged(vec![finding.in_object(self.inventory.id())]))
    }

    /// The versions that have an entry, oldest first, with their properties.
    pub fn iter(&self) -> impl Iterator<Item = (VersionName, &Map)> {
        let mut entries: Vec<_> = stored::sound_entries(&self.entries, &self.inventory).collect();
        entries.sort_unstable_by_key(|(version, _)| *version);
        entries.into_iter()
    }
}

fn unmet(object: &Object, check: &dyn Check) -> Option<Finding> {
    let demands = check.check(&Map::new());
    let demands: Vec<_> = demands
        .iter()
        .filter(|finding| finding.is_error())
        .map(Finding::message)
        .collect();
    (!demands.is_empty()).then(|| {
        let message = format!(
            "the object has no version properties, so {}",
            demands.join(", and ")
        );
        Finding::new(&codes::NO_PROPERTIES, message)
            .in_object(object.id())
            .in_file(object.path())
    })
}
