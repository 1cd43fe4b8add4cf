//! The storage as one object sees it in a scan with a cache.

use std::collections::BTreeSet;
use std::fmt;
use std::io::{Cursor, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::entry::CacheEntry;
use crate::ocfl::INVENTORY;
use crate::storage::{Reader, Storage, StorageError, Tags, Visitor, WriteLock};
use crate::{Inventory, StoragePath, StorageRoot};

/// A larger file is fetched every time.
const MOST_BYTES: usize = 256 << 10;

/// It serves what the cache has, and adds what is fetched if that is what the listing showed.
pub(super) struct View {
    root: StorageRoot,
    object: StoragePath,
    tags: Tags,
    state: Mutex<State>,
}

struct State {
    entry: CacheEntry,
    /// A reader that asks for a file again wants to know whether it has changed.
    asked_for: BTreeSet<String>,
    large_files: usize,
}

impl View {
    pub fn new(
        root: &StorageRoot,
        object: &StoragePath,
        tags: Tags,
        kept: Option<CacheEntry>,
    ) -> Self {
        let fingerprint = tags.fingerprint();
        let entry = match kept {
            Some(kept) if kept.fingerprint == fingerprint => kept,
            _ => CacheEntry {
                path: object.clone(),
                fingerprint,
                files: Default::default(),
            },
        };
        Self {
            root: root.clone(),
            object: object.clone(),
            tags,
            state: Mutex::new(State {
                entry,
                asked_for: BTreeSet::new(),
                large_files: 0,
            }),
        }
    }

    /// At least so many.
    pub fn bytes_read(&self) -> usize {
        let state = self.state();
        let kept: usize = state.entry.files.values().flatten().map(Vec::len).sum();
        kept + state.large_files * MOST_BYTES
    }

    /// What the new cache is to keep.
    pub fn take_entry(&self) -> CacheEntry {
        CacheEntry {
            path: self.object.clone(),
            fingerprint: self.tags.fingerprint(),
            files: std::mem::take(&mut self.state().entry.files),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep(&self, name: &str, content: Option<Vec<u8>>) {
        self.state().entry.files.insert(name.to_owned(), content);
    }

    fn fetch(&self, path: &StoragePath, name: &str) -> Result<Option<Reader>, StorageError> {
        let Some(mut reader) = self.root.storage().open(path)? else {
            if self.tags.lacks(name) {
                self.keep(name, None);
            }
            return Ok(None);
        };
        let tag = reader.tag().map(str::to_owned);
        if !tag.as_ref().is_some_and(|tag| self.tags.lists(name, tag)) {
            return Ok(Some(reader));
        }
        let failed = |error| StorageError::io(path, error);
        let mut content = Vec::new();
        if name == INVENTORY {
            match Inventory::read(&mut reader).map_err(failed)? {
                Ok(inventory) => content = inventory.to_summary().into_bytes(),
                Err(_) => return self.root.storage().open(path),
            }
        } else {
            let mut start = reader.by_ref().take(MOST_BYTES as u64);
            start.read_to_end(&mut content).map_err(failed)?;
            if content.len() == MOST_BYTES {
                self.state().large_files += 1;
                return Ok(Some(Reader::new(Cursor::new(content).chain(reader), tag)));
            }
        }
        self.keep(name, Some(content.clone()));
        Ok(Some(Reader::new(Cursor::new(content), tag)))
    }
}

impl Storage for View {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        let Some(name) = path.relative_to(&self.object) else {
            return self.root.storage().open(path);
        };
        let mut state = self.state();
        let is_first_time = state.asked_for.insert(name.to_owned());
        if is_first_time && let Some(kept) = state.entry.files.get(name) {
            return Ok(kept
                .clone()
                .map(|content| Reader::new(Cursor::new(content), None)));
        }
        drop(state);
        if is_first_time {
            self.fetch(path, name)
        } else {
            self.root.storage().open(path)
        }
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.root.storage().list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.root.storage().lock(folder)
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View")
            .field("object", &self.object)
            .finish_non_exhaustive()
    }
}
