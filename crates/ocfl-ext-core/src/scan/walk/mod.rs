//! Finds objects by listing folder after folder, on several threads.
//!
//! A task walks depth first, and hands what is left back to the queue when another thread has
//! nothing to do, so work spreads whatever the shape of the tree.
//!
//! **How order is kept.** A task's key is the path at which it starts, and the queue delivers each
//! task's results in the order of the keys. That is the order of a walk on one thread as long as a
//! task's own results come before all that it hands back. So once it has handed back anything in
//! the middle of its walk, it does no more itself, and hands back the rest of every folder above.

mod listing;
mod splitting;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use self::listing::{Listing, Page, list};
use self::splitting::{Load, MOST_RESULTS};
use super::Scan;
use super::queue::{self, Width};
use super::traverse::{Entry, cannot_start};
use crate::hierarchy::is_file_system_folder;
use crate::object::Shortcut;
use crate::ocfl::ObjectSign;
use crate::storage::{Discovered, EntryKind, Storage, StorageError, StorageErrorKind};
use crate::{Result, StoragePath, StorageRoot};

enum Task {
    /// List `folder`, and walk the entries that sort after `after`.
    List {
        folder: StoragePath,
        after: Option<Box<str>>,
    },
    Walk(Siblings),
}

/// The entries of a folder that are still to be walked.
struct Siblings {
    folder: StoragePath,
    page: Arc<Page>,
    left: Range<usize>,
}

pub(super) fn run<T: Send>(
    root: &StorageRoot,
    scan: &Scan,
    visit: impl Fn(Entry) -> Option<T> + Sync,
    sink: impl FnMut(T) -> ControlFlow<()>,
) -> Result<()> {
    let object_depth = &AtomicUsize::new(0);
    let run = |task, queue: queue::Spawner<'_, String, Task>| {
        let mut walker = Walker {
            root,
            scan,
            object_depth,
            visit: &visit,
            queue,
            has_stopped: false,
            results: Vec::new(),
        };
        match task {
            _ if scan.is_cancelled() => {}
            Task::List { folder, after } => walker.enter(&None, folder, after.as_deref()),
            Task::Walk(siblings) => walker.start(siblings),
        }
        walker.results
    };
    let jobs = scan.threads(root);
    let first = Task::List {
        folder: StoragePath::root(),
        after: None,
    };
    queue::run(Width::new(jobs, 2 * MOST_RESULTS), first, run, sink).map_err(cannot_start)
}

struct Walker<'a, T> {
    root: &'a StorageRoot,
    scan: &'a Scan,
    /// How many segments the path of a recently found object has.
    object_depth: &'a AtomicUsize,
    visit: &'a dyn Fn(Entry) -> Option<T>,
    queue: queue::Spawner<'a, String, Task>,
    /// Whether this task hands back all that it has left.
    has_stopped: bool,
    results: Vec<T>,
}

