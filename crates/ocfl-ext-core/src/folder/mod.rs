//! For those who implement an extension: reading its folder while others write, and writing it safely.
//!
//! A *sealed* file is one with a sidecar. The two change together in four steps: store the new
//! sidecar under a pending name, replace the file, replace the sidecar, remove the pending one.
//! At every moment the file matches its sidecar or the pending one, and anything else is damage.
//!
//! Extensions and their files are named by `&'static str` constants, here and in
//! [`Object`](crate::Object). A constant that is no relative path is a mistake in the program, and
//! panics as in [`StoragePath::child`].

mod change;
mod journal;
pub(crate) mod numbered;
mod observe;
mod sealed;
mod sealing;
mod transaction;

pub use change::{FolderChange, Lock, Plan};
pub use journal::JournalState;
pub use observe::{Reading, observe, read_until_stable};
pub(crate) use sealed::read_if_intact;
pub use sealed::{Seal, Sealed};
pub use transaction::Transaction;

use crate::json::{self, Value};
use crate::storage::{
    EntryKind, LATE_DELETE_PREFIX, LOCK_FILE, SPARE_COPY_SUFFIX, Snapshot, Storage, StorageError,
    TEMPORARY_FILE,
};
use crate::{Checked, Finding, Result, StoragePath, codes};

/// The suffix of a file that stands for a write in progress.
const PENDING: &str = ".pending";

const EMPTY_FOLDER: &str = "the folder is empty: a first write is in progress or was interrupted, or its files were deleted";

/// One listing of an extension's folder, in a storage root or in an object.
#[derive(Debug)]
pub struct ExtensionFolder<'a> {
    storage: &'a dyn Storage,
    /// A faster way to the folder, from [`Storage::near`].
    shortcut: Option<Box<dyn Storage>>,
    path: StoragePath,
    entries: Option<Vec<(String, EntryKind)>>,
}

impl<'a> ExtensionFolder<'a> {
    pub(crate) fn list(storage: &'a dyn Storage, path: StoragePath) -> Result<Self> {
        let shortcut = storage.near(&path)?;
        let entries = shortcut.as_deref().unwrap_or(storage).entries(&path)?;
        Ok(Self {
            storage,
            shortcut,
            path,
            entries,
        })
    }

    pub(crate) fn listed(
        storage: &'a dyn Storage,
        path: StoragePath,
        entries: Option<Vec<(String, EntryKind)>>,
    ) -> Self {
        Self {
            storage,
            shortcut: None,
            path,
            entries,
        }
    }

    /// Where the folder is.
    pub fn path(&self) -> &StoragePath {
        &self.path
    }

    /// The names in the listing.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries
            .iter()
            .flatten()
            .map(|(name, _)| name.as_str())
            .filter(|name| !is_watch(name))
    }

    /// Whether the listing has an entry of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.names().any(|entry| entry == name)
    }

    /// Whether the folder holds more than the leftovers of a write, or what NFS keeps of them.
    pub fn is_in_use(&self) -> bool {
        self.names()
            .any(|name| !is_leftover(name) && !name.starts_with(".nfs"))
    }

    /// Whether a write is in progress or was interrupted: there are leftovers, or the folder is empty.
    pub fn is_unfinished(&self) -> bool {
        self.entries.as_ref().is_some_and(Vec::is_empty) || self.names().any(is_leftover)
    }

    /// Reads a file that is in the listing.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn read(&self, name: &str) -> Result<Option<Snapshot>> {
        match self
            .entries
            .iter()
            .flatten()
            .find(|(entry, _)| entry == name)
        {
            None => Ok(None),
            Some((_, EntryKind::File | EntryKind::Link)) => self.read_unlisted(name),
            Some(_) => Err(StorageError::not_a_file(&self.path.join_valid(name)).into()),
        }
    }

    fn read_unlisted(&self, name: &str) -> Result<Option<Snapshot>> {
        Ok(self
            .shortcut
            .as_deref()
            .unwrap_or(self.storage)
            .read(&self.path.join_valid(name))?)
    }

    /// Parses the content of the file `name`, which may be missing, and places the findings in it.
    pub fn parse(&self, name: &'static str, file: Option<&Snapshot>) -> Checked<Value> {
        let Checked { value, findings } = match file {
            Some(file) => json::parse(file.bytes()),
            None => Checked::none(vec![Finding::new(
                &codes::FILE_MISSING,
                format!("{name} is missing"),
            )]),
        };
        Checked {
            value,
            findings: findings
                .into_iter()
                .map(|finding| finding.in_file(&self.path.child(name)))
                .collect(),
        }
    }

    /// Reports an unfinished write, and every entry that `is_known` does not claim.
    pub fn review(&self, is_known: impl Fn(&str) -> bool) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (name, kind) in self.entries.iter().flatten() {
            if !is_known(name) && !is_leftover(name) && !is_watch(name) {
                findings.push(stray(&self.path, name, *kind));
            }
        }
        if self.is_unfinished() {
            let message = match self.names().next() {
                Some(_) => "a write is in progress here, or was interrupted",
                None => EMPTY_FOLDER,
            };
            findings.push(Finding::new(&codes::UNFINISHED_WRITE, message).in_file(&self.path));
        }
        findings
    }

    /// The journal that [`Transaction::begin_journal`] stored, if that change has not ended.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn journal(&self) -> Result<Option<Snapshot>> {
        self.read(journal::JOURNAL)
    }
}

/// Whether a file of this name tells the next writer how to complete a write: a pending sidecar or a journal.
pub fn is_write_record(name: &str) -> bool {
    name == journal::JOURNAL || sealed::pending_of(name).is_some()
}

fn is_leftover(name: &str) -> bool {
    [LOCK_FILE, TEMPORARY_FILE].contains(&name)
        || is_write_record(name)
        || (name.starts_with(LATE_DELETE_PREFIX) && name.ends_with(SPARE_COPY_SUFFIX))
}

/// A back end's note on a late delete outlasts `repair`, and asks nothing of anybody.
fn is_watch(name: &str) -> bool {
    name.starts_with(LATE_DELETE_PREFIX) && !name.ends_with(SPARE_COPY_SUFFIX)
}

/// The finding for an entry that has no business in `folder`.
pub fn stray(folder: &StoragePath, name: &str, kind: EntryKind) -> Finding {
    let finding = match kind {
        EntryKind::Link => Finding::new(
            &codes::SYMBOLIC_LINK,
            format!("{name} is a symbolic link, and was not followed"),
        ),
        _ => Finding::new(
            &codes::STRAY_FILE,
            format!("{name} is not part of this extension"),
        ),
    };
    finding.in_file(&folder.join(name).unwrap_or_else(|_| folder.clone()))
}
