//! Waiting for a lock that another writer holds, in the same way on every back end.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::{StorageError, StorageErrorKind};
use crate::notice::Listener;
use crate::{Notice, StoragePath};

const NOTICE_AFTER: Duration = Duration::from_secs(3);

/// How long a write waits for another writer's lock. The default is ten minutes.
#[derive(Clone, Debug)]
pub struct LockWait {
    limit: Duration,
    cancel: Option<Arc<AtomicBool>>,
    listener: Listener,
}

impl Default for LockWait {
    fn default() -> Self {
        Self::at_most(Duration::from_secs(600))
    }
}

impl LockWait {
    /// Gives up after `limit`; at once if that is zero.
    pub fn at_most(limit: Duration) -> Self {
        Self {
            limit,
            cancel: None,
            listener: Listener::default(),
        }
    }

    /// Also gives up once `flag` is set.
    #[must_use]
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Some(flag);
        self
    }

    pub(crate) fn without_cancel(&self) -> Self {
        Self {
            cancel: None,
            ..self.clone()
        }
    }

    pub(crate) fn reporting_to(self, listener: Listener) -> Self {
        Self { listener, ..self }
    }

    /// For a back end: starts the wait for `folder`. Pauses between tries grow to `longest_pause`.
    pub fn start<'a>(&'a self, folder: &'a StoragePath, longest_pause: Duration) -> Waiting<'a> {
        Waiting {
            wait: self,
            folder,
            started: Instant::now(),
            pause: longest_pause / 64,
            longest_pause,
            has_given_notice: false,
        }
    }
}

/// One wait for one lock, from [`LockWait::start`].
#[derive(Debug)]
pub struct Waiting<'a> {
    wait: &'a LockWait,
    folder: &'a StoragePath,
    started: Instant,
    pause: Duration,
    longest_pause: Duration,
    has_given_notice: bool,
}

impl Waiting<'_> {
    /// Sleeps until the next try. Call it each time that the lock turns out to be held.
    ///
    /// # Errors
    /// [`StorageErrorKind::Locked`] if the wait is cancelled or over its limit.
    pub fn pause(&mut self) -> Result<(), StorageError> {
        let waited = self.started.elapsed();
        if self
            .wait
            .cancel
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            return Err(self.give_up("interrupted while another writer held the lock".to_owned()));
        }
        if waited >= self.wait.limit {
            let seconds = waited.as_secs();
            return Err(self.give_up(format!(
                "another writer still holds the lock after {seconds} s"
            )));
        }
        if waited >= NOTICE_AFTER && !self.has_given_notice {
            self.has_given_notice = true;
            self.wait
                .listener
                .notify(Notice::WaitingForLock(self.folder.clone()));
        }
        // A random share of the pause, so that writers who started together do not try together.
        let percent = (RandomState::new().hash_one(waited) % 101) as u32;
        std::thread::sleep(self.pause / 100 * percent);
        self.pause = self.pause.saturating_mul(2).min(self.longest_pause);
        Ok(())
    }

    fn give_up(&self, why: String) -> StorageError {
        let message = format!("{why}; try again when it is done");
        StorageError::new(StorageErrorKind::Locked, self.folder, message)
    }
}
