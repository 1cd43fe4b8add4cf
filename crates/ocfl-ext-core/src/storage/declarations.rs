//! Tells what a folder is by asking for its declaration. A listing could have millions of entries.

use super::{Storage, StorageError, StorageErrorKind};
use crate::StoragePath;
use crate::ocfl::{INVENTORY, OBJECT_DECLARATIONS, ROOT_DECLARATIONS};

impl dyn Storage + '_ {
    pub(crate) fn is_object(&self, folder: &StoragePath) -> Result<bool, StorageError> {
        self.has_any(folder, &OBJECT_DECLARATIONS)
    }

    pub(crate) fn is_storage_root(&self, folder: &StoragePath) -> Result<bool, StorageError> {
        self.has_any(folder, &ROOT_DECLARATIONS)
    }

    pub(crate) fn has_inventory(&self, folder: &StoragePath) -> Result<bool, StorageError> {
        self.has_any(folder, &[INVENTORY])
    }

    fn has_any(&self, folder: &StoragePath, names: &[&'static str]) -> Result<bool, StorageError> {
        for name in names {
            match self.exists(&folder.child(name)) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(error) if error.kind() == StorageErrorKind::WrongKind => {}
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }
}
