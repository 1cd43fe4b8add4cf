//! The one interface through which all I/O goes, and its disk and memory back ends.
//!
//! It is shaped for object stores: nothing is renamed, folders come and go with their files,
//! and every write states what it expects to replace.

mod access;
mod declarations;
mod discovered;
mod disk;
mod disk_writer;
mod error;
mod lock_wait;
mod memory;
mod parts;
mod platform;
mod pointers;
mod tags;

use std::fmt;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::Arc;

pub use discovered::Discovered;
pub use disk::DiskStorage;
pub use error::{StorageError, StorageErrorKind};
pub use lock_wait::{LockWait, Waiting};
pub use memory::MemoryStorage;
pub use parts::{DiscoveryPart, DiscoveryScope};
pub use tags::{FileState, Tags};

use crate::StoragePath;
use crate::json::MAX_BYTES;

/// The name of the file with which a back end may mark a locked folder.
pub const LOCK_FILE: &str = ".ocfl-ext.lock";

/// The name under which a back end may build a file within a locked folder.
pub(crate) const TEMPORARY_FILE: &str = ".ocfl-ext.tmp";

/// Starts the name of a file in which a back end keeps watch over a delete that may still arrive.
/// Readers pass over it.
pub const LATE_DELETE_PREFIX: &str = ".ocfl-ext.late-";

/// Ends the name of a spare copy of what such a delete would hit. It marks an unfinished write.
pub const SPARE_COPY_SUFFIX: &str = ".copy";

/// Receives the name and kind of each entry of a folder, and may end the listing.
pub type Visitor<'a> = &'a mut dyn FnMut(&str, EntryKind) -> ControlFlow<()>;

/// The objects that a back end found by itself.
pub type Discovery<'a> = Box<dyn Iterator<Item = Result<Discovered, StorageError>> + Send + 'a>;

/// The storage one folder up, and the name of the lower one in it.
pub type Parent = (Arc<dyn Storage>, String);

/// The entries of a folder, sorted by name.
pub type Entries = Vec<(String, EntryKind)>;

/// A place that holds a storage root.
///
/// A back end implements the first three methods; the others make it faster or more convenient.
/// No method follows a symbolic link. `testing::storage_contract` tests an implementation.
pub trait Storage: Send + Sync + fmt::Debug {
    /// Opens a file for reading; `None` if there is none.
    ///
    /// # Errors
    /// If it cannot be told whether the file exists, or it cannot be read.
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError>;

    /// Passes the entries of a folder to `visit`, in any order. Returns whether the folder exists.
    ///
    /// # Errors
    /// If the folder cannot be listed to its end.
    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError>;

    /// Waits until no other writer holds `folder`, and holds it until the writer is dropped.
    ///
    /// A holder that was killed must not block the next, and its temporary files are removed.
    /// The back end keeps lock and temporary files within `folder`. While the lock is held, a listing
    /// of `folder` should have [`LOCK_FILE`]: that makes a change of the registry wait for the writer.
    ///
    /// # Errors
    /// If the storage cannot be written safely.
    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError>;

    /// Takes the [`lock`](Self::lock), waiting as `wait` says. A back end that leaves this out
    /// waits in its own way.
    ///
    /// # Errors
    /// If the storage cannot be written safely, or [`Waiting::pause`] ends the wait.
    fn lock_within(
        &self,
        folder: &StoragePath,
        _wait: &LockWait,
    ) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.lock(folder)
    }

    /// Whether there is a file at `path`.
    ///
    /// # Errors
    /// If that cannot be told.
    fn exists(&self, path: &StoragePath) -> Result<bool, StorageError> {
        Ok(self.open(path)?.is_some())
    }

    /// The same storage, but faster for `folder` and the paths below it, which are all that the
    /// caller will read through it. `None` if there is nothing to gain or no such folder.
    ///
    /// # Errors
    /// If the folder cannot be opened.
    fn near(&self, _folder: &StoragePath) -> Result<Option<Box<dyn Storage>>, StorageError> {
        Ok(None)
    }

    /// Every object outside the root's `extensions/`, in the byte order of its path followed by
    /// `/`. A storage root within this one stands in for all that it holds. `None` leaves it to a walk that lists folder after folder.
    fn discover(&self) -> Option<Discovery<'_>> {
        None
    }

    /// The first part of a discovery that runs on several threads; the other parts come from it.
    /// `None` leaves the job to [`discover`](Self::discover).
    fn discover_in_parts(&self, _scope: DiscoveryScope) -> Option<DiscoveryPart> {
        None
    }

    /// The storage one folder up, and this one's name in it; `None` at the top.
    ///
    /// # Errors
    /// If that folder cannot be opened.
    fn parent(&self) -> Result<Option<Parent>, StorageError> {
        Ok(None)
    }

    /// The state of the file or folder at `path`. `None` if it cannot be told for less than a reading.
    /// A link among the folders above `path` may go unnoticed, so ask for the states of those too.
    fn state_of(&self, _path: &StoragePath) -> Option<FileState> {
        None
    }

    /// Where the storage is, such as an absolute path or a URL. It tells one storage from another.
    fn location(&self) -> Option<String> {
        None
    }

    /// Where `path` is on disk, for a back end that is there.
    fn disk_path(&self, _path: &StoragePath) -> Option<camino::Utf8PathBuf> {
        None
    }

    /// The name of the layer that `path` comes from, for a back end that is made of layers.
    fn layer_of(&self, _path: &StoragePath) -> Option<&str> {
        None
    }

    /// How many threads keep this storage busy with reads.
    fn concurrency(&self) -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }
}

