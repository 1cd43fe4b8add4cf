//! Storage roots: all that can be done with one. The work itself is in `folder`, `lookup` and `scan`.

mod extensions;
mod locate;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use camino::Utf8PathBuf;

use self::locate::{Location, locate};
use crate::notice::Listener;
use crate::storage::{DiskStorage, LockWait, Storage};
use crate::{
    Algorithm, Error, Finding, Layout, Notice, Object, ObjectId, Result, Results, Scan, Scanned,
    StoragePath, codes, layout, scan, sidecar,
};

/// An OCFL 1.0 or 1.1 storage root. Clones are cheap and share the storage.
///
/// It may be opened at one object's folder. It then holds that object alone, together with the
/// registries of the storage root above it, if there is one.
#[derive(Clone, Debug)]
pub struct StorageRoot(Arc<RootState>);

#[derive(Clone, Debug)]
struct RootState {
    storage: Arc<dyn Storage>,
    only_object: Option<StoragePath>,
    layout: OnceLock<Option<Layout>>,
    /// Whether each document was there when it was last looked for.
    documents: Arc<Mutex<HashMap<&'static str, bool>>>,
    scans_for_misses: bool,
    reads_provenance: bool,
    lock_wait: LockWait,
    listener: Listener,
}

impl StorageRoot {
    /// Opens the storage root, or the object, in a folder on disk.
    ///
    /// # Errors
    /// [`Error::NotARoot`] if it is neither, and [`Error::Storage`] if it cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(DiskStorage::new(path)?)
    }

    /// Opens the storage root, or the object, at the top of `storage`.
    ///
    /// # Errors
    /// [`Error::NotARoot`] if it is neither, and [`Error::Storage`] if it cannot be read.
    pub fn new(storage: impl Storage + 'static) -> Result<Self> {
        let Location {
            storage,
            only_object,
        } = locate(Arc::new(storage))?;
        Ok(Self(Arc::new(RootState {
            storage,
            only_object,
            layout: OnceLock::new(),
            documents: Arc::default(),
            scans_for_misses: false,
            reads_provenance: false,
            lock_wait: LockWait::default(),
            listener: Listener::default(),
        })))
    }

    /// Searches every folder for an id that is not where the layout puts it.
    #[must_use]
    pub fn with_scan_for_misses(mut self) -> Self {
        Arc::make_mut(&mut self.0).scans_for_misses = true;
        self
    }

    /// Also reads each version's [`Provenance`](crate::Provenance) from the inventories.
    #[must_use]
    pub fn with_provenance(mut self) -> Self {
        Arc::make_mut(&mut self.0).reads_provenance = true;
        self
    }

    /// Lets writes wait for another writer's lock as `wait` says, instead of ten minutes.
    #[must_use]
    pub fn with_lock_wait(mut self, wait: LockWait) -> Self {
        Arc::make_mut(&mut self.0).lock_wait = wait;
        self
    }

    /// Passes each [`Notice`] to `receive`, which any thread may call. Without it, they are dropped.
    #[must_use]
    pub fn on_notice(mut self, receive: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Arc::make_mut(&mut self.0).listener = Listener(Some(Arc::new(receive)));
        self
    }

    /// Gives a notice to the receiver from [`on_notice`](Self::on_notice).
    pub fn notify(&self, notice: Notice) {
        self.0.listener.notify(notice);
    }

    pub(crate) fn scans_for_misses(&self) -> bool {
        self.0.scans_for_misses
    }

    pub(crate) fn reads_provenance(&self) -> bool {
        self.0.reads_provenance
    }

    pub(crate) fn lock_wait(&self) -> LockWait {
        self.0
            .lock_wait
            .clone()
            .reporting_to(self.0.listener.clone())
    }

    /// The storage, whose paths are relative to the storage root.
    pub fn storage(&self) -> &(dyn Storage + 'static) {
        &*self.0.storage
    }

    /// The folder of the object at which this was opened, if it was opened at one.
    pub fn only_object(&self) -> Option<&StoragePath> {
        self.0.only_object.as_ref()
    }

    /// Whether this is an object that lies in no storage root, and so has no registries.
    pub fn is_lone_object(&self) -> bool {
        self.only_object().is_some_and(StoragePath::is_root)
    }

    /// The layout; `None` if the root declares none, or a broken or an unknown one.
    ///
    /// # Errors
    /// If the layout's files cannot be read.
    pub fn layout(&self) -> Result<Option<&Layout>> {
        if let Some(layout) = self.0.layout.get() {
            return Ok(layout.as_ref());
        }
        let layout = layout::declared::read(self.storage())?;
        Ok(self.0.layout.get_or_init(|| layout).as_ref())
    }

    /// The layout, unless the root is opened at one object, which is then the only one to find.
    pub(crate) fn lookup_layout(&self) -> Result<Option<&Layout>> {
        if self.only_object().is_some() {
            Ok(None)
        } else {
            self.layout()
        }
    }

    /// Where `path` is on disk; `None` on other storages, or if the root's own path is not UTF-8.
    pub fn disk_path(&self, path: &StoragePath) -> Option<Utf8PathBuf> {
        self.storage().disk_path(path)
    }

    /// Adds to `finding` the layer that its file comes from, on a storage that is made of layers.
    pub fn with_layer(&self, finding: Finding) -> Finding {
        match finding
            .path()
            .and_then(|path| self.storage().layer_of(path))
        {
            Some(layer) => finding.in_layer(layer),
            None => finding,
        }
    }

    /// Checks the file at `path`, of any size, against its sidecar `<path>.<algorithm>`. A write in
    /// progress can make it fail; the extensions' own `validate` functions allow for that.
    ///
    /// # Errors
    /// [`Error::Damaged`] if either is missing or they do not match, and [`Error::Storage`].
    pub fn verify(&self, path: &StoragePath, algorithm: Algorithm) -> Result<()> {
        sidecar::verify(self.storage(), path, algorithm)
    }
}

