//! The storage, which answers from the index and reads single files.

use std::fmt;
use std::fs::File;
use std::sync::Arc;

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{
    EntryKind, Reader, Storage, StorageError, StorageErrorKind, Visitor, WriteLock,
};

use crate::formats::zip::Unzipped;
use crate::index::entry_path::EntryPath;
use crate::index::place::Place;
use crate::index::tree::{Item, Lookup, NodeId, Tree};
use crate::input::Stretch;
use crate::layers::{Layer, Source};
use crate::open_files::OpenFiles;

const READ_ONLY: &str = "a packed root is read-only; unpack it, and write to the folder";
const NOT_INDEXED: &str = "what is in a version folder is not read from a packed root";
const UNREADABLE: &str = "it is stored with holes or as a chain of hard links, which cannot be read; \
     pack the root again with plain files";
const MOVED: &str = "it left its staged layer while that was read; try again";

/// A read-only storage root in an archive or in layers, as [`PackedOptions`](crate::PackedOptions) opens it.
///
/// It shows the root as it was then, without the version folders of its objects.
pub struct PackedStorage {
    /// The archive, or the folder of the layers.
    pub(crate) location: camino::Utf8PathBuf,
    pub(crate) tree: Tree,
    /// The folder of the storage root or the object.
    pub(crate) top: NodeId,
    pub(crate) layers: Vec<Layer>,
    pub(crate) spool: Option<Arc<File>>,
    pub(crate) open_files: OpenFiles,
    pub(crate) is_layered: bool,
    pub(crate) warnings: Vec<String>,
}

impl PackedStorage {
    /// What lies among the layers and was not read, although it may stand for a part of the root.
    /// The user should hear of each.
    pub fn doubts(&self) -> &[String] {
        &self.warnings
    }

    fn find(&self, path: &StoragePath) -> Result<Option<NodeId>, StorageError> {
        let entry = EntryPath::of(path);
        match self.tree.find(self.top, &entry) {
            Lookup::Found(id) => Ok(Some(id)),
            Lookup::Absent if !entry.is_never_read() => Ok(None),
            Lookup::Absent | Lookup::InVersion => Err(failure(path, NOT_INDEXED)),
            Lookup::Blocked(item) => Err(no_folder(path, item)),
        }
    }

    fn layer(&self, id: NodeId) -> &Layer {
        &self.layers[self.tree.node(id).layer.0 as usize]
    }

    fn reader(
        &self,
        path: &StoragePath,
        layer: &Layer,
        place: Place,
    ) -> Result<Reader, StorageError> {
        let archive = match &layer.source {
            Source::Folder(folder) => {
                return folder.open(path)?.ok_or_else(|| failure(path, MOVED));
            }
            Source::Archive(archive) | Source::Dmftar(archive) => archive,
        };
        let stretch = |start, length| match self.open_files.get(archive) {
            Ok(file) => Ok(Stretch::new(file, start, length)),
            Err(error) => Err(failure(
                path,
                &format!("cannot read {}: {error}", archive.path),
            )),
        };
        Ok(match (place, &self.spool) {
            (Place::InTar { start, size }, _) => Reader::new(stretch(start, size)?, None),
            (Place::Stored(file), _) => {
                let packed = stretch(file.start, file.packed_size)?;
                Reader::new(Unzipped::stored(packed, file), None)
            }
            (Place::Deflated(file), _) => {
                let packed = stretch(file.start, file.packed_size)?;
                Reader::new(Unzipped::deflated(packed, file), None)
            }
            (Place::InSpool { start, size }, Some(spool)) => {
                Reader::new(Stretch::new(spool.clone(), start, size), None)
            }
            (Place::TooLarge, _) => return Err(too_large(path)),
            _ => return Err(failure(path, UNREADABLE)),
        })
    }
}

impl Storage for PackedStorage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        let Some(id) = self.find(path)? else {
            return Ok(None);
        };
        match self.tree.node(id).item {
            Item::File(file) => self
                .reader(path, self.layer(id), self.tree.place(file))
                .map(Some),
            Item::Special(EntryKind::Link) => Err(StorageError::link(path)),
            _ => Err(StorageError::not_a_file(path)),
        }
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        let Some(id) = self.find(folder)? else {
            return Ok(false);
        };
        match self.tree.node(id).item {
            Item::Folder => {}
            item => return Err(no_folder(folder, item)),
        }
        for child in self.tree.children(id) {
            let name = self.tree.name(child);
            let flow = match (str::from_utf8(name), self.tree.node(child).item) {
                (Ok(name), Item::Folder) => visit(name, EntryKind::Folder),
                (Ok(name), Item::File(_)) => visit(name, EntryKind::File),
                (Ok(name), Item::Special(kind)) => visit(name, kind),
                (Err(_), Item::Folder) => {
                    visit(&String::from_utf8_lossy(name), EntryKind::UnnamedFolder)
                }
                (Err(_), _) => visit(&String::from_utf8_lossy(name), EntryKind::Other),
            };
            if flow.is_break() {
                break;
            }
        }
        Ok(true)
    }

    fn lock(&self, _folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        Err(StorageError::new(
            StorageErrorKind::ReadOnly,
            &StoragePath::root(),
            READ_ONLY,
        ))
    }

    fn exists(&self, path: &StoragePath) -> Result<bool, StorageError> {
        match self.find(path)?.map(|id| self.tree.node(id).item) {
            None | Some(Item::Folder) => Ok(false),
            Some(Item::Special(EntryKind::Link)) => Err(StorageError::link(path)),
            Some(_) => Ok(true),
        }
    }

    fn location(&self) -> Option<String> {
        Some(self.location.to_string())
    }

    fn layer_of(&self, path: &StoragePath) -> Option<&str> {
        if !self.is_layered || path.is_root() {
            return None;
        }
        self.layer(self.find(path).ok()??).path.file_name()
    }

    fn concurrency(&self) -> usize {
        // As on disk: a read may have to wait for it.
        std::thread::available_parallelism()
            .map_or(1, usize::from)
            .max(16)
    }
}

impl fmt::Debug for PackedStorage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PackedStorage")
            .field("layers", &self.layers)
            .finish_non_exhaustive()
    }
}

fn failure(path: &StoragePath, why: &str) -> StorageError {
    StorageError::new(StorageErrorKind::Other, path, why)
}

fn no_folder(path: &StoragePath, item: Item) -> StorageError {
    match item {
        Item::Special(EntryKind::Link) => StorageError::link(path),
        _ => StorageError::io(path, std::io::ErrorKind::NotADirectory.into()),
    }
}

fn too_large(path: &StoragePath) -> StorageError {
    let limit = EntryPath::of(path).size_limit() >> 20;
    let message = format!("the file is over the limit of {limit} MiB");
    StorageError::new(StorageErrorKind::TooLarge, path, message)
}
