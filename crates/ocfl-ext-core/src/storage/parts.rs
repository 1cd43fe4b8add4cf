//! A search for objects that a back end divides, so that several threads can share it.

use std::fmt;
use std::num::NonZeroUsize;

use super::{Discovered, StorageError};
use crate::{Shard, StoragePath};

type Search = dyn FnOnce(&mut Vec<DiscoveryPart>) -> Vec<Result<Discovered, StorageError>> + Send;

/// A stretch of the search in [`Storage::discover_in_parts`](super::Storage::discover_in_parts).
pub struct DiscoveryPart {
    pub(crate) start: String,
    pub(crate) search: Box<Search>,
}

impl DiscoveryPart {
    /// `search` returns the first objects of the stretch, a few thousand at most, and adds parts for
    /// the rest of it to its argument. An error ends the whole search there.
    ///
    /// Results are put in order by `start`. So the parts that one adds must differ in it, start no
    /// earlier than that one, and start before the part that follows that one.
    pub fn new(
        start: impl Into<String>,
        search: impl FnOnce(&mut Vec<Self>) -> Vec<Result<Discovered, StorageError>> + Send + 'static,
    ) -> Self {
        Self {
            start: start.into(),
            search: Box::new(search),
        }
    }
}

impl fmt::Debug for DiscoveryPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DiscoveryPart")
            .field("start", &self.start)
            .finish_non_exhaustive()
    }
}

/// What a scan needs of a search. The default is every object, without tags.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiscoveryScope {
    pub(crate) shard: Option<Shard>,
    pub(crate) wants_tags: bool,
}

impl DiscoveryScope {
    /// Whether an object at `path` is wanted. Others may be reported too, and are dropped.
    pub fn includes(&self, path: &StoragePath) -> bool {
        self.shard.is_none_or(|shard| shard.contains(path))
    }

    /// With a depth, [`includes`](Self::includes) gives one answer for a folder of that many
    /// segments and for all below it.
    pub fn shard_depth(&self) -> Option<NonZeroUsize> {
        self.shard?.depth()
    }

    /// Whether [`Discovered::tags`] is of use.
    pub fn wants_tags(&self) -> bool {
        self.wants_tags
    }
}
