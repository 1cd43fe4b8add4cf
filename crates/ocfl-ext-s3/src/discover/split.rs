//! Spreads a long listing over threads.
//!
//! S3 gives pages only one after another, but a listing may start at any key. So when a range has
//! not ended after a few pages, we ask for the names of the folders ahead, and cut the rest between
//! them. Those are the folders of the outermost level that the pages so far went through, which
//! suits hashed layouts, flat ones and long shared prefixes alike. A small root is never cut.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{Discovered, DiscoveryPart, StorageError};

use super::folders::Folders;
use super::range::Range;
use super::{PAGE, past, start_of};

/// What a range should hold. Its last page runs into the next range, so shorter ones waste more,
/// and longer ones keep more objects waiting in memory.
const PAGES_IN_RANGE: usize = 4;

/// How a range came about.
enum Origin {
    /// Nothing is known of its size.
    Unmeasured,
    /// It has this many folders, and tells its splitter how many would have been right.
    Cut {
        folders: usize,
        folders_in_range: Arc<AtomicUsize>,
    },
}

pub(super) fn part(range: Range) -> DiscoveryPart {
    part_from(range, Origin::Unmeasured)
}

fn part_from(range: Range, origin: Origin) -> DiscoveryPart {
    DiscoveryPart::new(start_of(&range), |rest| list(range, origin, rest))
}

fn list(
    mut range: Range,
    origin: Origin,
    rest: &mut Vec<DiscoveryPart>,
) -> Vec<Result<Discovered, StorageError>> {
    let most_pages = match origin {
        Origin::Unmeasured => PAGES_IN_RANGE,
        Origin::Cut { .. } => 2 * PAGES_IN_RANGE,
    };
    let mut places = Vec::new();
    if range.position != range.folder {
        places.push(range.place().clone());
    }
    range.keys_taken = 0;
    let mut found = Vec::new();
    for _ in 0..most_pages {
        match range.read_page() {
            Ok(objects) => found.extend(objects.into_iter().map(Ok)),
            Err(error) => found.push(Err(error)),
        }
        if range.is_done() {
            if let Origin::Cut {
                folders,
                folders_in_range,
            } = origin
            {
                folders_in_range.store(right_number(folders, range.keys_taken), Relaxed);
            }
            return found;
        }
    }
    places.extend(found.iter().flatten().map(|object| object.path.clone()));
    places.push(range.place().clone());
    rest.push(Splitter::after(&places, range).into_part());
    found
}

/// How many folders make a range, if so many had so many keys.
fn right_number(folders: usize, keys: usize) -> usize {
    (folders * PAGES_IN_RANGE * PAGE / keys.max(folders)).max(1)
}

/// Cuts one range at a time from the start of `rest`, so that each benefits from what the last have shown.
struct Splitter {
    rest: Range,
    folders: Folders,
    /// The ends of the folders that are known and not yet in a range.
    ends: VecDeque<StoragePath>,
    folders_in_range: Arc<AtomicUsize>,
}

impl Splitter {
    /// `places` are where the listing has been, in order. The last is where it stands.
    fn after(places: &[StoragePath], rest: Range) -> Self {
        let holds_all = |folder: &StoragePath| {
            let is_below = |place: &StoragePath| {
                place
                    .relative_to(folder)
                    .is_some_and(|rest| !rest.is_empty())
            };
            places.iter().all(is_below)
        };
        let parent = rest.place().folders_above().filter(holds_all).last();
        let parent = parent.unwrap_or_default();
        let mut children = Vec::new();
        for below in places.iter().filter_map(|place| place.relative_to(&parent)) {
            children.push(below.split('/').next());
        }
        children.dedup();
        let right = right_number((children.len() - 1).max(1), rest.keys_taken);
        Self {
            folders: Folders::new(&rest.storage, parent, &rest.position),
            rest,
            ends: VecDeque::new(),
            folders_in_range: Arc::new(right.into()),
        }
    }

    fn into_part(self) -> DiscoveryPart {
        DiscoveryPart::new(start_of(&self.rest), |parts| {
            self.cut(parts);
            Vec::new()
        })
    }

    fn cut(mut self, parts: &mut Vec<DiscoveryPart>) {
        let folders = self.folders_in_range.load(Relaxed);
        if self.ends.len() < folders && self.folders.has_more() {
            self.learn_more_ends();
        } else if let Some(end) = self.ends.get(folders - 1).cloned() {
            self.ends.drain(..folders);
            let origin = Origin::Cut {
                folders,
                folders_in_range: self.folders_in_range.clone(),
            };
            parts.push(part_from(self.rest.split_off_start(end), origin));
        } else {
            // If it goes on beyond these folders, it will be cut again further up.
            return parts.push(part(self.rest));
        }
        parts.push(self.into_part());
    }

    fn learn_more_ends(&mut self) {
        let Some(folders) = self.folders.next_page() else {
            return;
        };
        for end in folders.iter().map(past) {
            if self.rest.until.as_ref().is_some_and(|until| end >= *until) {
                return self.folders.stop();
            }
            if end > *self.ends.back().unwrap_or(&self.rest.position) {
                self.ends.push_back(end);
            }
        }
    }
}