/// The right to write, as given by [`Storage::lock`]. Each call is atomic, and durable when it returns.
pub trait WriteLock {
    /// Stores `content` at `path` if `condition` holds.
    ///
    /// # Errors
    /// [`StorageErrorKind::Conflict`] if it does not hold, except that a back end may report
    /// success when the file has exactly this content. After any other error the file is
    /// wholly old or wholly new.
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError>;

    /// Stores a file that takes over from `predecessor` under another path. Where files have owners
    /// and permissions, a new one gets those of the predecessor, and so does each new folder above
    /// it from the folder as far above the predecessor.
    ///
    /// # Errors
    /// It fails, and leaves the file, in the same ways as [`put`](Self::put).
    fn put_successor(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
        _predecessor: &StoragePath,
    ) -> Result<(), StorageError> {
        self.put(path, content, condition)
    }

    /// Removes a file or an empty folder, if it is there, and the folders that this leaves empty.
    ///
    /// # Errors
    /// If it may still be there.
    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError>;

    /// Checks that the lock has been held without a break since it was taken. Only a lock that can
    /// be taken from its holder, such as a lease, needs to implement this.
    ///
    /// # Errors
    /// [`StorageErrorKind::Conflict`] if not. The last write may then have arrived after those of
    /// later holders, and the caller must lock the folder again and see what came of it.
    fn confirm(&mut self) -> Result<(), StorageError> {
        Ok(())
    }
}

/// What a write expects to find.
#[derive(Clone, Copy, Debug)]
pub enum Precondition<'a> {
    /// No file.
    Absent,
    /// The file as it was read.
    Unchanged(&'a Snapshot),
}

impl<'a> From<Option<&'a Snapshot>> for Precondition<'a> {
    fn from(read: Option<&'a Snapshot>) -> Self {
        read.map_or(Self::Absent, Self::Unchanged)
    }
}

/// What an entry of a folder is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum EntryKind {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// A symbolic link.
    Link,
    /// A folder whose name is not UTF-8, so that it cannot be entered.
    UnnamedFolder,
    /// A device, pipe or socket, or a file whose name is not UTF-8.
    Other,
}

/// An open file.
pub struct Reader {
    content: Box<dyn Read + Send>,
    tag: Option<String>,
}

impl Reader {
    /// Wraps the content, and the tag (such as an ETag) by which the back end will recognise it
    /// in a [`Precondition`]. A back end that compares the bytes needs no tag.
    pub fn new(content: impl Read + Send + 'static, tag: Option<String>) -> Self {
        Self {
            content: Box::new(content),
            tag,
        }
    }

    pub(crate) fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.content.read(buffer)
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("tag", &self.tag)
            .finish_non_exhaustive()
    }
}

/// A file as it was read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    bytes: Vec<u8>,
    tag: Option<String>,
}

impl Snapshot {
    /// The content.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The tag that the back end gave to [`Reader::new`].
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }
}

impl dyn Storage + '_ {
    /// Reads a whole file; `None` if there is none.
    ///
    /// # Errors
    /// If it cannot be read, and [`StorageErrorKind::TooLarge`] past 64 MiB.
    pub fn read(&self, path: &StoragePath) -> Result<Option<Snapshot>, StorageError> {
        let Some(mut reader) = self.open(path)? else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        let filled = fill(&mut reader, &mut bytes, MAX_BYTES + 1)
            .map_err(|error| StorageError::io(path, error))?;
        if filled > MAX_BYTES {
            return Err(StorageError::new(
                StorageErrorKind::TooLarge,
                path,
                "the file is over the limit of 64 MiB",
            ));
        }
        bytes.truncate(filled);
        Ok(Some(Snapshot {
            bytes,
            tag: reader.tag,
        }))
    }

    /// The entries of a folder, sorted by name; `None` if there is no such folder.
    ///
    /// # Errors
    /// If the folder cannot be listed to its end.
    pub fn entries(&self, folder: &StoragePath) -> Result<Option<Entries>, StorageError> {
        let mut entries = Vec::new();
        let exists = self.list(folder, &mut |name, kind| {
            entries.push((name.to_owned(), kind));
            ControlFlow::Continue(())
        })?;
        entries.sort_unstable();
        Ok(exists.then_some(entries))
    }
}

/// Reads up to `limit` bytes into the start of `buffer`, growing it as needed, and returns how many.
/// Unlike `read_to_end`, it makes no probing reads.
fn fill(reader: &mut dyn Read, buffer: &mut Vec<u8>, limit: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled < limit {
        if filled == buffer.len() {
            buffer.resize((filled * 4).clamp(1000, limit), 0);
        }
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
