//! What the registries hold, in the form that their history keeps.

use ocfl_ext_core::json::{self, Map, Value};
use ocfl_ext_core::{Checked, Result, StorageRoot, folder};

use crate::format_registry::{self, PackagingFormatRegistry};
use crate::history::RegistryHistory;
use crate::property_registry::{self, PropertyRegistry};
use crate::version_properties::codes;

/// Stands beside the formats, whose names all have a slash.
const ALGORITHMS: &str = "algorithms";

/// A registry that cannot be used is left out, since nothing is known of it.
pub(crate) fn of(root: &StorageRoot) -> Result<Map> {
    let mut all = Map::new();
    if let Some(definitions) = PropertyRegistry::stored_definitions(root)? {
        all.insert(property_registry::EXTENSION, definitions);
    }
    let checked = PackagingFormatRegistry::validate(root)?;
    if checked.value.is_none() && checked.has_errors() {
        return Ok(all);
    }
    let mut formats = Map::new();
    if let Some(registry) = checked.value {
        for format in registry.formats() {
            let reference = format.to_string();
            let files: Value = registry.file_names(&reference)?.into_iter().collect();
            let entry = [
                ("summary", format.summary.as_str().into()),
                ("files", files),
            ];
            formats.insert(reference, Map::from_iter(entry));
        }
        if !formats.is_empty() {
            formats.insert(ALGORITHMS, json::to_value(&registry.algorithms())?);
        }
    }
    all.insert(format_registry::EXTENSION, formats);
    Ok(all)
}

/// The history of the registries, with its faults and how the registries differ from it.
pub(crate) fn verified_history(root: &StorageRoot) -> Result<Checked<RegistryHistory>> {
    folder::read_until_stable(&[&codes::REGISTRY_CHANGED_OUTSIDE], |_| {
        let history = RegistryHistory::read(root)?;
        let mut findings = history.findings().to_vec();
        if !history.events().is_empty() {
            findings.extend(history.disagreement(&of(root)?));
        }
        Ok(Checked {
            value: Some(history),
            findings,
        })
    })
}
