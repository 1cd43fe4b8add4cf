//! A storage on a local or mounted file system.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::platform::{self, Dir};
use super::{
    LOCK_FILE, Parent, Precondition, Reader, Storage, StorageError, TEMPORARY_FILE, Visitor,
    WriteLock,
};
use crate::StoragePath;

/// A folder on disk. Its own path may be a symbolic link; nothing below it is followed.
///
/// A write builds a temporary file, syncs it, renames it and syncs the folder. A replaced file
/// keeps its mode and, where the process may set it, its owner. New files follow the umask.
#[derive(Debug)]
pub struct DiskStorage {
    /// Only the storage that the user opened knows its location; those from `near` do not.
    location: Option<PathBuf>,
    dir: Dir,
    base: StoragePath,
    /// A directory handle has one position, so only its first listing can use it. The root's is not for listing.
    listed: AtomicBool,
}

impl DiskStorage {
    /// Opens an existing folder.
    ///
    /// # Errors
    /// If there is no such folder, or it cannot be read.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, StorageError> {
        let path = path.as_ref();
        let opened = path.canonicalize().and_then(|location| Ok((Dir::open(&location)?, location)));
        let (dir, location) = opened.map_err(|error| {
            StorageError::outside(format!("cannot open the folder {}", path.display()), &error)
        })?;
        Ok(Self {
            location: Some(location),
            dir,
            base: StoragePath::root(),
            listed: AtomicBool::new(true),
        })
    }

    fn relative<'a>(&self, path: &'a StoragePath) -> io::Result<&'a str> {
        path.relative_to(&self.base)
            .ok_or_else(|| io::Error::other(format!("not within {}", self.base)))
    }

    fn folder(&self, path: &StoragePath) -> io::Result<Dir> {
        self.dir.folder(self.relative(path)?)
    }

    /// Opens a folder, durably creating it and its parents as needed.
    fn make_folder(&self, path: &StoragePath) -> io::Result<Dir> {
        match (self.folder(path), path.split_last()) {
            (Err(error), Some((parent, name))) if error.kind() == ErrorKind::NotFound => {
                let parent = self.make_folder(&parent)?;
                match parent.create_folder(name) {
                    Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
                    _ => parent.sync()?,
                }
                parent.folder(name)
            }
            (result, _) => result,
        }
    }

    /// Removes `folder` and its parents for as long as they are empty, since OCFL forbids empty folders.
    fn prune(&self, folder: &StoragePath) {
        let Some((parent, name)) = folder.split_last() else { return };
        if absent_is_none(self.folder(&parent).and_then(|dir| dir.remove_folder(name))).is_ok() {
            self.prune(&parent);
        }
    }

    /// Takes the lock unless its file or folder was removed in the meantime, as a holder does when it is done.
    fn try_lock(&self, folder: &StoragePath) -> io::Result<Option<(Dir, File)>> {
        let dir = self.make_folder(folder)?;
        let lock = dir.open_lock(LOCK_FILE)?;
        lock.lock()?;
        Ok(dir.holds(LOCK_FILE, &lock)?.then_some((dir, lock)))
    }
}

fn absent_is_none<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// For reads, a name that the file system cannot hold is a name that is not there.
fn found<T>(path: &StoragePath, result: io::Result<T>) -> Result<Option<T>, StorageError> {
    match result {
        Err(error) if error.kind() == ErrorKind::InvalidFilename => Ok(None),
        other => absent_is_none(other).map_err(|error| StorageError::io(path, error)),
    }
}

