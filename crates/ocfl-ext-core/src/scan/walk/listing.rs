//! What one listing says about a folder.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};

use crate::StoragePath;
use crate::ocfl::{EXTENSIONS, ObjectSign, ROOT_DECLARATIONS};
use crate::storage::{EntryKind, Storage, StorageError};

/// Sorting needs the names in memory, so a larger folder is listed again for each page of this many.
const PAGE: usize = 1 << 17;

/// glibc gives a freed block of this size back to the system. A smaller one it keeps for its thread,
/// and since any thread may list a page, that would add up to the whole folder. The part of a block
/// that is never written takes no memory.
const RETURNED_BLOCK: usize = 32 << 20;

pub(super) enum Listing {
    Object(ObjectSign),
    StorageRoot,
    Folder(Page),
}

/// The first entries that could be or hold objects, in the order of a scan.
#[derive(Default)]
pub(super) struct Page {
    /// The names of the entries, one after another.
    names: String,
    entries: Vec<Child>,
    pub has_more: bool,
}

struct Child {
    /// Its place in the names of the page.
    name: Range<usize>,
    kind: EntryKind,
}

impl Page {
    fn for_large_folder() -> Self {
        Self {
            names: String::with_capacity(RETURNED_BLOCK),
            entries: Vec::with_capacity(RETURNED_BLOCK.div_ceil(size_of::<Child>())),
            has_more: false,
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn name(&self, index: usize) -> &str {
        &self.names[self.entries[index].name.clone()]
    }

    pub fn kind(&self, index: usize) -> EntryKind {
        self.entries[index].kind
    }

    fn add(&mut self, name: &str, kind: EntryKind) {
        // A full page has its last entry in place, and nothing after that can get in.
        if self.has_more && order(name, self.name(PAGE - 1)).is_gt() {
            return;
        }
        self.push(name, kind);
        if self.len() == PAGE + PAGE / 4 {
            self.keep_first();
        }
    }

    fn push(&mut self, name: &str, kind: EntryKind) {
        let start = self.names.len();
        self.names.push_str(name);
        self.entries.push(Child {
            name: start..self.names.len(),
            kind,
        });
    }

    fn keep_first(&mut self) {
        if self.len() <= PAGE {
            return;
        }
        let name = |child: &Child| &self.names[child.name.clone()];
        self.entries
            .select_nth_unstable_by(PAGE - 1, |left, right| order(name(left), name(right)));
        let mut first = Self::for_large_folder();
        for index in 0..PAGE {
            first.push(self.name(index), self.kind(index));
        }
        first.has_more = true;
        *self = first;
    }

    fn sorted(mut self) -> Self {
        self.keep_first();
        let name = |child: &Child| &self.names[child.name.clone()];
        self.entries
            .sort_unstable_by(|left, right| order(name(left), name(right)));
        // Names that are not UTF-8 can look alike, and tasks need distinct keys.
        self.entries
            .dedup_by(|left, right| name(left) == name(right) && left.kind == right.kind);
        self
    }
}

/// The order of [`StoragePath::to_prefix`] for two names in one folder, without building the texts.
fn order(left: &str, right: &str) -> Ordering {
    let shared = left.len().min(right.len());
    let next = |name: &str| name.as_bytes().get(shared).copied().unwrap_or(b'/');
    left.as_bytes()[..shared]
        .cmp(&right.as_bytes()[..shared])
        .then_with(|| next(left).cmp(&next(right)))
}

/// A declaration counts whenever `Storage::exists` finds it, so that a listing and a probe agree.
fn sign_of(name: &str, kind: EntryKind) -> Option<ObjectSign> {
    match (ObjectSign::of(name)?, kind) {
        (sign, EntryKind::File) | (sign @ ObjectSign::Declared, EntryKind::Other) => Some(sign),
        _ => None,
    }
}

/// Of a plain folder, the page has the entries that sort after `after`.
pub(super) fn list(
    storage: &dyn Storage,
    folder: &StoragePath,
    after: Option<&str>,
) -> Result<Listing, StorageError> {
    let mut page = match after {
        Some(_) => Page::for_large_folder(),
        None => Page::default(),
    };
    let mut sign = None;
    let mut declares_root = false;
    storage.list(folder, &mut |name, kind| {
        if !folder.is_root()
            && let Some(found) = sign_of(name, kind)
        {
            sign = sign.max(Some(found));
            if found == ObjectSign::Declared {
                return ControlFlow::Break(());
            }
            return ControlFlow::Continue(());
        }
        match kind {
            EntryKind::File if ROOT_DECLARATIONS.contains(&name) => declares_root = true,
            EntryKind::File | EntryKind::Other => {}
            EntryKind::Folder if folder.is_root() && name == EXTENSIONS => {}
            _ if after.is_some_and(|after| order(name, after).is_le()) => {}
            _ => page.add(name, kind),
        }
        ControlFlow::Continue(())
    })?;
    Ok(match sign {
        Some(ObjectSign::Declared) => Listing::Object(ObjectSign::Declared),
        _ if declares_root && !folder.is_root() => Listing::StorageRoot,
        Some(sign) => Listing::Object(sign),
        None => Listing::Folder(page.sorted()),
    })
}
