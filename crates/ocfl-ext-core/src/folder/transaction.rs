//! Changing an extension's folder under its lock.
//!
//! A lock that is a lease can pass to another writer while a request is on its way, and that
//! request can arrive at any later time. So the lock is confirmed after every write, which leaves
//! at most one write unconfirmed. The transaction then takes the lock again and mends what came of it.

use std::fmt;
use std::io::Read;

use super::ExtensionFolder;
use super::journal::JOURNAL;
use super::sealing::Sent;
use crate::storage::{LockWait, Precondition, Storage, StorageError, WriteLock};
use crate::{Result, StoragePath};

/// How often a change is tried when its lock is lost, or a program that takes none gets in its way.
const ATTEMPTS: usize = 8;

/// The lock on an extension's folder, and the writes that it allows.
pub struct Transaction<'a> {
    storage: &'a dyn Storage,
    writer: Box<dyn WriteLock + 'a>,
    pub(super) path: StoragePath,
    /// Set when the lock is lost, or must be taken again for another reason. Nothing is written after that.
    pub(super) is_over: bool,
    follows_lost_lock: bool,
    /// The sealed files and sidecars that this attempt has sent, and those of earlier ones that are not yet checked.
    pub(super) sent: Vec<Sent>,
}

/// What one attempt leaves to the next.
struct Progress<T> {
    sent: Vec<Sent>,
    has_lost_lock: bool,
    /// What the change returned. It is not made again when only the mending is left.
    result: Option<T>,
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}

impl<'a> Transaction<'a> {
    pub(crate) fn run<T>(
        storage: &'a dyn Storage,
        path: &StoragePath,
        mut wait: LockWait,
        mut change: impl FnMut(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut progress = Progress {
            sent: Vec::new(),
            has_lost_lock: false,
            result: None,
        };
        for _ in 1..ATTEMPTS {
            match Self::attempt(storage, path, &wait, &mut progress, &mut change) {
                Err(error) if error.is_conflict() => {}
                result => return result,
            }
            // What was sent must be mended, even if the job is cancelled.
            if progress.has_lost_lock || !progress.sent.is_empty() {
                wait = wait.without_cancel();
            }
        }
        Self::attempt(storage, path, &wait, &mut progress, &mut change)
    }

    fn attempt<T>(
        storage: &'a dyn Storage,
        path: &StoragePath,
        wait: &LockWait,
        progress: &mut Progress<T>,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut transaction = Self {
            storage,
            writer: storage.lock_within(path, wait)?,
            path: path.clone(),
            is_over: false,
            follows_lost_lock: progress.has_lost_lock,
            sent: std::mem::take(&mut progress.sent),
        };
        let result = transaction
            .mend_sealed_files()
            .and_then(|()| match progress.result.take() {
                Some(earlier) => Ok(earlier),
                None => change(&mut transaction),
            });
        // What was read without the lock proves nothing, so it is no reason to refuse.
        if result.is_err() && !transaction.is_over {
            let _ = transaction.note_if_lost();
        }
        progress.sent = std::mem::take(&mut transaction.sent);
        if !transaction.is_over {
            return result;
        }
        progress.has_lost_lock = true;
        if let Ok(value) = result {
            progress.result = Some(value);
        }
        Err(StorageError::conflict(path).into())
    }

    fn note_if_lost(&mut self) -> Result<()> {
        match self.writer.confirm().map_err(crate::Error::from) {
            Err(error) if error.is_conflict() => self.is_over = true,
            result => result?,
        }
        Ok(())
    }

    /// For a change of several files, which must run again if it has lost the lock on the way.
    ///
    /// # Errors
    /// A conflict if a write has shown the lock to be lost.
    pub fn require_lock(&self) -> Result<()> {
        if self.is_over {
            Err(StorageError::conflict(&self.path).into())
        } else {
            Ok(())
        }
    }

    /// Whether an earlier attempt lost the lock, so that its last write may have arrived after
    /// those of other writers. Sealed files are mended already; any others are the caller's to check.
    pub fn follows_lost_lock(&self) -> bool {
        self.follows_lost_lock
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
    /// A conflict if `condition` does not hold or the lock was lost, and any failure of the
    /// storage.
    pub fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<()> {
        self.require_lock()?;
        self.writer.put(path, content, condition)?;
        self.note_if_lost()
    }

    /// Stores one file atomically, with the owner and permissions of `predecessor`.
    ///
    /// # Errors
    /// A conflict if `condition` does not hold or the lock was lost, and any failure of the
    /// storage.
    pub fn put_successor(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
        predecessor: &StoragePath,
    ) -> Result<()> {
        self.require_lock()?;
        self.writer
            .put_successor(path, content, condition, predecessor)?;
        self.note_if_lost()
    }

    /// Removes one file or empty folder.
    ///
    /// # Errors
    /// If the lock was lost or the storage fails.
    pub fn delete(&mut self, path: &StoragePath) -> Result<()> {
        self.require_lock()?;
        self.writer.delete(path)?;
        self.note_if_lost()
    }

    /// Records that a change of several files begins, so that readers can tell it from damage
    /// and the next writer can complete it. The extension decides what `content` means.
    ///
    /// # Errors
    /// A conflict if a journal is there already.
    pub fn begin_journal(&mut self, mut content: &[u8]) -> Result<()> {
        self.put(
            &self.path.child(JOURNAL),
            &mut content,
            Precondition::Absent,
        )
    }

    /// As [`begin_journal`](Self::begin_journal), for one that only those may read who may read `predecessor`.
    ///
    /// # Errors
    /// A conflict if a journal is there already.
    pub fn begin_journal_like(
        &mut self,
        mut content: &[u8],
        predecessor: &StoragePath,
    ) -> Result<()> {
        let path = self.path.child(JOURNAL);
        self.put_successor(&path, &mut content, Precondition::Absent, predecessor)
    }

    /// Records that the change is complete.
    ///
    /// # Errors
    /// If the lock was lost or the storage fails.
    pub fn end_journal(&mut self) -> Result<()> {
        self.delete(&self.path.child(JOURNAL))
    }
}
