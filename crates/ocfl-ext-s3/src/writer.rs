//! Conditional writes.

use std::io::Read;

use bytes::Bytes;
use object_store::{ObjectStoreExt, PutMode, UpdateVersion};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::json::MAX_BYTES;
use ocfl_ext_core::storage::{LockWait, Precondition, Storage, StorageError, WriteLock};

use crate::S3Storage;
use crate::client::{RECONNECTS, is_absent, is_cut_off, is_refusal};
use crate::lease::Lease;

/// S3 takes 10,000 parts, so this allows files of 160 GiB.
const PART: usize = 16 << 20;

pub(crate) enum S3Writer<'a> {
    Shared { storage: &'a S3Storage, lease: Lease },
    Alone { storage: &'a S3Storage, _lock: Box<dyn WriteLock + 'a> },
}

impl<'a> S3Writer<'a> {
    pub fn new(
        storage: &'a S3Storage,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Self, StorageError> {
        Ok(match &storage.client.local_locks {
            Some(locks) => Self::Alone { storage, _lock: locks.lock_within(folder, wait)? },
            None => Self::Shared { storage, lease: Lease::acquire(storage, folder, wait)? },
        })
    }

    /// The storage, as long as the lock is still ours.
    fn storage(&self) -> Result<&'a S3Storage, StorageError> {
        match self {
            Self::Shared { storage, lease } => lease.confirm().map(|()| *storage),
            Self::Alone { storage, .. } => Ok(storage),
        }
    }

    /// Checks a condition by reading, where the store cannot be asked to.
    fn expect(&self, path: &StoragePath, condition: Precondition<'_>) -> Result<(), StorageError> {
        let storage: &dyn Storage = self.storage()?;
        let holds = match condition {
            Precondition::Absent => storage.open(path)?.is_none(),
            Precondition::Unchanged(read) => {
                storage.read(path)?.is_some_and(|stored| stored.bytes() == read.bytes())
            }
        };
        if holds { Ok(()) } else { Err(StorageError::conflict(path)) }
    }

    /// Only documentation is this large, and it goes into a folder that the lock reserves.
    fn put_in_parts(&self, path: &StoragePath, mut content: impl Read) -> Result<(), StorageError> {
        let storage = self.storage()?;
        let (client, key) = (&storage.client, storage.key(path)?);
        let failed = |error| client.error(path, &error);
        let mut upload = client
            .request(|store| async move { store.put_multipart(&key).await })
            .map_err(failed)?;
        let sent = (|| loop {
            let part = read_up_to(path, &mut content, PART)?;
            if part.is_empty() {
                return self.storage().map(drop);
            }
            client.request(|_| upload.put_part(part.into())).map_err(failed)?;
        })();
        let complete = sent.is_ok();
        let ended = client.request(|_| async move {
            if complete { upload.complete().await.map(drop) } else { upload.abort().await }
        });
        sent.and(ended.map_err(failed))
    }
}

fn read_up_to(
    path: &StoragePath,
    content: impl Read,
    limit: usize,
) -> Result<Vec<u8>, StorageError> {
    let mut bytes = Vec::new();
    content
        .take(limit as u64)
        .read_to_end(&mut bytes)
        .map_err(|error| StorageError::io(path, error))?;
    Ok(bytes)
}

impl WriteLock for S3Writer<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        let start = read_up_to(path, &mut *content, MAX_BYTES + 1)?;
        if start.len() > MAX_BYTES {
            self.expect(path, condition)?;
            return self.put_in_parts(path, start.as_slice().chain(content));
        }
        let mode = match (&self, condition) {
            (Self::Alone { .. }, _) => self.expect(path, condition).map(|()| PutMode::Overwrite)?,
            (_, Precondition::Absent) => PutMode::Create,
            (_, Precondition::Unchanged(read)) => replacing(read.tag()),
        };
        let storage = self.storage()?;
        let bytes = Bytes::from(start);
        if storage.try_put(path, &bytes, mode)?.is_some() {
            return Ok(());
        }
        // The client repeats a request whose reply was lost, and the repeat then trips over the first.
        let stored = (storage as &dyn Storage).read(path)?;
        if stored.is_some_and(|stored| stored.bytes() == bytes) {
            Ok(())
        } else {
            Err(StorageError::conflict(path))
        }
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        let mut reconnects = 0..RECONNECTS;
        loop {
            let storage = self.storage()?;
            let key = storage.key(path)?;
            match storage.client.request(|store| async move { store.delete(&key).await }) {
                Err(error) if is_cut_off(&error) && reconnects.next().is_some() => {}
                Err(error) if !is_absent(&error) => return Err(storage.client.error(path, &error)),
                _ => return Ok(()),
            }
        }
    }
}

pub(crate) fn replacing(tag: Option<&str>) -> PutMode {
    PutMode::Update(UpdateVersion { e_tag: tag.map(str::to_owned), version: None })
}

impl S3Storage {
    /// One `PUT`. Returns the new tag, or `None` if the store refused the condition.
    pub(crate) fn try_put(
        &self,
        path: &StoragePath,
        bytes: &Bytes,
        mode: PutMode,
    ) -> Result<Option<String>, StorageError> {
        let (key, mut reconnects) = (self.key(path)?, 0..RECONNECTS);
        loop {
            let (key, bytes, mode) = (key.clone(), bytes.clone(), mode.clone());
            let put = self.client.request(|store| async move {
                store.put_opts(&key, bytes.into(), mode.into()).await
            });
            match put {
                Ok(result) => return Ok(Some(result.e_tag.unwrap_or_default())),
                Err(error) if is_refusal(&error) => return Ok(None),
                Err(error) if is_cut_off(&error) && reconnects.next().is_some() => {}
                Err(error) => return Err(self.client.error(path, &error)),
            }
        }
    }
}
