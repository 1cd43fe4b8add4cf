//! What one listing says about a folder.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use crate::StoragePath;
use crate::ocfl::{EXTENSIONS, ObjectSign, ROOT_DECLARATIONS};
use crate::storage::{EntryKind, Storage, StorageError};

/// Sorting needs the names in memory, so a larger folder is listed again for each page of this many.
const PAGE: usize = 1 << 17;

pub(super) type Child = (Box<str>, EntryKind);

pub(super) enum Listing {
    Object(ObjectSign),
    StorageRoot,
    Folder(Page),
}

/// The first entries that could be or hold objects, in the order of a scan.
#[derive(Default)]
pub(super) struct Page {
    pub entries: Vec<Child>,
    pub has_more: bool,
}

impl Page {
    fn add(&mut self, name: &str, kind: EntryKind) {
        // A full page has its last entry in place, and nothing after that can get in.
        if self.has_more && order(name, &self.entries[PAGE - 1].0).is_gt() {
            return;
        }
        self.entries.push((name.into(), kind));
        // The allocator keeps the most that each thread has held, so this stays near one page.
        if self.entries.len() == PAGE + PAGE / 8 {
            self.keep_first();
        }
    }

    fn keep_first(&mut self) {
        if self.entries.len() > PAGE {
            self.entries
                .select_nth_unstable_by(PAGE - 1, |left, right| order(&left.0, &right.0));
            self.entries.truncate(PAGE);
            self.has_more = true;
        }
    }

    fn sorted(mut self) -> Self {
        self.keep_first();
        self.entries
            .sort_unstable_by(|left, right| order(&left.0, &right.0));
        // Names that are not UTF-8 can look alike, and tasks need distinct keys.
        self.entries.dedup();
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
    let mut page = Page::default();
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
