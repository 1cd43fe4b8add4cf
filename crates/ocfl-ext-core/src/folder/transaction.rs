//! Changing an extension's folder under its lock.

use std::fmt;
use std::io::Read;

use super::sealed::{pending_name, pending_of, sidecar_name, vouches};
use super::{ExtensionFolder, root_extension};
use crate::root::EXTENSIONS;
use crate::storage::{Precondition, Snapshot, Storage, StorageError, WriteLock};
use crate::{
    Algorithm, Error, Object, Refusal, Result, Sidecar, StoragePath, StorageRoot, WriteMode,
};

/// Describes a change of several files that is under way.
pub(super) const JOURNAL: &str = ".ocfl-ext.journal";

/// How often a change is tried when a program that takes no lock gets in its way.
const ATTEMPTS: usize = 8;

/// The lock on an extension's folder, and the writes that it allows.
pub struct Transaction<'a> {
    storage: &'a dyn Storage,
    writer: Box<dyn WriteLock + 'a>,
    path: StoragePath,
    /// The file that this attempt or the one before sent, and has not yet sealed.
    unsealed: Option<(&'static str, Sidecar)>,
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Object {
    /// Locks this object's folder `extensions/<name>`, completes an interrupted change of a
    /// sealed file, and runs `change`. After a conflict, it does all that again.
    ///
    /// # Errors
    /// Those of `change`, and [`Error::Storage`].
    pub fn transact<T>(
        &self,
        name: &'static str,
        change: impl FnMut(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        Transaction::run(self.root(), &self.extension_path(name), change)
    }
}

impl StorageRoot {
    /// As [`Object::transact`], for the root's folder `extensions/<name>`.
    ///
    /// # Errors
    /// Those of `change`, [`Error::Storage`], and [`Error::Refused`] for an object outside any root.
    pub fn transact<T>(
        &self,
        name: &'static str,
        change: impl FnMut(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.require_root()?;
        Transaction::run(self, &root_extension(name), change)
    }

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
        let is_empty = self.storage().entries(&folder)?.is_some_and(|entries| entries.is_empty());
        if is_empty && mode == WriteMode::Write {
            // A folder that is empty goes with its lock.
            Transaction::run(self, &folder, |_| Ok(()))?;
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

fn document_path(name: &'static str) -> StoragePath {
    StoragePath::root().join_valid(&format!("{}.md", StoragePath::root().child(name)))
}

impl ExtensionFolder<'_> {
    /// The journal that [`Transaction::begin_journal`] stored, if that change has not ended.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn journal(&self) -> Result<Option<Snapshot>> {
        self.read(JOURNAL)
    }
}

impl<'a> Transaction<'a> {
    fn run<T>(
        root: &'a StorageRoot,
        path: &StoragePath,
        mut change: impl FnMut(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut unsealed = None;
        let mut attempt = || {
            // A file that was sent must get its sidecar, even if the job is cancelled.
            let wait = match unsealed {
                Some(_) => root.lock_wait().without_cancel(),
                None => root.lock_wait(),
            };
            let storage = root.storage();
            let writer = storage.lock_within(path, &wait)?;
            let mut transaction = Self { storage, writer, path: path.clone(), unsealed };
            let ready = transaction.settle().and_then(|()| transaction.seal_late_arrival());
            let result = ready.and_then(|()| change(&mut transaction));
            unsealed = transaction.unsealed;
            result
        };
        for _ in 1..ATTEMPTS {
            match attempt() {
                Err(error) if error.is_conflict() => {}
                result => return result,
            }
        }
        attempt()
    }

    /// The storage, for reading.
    pub fn storage(&self) -> &'a dyn Storage {
        self.storage
    }

    /// Lists the folder as it is now. The listing leaves out this transaction's own lock.
    ///
    /// # Errors
    /// If it cannot be listed.
    pub fn folder(&self) -> Result<ExtensionFolder<'a>> {
        let mut entries = self.storage.entries(&self.path)?.unwrap_or_default();
        entries.retain(|(name, _)| name != crate::storage::LOCK_FILE);
        Ok(ExtensionFolder::listed(
            self.storage,
            self.path.clone(),
            Some(entries).filter(|entries| !entries.is_empty()),
        ))
    }

    /// Stores one file atomically.
    ///
    /// # Errors
    /// As [`WriteLock::put`].
    pub fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<()> {
        Ok(self.writer.put(path, content, condition)?)
    }

    /// Stores one file atomically, with the owner and permissions of `predecessor`.
    ///
    /// # Errors
    /// As [`WriteLock::put_successor`].
    pub fn put_successor(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
        predecessor: &StoragePath,
    ) -> Result<()> {
        Ok(self.writer.put_successor(path, content, condition, predecessor)?)
    }

    /// Removes one file or empty folder.
    ///
    /// # Errors
    /// As [`WriteLock::delete`].
    pub fn delete(&mut self, path: &StoragePath) -> Result<()> {
        Ok(self.writer.delete(path)?)
    }

    /// Records that a change of several files begins, so that readers can tell it from damage
    /// and the next writer can complete it. The extension decides what `content` means.
    ///
    /// # Errors
    /// A conflict if a journal is there already.
    pub fn begin_journal(&mut self, mut content: &[u8]) -> Result<()> {
        self.put(&self.path.child(JOURNAL), &mut content, Precondition::Absent)
    }

    /// Records that the change is complete.
    ///
    /// # Errors
    /// As [`WriteLock::delete`].
    pub fn end_journal(&mut self) -> Result<()> {
        self.delete(&self.path.child(JOURNAL))
    }

    /// Replaces the file `name`, which was `old`, and its sidecar. The caller has verified `old`.
    ///
    /// `still_valid` is asked just before the step that commits; `false` counts as a conflict.
    ///
    /// # Errors
    /// If a step fails. Readers then see the whole old or the whole new file.
    pub fn replace_sealed(
        &mut self,
        name: &'static str,
        old: Option<&Snapshot>,
        mut new: &[u8],
        algorithm: Algorithm,
        still_valid: impl FnOnce() -> Result<bool>,
    ) -> Result<()> {
        let (folder, path) = (self.folder()?, self.path.child(name));
        let sidecar = Sidecar::of(new, algorithm);
        let (text, old_sidecar) =
            (sidecar.to_text(name), folder.read(&sidecar_name(name, algorithm))?);
        let pending = self.path.join_valid(&pending_name(name, algorithm));
        let steps = || {
            let predecessor = folder.sidecar_predecessor(name);
            self.put_successor(&pending, &mut text.as_bytes(), Precondition::Absent, &predecessor)?;
            if old.map(Snapshot::bytes) != Some(new) {
                if !still_valid()? {
                    return Err(StorageError::conflict(&path).into());
                }
                self.unsealed = Some((name, sidecar));
                self.put(&path, &mut new, old.into())?;
            }
            self.install_sidecar(&folder, name, algorithm, text.as_bytes(), old_sidecar.as_ref())?;
            self.unsealed = None;
            self.delete(&pending)
        };
        // Where the storage still works, leave nothing behind. Otherwise the next write settles it.
        steps().inspect_err(|_| drop(self.settle()))
    }

    fn install_sidecar(
        &mut self,
        folder: &ExtensionFolder<'_>,
        name: &str,
        algorithm: Algorithm,
        mut text: &[u8],
        old: Option<&Snapshot>,
    ) -> Result<()> {
        if old.map(Snapshot::bytes) != Some(text) {
            let path = self.path.join_valid(&sidecar_name(name, algorithm));
            self.put_successor(&path, &mut text, old.into(), &folder.sidecar_predecessor(name))?;
        }
        (folder.sidecars(name).filter(|other| *other != algorithm))
            .try_for_each(|other| self.delete(&self.path.join_valid(&sidecar_name(name, other))))
    }

    /// A lock that is a lease can run out while the file is on its way, and its next holder then
    /// drops the pending sidecar. Only the sender can still vouch for those bytes.
    fn seal_late_arrival(&mut self) -> Result<()> {
        let Some((name, sidecar)) = self.unsealed else { return Ok(()) };
        let (folder, algorithm) = (self.folder()?, sidecar.digest().algorithm());
        if folder.read(name)?.is_some_and(|file| sidecar.matches(file.bytes())) {
            let old = folder.read(&sidecar_name(name, algorithm))?;
            self.install_sidecar(
                &folder,
                name,
                algorithm,
                sidecar.to_text(name).as_bytes(),
                old.as_ref(),
            )?;
        }
        self.unsealed = None;
        Ok(())
    }

    /// Completes a change that got as far as its file, and forgets one that did not.
    fn settle(&mut self) -> Result<()> {
        let folder = self.folder()?;
        for (entry, (name, algorithm)) in
            folder.names().filter_map(|entry| Some((entry, pending_of(entry)?)))
        {
            if let (Some(pending), Some(file)) = (folder.read(entry)?, folder.read(name)?)
                && vouches(Some(&pending), algorithm, name, &file)
            {
                let old = folder.read(&sidecar_name(name, algorithm))?;
                self.install_sidecar(&folder, name, algorithm, pending.bytes(), old.as_ref())?;
            }
            self.delete(&self.path.join_valid(entry))?;
        }
        Ok(())
    }
}
