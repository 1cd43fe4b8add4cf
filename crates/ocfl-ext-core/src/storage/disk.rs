//! A storage on a local or mounted file system.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use camino::{Utf8Path, Utf8PathBuf};

use super::disk_writer::DiskWriter;
use super::platform::Dir;
use super::{FileState, LockWait, Parent, Reader, Storage, StorageError, Visitor, WriteLock};
use crate::StoragePath;

/// A folder on disk. Its own path may be a symbolic link; nothing below it is followed.
///
/// A write builds a temporary file, syncs it, renames it and syncs the folder. As far as the process
/// may, a file or folder gets the owner, group, mode and ACL of the one that it succeeds, or else
/// of its parent. The umask plays no part.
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
        let failed = |error| StorageError::on_disk("cannot open the folder", path, error);
        let location = path.canonicalize().map_err(failed)?;
        Ok(Self {
            dir: Dir::open(&location).map_err(failed)?,
            location: Some(location),
            base: StoragePath::root(),
            listed: AtomicBool::new(true),
        })
    }

    fn relative<'a>(&self, path: &'a StoragePath) -> io::Result<&'a str> {
        path.relative_to(&self.base)
            .ok_or_else(|| io::Error::other(format!("not within {}", self.base)))
    }

    pub(super) fn folder(&self, path: &StoragePath) -> io::Result<Dir> {
        self.dir.folder(self.relative(path)?)
    }

    pub(super) fn file(&self, path: &StoragePath) -> io::Result<File> {
        self.dir.file(self.relative(path)?)
    }
}

pub(super) fn absent_is_none<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// For reads, a name that the file system cannot hold is a name that is not there.
pub(super) fn found<T>(
    path: &StoragePath,
    result: io::Result<T>,
) -> Result<Option<T>, StorageError> {
    match result {
        Err(error) if error.kind() == ErrorKind::InvalidFilename => Ok(None),
        other => absent_is_none(other).map_err(|error| StorageError::io(path, error)),
    }
}

impl Storage for DiskStorage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        Ok(found(path, self.file(path))?.map(|file| Reader::new(file, None)))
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
        self.lock_within(folder, &LockWait::default())
    }

    fn lock_within(
        &self,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        Ok(Box::new(DiskWriter::acquire(self, folder, wait)?))
    }

    fn exists(&self, path: &StoragePath) -> Result<bool, StorageError> {
        Ok(found(
            path,
            self.relative(path)
                .and_then(|relative| self.dir.probe(relative)),
        )?
        .is_some())
    }

    fn near(&self, folder: &StoragePath) -> Result<Option<Box<dyn Storage>>, StorageError> {
        let Some(dir) = found(folder, self.folder(folder))? else {
            return Ok(None);
        };
        Ok(Some(Box::new(Self {
            location: None,
            dir,
            base: folder.clone(),
            listed: AtomicBool::new(false),
        })))
    }

    fn parent(&self) -> Result<Option<Parent>, StorageError> {
        let Some(location) = &self.location else {
            return Ok(None);
        };
        let name = location.file_name().and_then(|name| name.to_str());
        match (location.parent(), name) {
            (Some(parent), Some(name)) => Ok(Some((Arc::new(Self::new(parent)?), name.to_owned()))),
            _ => Ok(None),
        }
    }

    fn state_of(&self, path: &StoragePath) -> Option<FileState> {
        match self.dir.state(self.relative(path).ok()?) {
            Err(error) if error.kind() == ErrorKind::NotFound => Some(FileState::ABSENT),
            state => state.ok(),
        }
    }

    fn location(&self) -> Option<String> {
        Some(self.location.as_ref()?.display().to_string())
    }

    fn disk_path(&self, path: &StoragePath) -> Option<Utf8PathBuf> {
        Some(Utf8Path::from_path(self.location.as_ref()?)?.join(path.as_str()))
    }

    fn concurrency(&self) -> usize {
        std::thread::available_parallelism()
            .map_or(1, usize::from)
            .max(16)
    }
}
