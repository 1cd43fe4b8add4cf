//! What an extension keeps in the storage root besides its own files: its document and its folder.

use super::Transaction;
use crate::root::EXTENSIONS;
use crate::storage::Precondition;
use crate::{Error, Refusal, Result, StoragePath, StorageRoot, WriteMode};

impl StorageRoot {
    /// Stores `text` as `<name>.md` in the storage root, where OCFL wants a local extension to be
    /// described, unless that file exists. Returns its path if it is new.
    ///
    /// # Errors
    /// As [`transact`](Self::transact).
    pub fn add_document(
        &self,
        name: &'static str,
        text: &str,
        mode: WriteMode,
    ) -> Result<Option<StoragePath>> {
        self.require_root()?;
        let path = document_path(name);
        let missing = || self.has_document(name).map(|has| !has);
        let add = |transaction: &mut Transaction<'_>| {
            missing()?
                .then(|| transaction.put(&path, &mut text.as_bytes(), Precondition::Absent))
                .transpose()
        };
        let added =
            missing()? && (mode == WriteMode::DryRun || self.transact(name, add)?.is_some());
        Ok(added.then_some(path))
    }

    /// Whether the storage root has the document `<name>.md`.
    ///
    /// # Errors
    /// If that cannot be told.
    pub fn has_document(&self, name: &'static str) -> Result<bool> {
        Ok(self.storage().open(&document_path(name))?.is_some())
    }

    /// Removes what an interrupted write left in the root's folder `extensions/<name>`, for an
    /// extension that keeps no journal. Returns whether there was anything.
    ///
    /// # Errors
    /// As [`transact`](Self::transact).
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
    /// As [`transact`](Self::transact).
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
            Transaction::run(self, &folder, |_| Ok(()))?;
        }
        Ok(is_empty)
    }

    pub(super) fn require_root(&self) -> Result<()> {
        if self.is_lone_object() {
            let message = "this object lies in no storage root, so there is no place for a registry; name a storage root";
            return Err(Error::Refused(Refusal::Missing, message.to_owned()));
        }
        Ok(())
    }
}

fn document_path(name: &'static str) -> StoragePath {
    StoragePath::root().join_valid(&format!("{}.md", StoragePath::root().child(name)))
}
