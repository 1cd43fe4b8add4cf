//! Keeps a delete that may still arrive from destroying what is stored under that key later.
//!
//! A delete has no condition. So a holder notes each one in its lease first, and whoever takes the
//! lease over while the key is still there leaves a *watch* in the folder. Every writer that then
//! stores the key also stores a *spare* copy, and the next holder of the lock puts that back if
//! the key is gone. The watch ends when the deleter has had its answer, or after an hour.

use std::sync::PoisonError;
use std::time::Duration;

use bytes::Bytes;
use ocfl_ext_core::json::{self, Map, Value};
use ocfl_ext_core::storage::{
    Entries, LATE_DELETE_PREFIX, SPARE_COPY_SUFFIX, Storage, StorageError,
};
use ocfl_ext_core::{Algorithm, StoragePath};

use super::notes::Deletion;
use super::requests::{Condition, Content, Put, Requests};

/// S3 refuses a request 15 minutes after it was signed, and two clients' clocks may be 30 apart.
const WATCHED_FOR: Duration = Duration::from_secs(3600);

struct Watch {
    path: StoragePath,
    spare: StoragePath,
    /// The key that may be deleted.
    key: StoragePath,
}

/// The watches in one locked folder.
pub(super) struct LateDeletes {
    folder: StoragePath,
    watches: Vec<Watch>,
}

impl LateDeletes {
    /// Reads the watches among `entries`, mends what a delete has hit, and ends those that are over.
    pub fn resume(
        requests: Requests<'_>,
        folder: &StoragePath,
        entries: &Entries,
    ) -> Result<Self, StorageError> {
        let mut late = Self {
            folder: folder.clone(),
            watches: Vec::new(),
        };
        for (name, _) in entries
            .iter()
            .filter(|(name, _)| name.starts_with(LATE_DELETE_PREFIX))
        {
            let Ok(path) = folder.join(name) else {
                continue;
            };
            match name.strip_suffix(SPARE_COPY_SUFFIX) {
                None => late.resume_one(requests, path)?,
                Some(watch) if entries.iter().any(|(other, _)| other == watch) => {}
                Some(_) => requests.delete(&path, || Ok(()))?,
            }
        }
        Ok(late)
    }

    fn resume_one(
        &mut self,
        requests: Requests<'_>,
        path: StoragePath,
    ) -> Result<(), StorageError> {
        let storage: &dyn Storage = requests.storage;
        let Some(file) = storage.read(&path)? else {
            return Ok(());
        };
        let Some((deletion, since)) = parse(file.bytes()) else {
            return Ok(());
        };
        let Some(watch) = self.watch_of(&deletion) else {
            return Ok(());
        };
        let is_there = storage.exists(&watch.key)? || copy(requests, &watch.spare, &watch.key)?;
        let client = &requests.storage.client;
        let is_answered = client
            .quiet_holders
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .contains(&deletion.holder);
        if is_answered || client.clock.date().saturating_sub(since) > WATCHED_FOR {
            requests.delete(&watch.spare, || Ok(()))?;
            return requests.delete(&path, || Ok(()));
        }
        // Its writer may have been killed before it made the spare.
        if is_there && !storage.exists(&watch.spare)? {
            copy(requests, &watch.key, &watch.spare)?;
        }
        self.watches.push(watch);
        Ok(())
    }

    fn watch_of(&self, deletion: &Deletion) -> Option<Watch> {
        let name =
            Algorithm::Md5.digest(format!("{} {}", deletion.holder, deletion.path).as_bytes());
        Some(Watch {
            path: self
                .folder
                .join(&format!("{LATE_DELETE_PREFIX}{name}"))
                .ok()?,
            spare: self
                .folder
                .join(&format!("{LATE_DELETE_PREFIX}{name}{SPARE_COPY_SUFFIX}"))
                .ok()?,
            key: self.folder.join(&deletion.path).ok()?,
        })
    }

    /// Starts a watch over `deletion`. Its name is never used again, so it needs no lock.
    pub fn watch(
        &mut self,
        requests: Requests<'_>,
        deletion: &Deletion,
    ) -> Result<(), StorageError> {
        let Some(watch) = self.watch_of(deletion) else {
            return Ok(());
        };
        let text = Map::from_iter([
            ("deleter", deletion.holder.as_str().into()),
            ("deleting", deletion.path.as_str().into()),
            (
                "since",
                requests.storage.client.clock.date().as_secs().into(),
            ),
        ]);
        let text = Bytes::from(format!("{text}\n"));
        Requests::unguarded(requests.storage).put(&watch.path, &text, Condition::Absent)?;
        self.watches.push(watch);
        Ok(())
    }

    /// Call it when `key` has been stored.
    pub fn keep_spares(
        &self,
        requests: Requests<'_>,
        key: &StoragePath,
    ) -> Result<(), StorageError> {
        self.drop_spares(requests, key)?;
        for watch in self.watches.iter().filter(|watch| watch.key == *key) {
            if !copy(requests, key, &watch.spare)? {
                return Err(StorageError::conflict(key));
            }
        }
        Ok(())
    }

    /// Call it before `key` is deleted on purpose.
    pub fn drop_spares(
        &self,
        requests: Requests<'_>,
        key: &StoragePath,
    ) -> Result<(), StorageError> {
        for watch in self.watches.iter().filter(|watch| watch.key == *key) {
            requests.delete(&watch.spare, || Ok(()))?;
        }
        Ok(())
    }
}

fn parse(watch: &[u8]) -> Option<(Deletion, Duration)> {
    let Value::Object(watch) = json::parse(watch).value? else {
        return None;
    };
    let text = |key| watch.get(key)?.as_str().map(str::to_owned);
    let since = watch.get("since")?.as_number()?.as_str().parse().ok()?;
    Some((
        Deletion {
            holder: text("deleter")?,
            path: text("deleting")?,
        },
        Duration::from_secs(since),
    ))
}

/// Returns whether there was anything at `from`, and nothing at `to`.
fn copy(
    requests: Requests<'_>,
    from: &StoragePath,
    to: &StoragePath,
) -> Result<bool, StorageError> {
    let Some(reader) = requests.storage.open(from)? else {
        return Ok(false);
    };
    Ok(matches!(
        requests.create(to, Content::read(from, reader)?)?,
        Put::Stored { .. }
    ))
}
