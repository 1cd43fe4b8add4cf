//! The documentation folders in `packaging_formats`.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read};

use ocfl_ext_core::folder::{Transaction, stray};
use ocfl_ext_core::storage::{EntryKind, Reader, Storage, StorageError, StorageErrorKind};
use ocfl_ext_core::{Error, Finding, Refusal, Result, StoragePath};

use crate::manifest::Entries;
use crate::{FORMATS, Format, codes};

pub(crate) fn folder_of(extension: &StoragePath, key: &str) -> Result<StoragePath> {
    within(&extension.child(FORMATS), key)
}

pub(crate) fn within(folder: &StoragePath, relative: &str) -> Result<StoragePath> {
    folder
        .join(relative)
        .map_err(|why| Error::Refused(Refusal::InvalidRequest, why.to_string()))
}

/// Everything below one folder.
#[derive(Default)]
pub(crate) struct Tree {
    /// Relative to the folder, sorted.
    pub files: Vec<String>,
    /// The folder itself and those in it, each before its content.
    pub folders: Vec<StoragePath>,
    /// Links and special files.
    pub oddities: Vec<Finding>,
    /// Whether anything is there but folders that lead nowhere, which is how marker keys look on S3.
    pub exists: bool,
}

impl Tree {
    pub fn read(storage: &dyn Storage, top: &StoragePath) -> Result<Self> {
        let mut tree = Self::default();
        let mut waiting = vec![top.clone()];
        while let Some(folder) = waiting.pop() {
            let Some(entries) = storage.entries(&folder)? else {
                continue;
            };
            let only_folders = entries.iter().all(|(_, kind)| *kind == EntryKind::Folder);
            if entries.is_empty() || !only_folders {
                tree.exists = true;
            }
            for (name, kind) in entries {
                let path = within(&folder, &name)?;
                match kind {
                    EntryKind::Folder => waiting.push(path),
                    EntryKind::File => {
                        if let Some(relative) = path.relative_to(top) {
                            tree.files.push(relative.to_owned());
                        }
                    }
                    _ => tree.oddities.push(stray(&folder, &name, kind)),
                }
            }
            tree.folders.push(folder);
        }
        tree.files.sort();
        Ok(tree)
    }
}

/// Matches folders and entries one to one. The folders in `changing` belong to an unfinished write.
pub(crate) fn check(
    storage: &dyn Storage,
    extension: &StoragePath,
    entries: &Entries,
    changing: &BTreeSet<String>,
) -> Result<Vec<Finding>> {
    let parent = extension.child(FORMATS);
    let mut findings = Vec::new();
    let mut documented = Vec::new();
    for (name, kind) in storage.entries(&parent)?.unwrap_or_default() {
        if kind != EntryKind::Folder {
            findings.push(stray(&parent, &name, kind));
            continue;
        }
        let has_entry = entries.iter().any(|(key, _)| *key == name);
        if !has_entry && changing.contains(&name) {
            continue;
        }
        let folder = within(&parent, &name)?;
        let tree = Tree::read(storage, &folder)?;
        if has_entry {
            findings.extend(tree.oddities);
            if !tree.files.is_empty() {
                documented.push(name);
            }
        } else if tree.exists {
            let message = format!("the folder {name} has no entry in the manifest");
            findings.push(Finding::new(&codes::FOLDER_WITHOUT_ENTRY, message).in_file(&folder));
        }
    }
    for (key, format) in entries {
        if !documented.contains(key) {
            findings.push(entry_without_folder(&parent, key, format.as_ref()));
        }
    }
    Ok(findings)
}

fn entry_without_folder(parent: &StoragePath, key: &str, format: Option<&Format>) -> Finding {
    let name = match format {
        Some(format) => format.to_string(),
        None => key.to_owned(),
    };
    let message = format!("the folder of \"{name}\" is missing or has no files");
    let folder = parent.join(key).unwrap_or_else(|_| parent.clone());
    Finding::new(&codes::ENTRY_WITHOUT_FOLDER, message).in_file(&folder)
}

pub(crate) fn open(storage: &dyn Storage, path: &StoragePath) -> Result<Reader> {
    match storage.open(path)? {
        Some(reader) => Ok(reader),
        None => Err(StorageError::conflict(path).into()),
    }
}

/// Whether the file at `path` is there, with the bytes of `content`.
pub(crate) fn holds(storage: &dyn Storage, path: &StoragePath, content: impl Read) -> Result<bool> {
    let Some(stored) = storage.open(path)? else {
        return Ok(false);
    };
    let same = same_bytes(BufReader::new(stored), BufReader::new(content));
    same.map_err(|error| StorageError::io(path, error).into())
}

pub(crate) fn same_bytes(mut left: impl BufRead, mut right: impl BufRead) -> io::Result<bool> {
    loop {
        let a = left.fill_buf()?;
        let b = right.fill_buf()?;
        let shared = a.len().min(b.len());
        if shared == 0 || a[..shared] != b[..shared] {
            return Ok(a.is_empty() && b.is_empty());
        }
        left.consume(shared);
        right.consume(shared);
    }
}

/// Copies the files that are not at `to` yet, and reads each back, since the originals are about to go.
pub(crate) fn copy(
    transaction: &mut Transaction<'_>,
    from: &StoragePath,
    to: &StoragePath,
) -> Result<()> {
    let storage = transaction.storage();
    for file in Tree::read(storage, from)?.files {
        let source = within(from, &file)?;
        let target = within(to, &file)?;
        if holds(storage, &target, open(storage, &source)?)? {
            continue;
        }
        // Replaced and not deleted, because a delete cannot be made conditional.
        let damaged = match storage.read(&target) {
            Err(error) if error.kind() == StorageErrorKind::TooLarge => {
                transaction.delete(&target)?;
                None
            }
            read => read?,
        };
        let condition = damaged.as_ref().into();
        transaction.put_successor(&target, &mut open(storage, &source)?, condition, &source)?;
        if !holds(storage, &target, open(storage, &source)?)? {
            return Err(StorageError::conflict(&target).into());
        }
    }
    Ok(())
}

pub(crate) fn remove(transaction: &mut Transaction<'_>, folder: &StoragePath) -> Result<()> {
    let tree = Tree::read(transaction.storage(), folder)?;
    for file in &tree.files {
        transaction.delete(&within(folder, file)?)?;
    }
    // Innermost first. The first of the list is `folder` itself.
    for inner in tree.folders.iter().skip(1).rev() {
        transaction.delete(inner)?;
    }
    transaction.delete(folder)
}
