//! Bringing the index up to date, and comparing it with the root.

mod by_id;
mod changes;
mod whole_root;

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, ObjectId, Refusal, Result, Scan, WriteMode};
use serde::Serialize;

use self::changes::Sink;
use crate::Index;

/// One step of [`Index::refresh`] or [`Index::verify`], in the order of a scan.
#[derive(Debug)]
#[non_exhaustive]
pub enum Refreshing {
    /// The index had an object as it is.
    Unchanged,
    /// The root differs from what the index had.
    Difference(Difference),
    /// Something could not be read. The index keeps that as a gap, which every search reports.
    /// The exception is an [`Error::ObjectNotFound`], for an id that neither the root nor the index has.
    Failure(Error),
}

/// A way in which the root differs from what the index had.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The object. `None` if it is about the faults in the root's hierarchy.
    pub id: Option<ObjectId>,
    /// What has happened to it.
    pub state: DifferenceKind,
}

/// What has happened to an object in the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DifferenceKind {
    /// The index did not have it.
    Added,
    /// The index had other versions, properties or faults for it.
    Changed,
    /// Only the index had it.
    Removed,
}

/// What a refresh did, or after [`Index::verify`] would do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct IndexSummary {
    /// How many objects the index has.
    pub objects: u64,
    /// How many it lacked.
    pub added: u64,
    /// How many it had otherwise.
    pub changed: u64,
    /// How many are gone.
    pub removed: u64,
    /// How many objects or folders could not be read.
    pub failed: u64,
}

impl Index {
    /// Builds the index, or reads the objects again that have changed. An index of an older format
    /// is built anew. If `scan` has ids, only those objects are read, and the index counts as no newer.
    ///
    /// It waits up to ten minutes for another refresh. Searches go on meanwhile.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if `scan` is cancelled or `sink` breaks off, and [`Error::Refused`]
    /// for a shard. After any error, and after a kill, the index is as it was before.
    pub fn refresh(
        &self,
        scan: &Scan,
        mut sink: impl FnMut(Refreshing) -> ControlFlow<()>,
    ) -> Result<IndexSummary> {
        self.compare(scan, WriteMode::Write, &mut sink)
    }

    /// Reads every object in `scan`, whether it seems changed or not, and compares it with the
    /// index. It changes nothing. For the whole root, it also has SQLite check the file.
    ///
    /// # Errors
    /// Those of [`refresh`](Self::refresh).
    pub fn verify(
        &self,
        scan: &Scan,
        mut sink: impl FnMut(Refreshing) -> ControlFlow<()>,
    ) -> Result<IndexSummary> {
        self.compare(scan, WriteMode::DryRun, &mut sink)
    }

    fn compare(&self, scan: &Scan, mode: WriteMode, sink: Sink<'_>) -> Result<IndexSummary> {
        if scan.is_sharded() {
            let message = "an index is of a whole storage root, and cannot be refreshed in shards";
            return Err(Error::Refused(Refusal::InvalidRequest, message.to_owned()));
        }
        let result = match scan.wanted_ids() {
            Some(ids) => by_id::run(self, scan, &Vec::from_iter(ids), mode, sink),
            None => whole_root::run(self, scan, mode, sink),
        };
        result.map_err(|failure| self.error(failure))
    }
}
