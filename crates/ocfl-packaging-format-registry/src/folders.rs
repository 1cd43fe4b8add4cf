//! The documentation folders in `packaging_formats`.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read};

use ocfl_ext_core::folder::{Transaction, stray};
use ocfl_ext_core::storage::{EntryKind, Reader, Storage, StorageError, StorageErrorKind};
use ocfl_ext_core::{Error, Finding, Refusal, Result, StoragePath};

use crate::manifest::Entries;
use crate::{FORMATS, codes};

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
        let (mut tree, mut waiting) = (Self::default(), vec![top.clone()]);
        while let Some(folder) = waiting.pop() {
            let Some(entries) = storage.entries(&folder)? else {
                continue;
            };
            tree.exists |=
                entries.is_empty() || entries.iter().any(|(_, kind)| *kind != EntryKind::Folder);
            for (name, kind) in entries {
                let path = within(&folder, &name)?;
                match kind {
                    EntryKind::Folder => waiting.push(path),
                    EntryKind::File => tree.files.extend(path.relative_to(top).map(str::to_owned)),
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
    let (mut findings, mut documented) = (Vec::new(), Vec::new());
    for (name, kind) in storage.entries(&parent)?.unwrap_or_default() {
        if kind != EntryKind::Folder {
            findings.push(stray(&parent, &name, kind));
        } else if entries.iter().any(|(key, _)| *key == name) {
            let tree = Tree::read(storage, &within(&parent, &name)?)?;
            findings.extend(tree.oddities);
            documented.extend((!tree.files.is_empty()).then_some(name));
        } else if !changing.contains(&name) && Tree::read(storage, &within(&parent, &name)?)?.exists
        {
            let message = format!("the folder {name} has no entry in the manifest");
            findings.push(
                Finding::new(&codes::FOLDER_WITHOUT_ENTRY, message)
                    .in_file(&within(&parent, &name)?),
            );
        }
    }
    for (key, format) in entries.iter().filter(|(key, _)| !documented.contains(key)) {
        let message = format!(
            "the folder of \"{}\" is missing or has no files",
            format.as_ref().map_or(key.clone(), ToString::to_string)
        );
        findings.push(
            Finding::new(&codes::ENTRY_WITHOUT_FOLDER, message)
                .in_file(parent.join(key).as_ref().unwrap_or(&parent)),
        );
    }
    Ok(findings)
}

pub(crate) fn open(storage: &dyn Storage, path: &StoragePath) -> Result<Reader> {
    Ok(storage
        .open(path)?
        .ok_or_else(|| StorageError::conflict(path))?)
}

/// Whether the file at `path` is there, with the bytes of `content`.
pub(crate) fn holds(storage: &dyn Storage, path: &StoragePath, content: impl Read) -> Result<bool> {
    let Some(stored) = storage.open(path)? else {
        return Ok(false);
    };
    Ok(same_bytes(BufReader::new(stored), BufReader::new(content))
        .map_err(|error| StorageError::io(path, error))?)
}

fn same_bytes(mut left: impl BufRead, mut right: impl BufRead) -> io::Result<bool> {
    loop {
        let (a, b) = (left.fill_buf()?, right.fill_buf()?);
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
        let (source, target) = (within(from, &file)?, within(to, &file)?);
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
    tree.files
        .iter()
        .try_for_each(|file| transaction.delete(&within(folder, file)?))?;
    tree.folders
        .iter()
        .skip(1)
        .rev()
        .chain([folder])
        .try_for_each(|folder| transaction.delete(folder))
}
