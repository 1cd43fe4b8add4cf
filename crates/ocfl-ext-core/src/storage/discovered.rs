//! What a back end reports when it searches for objects by itself.

use super::{Entries, Tags};
use crate::StoragePath;
use crate::hierarchy::file_system_folder;
use crate::ocfl::{ObjectSign, ROOT_DECLARATIONS};

/// An object that [`Storage::discover`](super::Storage::discover) found, or a storage root within the root.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Discovered {
    /// The object's folder.
    pub path: StoragePath,
    /// Whether it holds a declaration of a known OCFL version.
    pub declared: bool,
    /// Each folder in the object's `extensions/` with its entries, if the search showed them.
    pub extensions: Option<Vec<(String, Entries)>>,
    /// Whether it holds the declaration of a storage root. Unless it is `declared`, it is then no object.
    pub is_storage_root: bool,
    /// The state of its files, if the search was asked for that and saw them all.
    pub tags: Option<Tags>,
    /// Whether it has a folder `logs`, if the search showed that.
    pub has_logs: Option<bool>,
}

impl Discovered {
    pub(crate) fn object(path: StoragePath, sign: ObjectSign) -> Self {
        Self {
            path,
            declared: sign == ObjectSign::Declared,
            extensions: None,
            is_storage_root: false,
            tags: None,
            has_logs: None,
        }
    }

    /// The object that the file at `path` reveals: one with a declaration or an inventory.
    pub fn from_file(path: &StoragePath) -> Option<Self> {
        let (folder, name) = path.split_last()?;
        if folder.is_root() {
            return None;
        }
        Some(Self::object(folder, ObjectSign::of(name)?))
    }

    /// The storage root within the root, if the file at `path` is the declaration of one.
    pub fn from_root_declaration(path: &StoragePath) -> Option<Self> {
        let (folder, name) = path.split_last()?;
        if folder.is_root() || !ROOT_DECLARATIONS.contains(&name) {
            return None;
        }
        Some(Self {
            is_storage_root: true,
            ..Self::object(folder, ObjectSign::Undeclared)
        })
    }

    /// The files that would declare `folder` a storage root.
    pub fn root_declarations(folder: &StoragePath) -> impl Iterator<Item = StoragePath> {
        ROOT_DECLARATIONS.into_iter().map(|name| folder.child(name))
    }

    /// The outermost of a file system's own folders, such as `.snapshot`, that is or holds `path`.
    /// A search may skip it unless it is a declared object. What it does report of it is dropped.
    pub fn file_system_folder(path: &StoragePath) -> Option<StoragePath> {
        file_system_folder(path)
    }

    pub(crate) fn belongs_to_file_system(&self) -> bool {
        file_system_folder(&self.path).is_some_and(|folder| folder != self.path || !self.declared)
    }
}
