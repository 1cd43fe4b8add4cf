//! Runs a back end's own search for objects, ahead of the threads that read them.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use super::Scan;
use super::queue::{self, Width};
use super::traverse::cannot_start;
use crate::storage::{self, Discovered, DiscoveryPart, DiscoveryScope, StorageError};
use crate::{Result, StoragePath, StorageRoot};

/// For each thread, how many objects may have been found before they are needed.
const FOUND_AHEAD: usize = 256;

/// Each holds a page of a listing, so more cost too much memory.
const MOST_THREADS: usize = 48;

pub(super) type Found = Result<Discovered, StorageError>;

pub(super) enum Discovery<'a> {
    InParts {
        first: DiscoveryPart,
        threads: usize,
    },
    InOnePiece(storage::Discovery<'a>),
}

/// A part's start, and a serial number that puts it after a parent with the same start.
type Key = (String, u64);

impl<'a> Discovery<'a> {
    /// `None` if the storage must be walked.
    pub fn of(root: &'a StorageRoot, scan: &Scan) -> Option<Self> {
        let scope = DiscoveryScope {
            shard: scan.shard,
            wants_tags: scan.cache.is_some() || scan.known.is_some(),
        };
        let threads = scan.threads(root).min(MOST_THREADS);
        // On one thread, parts would only list ahead of a job that may stop at its first object.
        if (threads > 1 || scope.shard_depth().is_some() || scope.wants_tags)
            && let Some(first) = root.storage().discover_in_parts(scope)
        {
            return Some(Self::InParts { first, threads });
        }
        root.storage().discover().map(Self::InOnePiece)
    }

    /// Gives `consume` the objects of the scan, in order.
    pub fn run(
        self,
        scan: &Scan,
        consume: impl FnOnce(storage::Discovery<'_>) -> Result<()>,
    ) -> Result<()> {
        let is_wanted = |found: &Found| match found {
            Ok(found) => !found.belongs_to_file_system() && scan.includes(&found.path),
            Err(_) => true,
        };
        let (first, threads) = match self {
            Self::InOnePiece(found) => return consume(Box::new(found.filter(is_wanted))),
            Self::InParts { first, threads } => (first, threads),
        };
        // A small root has one part, and needs no threads.
        let mut rest = Vec::new();
        let found = (first.search)(&mut rest);
        if rest.is_empty() {
            return consume(Box::new(found.into_iter().filter(is_wanted)));
        }
        let first = DiscoveryPart::new(first.start, |parts| {
            *parts = rest;
            found
        });
        thread::scope(|scope| {
            let (sender, found) = mpsc::sync_channel(FOUND_AHEAD);
            let search = move || run_parts(first, scan, threads, &sender);
            let started = thread::Builder::new().spawn_scoped(scope, search);
            started.map_err(cannot_start)?;
            consume(Box::new(found.into_iter().filter(is_wanted)))
        })
    }
}

/// Ends at the first error, and when nobody receives any more.
fn run_parts(first: DiscoveryPart, scan: &Scan, threads: usize, sender: &SyncSender<Found>) {
    let serial = AtomicU64::new(1);
    let run = |part: DiscoveryPart, queue: queue::Spawner<'_, Key, _>| {
        if scan.is_cancelled() {
            return Vec::new();
        }
        let mut rest = Vec::new();
        let found = (part.search)(&mut rest);
        for part in rest {
            (queue.spawn)((part.start.clone(), serial.fetch_add(1, Relaxed)), part);
        }
        found
    };
    let send = |found: Found| {
        let is_last = found.is_err();
        if sender.send(found).is_err() || is_last {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    if let Err(error) = queue::run(Width::new(threads, FOUND_AHEAD), first, run, send) {
        let _ = send(Err(StorageError::io(&StoragePath::root(), error)));
    }
}
