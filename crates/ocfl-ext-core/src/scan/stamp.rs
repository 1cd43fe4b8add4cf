//! Telling whether an object has changed since an earlier scan, without reading it.
//!
//! Either way, the answer is the fingerprint of [`Tags`]. A listing of S3 gives those. On disk, they
//! are the states of the paths that the earlier scan read, each taken just before it was read.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use crate::object::Shortcut;
use crate::storage::{Discovered, Reader, Storage, StorageError, Tags, Visitor, WriteLock};
use crate::{Inventory, Object, ParseError, Result, StoragePath, StorageRoot};

/// Stands between the parts of a stamp's text.
const SEPARATOR: char = '|';

/// The state of an object's files when they were read, from [`Object::stamp`]. Keep it as its text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stamp {
    fingerprint: u64,
    /// The paths within the object, each after a separator. Empty if a listing gave the tags.
    paths: String,
}

type LookUp = dyn Fn(&StoragePath) -> Option<(Stamp, Inventory)> + Send + Sync;

/// What the caller has kept of the object in each folder.
#[derive(Clone)]
pub(super) struct KnownObjects(pub Arc<AssertUnwindSafe<Box<LookUp>>>);

/// What a scan knows of the state of an object's files.
#[derive(Debug, Default)]
pub(crate) enum Freshness {
    #[default]
    Unknown,
    Unchanged,
    Listed(Box<Stamp>),
    Tracked(Arc<TrackedStorage>),
}

impl Stamp {
    fn of(tags: &Tags, paths: String) -> Option<Self> {
        let fingerprint = tags.settled_fingerprint()?;
        Some(Self { fingerprint, paths })
    }

    fn is_current(&self, storage: &dyn Storage, found: &Discovered) -> bool {
        if let Some(tags) = &found.tags {
            return tags.fingerprint() == self.fingerprint;
        }
        let mut tags = Tags::default();
        for name in self.paths.split(SEPARATOR).skip(1) {
            let path = found.path.join(name).ok();
            match path.and_then(|path| storage.state_of(&path)) {
                Some(state) => tags.add_state(name, state),
                None => return false,
            }
        }
        !self.paths.is_empty() && tags.fingerprint() == self.fingerprint
    }
}

impl Freshness {
    pub fn stamp(&self) -> Option<Stamp> {
        match self {
            Self::Unknown | Self::Unchanged => None,
            Self::Listed(stamp) => Some(Stamp::clone(stamp)),
            Self::Tracked(storage) => {
                let read = storage.read.lock().ok()?;
                let PathsRead { tags, paths } = read.as_ref()?;
                Stamp::of(tags, paths.clone())
            }
        }
    }
}

impl KnownObjects {
    /// Reads the object, unless its stamp is current.
    pub fn read(
        &self,
        root: &StorageRoot,
        found: Discovered,
        shortcut: Shortcut,
    ) -> Result<Object> {
        let storage = shortcut.as_deref().unwrap_or(root.storage());
        if found.declared
            && let Some((stamp, inventory)) = (self.0.0)(&found.path)
            && stamp.is_current(storage, &found)
        {
            let object = Object::new(root, found, inventory, shortcut);
            return Ok(object.with_freshness(Freshness::Unchanged));
        }
        if let Some(tags) = &found.tags {
            let freshness = Stamp::of(tags, String::new())
                .map(Box::new)
                .map(Freshness::Listed);
            let object = Object::read(root, found, shortcut)?;
            return Ok(object.with_freshness(freshness.unwrap_or_default()));
        }
        let tracked = Arc::new(TrackedStorage {
            root: root.clone(),
            shortcut,
            object: found.path.clone(),
            read: Mutex::new(Some(PathsRead::default())),
        });
        let object = Object::read(root, found, Some(tracked.clone()))?;
        Ok(object.with_freshness(Freshness::Tracked(tracked)))
    }
}

/// Notes the state of each path of one object before it is read.
#[derive(Debug)]
pub(crate) struct TrackedStorage {
    root: StorageRoot,
    shortcut: Shortcut,
    object: StoragePath,
    /// `None` once the state of a path could not be told.
    read: Mutex<Option<PathsRead>>,
}

#[derive(Debug, Default)]
struct PathsRead {
    tags: Tags,
    paths: String,
}

impl PathsRead {
    fn note(&mut self, storage: &dyn Storage, object: &StoragePath, name: &str) -> Option<()> {
        if name.contains(SEPARATOR) {
            return None;
        }
        if !self.paths.split(SEPARATOR).any(|noted| noted == name) {
            self.tags
                .add_state(name, storage.state_of(&object.join(name).ok()?)?);
            self.paths.push(SEPARATOR);
            self.paths.push_str(name);
        }
        Some(())
    }
}

impl TrackedStorage {
    fn about_to_read(&self, path: &StoragePath) -> &dyn Storage {
        let storage = self.shortcut.as_deref().unwrap_or(self.root.storage());
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let name = path.relative_to(&self.object);
        let noted = read.as_mut().zip(name).and_then(|(read, name)| {
            // A folder changes when one of its entries is replaced. So the first folder on the way
            // shows a link in its own place, and in that of the next.
            match name.split('/').collect::<Vec<_>>()[..] {
                [_] => {}
                [first, _] | [first, _, _] => read.note(storage, &self.object, first)?,
                _ => return None,
            }
            read.note(storage, &self.object, name)
        });
        if noted.is_none() {
            *read = None;
        }
        storage
    }
}

impl Storage for TrackedStorage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.about_to_read(path).open(path)
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.about_to_read(folder).list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.root.storage().lock(folder)
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}{}", self.fingerprint, self.paths)
    }
}

impl FromStr for Stamp {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let invalid = || ParseError::new(format!("\"{text}\" is not the stamp of an object"));
        let (digits, paths) = text.split_at_checked(16).ok_or_else(invalid)?;
        Ok(Self {
            fingerprint: u64::from_str_radix(digits, 16).map_err(|_| invalid())?,
            paths: paths.to_owned(),
        })
    }
}

impl fmt::Debug for KnownObjects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KnownObjects")
    }
}
