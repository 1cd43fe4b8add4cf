//! The key that stands for a lock: taking it, renewing it, and knowing whether it is still ours.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{
    LATE_DELETE_PREFIX, LOCK_FILE, LockWait, SPARE_COPY_SUFFIX, Snapshot, Storage, StorageError,
    StorageErrorKind,
};

use super::notes::Notes;
use super::requests::{Condition, Put, Requests, WRONG_TAG};
use crate::{S3Storage, UnsuitableStore};

const ABANDONED_AFTER: Duration = Duration::from_secs(6);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// Nobody takes the key over this soon after a write, even with a clock that runs a little faster.
const SAFE_FOR: Duration = Duration::from_secs(5);

/// A holder that has not renewed for this long does so before its next write.
const TRUSTED_FOR: Duration = Duration::from_secs(2);

const IGNORES_CONDITIONS: &str =
    "ignores conditional writes, so concurrent writers could lose updates";
const REFUSES_CONDITIONS: &str = "refuses a conditional write although its condition holds";

pub(super) struct LockKey {
    pub storage: S3Storage,
    pub path: StoragePath,
    /// In every text that this holder writes, and in no other's.
    pub holder: String,
    pub notes: Notes,
    /// `None` once the key is not ours.
    last_write: Option<Write>,
    /// Whether others may have held the lock between two writes of ours.
    was_interrupted: bool,
}

#[derive(Clone)]
struct Write {
    tag: String,
    sent: Duration,
}

