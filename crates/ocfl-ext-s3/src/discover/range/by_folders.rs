//! Gets past a page of keys that cannot be read.

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{Discovered, EntryKind, Storage, StorageError};

use super::Range;
use crate::discover::{past, revealed_by};

impl Range {
    /// The client rejects a whole page for one key with a control character, which content may
    /// well have. This gets to the next object without listing any content.
    pub(super) fn step_by_folders(&mut self) -> Result<(), StorageError> {
        let object = match self.current.take() {
            Some(object) => Some(object),
            None => self.first_object_in(&self.folder)?,
        };
        if let Some(mut object) = object {
            object.extensions = None;
            object.tags = None;
            self.jump_to(past(&object.path));
            self.ready.push(object);
        }
        Ok(())
    }

    /// The first object in `folder` that is in this range and has not been reported.
    fn first_object_in(&self, folder: &StoragePath) -> Result<Option<Discovered>, StorageError> {
        // It cannot be listed if a key in it has a control character, and only its declaration matters.
        if Discovered::file_system_folder(folder).is_some() {
            for name in ["0=ocfl_object_1.1", "0=ocfl_object_1.0"] {
                if self.storage.exists(&folder.child(name))? {
                    return Ok(Discovered::from_file(&folder.child(name)));
                }
            }
            return Ok(None);
        }
        let entries = (&self.storage as &dyn Storage)
            .entries(folder)?
            .unwrap_or_default();
        let of_kind = |wanted| {
            entries
                .iter()
                .filter(move |(_, kind)| *kind == wanted)
                .filter_map(|(name, _)| folder.join(name).ok())
        };
        if let Some(object) = of_kind(EntryKind::File)
            .filter_map(|file| revealed_by(&file))
            .max_by_key(|object| (object.declared, object.is_storage_root))
        {
            return Ok(Some(object));
        }
        let reported = self.reported.as_str();
        let is_ahead = |key: &str| {
            key != "extensions/"
                && (key > reported || reported.starts_with(key))
                && self.until.as_ref().is_none_or(|until| key < until.as_str())
        };
        let mut ahead: Vec<_> = of_kind(EntryKind::Folder)
            .filter(|path| is_ahead(&path.to_prefix()))
            .collect();
        ahead.sort_by_cached_key(StoragePath::to_prefix);
        for path in &ahead {
            if let Some(object) = self.first_object_in(path)? {
                return Ok(Some(object));
            }
        }
        Ok(None)
    }
}