impl Storage for DiskStorage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        let file = self.relative(path).and_then(|relative| self.dir.file(relative));
        Ok(found(path, file)?.map(|file| Reader::new(file, None)))
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        let listing = if *folder == self.base && !self.listed.swap(true, Ordering::Relaxed) {
            self.dir.list(visit)
        } else {
            self.folder(folder).and_then(|dir| dir.list(visit))
        };
        Ok(found(folder, listing)?.is_some())
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        let failed = |error| {
            self.prune(folder);
            StorageError::io(folder, error)
        };
        // Each miss means that another writer has finished, so only a vanished root runs out of tries.
        for _ in 0..100_000 {
            if let Some((dir, lock)) =
                absent_is_none(self.try_lock(folder)).map_err(failed)?.flatten()
            {
                let writer =
                    DiskWriter { storage: self, folder: folder.clone(), dir, lock: Some(lock) };
                absent_is_none(writer.dir.remove_file(TEMPORARY_FILE)).map_err(failed)?;
                return Ok(Box::new(writer));
            }
        }
        Err(StorageError::conflict(folder))
    }

    fn exists(&self, path: &StoragePath) -> Result<bool, StorageError> {
        Ok(found(path, self.relative(path).and_then(|relative| self.dir.probe(relative)))?
            .is_some())
    }

    fn near(&self, folder: &StoragePath) -> Result<Option<Box<dyn Storage>>, StorageError> {
        let Some(dir) = found(folder, self.folder(folder))? else { return Ok(None) };
        Ok(Some(Box::new(Self {
            location: None,
            dir,
            base: folder.clone(),
            listed: AtomicBool::new(false),
        })))
    }

    fn parent(&self) -> Result<Option<Parent>, StorageError> {
        let above = self
            .location
            .as_ref()
            .and_then(|location| location.parent().zip(location.file_name()?.to_str()));
        above
            .map(|(parent, name)| Ok((Arc::new(Self::new(parent)?) as _, name.to_owned())))
            .transpose()
    }

    fn concurrency(&self) -> usize {
        std::thread::available_parallelism().map_or(1, usize::from).max(16)
    }
}

struct DiskWriter<'a> {
    storage: &'a DiskStorage,
    folder: StoragePath,
    dir: Dir,
    lock: Option<File>,
}

impl DiskWriter<'_> {
    /// Returns whether the condition held.
    fn replace(
        &self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> io::Result<bool> {
        let (parent, name) = path.split_last().ok_or(ErrorKind::IsADirectory)?;
        let current = || absent_is_none(self.storage.dir.file(self.storage.relative(path)?));
        let mut temporary = self.dir.create_file(TEMPORARY_FILE)?;
        if let Some(old) = current()? {
            platform::copy_access(&old, &temporary)?;
        }
        io::copy(content, &mut temporary)?;
        temporary.sync_all()?;
        // Compared after the slow sync, which leaves a program without our lock the least time to interfere.
        let holds = match (condition, current()?) {
            (Precondition::Absent, old) => old.is_none(),
            (Precondition::Unchanged(_), None) => false,
            (Precondition::Unchanged(read), Some(old)) => {
                let mut stored = Vec::new();
                old.take(read.bytes().len() as u64 + 1).read_to_end(&mut stored)?;
                stored == read.bytes()
            }
        };
        if holds {
            let target = self.storage.make_folder(&parent)?;
            self.dir.rename(TEMPORARY_FILE, &target, name)?;
            target.sync()?;
        }
        Ok(holds)
    }
}

impl WriteLock for DiskWriter<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        let error = match self.replace(path, content, condition) {
            Ok(true) => return Ok(()),
            Ok(false) => StorageError::conflict(path),
            Err(error) => StorageError::io(path, error),
        };
        // If this fails too, the next holder of the lock removes the file.
        let _ = self.dir.remove_file(TEMPORARY_FILE);
        Err(error)
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        let Some((parent, name)) = path.split_last() else { return Ok(()) };
        let removed = self.storage.folder(&parent).and_then(|dir| {
            dir.remove_file(name).or_else(|error| dir.remove_folder(name).map_err(|_| error))?;
            dir.sync()
        });
        found(path, removed)?;
        if parent != self.folder {
            self.storage.prune(&parent);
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
        self.storage.prune(&self.folder);
    }
}
