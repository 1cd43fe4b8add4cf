//! What a job has to say besides its results.

use std::fmt;
use std::sync::Arc;

use crate::{Error, Finding, Miss, StoragePath};

/// Something that the user should hear of, although it is not the job's result or failure.
/// [`StorageRoot::on_notice`](crate::StorageRoot::on_notice) receives them.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// Something in the root that was passed over, such as a stray copy of an object.
    Finding(Finding),
    /// What is known about an id, just before its [`Error::ObjectNotFound`].
    NotFound(Miss),
    /// A scan found the ids that it looked for, but could not rule out a second object with one of them.
    Unsearched(Error),
    /// A write has been waiting some seconds for another writer's lock on this folder.
    WaitingForLock(StoragePath),
    /// The request is carried out, but may not mean what its author thinks.
    Doubt(String),
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Finding(finding) => finding.fmt(f),
            Self::NotFound(miss) => miss.fmt(f),
            Self::Doubt(doubt) => f.write_str(doubt),
            Self::Unsearched(error) => {
                write!(
                    f,
                    "a second object with the same id could be where nothing was read: {error:#}"
                )
            }
            Self::WaitingForLock(folder) => {
                write!(
                    f,
                    "waiting for another writer, which holds the lock on {folder}"
                )
            }
        }
    }
}

/// Whoever receives the notices, if anybody does.
#[derive(Clone, Default)]
pub(crate) struct Listener(pub Option<Arc<dyn Fn(Notice) + Send + Sync>>);

impl Listener {
    pub fn notify(&self, notice: Notice) {
        if let Some(receive) = &self.0 {
            receive(notice);
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}
