//! The cache on disk: a line that says what it is, and then the entries in the order of a scan.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::entry::CacheEntry;
use crate::StoragePath;

/// No text starts like this.
const MARK: &[u8] = b"\0ocfl-ext cache ";

/// Raise it when an entry, or what is read of an inventory, changes. Other formats count as empty.
const FORMAT: &[u8] = b"1\n";

const NO_CACHE: &str = "another kind of file has that name, and is left as it is";
const NOT_OURS: &str = "it belongs to another user";

pub(super) struct OldFile {
    /// `None` after its end, or after damage.
    input: Option<BufReader<File>>,
    /// Read, and not yet asked for.
    next: Option<CacheEntry>,
}

pub(super) struct NewFile {
    /// The first failure to write stays here until the end.
    output: io::Result<BufWriter<NamedTempFile>>,
    path: PathBuf,
}

pub(super) fn open(path: &Path) -> io::Result<(OldFile, NewFile)> {
    let temporary = create_beside(path)?;
    let old = OldFile {
        input: open_old(path, temporary.as_file())?,
        next: None,
    };
    let mut output = BufWriter::with_capacity(1 << 16, temporary);
    output.write_all(&[MARK, FORMAT].concat())?;
    let new = NewFile {
        output: Ok(output),
        path: path.to_owned(),
    };
    Ok((old, new))
}

/// Only its owner may read it. It is locked, which tells it from what a killed process has left.
fn create_beside(path: &Path) -> io::Result<NamedTempFile> {
    let path = std::path::absolute(path)?;
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
        return Err(io::Error::other(NO_CACHE));
    };
    let prefix = OsString::from_iter([".".as_ref(), name, ".ocfl-ext-unfinished-".as_ref()]);
    for entry in fs::read_dir(folder)?.flatten() {
        let name = entry.file_name();
        if name
            .as_encoded_bytes()
            .starts_with(prefix.as_encoded_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            let _ = fs::remove_file(entry.path());
        }
    }
    let temporary = tempfile::Builder::new()
        .prefix(&prefix)
        .tempfile_in(folder)?;
    // Where there are no locks, nothing is removed either.
    let _ = temporary.as_file().try_lock();
    Ok(temporary)
}

/// Fails for a file that must not be replaced.
fn open_old(path: &Path, ours: &File) -> io::Result<Option<BufReader<File>>> {
    match path.symlink_metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(error),
        Ok(metadata) if !metadata.is_file() => return Err(io::Error::other(NO_CACHE)),
        Ok(_) => {}
    }
    let file = File::open(path)?;
    if !has_same_owner(&file, ours)? {
        return Err(io::Error::other(NOT_OURS));
    }
    let mut input = BufReader::with_capacity(1 << 16, file);
    let mut start = Vec::new();
    let length = MARK.len() + FORMAT.len();
    input.by_ref().take(length as u64).read_to_end(&mut start)?;
    match start.strip_prefix(MARK) {
        Some(FORMAT) => Ok(Some(input)),
        Some(_) => Ok(None),
        None if MARK.starts_with(&start) => Ok(None),
        None => Err(io::Error::other(NO_CACHE)),
    }
}

/// Whoever wrote a cache decides what a search finds.
#[cfg(unix)]
fn has_same_owner(one: &File, other: &File) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    Ok(one.metadata()?.uid() == other.metadata()?.uid())
}

#[cfg(not(unix))]
fn has_same_owner(_one: &File, _other: &File) -> io::Result<bool> {
    Ok(true)
}

impl OldFile {
    /// Objects must be asked for in the order of a scan.
    pub fn take(&mut self, object: &StoragePath) -> Option<CacheEntry> {
        loop {
            let Some(entry) = self
                .next
                .take()
                .or_else(|| CacheEntry::read(self.input.as_mut()?))
            else {
                self.input = None;
                return None;
            };
            if entry.path == *object {
                return Some(entry);
            }
            if entry.path.to_prefix() > object.to_prefix() {
                self.next = Some(entry);
                return None;
            }
        }
    }
}

impl NewFile {
    pub fn add(&mut self, entry: &CacheEntry) {
        if let Ok(output) = &mut self.output
            && let Err(error) = entry.write(output)
        {
            self.output = Err(error);
        }
    }

    pub fn replace_old(self) -> io::Result<()> {
        let temporary = self.output?.into_inner()?;
        // After a power cut, the name might otherwise lead to zeros, which would be no cache.
        temporary.as_file().sync_all()?;
        temporary.persist(&self.path)?;
        Ok(())
    }
}