/// Finding objects.
impl StorageRoot {
    /// Finds the object with this id: at the layout's path, or where a known client puts it. With
    /// no usable layout, or [`with_scan_for_misses`](Self::with_scan_for_misses), it scans the root.
    ///
    /// ```
    /// # use ocfl_ext_core::Scan;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let object = root.object(&"maps".into())?;
    /// assert_eq!(object.inventory().head().to_string(), "v2");
    /// # Ok::<(), ocfl_ext_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::ObjectNotFound`], after a [`Notice::NotFound`]; [`Error::Damaged`] if several
    /// objects have the id and no layout decides; [`Error::BrokenObject`] if the object has no
    /// readable inventory; [`Error::Storage`] if a place where it could be cannot be read.
    pub fn object(&self, id: &ObjectId) -> Result<Object> {
        let mut answer = Err(Error::ObjectNotFound(id.clone()));
        self.scan(
            &Scan::new().ids([id.clone()]),
            |object| Ok(object.clone()),
            |result| {
                answer = result;
                ControlFlow::Continue(())
            },
        )?;
        answer
    }

    /// Runs `work` on objects in parallel, and passes each result to `sink` on this thread.
    ///
    /// The order does not depend on the number of threads. What stands in the way of an object
    /// (an unreadable folder or inventory, a symbolic link) goes to `sink` as an error, and the
    /// scan goes on.
    ///
    /// A copy of an object that is at its layout's path is skipped with a [`Notice`], and so is a
    /// storage root within this one. An id that is in several folders with no layout to decide
    /// gives an [`Error::Damaged`] at the end; to find those, the scan keeps eight bytes for each
    /// object that the layout does not place. Other memory does not grow with the root.
    ///
    /// ```
    /// # use ocfl_ext_core::Scan;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let mut versions = 0;
    /// root.scan(&Scan::new(), |object| Ok(object.inventory().versions().len()), |count| {
    ///     versions += count.unwrap_or(0);
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(versions, 2);
    /// # Ok::<(), ocfl_ext_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Interrupted`] if the scan was cancelled, and [`Error::Storage`] if it could not start.
    pub fn scan<T: Send>(
        &self,
        scan: &Scan,
        work: impl Fn(&Object) -> Result<T> + Sync,
        mut sink: impl FnMut(Result<T>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.scan_with_notices(scan, work, |item| {
            match item {
                Scanned::Result(result) => return sink(result),
                // A misplaced object is included, so the job's answer is as it should be.
                Scanned::Notice(Notice::Finding(finding))
                    if *finding.code() == codes::MISPLACED_OBJECT => {}
                Scanned::Notice(notice) => self.notify(notice),
            }
            ControlFlow::Continue(())
        })
    }

    /// A [`scan`](Self::scan) that keeps what was read of each object in the file `cache`, and
    /// reads an object again only if the listing shows that it has changed. So damage that the
    /// store does not know of goes unseen, and this is not for validation.
    ///
    /// It needs a storage that lists [`Tags`](crate::storage::Tags), such as S3. A missing or damaged
    /// cache, or that of another root, only costs time. A [`Notice::Doubt`] says why one is not
    /// used or not saved. It is replaced when the scan is complete, by a file that only its owner
    /// may read. A file that is no cache is never replaced.
    ///
    /// # Errors
    /// If the scan was cancelled or could not start.
    pub fn scan_with_cache<T: Send>(
        &self,
        scan: &Scan,
        cache: impl AsRef<Path>,
        work: impl Fn(&Object) -> Result<T> + Sync,
        sink: impl FnMut(Result<T>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.scan(&scan.with_cache(cache.as_ref()), work, sink)
    }

    /// The objects of [`scan`](Self::scan) as an iterator. They are found and read in parallel.
    ///
    /// ```
    /// # use ocfl_ext_core::Scan;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// for object in root.objects(&Scan::new()) {
    ///     assert_eq!(object?.id().as_str(), "maps");
    /// }
    /// # Ok::<(), ocfl_ext_core::Error>(())
    /// ```
    pub fn objects(&self, scan: &Scan) -> Results<Object> {
        let root = self.clone();
        Results::of_scan(scan, move |scan, sink| {
            root.scan(scan, |object| Ok(object.clone()), sink)
        })
    }

    /// A [`scan`](Self::scan) whose notices go to `sink` too, in order. They include a finding for
    /// each object that is off its layout's path.
    ///
    /// # Errors
    /// If the scan was cancelled or could not start.
    pub fn scan_with_notices<T: Send>(
        &self,
        scan: &Scan,
        work: impl Fn(&Object) -> Result<T> + Sync,
        mut sink: impl FnMut(Scanned<T>) -> ControlFlow<()>,
    ) -> Result<()> {
        scan::run(self, scan, &work, &mut sink)
    }
}
