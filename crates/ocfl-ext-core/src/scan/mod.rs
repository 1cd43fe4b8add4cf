//! Parallel, ordered, streaming jobs over the objects of a root.

mod queue;
mod shard;
mod walk;

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub use shard::Shard;

use crate::storage::{StorageError, StorageErrorKind};
use crate::{Error, Layout, Object, ObjectId, Result, StoragePath, StorageRoot};

/// More threads than this only cost memory.
const MAX_JOBS: usize = 1024;

/// Which objects a job visits, and on how many threads. The default is every object.
#[derive(Clone, Debug, Default)]
pub struct Scan {
    jobs: Option<NonZeroUsize>,
    shard: Option<Shard>,
    ids: Option<BTreeSet<ObjectId>>,
    cancel: Option<Arc<AtomicBool>>,
}

impl Scan {
    /// Every object, on as many threads as suit the storage.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this many threads.
    #[must_use]
    pub fn jobs(mut self, jobs: NonZeroUsize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Visits only this share of the objects.
    #[must_use]
    pub fn shard(mut self, shard: Shard) -> Self {
        self.shard = Some(shard);
        self
    }

    /// Visits only these objects. Each that is not there gives an [`Error::ObjectNotFound`].
    #[must_use]
    pub fn ids(mut self, ids: impl IntoIterator<Item = ObjectId>) -> Self {
        self.ids = Some(ids.into_iter().collect());
        self
    }

    /// Starts on no further object once `flag` is set. Work in progress is finished and delivered.
    #[must_use]
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Some(flag);
        self
    }

    /// Whether every object of the root is visited.
    pub fn is_complete(&self) -> bool {
        self.ids.is_none() && self.shard.is_none()
    }

