//! Finds the storage root for the folder that the user named.

use std::sync::Arc;

use crate::ocfl::INVENTORY;
use crate::storage::Storage;
use crate::{Error, Result, StoragePath};

pub(super) struct Location {
    /// At the storage root, or at the object if it lies in none.
    pub storage: Arc<dyn Storage>,
    /// The folder of the object, if one was named.
    pub only_object: Option<StoragePath>,
}

pub(super) fn locate(storage: Arc<dyn Storage>) -> Result<Location> {
    let top = StoragePath::root();
    if storage.is_storage_root(&top)? {
        return Ok(Location {
            storage,
            only_object: None,
        });
    }
    if !storage.is_object(&top)? && storage.open(&top.child(INVENTORY))?.is_none() {
        return Err(Error::NotARoot);
    }
    let mut path = top.clone();
    let mut above = storage.parent()?;
    while let Some((parent, name)) = above {
        let folder = top.join(&name).map_err(|_| Error::NotARoot)?;
        path = folder.join_valid(path.as_str());
        // A version folder has an inventory too, but nothing inside an object is ours to treat as one.
        if parent.is_object(&top)? {
            return Err(Error::NotARoot);
        }
        if parent.is_storage_root(&top)? {
            return Ok(Location {
                storage: parent,
                only_object: Some(path),
            });
        }
        above = parent.parent()?;
    }
    Ok(Location {
        storage,
        only_object: Some(top),
    })
}
