//! Writes without a lease or conditions, for a root that no other process writes to.

use std::io::Read;

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{LOCK_FILE, Precondition, Storage, StorageError, WriteLock};

use super::late_deletes::LateDeletes;
use super::requests::{Condition, Content, Put, Requests};
use crate::S3Storage;

pub(super) struct SingleWriter<'a> {
    requests: Requests<'a>,
    late_deletes: LateDeletes,
    _lock: Box<dyn WriteLock + 'a>,
}

impl<'a> SingleWriter<'a> {
    /// `lock` keeps this process's other threads out.
    pub fn new(
        storage: &'a S3Storage,
        folder: &StoragePath,
        lock: Box<dyn WriteLock + 'a>,
    ) -> Result<Self, StorageError> {
        let requests = Requests::unguarded(storage);
        let entries = (storage as &dyn Storage)
            .entries(folder)?
            .unwrap_or_default();
        // With no other writer, a lease can only be a dead one's.
        if entries.iter().any(|(name, _)| name == LOCK_FILE) {
            requests.delete(&folder.child(LOCK_FILE), || Ok(()))?;
        }
        let late_deletes = LateDeletes::resume(requests, folder, &entries)?;
        Ok(Self {
            requests,
            late_deletes,
            _lock: lock,
        })
    }
}

/// Checks a condition by reading, where the store cannot be asked to.
pub(super) fn holds(
    storage: &dyn Storage,
    path: &StoragePath,
    condition: Precondition<'_>,
) -> Result<bool, StorageError> {
    Ok(match condition {
        Precondition::Absent => !storage.exists(path)?,
        Precondition::Unchanged(read) => storage
            .read(path)?
            .is_some_and(|stored| stored.bytes() == read.bytes()),
    })
}

impl WriteLock for SingleWriter<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        let content = Content::read(path, content)?;
        if !holds(self.requests.storage, path, condition)? {
            return Err(StorageError::conflict(path));
        }
        let put = match content {
            Content::Small(bytes) => self.requests.put(path, &bytes, Condition::Any)?,
            Content::Large(reader) => self.requests.upload(path, reader)?,
        };
        match put {
            Put::Stored { .. } => self.late_deletes.keep_spares(self.requests, path),
            Put::Refused => Err(StorageError::conflict(path)),
        }
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        self.late_deletes.drop_spares(self.requests, path)?;
        self.requests.delete(path, || Ok(()))
    }
}
