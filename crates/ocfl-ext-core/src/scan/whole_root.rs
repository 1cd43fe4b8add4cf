//! A job over every object of a root, or of a shard, that leaves copies out.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use super::duplicates::{DuplicateIds, Fingerprint};
use super::traverse::{self, Entry};
use super::{Scan, Scanned};
use crate::hierarchy::nested_root;
use crate::lookup::Placement;
use crate::{Error, Finding, Layout, Notice, Object, Result, StorageRoot};

/// What came of one folder.
pub(super) struct Visit<T> {
    pub finding: Option<Finding>,
    pub result: Option<Result<T>>,
    /// Of an id that has yet to be compared with the others.
    pub fingerprint: Option<Fingerprint>,
}

impl<T> Visit<T> {
    pub fn of(result: Result<T>) -> Self {
        Self {
            finding: None,
            result: Some(result),
            fingerprint: None,
        }
    }

    fn skipped(finding: Option<Finding>) -> Self {
        Self {
            finding,
            result: None,
            fingerprint: None,
        }
    }

    pub fn deliver(self, sink: &mut impl FnMut(Scanned<T>) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Some(finding) = self.finding {
            sink(Scanned::Notice(Notice::Finding(finding)))?;
        }
        match self.result {
            Some(result) => sink(Scanned::Result(result)),
            None => ControlFlow::Continue(()),
        }
    }
}

pub(super) fn run<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    work: impl Fn(&Object) -> Result<T> + Sync,
    mut sink: impl FnMut(Scanned<T>) -> ControlFlow<()>,
) -> Result<()> {
    let job = Job {
        root,
        scan,
        layout: root.lookup_layout()?,
        duplicates: Mutex::new(None),
    };
    let visit = |entry| {
        Some(match entry {
            Entry::NestedRoot(folder) => Visit::skipped(Some(nested_root(&folder))),
            Entry::Object(object) => match object.and_then(|object| job.visit(&object, &work)) {
                Ok(visit) => visit,
                Err(Error::Interrupted) => Visit::skipped(None),
                Err(error) => Visit::of(Err(error)),
            },
        })
    };
    let mut seen = Vec::new();
    let mut flow = ControlFlow::Continue(());
    traverse::run(root, scan, visit, |visit| {
        seen.extend(visit.fingerprint);
        flow = visit.deliver(&mut sink);
        flow
    })?;
    if flow.is_continue() {
        // Without a layout, two objects with one id may be in different shards.
        let duplicates = if scan.shard.is_some()
            && scan.includes_root()
            && job.layout.is_none()
            && !scan.checks_ids_first
        {
            DuplicateIds::in_root(root, scan)?
        } else {
            DuplicateIds::among(root, scan, seen)?
        };
        let _ = duplicates
            .refusals()
            .try_for_each(|refusal| sink(Scanned::Result(Err(refusal))));
    }
    Ok(())
}

struct Job<'a> {
    root: &'a StorageRoot,
    scan: &'a Scan,
    layout: Option<&'a Layout>,
    /// For a scan that checks ids first: found when the first object needs them.
    duplicates: Mutex<Option<DuplicateIds>>,
}

impl Job<'_> {
    fn visit<T>(&self, object: &Object, work: impl Fn(&Object) -> Result<T>) -> Result<Visit<T>> {
        let placement = Placement::of(object, self.layout)?;
        let finding = placement.finding(object, self.layout);
        let mut fingerprint = None;
        match placement {
            Placement::InPlace | Placement::ClientsPath => {}
            Placement::CopyOf(_) => return Ok(Visit::skipped(finding)),
            Placement::Unplaced if self.scan.checks_ids_first => self.require_unique(object)?,
            Placement::Unplaced => fingerprint = Some(Fingerprint::of(object.id())),
        }
        Ok(Visit {
            finding,
            result: Some(work(object)),
            fingerprint,
        })
    }

    fn require_unique(&self, object: &Object) -> Result<()> {
        let mut duplicates = self
            .duplicates
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let duplicates = match &mut *duplicates {
            Some(duplicates) => duplicates,
            unknown => unknown.insert(DuplicateIds::in_root(self.root, self.scan)?),
        };
        duplicates.refusal_of(object.id()).map_or(Ok(()), Err)
    }
}
