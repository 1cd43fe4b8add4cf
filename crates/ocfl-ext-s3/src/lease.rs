//! A lock in a store that has none: a key that its holder keeps rewriting.
//!
//! Conditions alone keep a single file from losing updates, but they cannot tell a dead writer's
//! pending files from a live one's, and a delete cannot be made conditional. A key that stands
//! still has lost its holder and is taken over. That needs no agreement between clocks.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bytes::Bytes;
use object_store::{ObjectStoreExt, PutMode};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{
    LOCK_FILE, LockWait, Snapshot, Storage, StorageError, StorageErrorKind, Waiting,
};

use crate::S3Storage;
use crate::writer::replacing;

const RENEW_EVERY: Duration = Duration::from_secs(1);
/// A holder that has not renewed for this long does so before its next write.
const TRUSTED_FOR: Duration = Duration::from_secs(2);
const ABANDONED_AFTER: Duration = Duration::from_secs(6);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

pub(crate) struct Lease {
    key: Arc<LeaseKey>,
    renewer: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

struct LeaseKey {
    storage: S3Storage,
    path: StoragePath,
    /// Starts every text that this holder writes, so that it knows its own after a lost reply.
    holder: String,
    /// The tag of the last write and when it was sent; `None` while the key is not ours.
    held: Mutex<Option<(String, Instant)>>,
}

impl LeaseKey {
    fn read(&self) -> Result<Option<Snapshot>, StorageError> {
        (&self.storage as &dyn Storage).read(&self.path)
    }

    /// Never the same twice, so that the tag changes with each write.
    fn text(&self) -> Bytes {
        format!("{} {}\n", self.holder, fastrand::u64(..)).into()
    }

    /// Writes the key. If it is somebody else's, returns it as it is, unless it is gone again.
    fn write(
        &self,
        mut mode: PutMode,
    ) -> Result<Result<(String, Instant), Option<Snapshot>>, StorageError> {
        let mut theirs = None;
        for _ in 0..3 {
            let (sent, text) = (Instant::now(), self.text());
            if let Some(tag) = self.storage.try_put(&self.path, &text, mode)? {
                return Ok(Ok((tag, sent)));
            }
            theirs = self.read()?;
            match &theirs {
                Some(own) if own.bytes() == text => {
                    return Ok(Ok((own.tag().unwrap_or_default().to_owned(), sent)));
                }
                // An earlier write of ours whose reply was lost. Others have been watching it stand still.
                Some(own) if own.bytes().starts_with(self.holder.as_bytes()) => {
                    mode = replacing(own.tag())
                }
                _ => break,
            }
        }
        Ok(Err(theirs))
    }

    fn take(&self, mut waiting: Waiting<'_>) -> Result<(String, Instant), StorageError> {
        let mut mode = PutMode::Create;
        let (mut seen, mut since) = (None, Instant::now());
        loop {
            let theirs = match self.write(mode)? {
                Ok(held) => return Ok(held),
                Err(theirs) => theirs,
            };
            if theirs != seen {
                (seen, since) = (theirs, Instant::now());
            }
            mode = seen
                .as_ref()
                .filter(|_| since.elapsed() >= ABANDONED_AFTER)
                .map_or(PutMode::Create, |key| replacing(key.tag()));
            waiting.pause()?;
        }
    }

    fn renew_if_older(&self, age: Duration) -> Result<(), StorageError> {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((tag, _)) = held.as_ref().filter(|(_, sent)| sent.elapsed() >= age) {
            *held = self.write(replacing(Some(tag)))?.ok();
        }
        held.as_ref().map(drop).ok_or_else(|| StorageError::conflict(&self.path))
    }

    /// Tries two writes that must fail, on the key that we hold, where succeeding does no harm.
    fn prove_conditions(&self) -> Result<(), StorageError> {
        for mode in [PutMode::Create, replacing(Some("\"00000000000000000000000000000000\""))] {
            if self.storage.try_put(&self.path, &self.text(), mode)?.is_some() {
                let message = "this store ignores conditional writes, so concurrent writers could lose updates; nothing was changed. \
                               If no other process writes to this root, declare a single writer (--s3-single-writer)";
                return Err(StorageError::new(StorageErrorKind::Other, &self.path, message));
            }
        }
        Ok(())
    }
}

impl Lease {
    pub fn acquire(
        storage: &S3Storage,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Self, StorageError> {
        // The generator is seeded from the clock and the thread, which two machines could share.
        let holder =
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
        let mut key = LeaseKey {
            storage: storage.clone(),
            path: folder.child(LOCK_FILE),
            holder: format!("ocfl-ext {holder:016x}"),
            held: Mutex::new(None),
        };
        key.held = Mutex::new(Some(key.take(wait.start(folder, LONGEST_PAUSE))?));
        let mut lease = Self { key: Arc::new(key), renewer: None };
        if !storage.client.conditions_proven.load(Ordering::Relaxed) {
            lease.key.prove_conditions()?;
            storage.client.conditions_proven.store(true, Ordering::Relaxed);
        }
        let (key, (stop, stopped)) = (lease.key.clone(), mpsc::channel());
        let renewer = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(RENEW_EVERY) == Err(RecvTimeoutError::Timeout) {
                // A failure shows when the next write confirms the lease.
                let _ = key.renew_if_older(Duration::ZERO);
            }
        });
        lease.renewer = Some((stop, renewer.map_err(|error| StorageError::io(folder, error))?));
        Ok(lease)
    }

    /// Fails with a conflict if another writer has taken over.
    pub fn confirm(&self) -> Result<(), StorageError> {
        self.key.renew_if_older(TRUSTED_FOR)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, renewer)) = self.renewer.take() {
            drop(stop);
            let _ = renewer.join();
        }
        // Tried once, since a retry could remove the next holder's key. One that stays is taken over.
        let client = &self.key.storage.client;
        if let Ok(key) = self.confirm().and_then(|()| self.key.storage.key(&self.key.path)) {
            let store = client.without_retries.clone();
            let _ = client.request(|_| async move { store.delete(&key).await });
        }
    }
}
