//! Keeps a few archives open, since a store may have more layers than a process may have files.

use std::fs::{File, Metadata};
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use camino::{Utf8Path, Utf8PathBuf};

/// Each thread that reads may hold one more.
const MOST_OPEN: usize = 32;

/// An archive as it was found. The index is of no use for another file under that name.
#[derive(Debug)]
pub(crate) struct ArchiveFile {
    pub path: Utf8PathBuf,
    pub length: u64,
    modified: Option<SystemTime>,
}

impl ArchiveFile {
    pub fn new(path: &Utf8Path, metadata: &Metadata) -> Self {
        Self {
            path: path.to_owned(),
            length: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }

    pub fn open(&self) -> io::Result<File> {
        let file = File::open(&self.path)?;
        let metadata = file.metadata()?;
        if metadata.len() != self.length || metadata.modified().ok() != self.modified {
            return Err(io::Error::other("it changed while it was read"));
        }
        Ok(file)
    }
}

/// The one that was used last is at the end.
#[derive(Debug, Default)]
pub(crate) struct OpenFiles(Mutex<Vec<(Utf8PathBuf, Arc<File>)>>);

impl OpenFiles {
    pub fn get(&self, archive: &ArchiveFile) -> io::Result<Arc<File>> {
        let mut open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_wanted = |path: &Utf8Path| path.as_str() == archive.path.as_str();
        let (path, file) = match open.iter().rposition(|(path, _)| is_wanted(path)) {
            Some(index) => open.remove(index),
            None => (archive.path.clone(), Arc::new(archive.open()?)),
        };
        if open.len() == MOST_OPEN {
            open.remove(0);
        }
        open.push((path, file.clone()));
        Ok(file)
    }
}
