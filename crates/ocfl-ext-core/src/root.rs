//! Storage roots: recognising one, and finding an object in it.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::hierarchy::is_storage_root;
use crate::json::{self, Map, Value};
use crate::notice::Listener;
use crate::object::is_declared;
use crate::storage::{DiskStorage, LockWait, Storage};
use crate::{Error, Layout, Notice, Result, StoragePath};

pub(crate) const EXTENSIONS: &str = "extensions";

/// An OCFL 1.0 or 1.1 storage root. Clones are cheap and share the storage.
///
/// It may be opened at one object's folder. It then holds that object alone, together with the
/// registries of the storage root above it, if there is one.
#[derive(Clone, Debug)]
pub struct StorageRoot(Arc<Shared>);

#[derive(Clone, Debug)]
struct Shared {
    storage: Arc<dyn Storage>,
    only_object: Option<StoragePath>,
    layout: OnceLock<Option<Layout>>,
    scans_for_misses: bool,
    lock_wait: LockWait,
    listener: Listener,
}

impl StorageRoot {
    /// Opens the storage root, or the object, in a folder on disk.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(DiskStorage::new(path)?)
    }

    /// Opens the storage root, or the object, at the top of `storage`.
    ///
    /// # Errors
    /// [`Error::NotARoot`] if it is neither, and [`Error::Storage`] if it cannot be read.
    pub fn new(storage: impl Storage + 'static) -> Result<Self> {
        let storage: Arc<dyn Storage> = Arc::new(storage);
        let opened = |storage, only_object| {
            Ok(Self(Arc::new(Shared {
                storage,
                only_object,
                layout: OnceLock::new(),
                scans_for_misses: false,
                lock_wait: LockWait::default(),
                listener: Listener::default(),
            })))
        };
        let top = StoragePath::root();
        if is_storage_root(&*storage, &top)? {
            return opened(storage, None);
        }
        if !is_declared(&*storage, &top)?
            && storage
                .open(&top.child(crate::object::INVENTORY))?
                .is_none()
        {
            return Err(Error::NotARoot);
        }
        let (mut above, mut path) = (storage.parent()?, top.clone());
        while let Some((parent, name)) = above {
            path = top
                .join(&name)
                .map_err(|_| Error::NotARoot)?
                .join_valid(path.as_str());
            // A version folder has an inventory too, but nothing inside an object is ours to treat as one.
            if is_declared(&*parent, &top)? {
                return Err(Error::NotARoot);
            }
            if is_storage_root(&*parent, &top)? {
                return opened(parent, Some(path));
            }
            above = parent.parent()?;
        }
        opened(storage, Some(top))
    }

    /// Searches every folder for an id that is not where the layout puts it.
    #[must_use]
    pub fn with_scan_for_misses(mut self) -> Self {
        Arc::make_mut(&mut self.0).scans_for_misses = true;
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
        let layout = self
            .read_layout()
            .or_else(|error| error.into_findings().map(|_| None))?;
        Ok(self.0.layout.get_or_init(|| layout).as_ref())
    }

    fn read_layout(&self) -> Result<Option<Layout>> {
        let read = |path: &StoragePath| -> Result<Option<Value>> {
            match self.storage().read(path)? {
                Some(file) => Ok(json::parse(file.bytes()).value),
                None => Ok(Some(Map::new().into())),
            }
        };
        let declared = read(&StoragePath::root().child("ocfl_layout.json"))?;
        let name = declared
            .as_ref()
            .and_then(|declared| declared.as_object()?.get("extension")?.as_str());
        let Some(name) = name else { return Ok(None) };
        let Ok(folder) = StoragePath::root().child(EXTENSIONS).join(name) else {
            return Ok(None);
        };
        Ok(read(&folder.child("config.json"))?
            .and_then(|config| Layout::new(name, config.as_object()?).ok()))
    }

    /// The layout, unless the root is opened at one object, which is then the only one to find.
    pub(crate) fn lookup_layout(&self) -> Result<Option<&Layout>> {
        if self.only_object().is_some() {
            Ok(None)
        } else {
            self.layout()
        }
    }
}