    /// Whether what belongs to the root as a whole is this scan's to handle: all but later shards.
    pub fn includes_root(&self) -> bool {
        self.shard.is_none_or(Shard::is_first)
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    fn includes(&self, path: &StoragePath) -> bool {
        self.shard.is_none_or(|shard| shard.contains(path))
    }

    fn threads(&self, root: &StorageRoot) -> usize {
        self.jobs.map_or_else(|| root.storage().concurrency(), usize::from).clamp(1, MAX_JOBS)
    }
}

impl StorageRoot {
    /// Runs `work` on objects in parallel, and passes each result to `sink` on this thread.
    ///
    /// The order does not depend on the number of threads, and memory does not depend on the
    /// number of objects. What stands in the way of an object (an unreadable folder or inventory,
    /// a symbolic link) goes to `sink` as an error, and the scan goes on.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if the scan was cancelled, and [`Error::Storage`] if it could not start.
    pub fn scan<T: Send>(
        &self,
        scan: &Scan,
        work: impl Fn(&Object) -> Result<T> + Sync,
        sink: impl FnMut(Result<T>) -> ControlFlow<()>,
    ) -> Result<()> {
        match &scan.ids {
            None => {
                self.visit_all(scan, |object| Some(object.and_then(|object| work(&object))), sink)?
            }
            Some(ids) => {
                let jobs = scan.threads(self).min(ids.len().max(1));
                match self.layout_for(ids)? {
                    Some(layout) => {
                        let in_share =
                            |id: &&ObjectId| scan.includes(&layout.path(id).unwrap_or_default());
                        let visit = |id| {
                            Some(self.object_by_layout(layout, id).and_then(|object| work(&object)))
                        };
                        each(scan, jobs, ids.iter().filter(in_share), visit, sink)?;
                    }
                    None => {
                        let in_share = |found: &Result<Object>| {
                            found
                                .as_ref()
                                .map_or(scan.includes_root(), |object| scan.includes(object.path()))
                        };
                        let visit =
                            |found: Result<Object>| Some(found.and_then(|object| work(&object)));
                        each(
                            scan,
                            jobs,
                            self.search_ids(scan, ids)?.into_iter().filter(in_share),
                            visit,
                            sink,
                        )?;
                    }
                }
            }
        }
        if scan.is_cancelled() { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn visit_all<T: Send>(
        &self,
        scan: &Scan,
        visit: impl Fn(Result<Object>) -> Option<T> + Sync,
        mut sink: impl FnMut(T) -> ControlFlow<()>,
    ) -> Result<()> {
        if let Some(path) = self.only_object() {
            let object =
                scan.includes(path).then(|| Object::at(self, path.clone())?.ok_or(Error::NotARoot));
            let _ = object.and_then(visit).map(&mut sink);
            return Ok(());
        }
        let Some(discovery) = self.storage().discover() else {
            return walk::run(self, scan, visit, sink);
        };
        let share = discovery
            .filter(|found| found.as_ref().map_or(true, |found| scan.includes(&found.path)));
        let read = |found: Result<_, StorageError>| Object::read(self, found?, None);
        each(scan, scan.threads(self), share, |found| visit(read(found)), sink)
    }

    /// Without a layout, one pass over the root finds the first object for each of the ids.
    pub(crate) fn search_ids(
        &self,
        scan: &Scan,
        ids: &BTreeSet<ObjectId>,
    ) -> Result<Vec<Result<Object>>> {
        let visit = |object: Result<Object>| match object {
            Ok(object) => Some((Some(ids.get(object.id())?), Ok(Object::clone(&object)))),
            Err(Error::Storage(error)) if error.kind() == StorageErrorKind::Link => None,
            Err(error) => {
                let id =
                    if let Error::BrokenObject(finding) = &error { finding.object() } else { None };
                Some((id.map_or(Some(None), |id| ids.get(id).map(Some))?, Err(error)))
            }
        };
        let (mut found, mut missing, mut unseen) = (Vec::new(), BTreeSet::from_iter(ids), None);
        if !ids.is_empty() {
            self.visit_all(&Scan { shard: None, ..scan.clone() }, visit, |(id, object)| {
                match id {
                    Some(id) => found.extend(missing.remove(id).then_some(object)),
                    None => unseen = unseen.take().or(Some(object)),
                }
                if missing.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
        }
        // An id may be in a folder or an inventory that could not be read, and then it is not "not found".
        match unseen.filter(|_| !missing.is_empty()) {
            Some(failure) => found.push(failure),
            None => {
                found.extend(missing.into_iter().map(|id| Err(Error::ObjectNotFound(id.clone()))))
            }
        }
        Ok(found)
    }

    /// Whether the first object of the root is where `layout` puts it.
    pub(crate) fn follows(&self, layout: &Layout) -> Result<bool> {
        let mut follows = true;
        let is_in_place = |object: Result<Object>| {
            object.ok().map(|object| layout.path(object.id()).as_ref() == Some(object.path()))
        };
        self.visit_all(&Scan::new().jobs(NonZeroUsize::MIN), is_in_place, |in_place| {
            follows = in_place;
            ControlFlow::Break(())
        })?;
        Ok(follows)
    }
}

/// Visits the items of a sequence in parallel: each task takes one item and hands on the rest.
fn each<I: Iterator + Send, T: Send>(
    scan: &Scan,
    jobs: usize,
    items: I,
    visit: impl Fn(I::Item) -> Option<T> + Sync,
    sink: impl FnMut(T) -> ControlFlow<()>,
) -> Result<()> {
    let run = |(index, mut items): (u64, I), queue: queue::Spawner<'_, u64, (u64, I)>| {
        let Some(item) = items.next().filter(|_| !scan.is_cancelled()) else { return Vec::new() };
        (queue.spawn)(index + 1, (index + 1, items));
        Vec::from_iter(visit(item))
    };
    queue::run(jobs, 16 * jobs, (0, items), run, sink).map_err(cannot_start)
}

fn cannot_start(error: std::io::Error) -> Error {
    StorageError::io(&StoragePath::root(), error).into()
}
