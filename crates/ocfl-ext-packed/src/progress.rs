//! How far the indexing has come.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

/// How much of the archives has been indexed. Content that was skipped counts as done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes that are done.
    pub done: u64,
    /// The size of all the archives.
    pub total: u64,
}

#[derive(Clone)]
pub(crate) struct Listener(pub Arc<dyn Fn(Progress) + Send + Sync>);

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

/// Adds up the progress of all layers.
pub(crate) struct Meter {
    listener: Option<Listener>,
    progress: Mutex<Progress>,
}

impl Meter {
    pub fn new(listener: Option<Listener>, total: u64) -> Self {
        Self {
            listener,
            progress: Mutex::new(Progress { done: 0, total }),
        }
    }

    pub fn advance(&self, bytes: u64) {
        let Some(Listener(listener)) = &self.listener else {
            return;
        };
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.done += bytes;
        listener(*progress);
    }
}
