//! What is known about the entries, and which of them are worth knowing.
//!
//! Content is left out in two steps. Most of it shows by its path ([`EntryPath::is_never_read`]).
//! The rest is dropped once the tree knows the object above it ([`Lookup::InVersion`]), and what
//! came in before the object's declaration is hidden when the tree is read.

pub(crate) mod entry_path;
mod names;
pub(crate) mod place;
pub(crate) mod top;
pub(crate) mod tree;
pub(crate) mod wrapper;

use std::cell::{Cell, RefCell};
use std::sync::{Mutex, MutexGuard, PoisonError};

use ocfl_ext_core::storage::EntryKind;

use self::entry_path::EntryPath;
use self::place::Place;
use self::tree::{FileId, Item, LayerId, Lookup, NodeId, Tree};
use self::wrapper::TopFolders;
use crate::error::Fault;
use crate::progress::Meter;
use crate::spool::Spool;

/// A walk takes stack for each level.
const MOST_SEGMENTS: usize = 255;

/// Progress is reported in steps of at least this many bytes.
const PROGRESS_STEP: u64 = 1 << 20;

/// Takes the entries of one layer into the tree that all layers share.
pub(crate) struct Indexer<'a> {
    pub tree: &'a Mutex<Tree>,
    pub spool: &'a Spool,
    pub meter: &'a Meter,
    pub layer: LayerId,
    pub is_dmftar: bool,
    pub top_folders: RefCell<TopFolders>,
    /// How much of this layer the meter has been told of.
    pub reported: Cell<u64>,
}

impl Indexer<'_> {
    pub fn tree(&self) -> MutexGuard<'_, Tree> {
        self.tree.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the entry belongs in the index. Once a path is unwanted it stays so, or an older
    /// entry of that path could pass for the last.
    pub fn wants(&self, path: &EntryPath<'_>, kind: EntryKind) -> bool {
        if self.is_packers_own(path, kind) {
            return false;
        }
        // A link in the hierarchy is a finding, whatever its name.
        if path.is_never_read() && kind != EntryKind::Link {
            return false;
        }
        !path.may_be_in_version()
            || !matches!(self.tree().find(NodeId::TOP, path), Lookup::InVersion)
    }

    /// What the packing tool added, and was never in the root.
    fn is_packers_own(&self, path: &EntryPath<'_>, kind: EntryKind) -> bool {
        let Some(first) = path.segments.first() else {
            return true;
        };
        *first == b"__MACOSX"
            || (self.is_dmftar && first.starts_with(b"dmftar-cache."))
            || (kind == EntryKind::File && path.name().starts_with(b"._"))
    }

    pub fn add(&self, path: &EntryPath<'_>, item: Item) -> Result<(), Fault> {
        if path.segments.len() > MOST_SEGMENTS {
            let message =
                format!("an entry lies more than {MOST_SEGMENTS} folders deep: {path:.200}");
            return Err(Fault::unsupported(message));
        }
        self.top_folders.borrow_mut().note(path, item);
        self.tree().insert(path, self.layer, item)
    }

    pub fn add_file(&self, path: &EntryPath<'_>, place: Place) -> Result<FileId, Fault> {
        let file = self.tree().add_place(place)?;
        self.add(path, Item::File(file))?;
        Ok(file)
    }

    /// Adds an entry that has no bytes.
    pub fn add_other(&self, path: &EntryPath<'_>, kind: EntryKind) -> Result<(), Fault> {
        match kind {
            EntryKind::Folder => self.add(path, Item::Folder),
            _ => self.add(path, Item::Special(kind)),
        }
    }

    /// The file that this layer has at `path` so far, if the index can tell.
    pub fn own_file(&self, path: &EntryPath<'_>) -> Option<FileId> {
        let tree = self.tree();
        let Lookup::Found(id) = tree.find(NodeId::TOP, path) else {
            return None;
        };
        match tree.node(id).item {
            Item::File(file) if tree.node(id).layer == self.layer => Some(file),
            _ => None,
        }
    }

    pub fn reached(&self, position: u64) {
        if position.saturating_sub(self.reported.get()) >= PROGRESS_STEP {
            self.report(position);
        }
    }

    pub fn report(&self, position: u64) {
        self.meter
            .advance(position.saturating_sub(self.reported.replace(position)));
    }
}
