//! A layer that is still a folder, in the staging area.

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{DiskStorage, EntryKind, Storage};

use crate::PackErrorKind;
use crate::error::Fault;
use crate::index::Indexer;
use crate::index::entry_path::{EXTENSIONS, EntryPath, INVENTORY, is_version};
use crate::index::place::Place;

pub(super) fn index(storage: &DiskStorage, indexer: &Indexer<'_>) -> Result<(), Fault> {
    let storage: &dyn Storage = storage;
    let mut waiting = vec![StoragePath::root()];
    while let Some(folder) = waiting.pop() {
        let entries = match storage.entries(&folder) {
            Ok(Some(entries)) => entries,
            Ok(None) => return Err(unreadable(format!("{folder} went away; try again"))),
            Err(error) => return Err(unreadable(error)),
        };
        // The declaration is in the layer of the first version, but each version brings an inventory.
        let is_object = !folder.is_root()
            && !EntryPath::of(&folder).segments.contains(&EXTENSIONS)
            && entries.iter().any(|(name, _)| name.as_bytes() == INVENTORY);
        for (name, kind) in entries {
            if is_object && is_version(name.as_bytes()) {
                continue;
            }
            let path = folder.join(&name).map_err(unreadable)?;
            let entry = EntryPath::of(&path);
            if indexer.wants(&entry, kind) {
                match kind {
                    EntryKind::File => drop(indexer.add_file(&entry, Place::InFolder)?),
                    _ => indexer.add_other(&entry, kind)?,
                }
            }
            if kind == EntryKind::Folder {
                waiting.push(path);
            }
        }
    }
    Ok(())
}

fn unreadable(why: impl ToString) -> Fault {
    Fault::new(PackErrorKind::Io, why.to_string())
}