impl<T> Walker<'_, T> {
    /// Takes on a task of siblings. The first is its key, and so cannot be handed back.
    fn start(&mut self, mut siblings: Siblings) {
        let all = siblings.left.clone();
        let load = self.load(all.len());
        let end = all.start + load.share_of_new_task();
        self.hand_back(&siblings, end..all.end);
        self.step(&None, &siblings, all.start);
        siblings.left = all.start + 1..end;
        self.walk(&None, &siblings, all.len());
    }

    /// Walks what is left of `siblings`, which were `count` to begin with.
    fn walk(&mut self, shortcut: &Shortcut, siblings: &Siblings, count: usize) {
        for index in siblings.left.clone() {
            if self.load(count).should_hand_back(self.results.len()) || self.scan.is_cancelled() {
                self.has_stopped = true;
            }
            if self.has_stopped {
                return self.hand_back(siblings, index..siblings.left.end);
            }
            self.step(shortcut, siblings, index);
        }
    }

    fn load(&self, siblings: usize) -> Load {
        Load {
            siblings,
            others_want_work: self.queue.others_want_work(),
        }
    }

    fn hand_back(&self, siblings: &Siblings, left: Range<usize>) {
        if left.is_empty() {
            return;
        }
        let Siblings { folder, page, .. } = siblings;
        let key = folder.join_valid(page.name(left.start)).to_prefix();
        let rest = Siblings {
            folder: folder.clone(),
            page: page.clone(),
            left,
        };
        (self.queue.spawn)(key, Task::Walk(rest));
    }

    /// Deals with one entry.
    fn step(&mut self, shortcut: &Shortcut, siblings: &Siblings, index: usize) {
        let name = siblings.page.name(index);
        let path = siblings.folder.join_valid(name);
        if self.scan.excludes_all_of(&path) {
            return;
        }
        if is_file_system_folder(name) && !self.storage(shortcut).is_object(&path).unwrap_or(false)
        {
            return;
        }
        let error = match siblings.page.kind(index) {
            EntryKind::Folder => return self.enter(shortcut, path, None),
            EntryKind::Link => StorageError::link(&path),
            _ => {
                let why = "the name of this folder is not UTF-8, so it was not searched; rename it";
                StorageError::new(StorageErrorKind::Other, &path, why)
            }
        };
        if self.scan.includes(&path) {
            self.report(Entry::Object(Err(error.into())));
        }
    }

    fn enter(&mut self, outer: &Shortcut, folder: StoragePath, after: Option<&str>) {
        let (listing, shortcut) = match self.examine(outer, &folder, after) {
            Ok(examined) => examined,
            Err(error) => return self.report(Entry::Object(Err(error.into()))),
        };
        match listing {
            Listing::Folder(page) => self.enter_page(&shortcut, folder, page),
            _ if !self.scan.includes(&folder) => {}
            Listing::StorageRoot => self.report(Entry::NestedRoot(folder)),
            Listing::Object(sign) => {
                let found = Discovered::object(folder, sign);
                self.report(Entry::read(self.root, self.scan, Ok(found), shortcut));
            }
        }
    }

    fn enter_page(&mut self, shortcut: &Shortcut, folder: StoragePath, page: Page) {
        let count = page.len();
        if page.has_more {
            let last = page.name(count - 1);
            // `0` follows `/`, so this key sorts after everything within the last entry.
            let key = format!("{}0", folder.join_valid(last));
            let next = Task::List {
                folder: folder.clone(),
                after: Some(last.into()),
            };
            (self.queue.spawn)(key, next);
        }
        if self.load(count).is_too_large_to_enter() {
            self.has_stopped = true;
        }
        let siblings = Siblings {
            folder,
            page: Arc::new(page),
            left: 0..count,
        };
        self.walk(shortcut, &siblings, count);
    }

    /// Says what a folder is, and gives the shortest way to what is in it.
    fn examine(
        &self,
        outer: &Shortcut,
        folder: &StoragePath,
        after: Option<&str>,
    ) -> Result<(Listing, Shortcut), StorageError> {
        // Objects tend to lie at one depth, where looking for a declaration is cheaper than a listing.
        let depth = 1 + folder.as_str().bytes().filter(|byte| *byte == b'/').count();
        let is_likely = !folder.is_root() && depth == self.object_depth.load(Relaxed);
        if is_likely && self.storage(outer).is_object(folder).unwrap_or(false) {
            return Ok((Listing::Object(ObjectSign::Declared), outer.clone()));
        }
        let shortcut = match self.storage(outer).near(folder)? {
            Some(storage) => Some(Arc::from(storage)),
            None => outer.clone(),
        };
        let listing = list(self.storage(&shortcut), folder, after)?;
        if let Listing::Object(_) = listing {
            self.object_depth.store(depth, Relaxed);
        }
        Ok((listing, shortcut))
    }

    fn storage<'a>(&'a self, shortcut: &'a Shortcut) -> &'a dyn Storage {
        shortcut.as_deref().unwrap_or(self.root.storage())
    }

    fn report(&mut self, entry: Entry) {
        if let Some(result) = (self.visit)(entry) {
            self.results.push(result);
        }
    }
}
