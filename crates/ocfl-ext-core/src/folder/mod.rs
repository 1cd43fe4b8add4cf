//! For those who implement an extension: reading its folder while others write, and writing it safely.
//!
//! A *sealed* file is one with a sidecar. The two change together in four steps: store the new
//! sidecar under a pending name, replace the file, replace the sidecar, remove the pending one.
//! At every moment the file matches its sidecar or the pending one, and anything else is damage.
//!
//! Extensions and their files are named by `&'static str` constants, here and in
//! [`Object`](crate::Object). A constant that is no relative path is a mistake in the program, and
//! panics as in [`StoragePath::child`].

mod numbered;
mod root_files;
mod sealed;
mod sealing;
mod transaction;

pub use sealed::{Seal, Sealed};
pub use transaction::Transaction;

use crate::json::{self, Value};
use crate::root::EXTENSIONS;
use crate::storage::{
    EntryKind, LATE_DELETE_PREFIX, LOCK_FILE, SPARE_COPY_SUFFIX, Snapshot, Storage, StorageError,
    TEMPORARY_FILE,
};
use crate::{Checked, Code, Finding, Result, StoragePath, StorageRoot, codes};

/// The suffix of a file that stands for a write in progress.
const PENDING: &str = ".pending";

/// One listing of an extension's folder, in a storage root or in an object.
#[derive(Debug)]
pub struct ExtensionFolder<'a> {
    storage: &'a dyn Storage,
    near: Option<Box<dyn Storage>>,
    path: StoragePath,
    entries: Option<Vec<(String, EntryKind)>>,
}

impl StorageRoot {
    /// The folder `extensions/<name>` of this root, which need not exist.
    ///
    /// # Errors
    /// If it cannot be listed.
    pub fn extension(&self, name: &'static str) -> Result<ExtensionFolder<'_>> {
        let path = root_extension(name);
        if self.is_lone_object() {
            return Ok(ExtensionFolder::listed(self.storage(), path, None));
        }
        ExtensionFolder::list(self.storage(), path)
    }
}

fn root_extension(name: &'static str) -> StoragePath {
    StoragePath::root().child(EXTENSIONS).child(name)
}

impl<'a> ExtensionFolder<'a> {
    pub(crate) fn list(storage: &'a dyn Storage, path: StoragePath) -> Result<Self> {
        let near = storage.near(&path)?;
        let entries = near.as_deref().unwrap_or(storage).entries(&path)?;
        Ok(Self {
            storage,
            near,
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
            near: None,
            path,
            entries,
        }
    }

    /// Where the folder is.
    pub fn path(&self) -> &StoragePath {
        &self.path
    }

    fn names(&self) -> impl Iterator<Item = &str> {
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
            .near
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
        let unknown = self
            .entries
            .iter()
            .flatten()
            .filter(|(name, _)| !is_known(name) && !is_leftover(name) && !is_watch(name));
        let mut findings: Vec<_> = unknown
            .map(|(name, kind)| stray(&self.path, name, *kind))
            .collect();
        if self.is_unfinished() {
            let message = match self.names().next() {
                Some(_) => "a write is in progress here, or was interrupted",
                None => {
                    "the folder is empty: a first write is in progress or was interrupted, or its files were deleted"
                }
            };
            findings.push(Finding::new(&codes::UNFINISHED_WRITE, message).in_file(&self.path));
        }
        findings
    }
}

/// Whether a file of this name tells the next writer how to complete a write: a pending sidecar or a journal.
pub fn is_write_record(name: &str) -> bool {
    name == transaction::JOURNAL || sealed::pending_of(name).is_some()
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

/// Reads without a lock, and never mistakes another process's write for damage.
///
/// `observe` reads everything afresh; it is told whether this is the first time. It is repeated
/// while it meets a conflict, or reports a missing file, a sidecar fault or one of `also` that
/// has not yet come out the same three times in a row. Errors that are findings become findings.
///
/// # Errors
/// Those of `observe`, and a conflict if the files never hold still.
pub fn observe<T>(
    also: &[&Code],
    mut observe: impl FnMut(bool) -> Result<Checked<T>>,
) -> Result<Checked<T>> {
    let transient = [
        &codes::FILE_MISSING,
        &codes::SIDECAR_MISSING,
        &codes::SIDECAR_MISMATCH,
        &codes::SIDECAR_ALGORITHM,
    ];
    let is_suspect =
        |finding: &&Finding| transient.contains(&finding.code()) || also.contains(&finding.code());
    let (mut previous, mut repeats) = (Vec::new(), 0);
    for attempt in 0..200 {
        let checked = match observe(attempt == 0) {
            Ok(checked) => checked,
            Err(error) if error.is_conflict() => {
                previous.clear();
                continue;
            }
            Err(error) => return Ok(Checked::none(error.into_findings()?)),
        };
        let suspects: Vec<_> = checked
            .findings
            .iter()
            .filter(is_suspect)
            .cloned()
            .collect();
        repeats = if suspects == previous { repeats + 1 } else { 1 };
        if suspects.is_empty() || repeats == 3 {
            return Ok(checked);
        }
        previous = suspects;
    }
    Err(StorageError::conflict(&StoragePath::root()).into())
}
