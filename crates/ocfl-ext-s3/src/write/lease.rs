//! A lock in a store that has none: a key that its holder keeps rewriting.
//!
//! Conditions alone keep a single file from losing updates, but they cannot tell a dead writer's
//! pending files from a live one's, and a delete cannot be made conditional. A key that stands
//! still has lost its holder and is taken over. That needs no agreement between clocks.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{LockWait, StorageError};

use super::lock_key::LockKey;
use super::requests::Requests;
use crate::S3Storage;

const RENEW_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Lease {
    key: Arc<Mutex<LockKey>>,
    renewer: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

fn locked(key: &Mutex<LockKey>) -> MutexGuard<'_, LockKey> {
    key.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Lease {
    pub fn acquire(
        storage: &S3Storage,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Self, StorageError> {
        let key = Arc::new(Mutex::new(LockKey::take(storage, folder, wait)?));
        let mut lease = Self {
            key: key.clone(),
            renewer: None,
        };
        let client = &storage.client;
        if !client.conditions_proven.load(Ordering::Relaxed) {
            lease.key().prove_conditions(folder)?;
            client.conditions_proven.store(true, Ordering::Relaxed);
        }
        if client.clock.is_simulated() {
            return Ok(lease);
        }
        let (stop, stopped) = mpsc::channel();
        let renewer = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(RENEW_EVERY) == Err(RecvTimeoutError::Timeout) {
                // A failure shows when the next write asks whether it may be sent.
                let _ = locked(&key).renew();
            }
        });
        lease.renewer = Some((
            stop,
            renewer.map_err(|error| StorageError::io(folder, error))?,
        ));
        Ok(lease)
    }

    pub fn key(&self) -> MutexGuard<'_, LockKey> {
        locked(&self.key)
    }

    /// Before a write: a conflict if the lease is lost, as far as that can be known without a request.
    pub fn require_fresh(&self) -> Result<(), StorageError> {
        let mut key = self.key();
        key.refresh()?;
        key.require_held()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, renewer)) = self.renewer.take() {
            drop(stop);
            let _ = renewer.join();
        }
        let (storage, path) = {
            let key = self.key();
            (key.storage.clone(), key.path.clone())
        };
        let requests = Requests {
            storage: &storage,
            may_send: &|| self.key().refresh(),
        };
        // A delete without an answer may have arrived, and a retry must not hit the next holder's key.
        // A key that stays is taken over.
        let _ = requests.delete(&path, || self.key().reread());
    }
}
