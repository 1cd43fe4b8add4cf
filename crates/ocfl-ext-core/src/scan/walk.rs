//! Finds objects by listing folder after folder, on several threads.
//!
//! A task walks depth first, and hands what is left back to the queue when another thread has
//! nothing to do, so work spreads whatever the shape of the tree. Its key is the path at which it starts.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::traverse::{Met, cannot_start};
use super::{Scan, queue};
use crate::hierarchy::{ROOT_DECLARATIONS, is_file_system_folder};
use crate::object::{Near, is_declared};
use crate::root::EXTENSIONS;
use crate::storage::{Discovered, EntryKind, Storage, StorageError, StorageErrorKind};
use crate::{Object, Result, StoragePath, StorageRoot};

/// The most results that one task gathers.
const RESULTS: usize = 256;

/// The most sibling folders that one task takes.
const BATCH: usize = 32;

/// Sorting needs the names in memory, so a larger folder is listed again for each page of this many.
const PAGE: usize = 1 << 17;

type Entry = (Box<str>, EntryKind);

enum Task {
    /// List `folder`, and walk the entries that sort after `after`.
    List {
        folder: StoragePath,
        after: Option<Box<str>>,
    },
    /// Walk some of the entries of `folder`.
    Walk {
        folder: StoragePath,
        entries: Arc<[Entry]>,
        range: Range<usize>,
    },
}

enum Listing {
    Object { declared: bool },
    StorageRoot,
    Folder { entries: Vec<Entry>, more: bool },
}

pub(super) fn run<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    visit: impl Fn(Met) -> Option<T> + Sync,
    sink: impl FnMut(T) -> ControlFlow<()>,
) -> Result<()> {
    let (jobs, object_depth) = (scan.threads(root), &AtomicUsize::new(0));
    let run = |task, queue: queue::Spawner<'_, String, Task>| {
        let mut walker = Walker {
            root,
            scan,
            object_depth,
            visit: &visit,
            queue,
            handing_back: false,
            results: Vec::new(),
        };
        match task {
            _ if scan.is_cancelled() => {}
            Task::List { folder, after } => walker.enter(&None, folder, after.as_deref()),
            Task::Walk {
                folder,
                entries,
                range,
            } => walker.walk(&None, &folder, &entries, range, true),
        }
        walker.results
    };
    queue::run(
        jobs,
        2 * RESULTS * jobs,
        Task::List {
            folder: StoragePath::root(),
            after: None,
        },
        run,
        sink,
    )
    .map_err(cannot_start)
}

struct Walker<'a, T> {
    root: &'a StorageRoot,
    scan: &'a Scan,
    /// How many segments the path of a recently found object has.
    object_depth: &'a AtomicUsize,
    visit: &'a dyn Fn(Met) -> Option<T>,
    queue: queue::Spawner<'a, String, Task>,
    /// Once anything is handed back, all that follows it must be too, or results would be out of order.
    handing_back: bool,
    results: Vec<T>,
}

