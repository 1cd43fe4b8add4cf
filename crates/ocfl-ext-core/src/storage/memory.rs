//! A storage in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{
    EntryKind, LOCK_FILE, LockWait, Precondition, Reader, Storage, StorageError, Visitor, WriteLock,
};
use crate::{ParseError, StoragePath};

/// A storage in memory, for tests and examples. Clones share their files.
#[derive(Clone, Debug, Default)]
pub struct MemoryStorage(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    files: BTreeMap<String, Arc<[u8]>>,
    locked: BTreeSet<StoragePath>,
}

impl MemoryStorage {
    /// An empty storage.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or replaces a file without a lock or a condition, as another program would.
    ///
    /// # Errors
    /// If `path` is not a [`StoragePath`].
    pub fn insert(&self, path: &str, content: impl AsRef<[u8]>) -> Result<(), ParseError> {
        StoragePath::root().join(path)?;
        self.state()
            .files
            .insert(path.to_owned(), content.as_ref().into());
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Storage for MemoryStorage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        Ok(self
            .state()
            .files
            .get(path.as_str())
            .map(|bytes| Reader::new(Cursor::new(bytes.clone()), None)))
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        let prefix = folder.to_prefix();
        let state = self.state();
        let mut entries: Vec<_> = (state.files.range(prefix.clone()..))
            .map_while(|(key, _)| key.strip_prefix(&prefix))
            .map(|rest| match rest.split_once('/') {
                Some((name, _)) => (name.to_owned(), EntryKind::Folder),
                None => (rest.to_owned(), EntryKind::File),
            })
            .collect();
        entries.dedup();
        if state.locked.contains(folder) && !entries.iter().any(|(name, _)| name == LOCK_FILE) {
            entries.push((LOCK_FILE.to_owned(), EntryKind::File));
        }
        drop(state);
        for (name, kind) in &entries {
            if visit(name, *kind).is_break() {
                break;
            }
        }
        Ok(folder.is_root() || !entries.is_empty())
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.lock_within(folder, &LockWait::default())
    }

    fn lock_within(
        &self,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        let mut waiting = wait.start(folder, Duration::from_millis(5));
        while !self.state().locked.insert(folder.clone()) {
            waiting.pause()?;
        }
        Ok(Box::new(MemoryWriter {
            storage: self,
            folder: folder.clone(),
        }))
    }
}

struct MemoryWriter<'a> {
    storage: &'a MemoryStorage,
    folder: StoragePath,
}

impl WriteLock for MemoryWriter<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        let mut bytes = Vec::new();
        content
            .read_to_end(&mut bytes)
            .map_err(|error| StorageError::io(path, error))?;
        let files = &mut self.storage.state().files;
        match (condition, files.get(path.as_str())) {
            (Precondition::Absent, None) => {}
            (Precondition::Unchanged(read), Some(stored)) if read.bytes() == &**stored => {}
            _ => return Err(StorageError::conflict(path)),
        }
        files.insert(path.as_str().to_owned(), bytes.into());
        Ok(())
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        self.storage.state().files.remove(path.as_str());
        Ok(())
    }
}

impl Drop for MemoryWriter<'_> {
    fn drop(&mut self) {
        self.storage.state().locked.remove(&self.folder);
    }
}
