//! Storage roots: recognising one, and finding an object in it.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::json::{self, Map, Value};
use crate::object::is_declared;
use crate::storage::{DiskStorage, Storage};
use crate::{Error, Layout, Object, ObjectId, Result, StoragePath};

pub(crate) const EXTENSIONS: &str = "extensions";

/// An OCFL 1.0 or 1.1 storage root. Clones are cheap and share the storage.
///
/// It may be opened at one object's folder. It then holds that object alone, together with the
/// registries of the storage root above it, if there is one.
#[derive(Clone, Debug)]
pub struct StorageRoot(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    storage: Arc<dyn Storage>,
    only_object: Option<StoragePath>,
    layout: OnceLock<Option<Layout>>,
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
            Ok(Self(Arc::new(Shared { storage, only_object, layout: OnceLock::new() })))
        };
        let top = StoragePath::root();
        if is_root(&*storage)? {
            return opened(storage, None);
        }
        if !is_declared(&*storage, &top)?
            && storage.open(&top.child(crate::object::INVENTORY))?.is_none()
        {
            return Err(Error::NotARoot);
        }
        let (mut above, mut path) = (storage.parent()?, top.clone());
        while let Some((parent, name)) = above {
            path = top.join(&name).map_err(|_| Error::NotARoot)?.join_valid(path.as_str());
            // A version folder has an inventory too, but nothing inside an object is ours to treat as one.
            if is_declared(&*parent, &top)? {
                return Err(Error::NotARoot);
            }
            if is_root(&*parent)? {
                return opened(parent, Some(path));
            }
            above = parent.parent()?;
        }
        opened(storage, Some(top))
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
        let layout = self.read_layout().or_else(|error| error.into_findings().map(|_| None))?;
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
        let name =
            declared.as_ref().and_then(|declared| declared.as_object()?.get("extension")?.as_str());
        let Some(name) = name else { return Ok(None) };
        let Ok(folder) = StoragePath::root().child(EXTENSIONS).join(name) else { return Ok(None) };
        Ok(read(&folder.child("config.json"))?
            .and_then(|config| Layout::new(name, config.as_object()?).ok()))
    }

    /// Finds an object through the layout, or by a scan if there is no usable layout.
    ///
    /// # Errors
    /// [`Error::ObjectNotFound`]; [`Error::BrokenObject`] if the object at the id's place has
    /// no readable inventory; [`Error::Storage`] if a place where it could be cannot be read.
    pub fn object(&self, id: &ObjectId) -> Result<Object> {
        let by_layout = self.lookup_layout()?.map(|layout| self.object_by_layout(layout, id));
        match by_layout {
            Some(Err(Error::ObjectNotFound(_))) if self.layout_for([id])?.is_none() => {}
            Some(result) => return result,
            None => {}
        }
        let found = self.search_ids(&crate::Scan::new(), &[id.clone()].into())?.pop();
        found.unwrap_or_else(|| Err(Error::ObjectNotFound(id.clone())))
    }

    /// The layout, unless the root is opened at one object, which is then the only one to find.
    fn lookup_layout(&self) -> Result<Option<&Layout>> {
        if self.only_object().is_some() { Ok(None) } else { self.layout() }
    }

    /// The layout, unless a miss cannot be trusted: clients disagree on the place of that id, or
    /// the root turns out not to follow the layout, as when its parameters are lost.
    pub(crate) fn layout_for<'a>(
        &self,
        ids: impl IntoIterator<Item = &'a ObjectId>,
    ) -> Result<Option<&Layout>> {
        let Some(layout) = self.lookup_layout()? else { return Ok(None) };
        let misses =
            |id| matches!(self.object_by_layout(layout, id), Err(Error::ObjectNotFound(_)));
        let mut ids = ids.into_iter().peekable();
        let is_followed = !ids.peek().is_some_and(|first| misses(first)) || self.follows(layout)?;
        Ok((is_followed && !ids.any(|id| !layout.is_certain_of(id) && misses(id)))
            .then_some(layout))
    }

    pub(crate) fn object_by_layout(&self, layout: &Layout, id: &ObjectId) -> Result<Object> {
        let not_found = || Error::ObjectNotFound(id.clone());
        let extensions = StoragePath::root().child(EXTENSIONS);
        let path = layout
            .path(id)
            .filter(|path| path.relative_to(&extensions).is_none())
            .ok_or_else(not_found)?;
        let parent =
            |path: &StoragePath| Some(path.split_last()?.0).filter(|parent| !parent.is_root());
        for folder in
            std::iter::successors(parent(&path), parent).filter(|_| !layout.has_fixed_depth())
        {
            if is_declared(self.storage(), &folder)? {
                return Err(not_found());
            }
        }
        match Object::at(self, path) {
            Ok(Some(object)) if object.id() == id => Ok(object),
            Ok(_) => Err(not_found()),
            Err(Error::BrokenObject(finding)) => Err(Error::BrokenObject(finding.in_object(id))),
            Err(error) => Err(error),
        }
    }
}

fn is_root(storage: &dyn Storage) -> Result<bool> {
    crate::object::has_any(storage, &StoragePath::root(), ["0=ocfl_1.1", "0=ocfl_1.0"])
}
