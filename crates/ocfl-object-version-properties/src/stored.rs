//! One reading of an object's properties file.

use ocfl_ext_core::folder::{self, ExtensionFolder, Seal};
use ocfl_ext_core::json::{self, Map, Pointer, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Check, Checked, Finding, Inventory, Notice, Object, Result, StoragePath, VersionName,
};

use crate::{EXTENSION, FILE, codes};

const HYPHENATED_FILE: &str = "object-version-properties.json";

pub(crate) struct Stored {
    pub file: Snapshot,
    pub seal: Seal,
    /// Whether any sidecar matches the file, if only one of another algorithm.
    pub is_vouched_for: bool,
    pub entries: Map,
    pub path: StoragePath,
    /// The inventory that the entries were compared with.
    pub inventory: Inventory,
}

/// Whether a file is believed only when its sidecar vouches for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trust {
    Sealed,
    Edited,
}

impl Stored {
    /// Reads without the lock.
    pub fn observe(object: &Object, trust: Trust) -> Result<Checked<Self>> {
        // An entry that is ahead of the inventory may only mean that the inventory was read first.
        let checked = folder::observe(&[&codes::UNKNOWN_VERSION], |first| {
            let reloaded = if first { None } else { Some(object.reload()?) };
            let object = reloaded.as_ref().unwrap_or(object);
            Self::read(&object.extension(EXTENSION)?, object.inventory(), trust)
        })?;
        Ok(Checked {
            findings: of_object(checked.findings, object.inventory()),
            ..checked
        })
    }

    /// The entries, if the file is intact and has exactly one for each version. It lists no folder.
    pub fn sound(object: &Object) -> Option<Map> {
        let Value::Object(entries) =
            json::parse(object.read_if_intact(EXTENSION, FILE)?.bytes()).value?
        else {
            return None;
        };
        is_complete(&entries, object.inventory()).then_some(entries)
    }

    pub fn read(
        folder: &ExtensionFolder<'_>,
        inventory: &Inventory,
        trust: Trust,
    ) -> Result<Checked<Self>> {
        let misnamed = !folder.contains(FILE) && folder.contains(HYPHENATED_FILE);
        let mut checked = if misnamed {
            let finding = Finding::new(
                &codes::WRONG_FILE_NAME,
                format!("the file must be named {FILE}"),
            );
            Checked::none(vec![finding.in_file(&folder.path().child(HYPHENATED_FILE))])
        } else if folder.is_in_use() {
            Self::read_file(folder, inventory, trust)?
        } else {
            Checked::none(Vec::new())
        };
        checked.findings.extend(folder.review(|name| {
            ExtensionFolder::belongs_to(if misnamed { HYPHENATED_FILE } else { FILE }, name)
        }));
        Ok(checked)
    }

    fn read_file(
        folder: &ExtensionFolder<'_>,
        inventory: &Inventory,
        trust: Trust,
    ) -> Result<Checked<Self>> {
        let sealed = folder.read_sealed(FILE, Some(inventory.algorithm()))?;
        let parsed = folder.parse(FILE, sealed.file.as_ref());
        let mut findings = if trust == Trust::Sealed {
            sealed.findings
        } else {
            Vec::new()
        };
        findings.extend(parsed.findings);
        let believed = sealed.seal != Seal::Broken || trust == Trust::Edited;
        let path = folder.path().child(FILE);
        let value = match parsed.value.zip(sealed.file).filter(|_| believed) {
            Some((Value::Object(entries), file)) => {
                findings.extend(check_entries(&entries, inventory, &path));
                let is_vouched_for = sealed.seal != Seal::Broken || sealed.vouched_for_by.is_some();
                Some(Self {
                    file,
                    seal: sealed.seal,
                    is_vouched_for,
                    entries,
                    path,
                    inventory: inventory.clone(),
                })
            }
            Some((other, _)) => {
                let message = format!(
                    "the file must hold an object, but holds {}",
                    other.describe()
                );
                findings.push(
                    Finding::new(&codes::NOT_AN_OBJECT, message)
                        .in_file(&path)
                        .at(Pointer::root()),
                );
                None
            }
            None => None,
        };
        Ok(Checked { value, findings })
    }
}

/// For the operations that return no warnings: an answer must not leave a folder out unannounced.
pub(crate) fn announce_numbered_folders(object: &Object) -> Result<()> {
    for finding in object.numbered_extensions(EXTENSION)? {
        object.root().notify(Notice::Finding(finding));
    }
    Ok(())
}

pub(crate) fn of_object(findings: Vec<Finding>, inventory: &Inventory) -> Vec<Finding> {
    findings
        .into_iter()
        .map(|finding| finding.in_object(inventory.id()))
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

fn is_complete(entries: &Map, inventory: &Inventory) -> bool {
    let versions = inventory.versions().len();
    entries.len() == versions && sound_entries(entries, inventory).count() == versions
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
    let missing = inventory
        .versions()
        .iter()
        .filter_map(|version| entry(entries, *version, path).err());
    let unknown = entries.iter().filter(|(key, _)| version_of(key, inventory).is_none()).map(|(key, _)| {
        let message = format!("there is an entry for \"{key}\", but the object has no such version; its head is {}", inventory.head());
        let finding = Finding::new(&codes::UNKNOWN_VERSION, message).in_file(path).at(Pointer::root().child(key));
        key.parse().into_iter().fold(finding, Finding::in_version)
    });
    missing.chain(unknown).collect()
}

/// The versions that have properties, in the order of the file.
pub(crate) fn sound_entries<'a>(
    entries: &'a Map,
    inventory: &'a Inventory,
) -> impl Iterator<Item = (VersionName, &'a Map)> {
    entries
        .iter()
        .filter_map(|(key, value)| version_of(key, inventory).zip(value.as_object()))
}

/// Applies `check` to each version's properties, oldest version first.
pub(crate) fn check_values(
    entries: &Map,
    inventory: &Inventory,
    path: &StoragePath,
    check: &dyn Check,
) -> Vec<Finding> {
    let faults = |(version, properties)| {
        check
            .check(properties)
            .into_iter()
            .map(move |finding| placed(finding, version, path))
    };
    let mut findings: Vec<_> = sound_entries(entries, inventory).flat_map(faults).collect();
    findings.sort_by_key(Finding::version);
    of_object(findings, inventory)
}
