//! Keeping an index up to date with what a writer changes.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::PoisonError;

use ocfl_ext_core::{Error, ObjectId, Result, Scan, WriteMode};

use crate::index::{IndexSummary, Refreshing};
use crate::{Query, Writer};

/// Past this many ids, looking at the whole root takes less memory and hardly more time.
const MOST_IDS: usize = 100_000;

/// What a writer has changed since it last refreshed the index.
#[derive(Debug, Default)]
pub(super) struct Unindexed {
    ids: BTreeSet<ObjectId>,
    is_whole_root: bool,
}

impl Writer<'_> {
    /// Brings the archive's [index](crate::Archive::with_index) up to date with what this writer and
    /// its clones have written since the last call. Call it after a failure too. After a change of
    /// a definition, it refreshes the whole index. `None` if there was nothing to do.
    ///
    /// # Errors
    /// Those of [`Index::refresh`](crate::index::Index::refresh). The next call then tries again.
    pub fn refresh_index(&self) -> Result<Option<IndexSummary>> {
        let mut unindexed = self
            .shared
            .unindexed
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let Some(index) = &self.archive.index else {
            return Ok(None);
        };
        let mut scan = Scan::new();
        if !unindexed.is_whole_root {
            if unindexed.ids.is_empty() {
                return Ok(None);
            }
            scan = scan.ids(unindexed.ids.iter().cloned());
        }
        let summary = index.refresh(&scan, |_: Refreshing| ControlFlow::Continue(()))?;
        *unindexed = Unindexed::default();
        Ok(Some(summary))
    }

    /// `None` stands for the whole root.
    pub(super) fn note_unindexed(&self, id: Option<&ObjectId>) {
        if self.archive.index.is_none() || self.mode == WriteMode::DryRun {
            return;
        }
        let mut unindexed = self
            .shared
            .unindexed
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        match id {
            Some(id) if unindexed.ids.len() < MOST_IDS => _ = unindexed.ids.insert(id.clone()),
            _ => unindexed.is_whole_root = true,
        }
    }

    /// `scan`, or as much of it as the index gives for `query`. `gap` gets what the index could not read.
    pub(super) fn candidates(
        &self,
        query: &Query,
        scan: &Scan,
        mut gap: impl FnMut(Error) -> ControlFlow<()>,
    ) -> Result<Scan> {
        let Some(index) = self
            .archive
            .index
            .as_ref()
            .filter(|_| scan.wanted_ids().is_none())
        else {
            return Ok(scan.clone());
        };
        let mut flow = ControlFlow::Continue(());
        let found = index.candidates(query, scan, |error| {
            flow = gap(error);
            flow
        })?;
        match flow {
            ControlFlow::Continue(()) => Ok(scan.clone().ids_found_at(found)),
            ControlFlow::Break(()) => Err(Error::Interrupted),
        }
    }
}