impl<T> Walker<'_, T> {
    fn emit(&mut self, object: Result<Object>) {
        self.results.extend((self.visit)(Met::Object(object)));
    }

    /// Objects tend to lie at one depth, where looking for a declaration is cheaper than opening
    /// and listing the folder. Returns what the folder is, and the nearest storage.
    fn examine(
        &self,
        outer: &Near,
        folder: &StoragePath,
        after: Option<&str>,
    ) -> Result<(Listing, Near), StorageError> {
        let depth = 1 + folder.as_str().bytes().filter(|byte| *byte == b'/').count();
        let is_likely = !folder.is_root() && depth == self.object_depth.load(Relaxed);
        if is_likely && is_declared(self.storage(outer), folder).unwrap_or(false) {
            return Ok((Listing::Object { declared: true }, outer.clone()));
        }
        let near = self
            .storage(outer)
            .near(folder)?
            .map(Arc::from)
            .or_else(|| outer.clone());
        let listing = list(self.storage(&near), folder, after)?;
        if let Listing::Object { .. } = listing {
            self.object_depth.store(depth, Relaxed);
        }
        Ok((listing, near))
    }

    fn storage<'a>(&'a self, near: &'a Near) -> &'a dyn Storage {
        near.as_deref().unwrap_or(self.root.storage())
    }

    fn enter(&mut self, outer: &Near, folder: StoragePath, after: Option<&str>) {
        match self.examine(outer, &folder, after) {
            Err(error) => self.emit(Err(error.into())),
            Ok((Listing::Object { .. } | Listing::StorageRoot, _))
                if !self.scan.includes(&folder) => {}
            Ok((Listing::StorageRoot, _)) => {
                self.results.extend((self.visit)(Met::NestedRoot(folder)));
            }
            Ok((Listing::Object { declared }, near)) => {
                self.emit(Object::read(
                    self.root,
                    Discovered::object(folder, declared),
                    near,
                ));
            }
            Ok((Listing::Folder { entries, more }, near)) => {
                if let Some((last, _)) = entries.last().filter(|_| more) {
                    // `0` follows `/`, so this key sorts after everything within the last entry.
                    let key = format!("{}0", folder.join_valid(last));
                    (self.queue.spawn)(
                        key,
                        Task::List {
                            folder: folder.clone(),
                            after: Some(last.clone()),
                        },
                    );
                }
                let range = 0..entries.len();
                self.walk(&near, &folder, &entries.into(), range, false);
            }
        }
    }

    /// `starts_task` means that the first entry is this task's key, and so cannot be handed back.
    fn walk(
        &mut self,
        near: &Near,
        folder: &StoragePath,
        entries: &Arc<[Entry]>,
        range: Range<usize>,
        starts_task: bool,
    ) {
        let spawn = self.queue.spawn;
        let hand_back = |range: Range<usize>| {
            if !range.is_empty() {
                let key = format!("{}/", folder.join_valid(&entries[range.start].0));
                spawn(
                    key,
                    Task::Walk {
                        folder: folder.clone(),
                        entries: entries.clone(),
                        range,
                    },
                );
            }
        };
        self.handing_back |= !starts_task && range.len() > RESULTS;
        let end = match starts_task {
            true if self.queue.is_hungry() && range.len() < BATCH * BATCH => range.start + 1,
            true => range.end.min(range.start + BATCH),
            false => range.end,
        };
        hand_back(end..range.end);
        for index in range.start..end {
            // Nothing is gained by handing over the only folder that there is to enter.
            let shares = self.queue.is_hungry() && range.len() > 1;
            let is_first = starts_task && index == range.start;
            self.handing_back |=
                !is_first && (shares || self.results.len() >= RESULTS || self.scan.is_cancelled());
            if self.handing_back {
                return hand_back(index..end);
            }
            let (name, kind) = &entries[index];
            let path = folder.join_valid(name);
            match kind {
                _ if is_file_system_folder(name)
                    && !is_declared(self.storage(near), &path).unwrap_or(false) => {}
                EntryKind::Folder => self.enter(near, path, None),
                _ if !self.scan.includes(&path) => {}
                EntryKind::Link => self.emit(Err(StorageError::link(&path).into())),
                _ => {
                    let why =
                        "the name of this folder is not UTF-8, so it was not searched; rename it";
                    self.emit(Err(
                        StorageError::new(StorageErrorKind::Other, &path, why).into()
                    ));
                }
            }
        }
    }
}

/// The order of `name/` by bytes, which is the order of the keys in an object store.
fn order(left: &str, right: &str) -> Ordering {
    let shared = left.len().min(right.len());
    let next = |name: &str| name.as_bytes().get(shared).copied().unwrap_or(b'/');
    left.as_bytes()[..shared]
        .cmp(&right.as_bytes()[..shared])
        .then_with(|| next(left).cmp(&next(right)))
}

fn list(
    storage: &dyn Storage,
    folder: &StoragePath,
    after: Option<&str>,
) -> Result<Listing, StorageError> {
    let (mut entries, mut more, mut object) = (Vec::<Entry>::new(), false, None);
    let mut is_storage_root = false;
    let mut keep_page = |entries: &mut Vec<Entry>| {
        if entries.len() > PAGE {
            entries.select_nth_unstable_by(PAGE, |left, right| order(&left.0, &right.0));
            entries.truncate(PAGE);
            more = true;
        }
    };
    storage.list(folder, &mut |name, kind| {
        // A declaration counts whatever it is, as long as it can be opened, so that both ways of telling agree.
        let evidence = Discovered::evidence(name)
            .filter(|declared| kind == EntryKind::File || (*declared && kind != EntryKind::Link));
        match kind {
            _ if evidence.is_some() && !folder.is_root() => object = object.max(evidence),
            EntryKind::File if ROOT_DECLARATIONS.contains(&name) => is_storage_root = true,
            EntryKind::File | EntryKind::Other => {}
            EntryKind::Folder if folder.is_root() && name == EXTENSIONS => {}
            _ if after.is_some_and(|after| order(name, after).is_le()) => {}
            _ => entries.push((name.into(), kind)),
        }
        if entries.len() == 2 * PAGE {
            keep_page(&mut entries);
        }
        if object == Some(true) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    if is_storage_root && !folder.is_root() && object != Some(true) {
        return Ok(Listing::StorageRoot);
    }
    if let Some(declared) = object {
        return Ok(Listing::Object { declared });
    }
    keep_page(&mut entries);
    entries.sort_unstable_by(|left, right| order(&left.0, &right.0));
    // Names that are not UTF-8 can look alike, and tasks need distinct keys.
    entries.dedup();
    Ok(Listing::Folder { entries, more })
}
