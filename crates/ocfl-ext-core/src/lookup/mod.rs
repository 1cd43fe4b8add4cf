//! Which object an id means.
//!
//! Jobs over a whole root and jobs by id both decide by [`at_known_paths`], so that they agree.

mod miss;
mod placement;

pub use miss::Miss;
pub(crate) use miss::{appearance, lookalikes};
pub(crate) use placement::Placement;

use crate::hierarchy::file_system_folder;
use crate::ocfl::EXTENSIONS;
use crate::{Error, Layout, Object, ObjectId, Result, StoragePath, StorageRoot};

/// The object with this id at the layout's path, or else where a known client would put it.
pub(crate) fn at_known_paths(
    root: &StorageRoot,
    layout: &Layout,
    id: &ObjectId,
) -> Result<Option<Object>> {
    for path in layout.known_paths(id) {
        if is_searched(root, layout, &path)?
            && let Some(object) = with_id(root, path, id)?
        {
            return Ok(Some(object));
        }
    }
    Ok(None)
}

pub(crate) fn with_id(
    root: &StorageRoot,
    path: StoragePath,
    id: &ObjectId,
) -> Result<Option<Object>> {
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
