//! Dropping an iterator stops its job, even if the job has no further result to send.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use ocfl_ext::{Archive, Query, Results, Scan, StoragePath};
use ocfl_ext_core::storage::{
    Discovered, Discovery, MemoryStorage, Reader, Storage, StorageError, Visitor, WriteLock,
};

use crate::archives::{open, registered, store};

/// Far more than a job can read between its first result and the drop that follows.
const OBJECTS: usize = 1_000_000;

/// A root in which a scan finds the object `hit`, and then `miss` over and over.
#[derive(Debug)]
struct LongRoot {
    inner: MemoryStorage,
    found: Arc<AtomicUsize>,
}

impl Storage for LongRoot {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.inner.open(path)
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.inner.list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.inner.lock(folder)
    }

    fn discover(&self) -> Option<Discovery<'_>> {
        Some(Box::new((0..OBJECTS).map(|number| {
            self.found.fetch_add(1, Ordering::Relaxed);
            let folder = if number == 0 { "hit" } else { "miss" };
            let declaration = format!("{folder}/0=ocfl_object_1.1").parse().unwrap();
            Ok(Discovered::from_file(&declaration).unwrap())
        })))
    }
}

fn assert_stops<T>(start: impl Fn(&Archive) -> Results<T>) {
    let inner = registered(["hit", "miss"]);
    store(&inner, "hit", r#"{"v1": {"note": 1}, "v2": {}}"#);
    let found = Arc::<AtomicUsize>::default();
    let archive = open(LongRoot {
        inner,
        found: found.clone(),
    });
    let mut results = start(&archive.with_ignored(ocfl_ext::code("R009").unwrap()));
    assert!(results.next().unwrap().is_ok());
    drop(results);
    assert!(found.load(Ordering::Relaxed) < OBJECTS);
}

fn with_note() -> Query {
    Query::new().and("note".parse().unwrap())
}

#[test]
fn findings_stop() {
    assert_stops(|archive| archive.findings(&Scan::new()));
}

#[test]
fn matches_stop() {
    assert_stops(|archive| archive.matches(&with_note(), &Scan::new()).unwrap());
}

#[test]
fn a_query_stops() {
    assert_stops(|archive| with_note().iter(archive.root(), &Scan::new()));
}
