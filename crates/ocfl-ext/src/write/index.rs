//! Keeping an index up to date with what a writer changes.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::{MutexGuard, PoisonError};

use ocfl_ext_core::{Error, ObjectId, Result, Scan, StoragePath, WriteMode};

use super::Changed;
use crate::{Query, Writer};

/// Past this many objects, looking at the whole root takes less memory and hardly more time.
const MOST_OBJECTS: usize = 100_000;

/// What a writer has changed since it last refreshed the index.
#[derive(Debug, Default)]
pub(super) struct Unindexed {
    objects: BTreeMap<ObjectId, StoragePath>,
    ids: BTreeSet<ObjectId>,
    is_whole_root: bool,
}

impl Unindexed {
    fn scans(&self) -> Vec<Scan> {
        if self.is_whole_root {
            return vec![Scan::new()];
        }
        let mut scans = Vec::new();
        if !self.objects.is_empty() {
            scans.push(Scan::new().ids_found_at(self.objects.clone()));
        }
        let mut others = self.ids.clone();
        others.retain(|id| !self.objects.contains_key(id));
        if !others.is_empty() {
            scans.push(Scan::new().ids(others));
        }
        scans
    }
}

impl Writer<'_> {
    /// Brings the archive's [index](crate::Archive::with_index) up to date with what this writer and
    /// its clones have written since the last call. Call it after a failure too. After a change of
    /// a definition, it refreshes the whole index. A gap is a [`Notice::Doubt`](crate::Notice::Doubt).
    ///
    /// # Errors
    /// Those of [`Index::refresh`](crate::index::Index::refresh). The next call then tries again.
    pub fn refresh_index(&self) -> Result<()> {
        let Some(index) = &self.archive.index else {
            return Ok(());
        };
        let mut unindexed = self.unindexed();
        for scan in unindexed.scans() {
            let summary = index.refresh(&scan, |_| ControlFlow::Continue(()))?;
            if summary.failed > 0 {
                self.archive.warn(format!(
                    "the refresh of the index could not read {} object(s) or folder(s), so searches in it are incomplete",
                    summary.failed
                ));
            }
        }
        *unindexed = Unindexed::default();
        Ok(())
    }

    fn unindexed(&self) -> MutexGuard<'_, Unindexed> {
        self.shared
            .unindexed
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_unindexed(&self, changed: Changed<'_>) {
        if self.archive.index.is_none() || self.mode == WriteMode::DryRun {
            return;
        }
        let mut unindexed = self.unindexed();
        match changed {
            Changed::Object(object) if unindexed.objects.len() < MOST_OBJECTS => {
                unindexed
                    .objects
                    .insert(object.id().clone(), object.path().clone());
            }
            Changed::Id(id) => _ = unindexed.ids.insert(id.clone()),
            Changed::Object(_) | Changed::WholeRoot => unindexed.is_whole_root = true,
        }
    }

    /// Runs `job` on `scan`, or on as much of it as the index gives for `query`. `sink` also gets
    /// what the index could not read.
    pub(super) fn among_candidates<T>(
        &self,
        query: &Query,
        scan: &Scan,
        mut sink: impl FnMut(Result<T>) -> ControlFlow<()>,
        job: impl FnOnce(&Scan, &mut dyn FnMut(Result<T>) -> ControlFlow<()>) -> Result<()>,
    ) -> Result<()> {
        let Some(index) = self
            .archive
            .index
            .as_ref()
            .filter(|_| scan.wanted_ids().is_none())
        else {
            return job(scan, &mut sink);
        };
        let mut flow = ControlFlow::Continue(());
        let found = index.candidates(query, scan, |gap| {
            flow = sink(Err(gap));
            flow
        })?;
        if flow.is_break() {
            return Ok(());
        }
        job(
            &scan.clone().ids_found_at(found),
            &mut |result| match result {
                // It was removed after the last refresh, and so no longer matches.
                Err(Error::ObjectNotFound(id)) => {
                    self.note_unindexed(Changed::Id(&id));
                    ControlFlow::Continue(())
                }
                result => sink(result),
            },
        )
    }
}
