//! Looking an id up without a scan.

use std::sync::OnceLock;

use crate::lookup::{at_known_paths, lookalikes, with_id};
use crate::scan::traverse::has_object;
use crate::{Layout, Miss, Object, ObjectId, Result, Scan, StoragePath, StorageRoot};

pub(super) enum Lookup {
    Found(Object),
    Absent(Miss),
    /// Only a look at every object can tell.
    MustScan,
}

/// Looks ids up for the length of one job.
pub(super) struct Finder<'a> {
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
        let similar = lookalikes(id).into_iter().find(is_there);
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
            has_object(self.root, self.scan, follows)
        })
    }
}
