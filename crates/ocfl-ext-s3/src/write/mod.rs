//! Conditional writes under a lease, which stay safe when a request arrives after the lease has passed on.

mod late_deletes;
mod lease;
mod lock_key;
mod notes;
mod requests;
mod single;

use std::io::Read;
use std::sync::PoisonError;

use bytes::Bytes;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::folder::is_write_record;
use ocfl_ext_core::storage::{LockWait, Precondition, Storage, StorageError, WriteLock};

use self::late_deletes::LateDeletes;
use self::lease::Lease;
use self::notes::Deletion;
use self::requests::{Condition, Content, Put, Requests};
use self::single::SingleWriter;
use crate::S3Storage;

pub(crate) fn lock<'a>(
    storage: &'a S3Storage,
    folder: &StoragePath,
    wait: &LockWait,
) -> Result<Box<dyn WriteLock + 'a>, StorageError> {
    Ok(match &storage.client.local_locks {
        Some(locks) => Box::new(SingleWriter::new(
            storage,
            folder,
            locks.lock_within(folder, wait)?,
        )?),
        None => Box::new(LeaseWriter::new(storage, folder, wait)?),
    })
}

struct LeaseWriter<'a> {
    storage: &'a S3Storage,
    folder: StoragePath,
    lease: Lease,
    late_deletes: LateDeletes,
    /// Whether a delete of ours got no answer, and so may still arrive.
    has_unanswered_delete: bool,
}

impl<'a> LeaseWriter<'a> {
    fn new(
        storage: &'a S3Storage,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Self, StorageError> {
        let lease = Lease::acquire(storage, folder, wait)?;
        let requests = Requests {
            storage,
            may_send: &|| lease.require_fresh(),
        };
        let entries = (storage as &dyn Storage)
            .entries(folder)?
            .unwrap_or_default();
        let mut late_deletes = LateDeletes::resume(requests, folder, &entries)?;

        let inherited = lease.key().notes.clone();
        for (name, text) in inherited.records {
            if let Ok(path) = folder.join(&name) {
                requests.put(&path, &Bytes::from(text), Condition::Absent)?;
            }
        }
        // If the key is gone, the delete has arrived.
        if let Some(deletion) = inherited.deleting
            && let Ok(key) = folder.join(&deletion.path)
            && storage.exists(&key)?
        {
            late_deletes.watch(requests, &deletion)?;
        }
        lease.key().notes.deleting = None;
        Ok(Self {
            storage,
            folder: folder.clone(),
            lease,
            late_deletes,
            has_unanswered_delete: false,
        })
    }

    /// The name of `path`, if that is a pending sidecar or the journal of this folder.
    fn record_name<'p>(&self, path: &'p StoragePath) -> Option<&'p str> {
        path.relative_to(&self.folder)
            .filter(|name| is_write_record(name) && !name.contains('/'))
    }

    fn put_large(
        &mut self,
        path: &StoragePath,
        content: impl Read,
        condition: Precondition<'_>,
    ) -> Result<Put, StorageError> {
        if !single::holds(self.storage, path, condition)? {
            return Ok(Put::Refused);
        }
        if let Precondition::Unchanged(_) = condition {
            self.delete(path)?;
        }
        Requests {
            storage: self.storage,
            may_send: &|| self.lease.require_fresh(),
        }
        .upload(path, content)
    }

    /// Stores the notes in the lease, for a write that has been made whether or not that succeeds.
    fn note_record(&self, name: &str, text: &[u8]) -> Result<(), StorageError> {
        let mut key = self.lease.key();
        key.notes
            .records
            .insert(name.to_owned(), String::from_utf8_lossy(text).into_owned());
        match key.renew() {
            // `confirm` tells the caller.
            Err(_) if key.require_held().is_err() => Ok(()),
            result => result,
        }
    }
}

impl WriteLock for LeaseWriter<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        let (put, small) = match Content::read(path, content)? {
            Content::Large(content) => (self.put_large(path, content, condition)?, None),
            Content::Small(bytes) => {
                let condition = match condition {
                    Precondition::Absent => Condition::Absent,
                    Precondition::Unchanged(read) => Condition::Tag(read.tag().unwrap_or_default()),
                };
                let requests = Requests {
                    storage: self.storage,
                    may_send: &|| self.lease.require_fresh(),
                };
                (requests.put(path, &bytes, condition)?, Some(bytes))
            }
        };
        if let Put::Refused = put {
            return Err(StorageError::conflict(path));
        }
        if let (Some(name), Some(text)) = (self.record_name(path), small) {
            return self.note_record(name, &text);
        }
        let requests = Requests {
            storage: self.storage,
            may_send: &|| self.lease.require_fresh(),
        };
        self.late_deletes.keep_spares(requests, path)
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        let record = self.record_name(path);
        let Self {
            storage,
            folder,
            lease,
            late_deletes,
            has_unanswered_delete,
        } = self;
        let requests = Requests {
            storage,
            may_send: &|| lease.require_fresh(),
        };
        late_deletes.drop_spares(requests, path)?;

        let mut key = lease.key();
        let mut deletion = None;
        if let Some(name) = record {
            key.notes.records.remove(name);
        } else if let Some(relative) = path.relative_to(folder) {
            deletion = Some(Deletion {
                holder: key.holder.clone(),
                path: relative.to_owned(),
            });
        }
        key.notes.deleting.clone_from(&deletion);
        key.renew()?;
        drop(key);

        requests.delete(path, || {
            let Some(deletion) = &deletion else {
                return Ok(());
            };
            // Only while the lock is ours does a key that is gone prove that our delete has arrived.
            let was_unanswered = std::mem::replace(has_unanswered_delete, true);
            if !storage.exists(path)? && lease.key().verify().is_ok() {
                *has_unanswered_delete = was_unanswered;
                return Ok(());
            }
            late_deletes.watch(requests, deletion)
        })?;
        lease.key().notes.deleting = None;
        Ok(())
    }

    fn confirm(&mut self) -> Result<(), StorageError> {
        self.lease.key().verify()
    }
}

impl Drop for LeaseWriter<'_> {
    fn drop(&mut self) {
        let key = self.lease.key();
        if key.require_held().is_err() && !self.has_unanswered_delete {
            let quiet = &self.storage.client.quiet_holders;
            quiet
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(key.holder.clone());
        }
    }
}