impl LockKey {
    /// Waits for the key. If it is taken over, the notes are those of its last holder.
    pub fn take(
        storage: &S3Storage,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Self, StorageError> {
        // fastrand is seeded from the clock and the thread, which two machines could share.
        let holder = format!("{:016x}", RandomState::new().hash_one(std::process::id()));
        let path = folder.child(LOCK_FILE);
        let mut key = Self {
            storage: storage.clone(),
            path,
            holder,
            notes: Notes::default(),
            last_write: None,
            was_interrupted: false,
        };
        let clock = &storage.client.clock;
        let longest_pause = if clock.is_simulated() {
            Duration::ZERO
        } else {
            LONGEST_PAUSE
        };
        let mut waiting = wait.start(folder, longest_pause);
        let mut seen: Option<Snapshot> = None;
        let mut since = clock.elapsed();
        loop {
            let is_taken = match &seen {
                Some(theirs) if clock.elapsed() - since >= ABANDONED_AFTER => {
                    key.notes = Notes::parse(theirs.bytes());
                    key.replace(theirs.tag().unwrap_or_default())?
                }
                _ => {
                    key.notes = Notes::default();
                    key.write(Condition::Absent)?
                }
            };
            if is_taken {
                return Ok(key);
            }
            let theirs = key.read()?;
            if theirs != seen {
                seen = theirs;
                since = clock.elapsed();
            }
            waiting.pause()?;
            if clock.is_simulated() {
                clock.sleep(ABANDONED_AFTER);
            }
        }
    }

    fn read(&self) -> Result<Option<Snapshot>, StorageError> {
        (&self.storage as &dyn Storage).read(&self.path)
    }

    fn is_ours(&self, stored: &Snapshot) -> bool {
        stored
            .bytes()
            .starts_with(format!("ocfl-ext {} ", self.holder).as_bytes())
    }

    /// One write, whose text is never the same twice so that the tag changes. Returns whether it was stored.
    fn write(&mut self, condition: Condition<'_>) -> Result<bool, StorageError> {
        let text = format!(
            "ocfl-ext {} {}\n{}\n",
            self.holder,
            fastrand::u64(..),
            self.notes.to_json()
        );
        let sent = self.storage.client.clock.elapsed();
        match Requests::unguarded(&self.storage).put(&self.path, &Bytes::from(text), condition)? {
            Put::Stored { tag } => {
                self.note_interruption();
                self.last_write = Some(Write { tag, sent });
            }
            Put::Refused => return Ok(false),
        }
        Ok(true)
    }

    fn has_not_written_for(&self, time: Duration) -> bool {
        let now = self.storage.client.clock.elapsed();
        self.last_write
            .as_ref()
            .is_some_and(|write| now - write.sent >= time)
    }

    /// Where `If-Match` stores a missing key, a late renewal succeeds after another writer has taken
    /// the lock over and released it. There, only the time shows that the lock was ours all along.
    fn note_interruption(&mut self) {
        let client = &self.storage.client;
        if !client.refuses_missing_keys.load(Ordering::Relaxed)
            && self.has_not_written_for(SAFE_FOR)
        {
            self.was_interrupted = true;
        }
    }

    /// Writes the key if it still has `tag`, and learns on the way how the store wants tags spelled.
    fn replace(&mut self, tag: &str) -> Result<bool, StorageError> {
        if self.write(Condition::Tag(tag))? {
            return Ok(true);
        }
        let bare = tag.trim_matches('"');
        let is_unchanged =
            |stored: &Snapshot| stored.tag().map(|tag| tag.trim_matches('"')) == Some(bare);
        match self.read()? {
            Some(stored) if is_unchanged(&stored) => {}
            // An earlier write of ours, whose reply was lost.
            Some(stored) if self.is_ours(&stored) => {
                return self.write(Condition::Tag(stored.tag().unwrap_or_default()));
            }
            _ => return Ok(false),
        }
        // Ceph and DigitalOcean Spaces are reported to match only a tag without its quotes.
        if self.write(Condition::ExactTag(bare))? {
            self.storage
                .client
                .wants_bare_tags
                .store(true, Ordering::Relaxed);
            return Ok(true);
        }
        if self.read()?.as_ref().is_some_and(is_unchanged) {
            return Err(self.unsuitable_store(REFUSES_CONDITIONS));
        }
        Ok(false)
    }

    /// Stores the notes as they are now. A conflict if the lock is lost.
    pub fn renew(&mut self) -> Result<(), StorageError> {
        self.rewrite()?;
        self.require_held()
    }

    fn rewrite(&mut self) -> Result<(), StorageError> {
        if let Some(Write { tag, .. }) = self.last_write.clone()
            && !self.replace(&tag)?
        {
            self.last_write = None;
        }
        Ok(())
    }

    /// A conflict if the key is not ours. It asks the store only if a renewal is due.
    pub fn refresh(&mut self) -> Result<(), StorageError> {
        if self.has_not_written_for(TRUSTED_FOR) {
            self.rewrite()?;
        }
        self.require_ours()
    }

    /// A conflict if the key is not ours. It asks the store: nobody else writes our name.
    pub fn reread(&mut self) -> Result<(), StorageError> {
        if self.last_write.is_some() && !self.read()?.is_some_and(|stored| self.is_ours(&stored)) {
            self.last_write = None;
        }
        self.require_ours()
    }

    /// Asks the store whether the lock has been ours all along.
    pub fn verify(&mut self) -> Result<(), StorageError> {
        self.reread()?;
        self.note_interruption();
        self.require_held()
    }

    fn require_ours(&self) -> Result<(), StorageError> {
        match self.last_write {
            Some(_) => Ok(()),
            None => Err(StorageError::conflict(&self.path)),
        }
    }

    /// A conflict if the lock is known to be lost, or to have been.
    pub fn require_held(&self) -> Result<(), StorageError> {
        if self.was_interrupted {
            return Err(StorageError::conflict(&self.path));
        }
        self.require_ours()
    }

    /// Tries a condition that must hold and two that must not, on this key, where none does harm.
    pub fn prove_conditions(&mut self, folder: &StoragePath) -> Result<(), StorageError> {
        self.renew()?;
        for condition in [Condition::Absent, Condition::Tag(WRONG_TAG)] {
            // Twice, because a write that is held up can rightly find the key gone.
            if self.write(condition)? && self.write(condition)? {
                return Err(self.unsuitable_store(IGNORES_CONDITIONS));
            }
        }
        self.try_missing_key(folder)
    }

    /// The key is named like a spare copy without a watch, which the next writer removes if we are killed.
    fn try_missing_key(&self, folder: &StoragePath) -> Result<(), StorageError> {
        let name = format!("{LATE_DELETE_PREFIX}{}{SPARE_COPY_SUFFIX}", self.holder);
        let Ok(path) = folder.join(&name) else {
            return Ok(());
        };
        let requests = Requests::unguarded(&self.storage);
        match requests.put(&path, &Bytes::from(name), Condition::TagOfMissingKey)? {
            Put::Stored { .. } => requests.delete(&path, || Ok(()))?,
            Put::Refused => {
                let client = &self.storage.client;
                client.refuses_missing_keys.store(true, Ordering::Relaxed);
            }
        }
        Ok(())
    }

    fn unsuitable_store(&self, fault: &str) -> StorageError {
        let message = format!(
            "this store {fault}; nothing was changed. If no other process writes to this root, \
             declare a single writer"
        );
        StorageError::new(
            StorageErrorKind::Other,
            &self.path,
            UnsuitableStore(message),
        )
    }
}
