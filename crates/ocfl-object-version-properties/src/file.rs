//! One reading of an object's properties file.

use std::sync::OnceLock;

use ocfl_ext_core::folder::{ExtensionFolder, Seal};
use ocfl_ext_core::json::{self, Map, Pointer, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Check, Checked, Digest, Finding, Inventory, Notice, Object, Result, StoragePath,
};

use crate::entries::{check_entries, check_values, is_complete};
use crate::history::{self, HistoryStatus};
use crate::{EXTENSION, FILE, codes};

const HYPHENATED_FILE: &str = "object-version-properties.json";

/// A properties file that holds a JSON object, and that may be believed.
pub(crate) struct PropertiesFile {
    pub file: Snapshot,
    /// Whether the sidecar matches the file.
    pub seal: Seal,
    /// Whether any sidecar matches the file, if only one of another algorithm.
    pub is_vouched_for: bool,
    pub entries: Map,
    pub path: StoragePath,
    /// The inventory that the entries were compared with.
    pub inventory: Inventory,
    /// Why the entries of some versions are not in `entries`, although the file has them.
    pub withheld: Vec<Finding>,
    digest: OnceLock<Digest>,
}

/// Whether a file is believed only when its sidecar vouches for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trust {
    /// Only a file that matches its sidecar.
    Sealed,
    /// Also a file that was edited by hand.
    Edited,
}

impl PropertiesFile {
    /// The digest by which events name the file.
    pub fn digest(&self) -> Digest {
        *self
            .digest
            .get_or_init(|| history::digest(self.file.bytes()))
    }

    /// Applies `check` to each version's properties.
    pub fn check_values(&self, check: &dyn Check) -> Vec<Finding> {
        check_values(&self.entries, &self.inventory, &self.path, check)
    }

    /// Reads the file in `folder`, and reports anything else that lies there.
    pub fn read(
        folder: &ExtensionFolder<'_>,
        inventory: &Inventory,
        trust: Trust,
    ) -> Result<Checked<Self>> {
        let is_misnamed = !folder.contains(FILE) && folder.contains(HYPHENATED_FILE);
        let mut checked = if is_misnamed {
            Checked::none(vec![wrong_file_name(folder)])
        } else if folder.is_in_use() {
            Self::read_file(folder, inventory, trust)?
        } else {
            Checked::none(Vec::new())
        };
        let file = if is_misnamed { HYPHENATED_FILE } else { FILE };
        let other_files = folder.review(|name| ExtensionFolder::belongs_to(file, name));
        checked.findings.extend(other_files);
        Ok(checked)
    }

    fn read_file(
        folder: &ExtensionFolder<'_>,
        inventory: &Inventory,
        trust: Trust,
    ) -> Result<Checked<Self>> {
        let sealed = folder.read_sealed(FILE, Some(inventory.algorithm()))?;
        let parsed = folder.parse(FILE, sealed.file.as_ref());
        let mut findings = match trust {
            Trust::Sealed => sealed.findings,
            Trust::Edited => Vec::new(),
        };
        findings.extend(parsed.findings);
        if sealed.seal == Seal::Broken && trust == Trust::Sealed {
            return Ok(Checked::none(findings));
        }
        let (Some(value), Some(file)) = (parsed.value, sealed.file) else {
            return Ok(Checked::none(findings));
        };
        let path = folder.path().child(FILE);
        let Value::Object(entries) = value else {
            findings.push(not_an_object(&value, &path));
            return Ok(Checked::none(findings));
        };
        findings.extend(check_entries(&entries, inventory, &path));
        let stored = Self {
            file,
            seal: sealed.seal,
            is_vouched_for: sealed.seal != Seal::Broken || sealed.vouched_for_by.is_some(),
            entries,
            path,
            inventory: inventory.clone(),
            withheld: Vec::new(),
            digest: OnceLock::new(),
        };
        Ok(Checked {
            value: Some(stored),
            findings,
        })
    }
}

/// The entries, if the file is intact, has exactly one for each version, and agrees with its
/// history. This is faster than a whole reading, since it lists no folder.
pub(crate) fn read_if_faultless(object: &Object) -> Option<Map> {
    let file = object.read_if_intact(EXTENSION, FILE)?;
    let Value::Object(entries) = json::parse(file.bytes()).value? else {
        return None;
    };
    let is_faultless = is_complete(&entries, object.inventory())
        && HistoryStatus::is_faultless(object, file.bytes(), &entries);
    is_faultless.then_some(entries)
}

fn wrong_file_name(folder: &ExtensionFolder<'_>) -> Finding {
    let message = format!("the file must be named {FILE}");
    Finding::new(&codes::WRONG_FILE_NAME, message).in_file(&folder.path().child(HYPHENATED_FILE))
}

fn not_an_object(value: &Value, path: &StoragePath) -> Finding {
    let message = format!(
        "the file must hold an object, but holds {}",
        value.describe()
    );
    Finding::new(&codes::NOT_AN_OBJECT, message)
        .in_file(path)
        .at(Pointer::root())
}

/// For the operations that return no warnings: an answer must not leave a folder out unannounced.
pub(crate) fn announce_numbered_folders(object: &Object) -> Result<()> {
    for finding in object.numbered_extensions(EXTENSION)? {
        object.root().notify(Notice::Finding(finding));
    }
    Ok(())
}
