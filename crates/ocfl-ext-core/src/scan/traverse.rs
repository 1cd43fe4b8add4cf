//! Visits every object of a root, by the way that suits its storage.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use super::cache::{self, Cache};
use super::discovery::Discovery;
use super::queue::{self, Width};
use super::{Scan, walk};
use crate::object::Shortcut;
use crate::storage::{Discovered, StorageError};
use crate::{Error, Object, ObjectId, Result, StoragePath, StorageRoot};

/// What a traversal comes upon.
pub(super) enum Entry {
    /// An object, or what stands where there may be one.
    Object(Result<Object>),
    NestedRoot(StoragePath),
}

impl Entry {
    pub fn read(
        root: &StorageRoot,
        scan: &Scan,
        found: Result<Discovered, StorageError>,
        shortcut: Shortcut,
    ) -> Self {
        match found {
            Ok(found) if found.is_storage_root && !found.declared => Self::NestedRoot(found.path),
            Ok(found) => Self::Object(match &scan.known {
                Some(known) => known.read(root, found, shortcut),
                None => Object::read(root, found, shortcut),
            }),
            Err(error) => Self::Object(Err(error.into())),
        }
    }

    /// An object that has lost its declaration still has these.
    pub fn id_and_folder(&self) -> Option<(&ObjectId, &StoragePath)> {
        match self {
            Self::Object(Ok(object)) => Some((object.id(), object.path())),
            Self::Object(Err(Error::BrokenObject(finding))) => finding.object().zip(finding.path()),
            _ => None,
        }
    }
}

/// Calls `visit` in parallel, and passes what it returns to `sink` in order.
pub(super) fn run<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    visit: impl Fn(Entry) -> Option<T> + Sync,
    mut sink: impl FnMut(T) -> ControlFlow<()>,
) -> Result<()> {
    if let Some(path) = root.only_object() {
        cache::say_unused(root, scan, "one object is read without a listing");
        let read = || Object::at(root, path.clone())?.ok_or(Error::NotARoot);
        if scan.includes(path)
            && let Some(result) = visit(Entry::Object(read()))
        {
            let _ = sink(result);
        }
        return Ok(());
    }
    let Some(discovery) = Discovery::of(root, scan) else {
        cache::say_unused(root, scan, "this storage does not list what has changed");
        return walk::run(root, scan, visit, sink);
    };
    discovery.run(scan, |found| match Cache::open(root, scan) {
        Some(cache) => cache.run(root, scan, found, visit, sink),
        None => {
            let read = |found| visit(Entry::read(root, scan, found, None));
            each(scan, Width::of(scan.threads(root)), found, read, sink)
        }
    })
}

/// Whether `is_wanted` holds for any object that can be read. It stops at the first.
pub(super) fn has_object(
    root: &StorageRoot,
    scan: &Scan,
    is_wanted: impl Fn(&Object) -> bool + Sync,
) -> bool {
    let mut found = false;
    let scan = scan.widened().jobs(NonZeroUsize::MIN);
    // A result for every object, because a task ends only when it has enough of them.
    let visit = |entry| Some(matches!(entry, Entry::Object(Ok(object)) if is_wanted(&object)));
    let _ = run(root, &scan, visit, |is_wanted| {
        found = is_wanted;
        if found {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    found
}

/// Visits the items of a sequence in parallel: each task takes one item and hands on the rest.
pub(super) fn each<I: Iterator + Send, T: Send>(
    scan: &Scan,
    width: Width<T>,
    items: I,
    visit: impl Fn(I::Item) -> Option<T> + Sync,
    sink: impl FnMut(T) -> ControlFlow<()>,
) -> Result<()> {
    let run = |(index, mut items): (u64, I), queue: queue::Spawner<'_, u64, (u64, I)>| {
        let Some(item) = items.next().filter(|_| !scan.is_cancelled()) else {
            return Vec::new();
        };
        (queue.spawn)(index + 1, (index + 1, items));
        Vec::from_iter(visit(item))
    };
    queue::run(width, (0, items), run, sink).map_err(cannot_start)
}

pub(super) fn cannot_start(error: std::io::Error) -> Error {
    StorageError::io(&StoragePath::root(), error).into()
}
