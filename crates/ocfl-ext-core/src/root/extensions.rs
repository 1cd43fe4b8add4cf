//! The folders and documents of a storage root's extensions.

use std::collections::HashMap;
use std::sync::{MutexGuard, PoisonError};

use super::StorageRoot;
use crate::folder::{ExtensionFolder, FolderChange, Transaction, numbered};
use crate::ocfl::EXTENSIONS;
use crate::storage::Precondition;
use crate::{Code, Error, Finding, Refusal, Result, StoragePath, WriteMode};

/// For those who implement an extension.
impl StorageRoot {
    /// The folder `extensions/<name>` of this root, which need not exist.
    ///
    /// # Errors
    /// If it cannot be listed.
    pub fn extension(&self, name: &'static str) -> Result<ExtensionFolder<'_>> {
        let path = root_extension(name);
        if self.is_lone_object() {
            return Ok(ExtensionFolder::listed(self.storage(), path, None));
        }
        ExtensionFolder::list(self.storage(), path)
    }

    /// A warning for each folder such as `extensions/0021-<name>`, which nothing reads.
    ///
    /// # Errors
    /// If the storage fails.
    pub fn numbered_extensions(&self, name: &str) -> Result<Vec<Finding>> {
        if self.is_lone_object() {
            return Ok(Vec::new());
        }
        numbered::listed(self.storage(), &StoragePath::root().child(EXTENSIONS), name)
    }

    /// Starts a write to the root's folder `extensions/<name>`.
    ///
    /// # Errors
    /// [`Error::Refused`] for an object outside any root.
    pub fn change(&self, name: &'static str, mode: WriteMode) -> Result<FolderChange<'_>> {
        self.require_root()?;
        Ok(FolderChange {
            storage: self.storage(),
            path: root_extension(name),
            wait: self.lock_wait(),
            mode,
        })
    }

    /// Runs `change` under the lock of the root's folder `extensions/<name>`.
    ///
    /// # Errors
    /// Those of `change`, [`Error::Storage`], and [`Error::Refused`] for an object outside any root.
    pub fn transact<T>(
        &self,
        name: &'static str,
        change: impl FnMut(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.require_root()?;
        Transaction::run(
            self.storage(),
            &root_extension(name),
            self.lock_wait(),
            change,
        )
    }

    /// Stores `text` as `<name>.md` in the storage root, where OCFL wants a local extension to be
    /// described, unless that file exists. Returns its path if it is new.
    ///
    /// # Errors
    /// [`Error::Storage`], and [`Error::Refused`] for an object outside any root.
    pub fn add_document(
        &self,
        name: &'static str,
        text: &str,
        mode: WriteMode,
    ) -> Result<Option<StoragePath>> {
        let path = document_path(name);
        let is_missing = self.change(name, mode)?.run(
            |_| Ok(!self.has_document(name)?),
            |transaction, is_missing| {
                if is_missing {
                    transaction.put(&path, &mut text.as_bytes(), Precondition::Absent)?;
                }
                Ok(is_missing)
            },
        )?;
        Ok(is_missing.then_some(path))
    }

    /// Whether the storage root has the document `<name>.md`.
    ///
    /// # Errors
    /// If that cannot be told.
    pub fn has_document(&self, name: &'static str) -> Result<bool> {
        let is_there = self.storage().exists(&document_path(name))?;
        self.documents().insert(name, is_there);
        Ok(is_there)
    }

    /// For an extension whose folder is not in use: a finding with this `code` if its document is there.
    /// Store a new registry before its document, so that an interrupted write does not look like that.
    ///
    /// # Errors
    /// If that cannot be told.
    pub fn lost_extension(
        &self,
        name: &'static str,
        code: &'static Code,
    ) -> Result<Option<Finding>> {
        // The folder is listed again, since another writer may have made both just now.
        if !self.has_document(name)? || self.extension(name)?.is_in_use() {
            return Ok(None);
        }
        // Under a numbered name it is not gone, and has a warning of its own.
        if !self.numbered_extensions(name)?.is_empty() {
            return Ok(None);
        }
        let message = format!("{name}.md is there, but the registry is gone");
        Ok(Some(
            Finding::new(code, message).in_file(&root_extension(name)),
        ))
    }

    /// The last answer of [`has_document`](Self::has_document), which is asked only if there is none.
    ///
    /// # Errors
    /// If that cannot be told.
    pub fn had_document(&self, name: &'static str) -> Result<bool> {
        // Held while asking, so that the threads of a scan make one request between them.
        let mut documents = self.documents();
        if let Some(&is_there) = documents.get(name) {
            return Ok(is_there);
        }
        let is_there = self.storage().exists(&document_path(name))?;
        documents.insert(name, is_there);
        Ok(is_there)
    }

    fn documents(&self) -> MutexGuard<'_, HashMap<&'static str, bool>> {
        self.0
            .documents
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Removes what an interrupted write left in the root's folder `extensions/<name>`, for an
    /// extension that keeps no journal. Returns whether there was anything.
    ///
    /// # Errors
    /// [`Error::Storage`], and [`Error::Refused`] for an object outside any root.
    pub fn clear_leftovers(&self, name: &'static str, mode: WriteMode) -> Result<bool> {
        let unfinished = self.extension(name)?.is_unfinished();
        if unfinished && mode == WriteMode::Write {
            self.transact(name, |_| Ok(()))?;
        }
        Ok(unfinished)
    }

    /// Removes the root's folder `extensions` if it is empty, as an `init` that was killed between
    /// its two new folders leaves it. Returns whether it was.
    ///
    /// # Errors
    /// If the folder cannot be listed or removed.
    pub fn clear_empty_extensions(&self, mode: WriteMode) -> Result<bool> {
        if self.is_lone_object() {
            return Ok(false);
        }
        let folder = StoragePath::root().child(EXTENSIONS);
        let is_empty = self
            .storage()
            .entries(&folder)?
            .is_some_and(|entries| entries.is_empty());
        if is_empty && mode == WriteMode::Write {
            // A folder that is empty goes with its lock.
            Transaction::run(self.storage(), &folder, self.lock_wait(), |_| Ok(()))?;
        }
        Ok(is_empty)
    }

    fn require_root(&self) -> Result<()> {
        if self.is_lone_object() {
            let message = "this object lies in no storage root, so there is no place for a registry; name a storage root";
            return Err(Error::Refused(Refusal::Missing, message.to_owned()));
        }
        Ok(())
    }
}

fn root_extension(name: &'static str) -> StoragePath {
    StoragePath::root().child(EXTENSIONS).child(name)
}

fn document_path(name: &'static str) -> StoragePath {
    StoragePath::root().join_valid(&format!("{}.md", StoragePath::root().child(name)))
}
