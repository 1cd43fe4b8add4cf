#![doc = include_str!("../README.md")]

mod candidates;
mod definitions;
mod failure;
mod file;
mod problem;
mod record;
mod refresh;
mod search;
mod values;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use ocfl_ext_core;
use ocfl_ext_core::StoragePath;
pub use ocfl_ext_core::{Error, Refusal, Result, Scan, StorageRoot};
pub use ocfl_object_version_properties::search::{Matches, Query};
pub use refresh::{Difference, DifferenceKind, IndexSummary, Refreshing};

/// The index of one storage root, in one file. Threads and processes may use it at the same time.
///
/// Besides their own errors, its methods give [`Refusal::Conflict`] for a file that is no index, or
/// is that of another root or a later release. Such a file is left as it is. They give
/// [`Refusal::IndexOutdated`] if they need an index that has not been built or has an older format,
/// and [`Error::Storage`] if the file cannot be read or written.
#[derive(Clone, Debug)]
pub struct Index {
    path: PathBuf,
    root: StorageRoot,
    max_age: Option<Duration>,
}

impl Index {
    /// The index of `root` in the file at `path`, which is not opened or created yet.
    ///
    /// An index knows its root by [`Storage::location`](ocfl_ext_core::storage::Storage::location).
    /// It cannot tell storages apart that have none.
    ///
    /// # Errors
    /// [`Error::Refused`] if `root` was opened at one object, or `path` lies within it.
    pub fn new(path: impl AsRef<Path>, root: &StorageRoot) -> Result<Self> {
        let path = path.as_ref();
        let refused = |why: &str| {
            let message = format!("cannot use the index {}: {why}", path.display());
            Err(Error::Refused(Refusal::InvalidRequest, message))
        };
        if root.only_object().is_some() {
            return refused("an index is of a whole storage root; name that, and not one object");
        }
        let resolved = file::resolve(path)?;
        if let Some(folder) = root.disk_path(&StoragePath::root())
            && resolved.starts_with(folder)
        {
            return refused("it lies within the storage root; name a file elsewhere");
        }
        Ok(Self {
            path: resolved,
            root: root.clone(),
            max_age: None,
        })
    }

    /// Refuses to answer, with [`Refusal::IndexOutdated`], once the last refresh is longer ago than this.
    #[must_use]
    pub fn with_max_age(mut self, max_age: Duration) -> Self {
        self.max_age = Some(max_age);
        self
    }

    /// The file, as an absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Refuses a root at another location than its own.
    ///
    /// # Errors
    /// [`Refusal::Conflict`].
    pub fn require_root(&self, root: &StorageRoot) -> Result<()> {
        if root.only_object().is_none() && file::location(root) == file::location(&self.root) {
            return Ok(());
        }
        Err(self.of_another_root(&file::location(&self.root)))
    }
}
