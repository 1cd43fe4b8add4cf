//! Locking a folder on disk, and replacing files atomically.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use super::disk::{absent_is_none, found};
use super::platform::{Dir, retry_during_delete};
use super::{
    DiskStorage, LOCK_FILE, LockWait, Precondition, StorageError, TEMPORARY_FILE, WriteLock, access,
};
use crate::StoragePath;

const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// Each miss means that another writer has finished, so only a vanished root runs out of tries.
const MISSES: usize = 100_000;

pub(super) struct DiskWriter<'a> {
    storage: &'a DiskStorage,
    folder: StoragePath,
    dir: Dir,
    lock: Option<File>,
}

enum Attempt {
    Taken(Dir, File),
    Held,
    /// The lock's file or folder was removed in the meantime, as a holder does when it is done.
    Missed,
}

impl<'a> DiskWriter<'a> {
    pub fn acquire(
        storage: &'a DiskStorage,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Self, StorageError> {
        let failed = |error| {
            prune(storage, folder);
            StorageError::io(folder, error)
        };
        let mut waiting = wait.start(folder, LONGEST_PAUSE);
        let mut misses = 0;
        while misses < MISSES {
            let attempt = retry_during_delete(|| try_lock(storage, folder));
            match absent_is_none(attempt).map_err(failed)? {
                Some(Attempt::Taken(dir, lock)) => {
                    let writer = Self {
                        storage,
                        folder: folder.clone(),
                        dir,
                        lock: Some(lock),
                    };
                    absent_is_none(writer.dir.remove_file(TEMPORARY_FILE)).map_err(failed)?;
                    return Ok(writer);
                }
                Some(Attempt::Held) => waiting.pause()?,
                Some(Attempt::Missed) | None => misses += 1,
            }
        }
        Err(StorageError::conflict(folder))
    }

    fn store(
        &self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
        predecessor: Option<&StoragePath>,
    ) -> Result<(), StorageError> {
        let error = match self.replace(path, content, condition, predecessor) {
            Ok(true) => return Ok(()),
            Ok(false) => StorageError::conflict(path),
            Err(error) => StorageError::io(path, error),
        };
        // If this fails too, the next holder of the lock removes the file.
        let _ = self.dir.remove_file(TEMPORARY_FILE);
        Err(error)
    }

    /// Returns whether the condition held.
    fn replace(
        &self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
        predecessor: Option<&StoragePath>,
    ) -> io::Result<bool> {
        let (parent, name) = path.split_last().ok_or(ErrorKind::IsADirectory)?;
        let mut temporary = self.dir.create_private_file(TEMPORARY_FILE)?;
        io::copy(content, &mut temporary)?;
        self.give_access(&temporary, path, predecessor)?;
        temporary.sync_all()?;
        // Compared after the slow sync, which leaves a program without our lock the least time to interfere.
        let current = absent_is_none(self.storage.file(path))?;
        if !is_met(condition, current)? {
            return Ok(false);
        }
        let old_parent = predecessor.and_then(parent_of);
        let target = self.make_folder(&parent, old_parent.as_ref())?;
        self.change_in(&parent, &target, || {
            self.dir.rename(TEMPORARY_FILE, &target, name)
        })?;
        target.sync()?;
        Ok(true)
    }

    /// Gives `new` the access of the file at `path`, else of its predecessor, else of the nearest
    /// folder above it.
    fn give_access(
        &self,
        new: &File,
        path: &StoragePath,
        predecessor: Option<&StoragePath>,
    ) -> io::Result<()> {
        for old in [Some(path), predecessor].into_iter().flatten() {
            if let Some(old) = absent_is_none(self.storage.file(old))? {
                return access::copy(&old, new);
            }
        }
        for folder in std::iter::successors(parent_of(path), parent_of) {
            if let Some(folder) = absent_is_none(self.storage.folder(&folder))? {
                return access::inherit_file(&folder, new);
            }
        }
        Err(ErrorKind::NotFound.into())
    }

    /// Opens the folder `path`, and creates what is missing of it.
    fn make_folder(
        &self,
        path: &StoragePath,
        predecessor: Option<&StoragePath>,
    ) -> io::Result<Dir> {
        if let Some(folder) = absent_is_none(self.storage.folder(path))? {
            return Ok(folder);
        }
        let (parent_path, name) = path.split_last().ok_or(ErrorKind::NotFound)?;
        let old_parent = predecessor.and_then(parent_of);
        let parent = self.make_folder(&parent_path, old_parent.as_ref())?;
        let predecessor = predecessor.and_then(|path| self.storage.folder(path).ok());
        self.change_in(&parent_path, &parent, || {
            create_folder(&parent, name, predecessor.as_ref())
        })
    }

