//! The entries of a properties file, one for each version, and their faults.

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Check, Finding, Inventory, StoragePath, VersionName};

use crate::codes;

/// Names the object in each finding.
pub(crate) fn of_object(findings: Vec<Finding>, inventory: &Inventory) -> Vec<Finding> {
    findings
        .into_iter()
        .map(|finding| finding.in_object(inventory.id()))
        .collect()
}

/// What an object that does not use the extension has: no properties in any version.
pub(crate) fn all_empty(inventory: &Inventory) -> Map {
    let versions = inventory.versions().iter();
    versions
        .map(|version| (version.to_string(), Map::new().into()))
        .collect()
}

/// The version of the object that `key` names exactly.
pub(crate) fn version_of(key: &str, inventory: &Inventory) -> Option<VersionName> {
    key.parse()
        .ok()
        .filter(|version| inventory.versions().binary_search(version).is_ok())
}

/// The properties of `version`, or the finding that says why it has none.
pub(crate) fn entry<'a>(
    entries: &'a Map,
    version: VersionName,
    path: &StoragePath,
) -> Result<&'a Map, Finding> {
    let finding = match entries.get(&version.to_string()) {
        Some(Value::Object(properties)) => return Ok(properties),
        Some(other) => Finding::new(
            &codes::NOT_AN_OBJECT,
            format!(
                "the entry for {version} must be an object, but is {}",
                other.describe()
            ),
        ),
        None => Finding::new(
            &codes::MISSING_ENTRY,
            format!("{version} has no entry in the properties file"),
        ),
    };
    Err(placed(finding, version, path))
}

/// Turns a finding about one version's properties into one about the file.
pub(crate) fn placed(finding: Finding, version: VersionName, path: &StoragePath) -> Finding {
    let pointer = Pointer::root()
        .child(&version.to_string())
        .join(finding.pointer().unwrap_or(&Pointer::root()));
    finding.in_version(version).in_file(path).at(pointer)
}

/// Whether there are properties for each version, and no other entries.
pub(crate) fn is_complete(entries: &Map, inventory: &Inventory) -> bool {
    let versions = inventory.versions().len();
    entries.len() == versions && by_version(entries, inventory).count() == versions
}

/// Matches entries and versions one to one.
pub(crate) fn check_entries(
    entries: &Map,
    inventory: &Inventory,
    path: &StoragePath,
) -> Vec<Finding> {
    if is_complete(entries, inventory) {
        return Vec::new();
    }
    let mut findings = Vec::new();
    for &version in inventory.versions() {
        if let Err(finding) = entry(entries, version, path) {
            findings.push(finding);
        }
    }
    for (key, _) in entries.iter() {
        if version_of(key, inventory).is_none() {
            findings.push(unknown_version(key, inventory, path));
        }
    }
    findings
}

fn unknown_version(key: &str, inventory: &Inventory, path: &StoragePath) -> Finding {
    let head = inventory.head();
    let message = format!(
        "there is an entry for \"{key}\", but the object has no such version; its head is {head}"
    );
    let finding = Finding::new(&codes::UNKNOWN_VERSION, message)
        .in_file(path)
        .at(Pointer::root().child(key));
    match key.parse() {
        Ok(version) => finding.in_version(version),
        Err(_) => finding,
    }
}

/// The versions that have properties, in the order of the file.
pub(crate) fn by_version<'a>(
    entries: &'a Map,
    inventory: &'a Inventory,
) -> impl Iterator<Item = (VersionName, &'a Map)> {
    entries
        .iter()
        .filter_map(|(key, value)| Some((version_of(key, inventory)?, value.as_object()?)))
}

/// Applies `check` to each version's properties, oldest version first.
pub(crate) fn check_values(
    entries: &Map,
    inventory: &Inventory,
    path: &StoragePath,
    check: &dyn Check,
) -> Vec<Finding> {
    let mut findings = check_successors(entries, inventory, path, check);
    for (version, properties) in by_version(entries, inventory) {
        for finding in check.check(properties) {
            findings.push(placed(finding, version, path));
        }
    }
    findings.sort_by_key(Finding::version);
    of_object(findings, inventory)
}

/// Has `check` compare each version's properties with those of the nearest earlier one that has an entry.
pub(crate) fn check_successors(
    entries: &Map,
    inventory: &Inventory,
    path: &StoragePath,
    check: &dyn Check,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    if check.same_in_all_versions().is_empty() {
        return findings;
    }
    let mut versions: Vec<_> = by_version(entries, inventory).collect();
    versions.sort_unstable_by_key(|(version, _)| *version);
    for ((_, previous), (version, properties)) in versions.iter().zip(versions.iter().skip(1)) {
        for finding in check.check_successor(previous, properties) {
            findings.push(placed(finding, *version, path));
        }
    }
    findings
}
