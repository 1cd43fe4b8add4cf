//! Keeps what a scan read of each object, for as long as the listing shows no change in it.
//!
//! Listings and the cache file have one order. So the old file is read along with the listing, and
//! the new one is written as the results go by.

mod entry;
mod file;
mod view;

use std::ops::ControlFlow;
use std::sync::Arc;

use self::entry::CacheEntry;
use self::file::{NewFile, OldFile};
use self::view::View;
use super::Scan;
use super::discovery::Found;
use super::queue::Width;
use super::traverse::{Entry, each};
use crate::storage::Discovery;
use crate::{Notice, Result, StorageRoot};

/// For each thread, how many unchanged objects may wait behind one that is being fetched.
const WAITING: usize = 64;

/// An object counts once more for every so many bytes that were read of it.
const USUAL_BYTES: usize = 4 << 10;

pub(super) struct Cache {
    old: OldFile,
    new: NewFile,
}

/// What came of one object.
struct Visited<T> {
    result: Option<T>,
    bytes_read: usize,
    entry: Option<CacheEntry>,
}

impl Cache {
    /// `None` if the scan has none, or it cannot be used.
    pub fn open(root: &StorageRoot, scan: &Scan) -> Option<Self> {
        match file::open(scan.cache.as_ref()?) {
            Ok((old, new)) => Some(Self { old, new }),
            Err(error) => {
                say_unused(root, scan, error);
                None
            }
        }
    }

    pub fn run<T: Send>(
        self,
        root: &StorageRoot,
        scan: &Scan,
        objects: Discovery<'_>,
        visit: impl Fn(Entry) -> Option<T> + Sync,
        mut sink: impl FnMut(T) -> ControlFlow<()>,
    ) -> Result<()> {
        let Self { mut old, mut new } = self;
        let mut is_listed = true;
        let with_view = |mut found: Found| {
            is_listed &= found.is_ok();
            let view = found.as_mut().ok().and_then(|found| {
                let tags = found.tags.take()?;
                let kept = old.take(&found.path);
                Some(Arc::new(View::new(root, &found.path, tags, kept)))
            });
            (found, view)
        };
        let read = |(found, view): (Found, Option<Arc<View>>)| {
            let shortcut = view.clone().map(|view| view as _);
            Some(Visited {
                result: visit(Entry::read(root, scan, found, shortcut)),
                bytes_read: view.as_deref().map_or(0, View::bytes_read),
                entry: view.map(|view| view.take_entry()),
            })
        };
        let mut flow = ControlFlow::Continue(());
        let deliver = |Visited { result, entry, .. }| {
            if let Some(entry) = entry {
                new.add(&entry);
            }
            if let Some(result) = result {
                flow = sink(result);
            }
            flow
        };
        let weight = |visited: &Visited<T>| 1 + visited.bytes_read / USUAL_BYTES;
        let width = Width::new(scan.threads(root), WAITING).weighted(weight);
        each(scan, width, objects.map(with_view), read, deliver)?;
        // Windows cannot replace a file that is open.
        drop(old);
        let is_complete = is_listed && flow.is_continue() && !scan.is_cancelled();
        if is_complete && let Err(error) = new.replace_old() {
            say(root, scan, "was not saved", error);
        }
        Ok(())
    }
}

/// Says nothing if the scan has no cache.
pub(super) fn say_unused(root: &StorageRoot, scan: &Scan, why: impl std::fmt::Display) {
    say(root, scan, "is not used", why);
}

fn say(root: &StorageRoot, scan: &Scan, what: &str, why: impl std::fmt::Display) {
    if let Some(path) = &scan.cache {
        let path = path.display();
        root.notify(Notice::Doubt(format!("the cache {path} {what}: {why}")));
    }
}
