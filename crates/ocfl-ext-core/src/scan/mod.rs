//! Parallel, ordered, streaming jobs over the objects of a root.

mod by_id;
mod cache;
mod discovery;
mod duplicates;
mod queue;
mod stamp;
mod traverse;
mod walk;
mod whole_root;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use self::stamp::Freshness;
use self::stamp::KnownObjects;
pub use self::stamp::Stamp;
use crate::{Error, Inventory, Notice, Object, ObjectId, Result, Shard, StoragePath, StorageRoot};

/// More threads than this only cost memory.
const MAX_JOBS: usize = 1024;

/// Which objects a job visits, and on how many threads. The default is every object.
#[derive(Clone, Debug, Default)]
pub struct Scan {
    jobs: Option<NonZeroUsize>,
    shard: Option<Shard>,
    /// Each with the folder in which it was found before, if it was.
    ids: Option<BTreeMap<ObjectId, Option<StoragePath>>>,
    checks_ids_first: bool,
    cancel: Option<Arc<AtomicBool>>,
    more_cancel_flags: Vec<Arc<AtomicBool>>,
    cache: Option<PathBuf>,
    known: Option<KnownObjects>,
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
        self.ids = Some(ids.into_iter().map(|id| (id, None)).collect());
        self
    }

    /// Visits only these objects, each given with the [`Object::path`] at which an earlier scan
    /// found it. An object that is still there is not searched for again.
    #[must_use]
    pub fn ids_found_at(
        mut self,
        found: impl IntoIterator<Item = (ObjectId, StoragePath)>,
    ) -> Self {
        self.ids = Some(
            found
                .into_iter()
                .map(|(id, path)| (id, Some(path)))
                .collect(),
        );
        self
    }

    /// For a job that writes: does no work on an object whose id another has too. Otherwise such
    /// an id is reported only at the end. If any object is off the layout's path, or there is no
    /// layout, this reads every inventory of the root once more.
    #[must_use]
    pub fn check_ids_first(mut self) -> Self {
        self.checks_ids_first = true;
        self
    }

    /// Starts on no further object once `flag` is set. Work in progress is finished and delivered.
    #[must_use]
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Some(flag);
        self
    }

    /// Lets `flag` cancel the job too, beside the flag that [`cancel_on`](Self::cancel_on) gave it.
    #[must_use]
    pub fn also_cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.more_cancel_flags.push(flag);
        self
    }

    /// Spares reading the objects that have not changed. For an object's folder, `known` gives the
    /// [`Object::stamp`] and the inventory that an earlier scan found. If that stamp still holds,
    /// the job gets an object with that inventory, which says that it [`is_unchanged`](Object::is_unchanged).
    ///
    /// Objects that are looked up by id have no stamp, and are always read.
    #[must_use]
    pub fn with_stamps(
        mut self,
        known: impl Fn(&StoragePath) -> Option<(Stamp, Inventory)> + Send + Sync + 'static,
    ) -> Self {
        self.known = Some(KnownObjects(Arc::new(AssertUnwindSafe(Box::new(known)))));
        self
    }

    /// The ids that it is limited to, in the order in which they are visited.
    pub fn wanted_ids(&self) -> Option<impl Iterator<Item = &ObjectId>> {
        Some(self.ids.as_ref()?.keys())
    }

    /// The folder that [`ids_found_at`](Self::ids_found_at) gave for `id`.
    pub fn earlier_path(&self, id: &ObjectId) -> Option<&StoragePath> {
        self.ids.as_ref()?.get(id)?.as_ref()
    }

    /// Whether it visits only one share of the objects.
    pub fn is_sharded(&self) -> bool {
        self.shard.is_some()
    }

    /// Whether every object of the root is visited.
    pub fn is_complete(&self) -> bool {
        self.ids.is_none() && self.shard.is_none()
    }

    /// Whether what belongs to the root as a whole is this scan's to handle: all but later shards.
    pub fn includes_root(&self) -> bool {
        self.shard.is_none_or(Shard::is_first)
    }

    /// Not public, so that no job uses a cache unless it asks for one by name.
    pub(crate) fn with_cache(&self, file: &Path) -> Self {
        Self {
            cache: Some(file.to_owned()),
            ..self.clone()
        }
    }

    /// Every object, on the same threads and with the same means to cancel.
    fn widened(&self) -> Self {
        Self {
            jobs: self.jobs,
            cancel: self.cancel.clone(),
            more_cancel_flags: self.more_cancel_flags.clone(),
            ..Self::default()
        }
    }

    /// For a loop of one's own over the objects.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if the job has been cancelled.
    pub fn require_uncancelled(&self) -> Result<()> {
        if self.is_cancelled() {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    fn is_cancelled(&self) -> bool {
        let mut flags = self.cancel.iter().chain(&self.more_cancel_flags);
        flags.any(|flag| flag.load(Ordering::Relaxed))
    }

    /// Whether the object in the folder `path` belongs to its shard. Without a shard, all do.
    pub fn includes(&self, path: &StoragePath) -> bool {
        self.shard.is_none_or(|shard| shard.contains(path))
    }

    fn excludes_all_of(&self, folder: &StoragePath) -> bool {
        self.shard
            .is_some_and(|shard| shard.excludes_all_of(folder))
    }

    fn threads(&self, root: &StorageRoot) -> usize {
        self.jobs
            .map_or_else(|| root.storage().concurrency(), usize::from)
            .clamp(1, MAX_JOBS)
    }
}

/// One item from [`StorageRoot::scan_with_notices`].
#[derive(Debug)]
pub enum Scanned<T> {
    /// The work on an object, or what stood in its way.
    Result(Result<T>),
    /// A remark on the result that follows, or on something that was skipped.
    Notice(Notice),
}

/// The closures are `dyn`, so that the scan is not compiled again for each caller.
pub(crate) fn run<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    work: &(dyn Fn(&Object) -> Result<T> + Sync),
    sink: &mut dyn FnMut(Scanned<T>) -> ControlFlow<()>,
) -> Result<()> {
    match &scan.ids {
        None => whole_root::run(root, scan, work, sink)?,
        Some(ids) => {
            cache::say_unused(root, scan, "objects are looked up by id, without a listing");
            by_id::run(root, scan, ids, work, sink)?;
        }
    }
    scan.require_uncancelled()
}
