//! Which object an id means.
//!
//! Whole-root jobs ask [`Placement`] and jobs by id ask [`Finder`]. Both decide by
//! [`at_known_paths`], so that they agree.

mod miss;
mod placement;

use std::sync::OnceLock;

pub use miss::Miss;
pub(crate) use miss::appearance;
pub(crate) use placement::Placement;

use crate::hierarchy::file_system_folder;
use crate::ocfl::EXTENSIONS;
use crate::{Error, Layout, Object, ObjectId, Result, Scan, StoragePath, StorageRoot};

pub(crate) enum Lookup {
    Found(Object),
    Absent(Miss),
    /// Only a look at every object can tell.
    MustScan,
}

/// Looks ids up for the length of one job.
pub(crate) struct Finder<'a> {
    root: &'a StorageRoot,
    scan: &'a Scan,
    layout: Option<&'a Layout>,
    layout_is_followed: OnceLock<bool>,
}

impl<'a> Finder<'a> {
    pub fn new(root: &'a StorageRoot, scan: &'a Scan) -> Result<Self> {
        Ok(Self {
            root,
            scan,
            layout: root.lookup_layout()?,
            layout_is_followed: OnceLock::new(),
        })
    }

    pub fn layout(&self) -> Option<&Layout> {
        self.layout
    }

    pub fn layout_path(&self, id: &ObjectId) -> Option<StoragePath> {
        self.layout?.path(id)
    }

    /// `earlier` is the folder in which a scan has found the id before.
    pub fn look_up(&self, id: &ObjectId, earlier: Option<&StoragePath>) -> Result<Lookup> {
        if let Some(layout) = self.layout
            && let Some(object) = at_known_paths(self.root, layout, id)?
        {
            return Ok(Lookup::Found(object));
        }
        if let Some(path) = earlier
            && let Some(object) = with_id(self.root, path.clone(), id)?
        {
            return Ok(Lookup::Found(object));
        }
        let Some(layout) = self.layout else {
            return Ok(Lookup::MustScan);
        };
        if self.root.scans_for_misses() || !layout.is_certain_of(id) || !self.is_followed(layout) {
            return Ok(Lookup::MustScan);
        }
        let is_there =
            |other: &ObjectId| matches!(at_known_paths(self.root, layout, other), Ok(Some(_)));
        let similar = miss::lookalikes(id).into_iter().find(is_there);
        let layout_path = layout.path(id);
        Ok(Lookup::Absent(Miss {
            id: id.clone(),
            layout_path,
            scanned: false,
            similar,
        }))
    }

    /// A layout that no object follows, as when its parameters are lost, proves no absence.
    fn is_followed(&self, layout: &Layout) -> bool {
        *self.layout_is_followed.get_or_init(|| {
            let follows = |object: &Object| layout.known_paths(object.id()).contains(object.path());
            crate::scan::has_object(self.root, self.scan, follows)
        })
    }
}

/// The object with this id at the layout's path, or else where a known client would put it.
fn at_known_paths(root: &StorageRoot, layout: &Layout, id: &ObjectId) -> Result<Option<Object>> {
    for path in layout.known_paths(id) {
        if is_searched(root, layout, &path)?
            && let Some(object) = with_id(root, path, id)?
        {
            return Ok(Some(object));
        }
    }
    Ok(None)
}

fn with_id(root: &StorageRoot, path: StoragePath, id: &ObjectId) -> Result<Option<Object>> {
    match Object::at(root, path) {
        Ok(object) => Ok(object.filter(|object| object.id() == id)),
        Err(Error::BrokenObject(finding)) => Err(Error::BrokenObject(finding.in_object(id))),
        Err(error) => Err(error),
    }
}

/// Whether a scan would get to the folder `path`. In most layouts, an id can spell any path.
fn is_searched(root: &StorageRoot, layout: &Layout, path: &StoragePath) -> Result<bool> {
    if path
        .relative_to(&StoragePath::root().child(EXTENSIONS))
        .is_some()
    {
        return Ok(false);
    }
    if layout.has_fixed_depth() {
        return Ok(true);
    }
    if let Some(folder) = file_system_folder(path)
        && (folder != *path || !root.storage().is_object(path).unwrap_or(false))
    {
        return Ok(false);
    }
    for folder in path.folders_above() {
        if root.storage().is_object(&folder)? || root.storage().is_storage_root(&folder)? {
            return Ok(false);
        }
    }
    Ok(true)
}
