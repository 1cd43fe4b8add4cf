//! Notices an extension that is stored under the numbered name which OCFL gives on registering it.

use crate::storage::{Storage, StorageErrorKind};
use crate::{Finding, Result, StoragePath, codes};

pub(crate) fn listed(
    storage: &dyn Storage,
    parent: &StoragePath,
    name: &str,
) -> Result<Vec<Finding>> {
    let entries = match storage.entries(parent) {
        Ok(entries) => entries.unwrap_or_default(),
        Err(error) if error.kind() == StorageErrorKind::Other => return Err(error.into()),
        // Reading the extension itself reports these, if they stand in its way.
        Err(_) => Vec::new(),
    };
    Ok(entries
        .iter()
        .filter_map(|(entry, _)| warning(parent, entry, name))
        .collect())
}

pub(crate) fn warning(parent: &StoragePath, entry: &str, name: &str) -> Option<Finding> {
    let number = entry.strip_suffix(name)?.strip_suffix('-')?;
    // A proposal for an extension has NNNN in the place of its number.
    if number != "NNNN" && (number.len() != 4 || !number.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return None;
    }
    let message = format!("{entry} looks like {name} under a numbered name, and was not read");
    Some(Finding::new(&codes::NUMBERED_EXTENSION, message).in_file(&parent.join_valid(entry)))
}