    /// Documentation is often kept read-only, and must still move when its format gets a new key.
    fn change_in<T>(
        &self,
        path: &StoragePath,
        folder: &Dir,
        change: impl Fn() -> io::Result<T>,
    ) -> io::Result<T> {
        match path.relative_to(&self.folder) {
            None | Some("") => change(),
            Some(_) => access::with_write_permission(folder, change),
        }
    }
}

fn parent_of(path: &StoragePath) -> Option<StoragePath> {
    Some(path.split_last()?.0)
}

fn is_met(condition: Precondition<'_>, current: Option<File>) -> io::Result<bool> {
    match (condition, current) {
        (Precondition::Absent, current) => Ok(current.is_none()),
        (Precondition::Unchanged(_), None) => Ok(false),
        (Precondition::Unchanged(read), Some(current)) => {
            let mut stored = Vec::new();
            current
                .take(read.bytes().len() as u64 + 1)
                .read_to_end(&mut stored)?;
            Ok(stored == read.bytes())
        }
    }
}

fn try_lock(storage: &DiskStorage, folder: &StoragePath) -> io::Result<Attempt> {
    let dir = make_lock_folder(storage, folder)?;
    let lock = match dir.create_lock(LOCK_FILE) {
        Ok(lock) => {
            // If we are killed, the next writer must be able to open it.
            access::inherit_file(&dir, &lock)?;
            lock
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => dir.open_lock(LOCK_FILE)?,
        Err(error) => return Err(error),
    };
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => Ok(Attempt::Held),
        Err(TryLockError::Error(error)) => Err(error),
        Ok(()) if dir.holds(LOCK_FILE, &lock)? => Ok(Attempt::Taken(dir, lock)),
        Ok(()) => Ok(Attempt::Missed),
    }
}

fn make_lock_folder(storage: &DiskStorage, path: &StoragePath) -> io::Result<Dir> {
    match (storage.folder(path), path.split_last()) {
        (Err(error), Some((parent, name))) if error.kind() == ErrorKind::NotFound => {
            create_folder(&make_lock_folder(storage, &parent)?, name, None)
        }
        (result, _) => result,
    }
}

/// Opens the folder `name`, after durably creating it unless another writer just has.
fn create_folder(parent: &Dir, name: &str, predecessor: Option<&Dir>) -> io::Result<Dir> {
    match parent.create_folder(name) {
        Ok(()) => access::inherit_folder(parent, predecessor, &parent.folder(name)?)?,
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
        Err(error) => return Err(error),
    }
    parent.sync()?;
    parent.folder(name)
}

/// Removes `folder` and its parents for as long as they are empty, since OCFL forbids empty folders.
fn prune(storage: &DiskStorage, folder: &StoragePath) {
    let Some((parent, name)) = folder.split_last() else {
        return;
    };
    let removed = storage
        .folder(&parent)
        .and_then(|dir| dir.remove_folder(name));
    if absent_is_none(removed).is_ok() {
        prune(storage, &parent);
    }
}

/// If neither works, the error is the one for a file.
fn remove_file_or_folder(parent: &Dir, name: &str) -> io::Result<()> {
    match parent.remove_file(name) {
        Err(_) if parent.remove_folder(name).is_ok() => Ok(()),
        result => result,
    }
}

impl WriteLock for DiskWriter<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        self.store(path, content, condition, None)
    }

    fn put_successor(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
        predecessor: &StoragePath,
    ) -> Result<(), StorageError> {
        self.store(path, content, condition, Some(predecessor))
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        let Some((parent, name)) = path.split_last() else {
            return Ok(());
        };
        let removed = self.storage.folder(&parent).and_then(|dir| {
            self.change_in(&parent, &dir, || remove_file_or_folder(&dir, name))?;
            dir.sync()
        });
        found(path, removed)?;
        if parent != self.folder {
            prune(self.storage, &parent);
        }
        Ok(())
    }
}

impl Drop for DiskWriter<'_> {
    fn drop(&mut self) {
        // Removed while still held: whoever waits for this file finds it gone and makes a new one.
        let _ = self.dir.remove_file(LOCK_FILE);
        // NFS keeps a removed file under another name until it is closed, so the folder is not yet empty.
        self.lock = None;
        prune(self.storage, &self.folder);
    }
}
