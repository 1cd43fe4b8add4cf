//! Traversal and shards.

use std::collections::{BTreeSet, HashSet};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ocfl_ext_core::storage::{DiskStorage, MemoryStorage};
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_ext_core::{Error, Scan, Shard, StorageRoot};

fn with_objects(folders: impl IntoIterator<Item = String>) -> MemoryStorage {
    let storage = MemoryStorage::new();
    storage.insert("0=ocfl_1.0", "ocfl_1.0\n").unwrap();
    for folder in folders {
        let inventory = format!(
            r#"{{"id":"{folder}","head":"v1","digestAlgorithm":"sha512","versions":{{"v1":0}}}}"#
        );
        storage
            .insert(&format!("{folder}/0=ocfl_object_1.0"), "")
            .unwrap();
        storage
            .insert(&format!("{folder}/inventory.json"), inventory)
            .unwrap();
    }
    storage
}

fn ids(root: &StorageRoot, scan: &Scan) -> Vec<String> {
    let mut ids = Vec::new();
    let collect = |id: Result<String, Error>| {
        ids.push(id.unwrap_or_else(|error| error.to_string()));
        ControlFlow::Continue(())
    };
    root.scan(scan, |object| Ok(object.id().to_string()), collect)
        .unwrap();
    ids
}

fn jobs(count: usize) -> Scan {
    Scan::new().jobs(count.try_into().unwrap())
}

#[test]
fn any_tree_is_walked_in_one_order_on_any_number_of_threads() {
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let widths = [2, random.u32(1..80), 3, 50];
        let mut folder = |number| {
            let parents = widths[..random.usize(1..=4)]
                .iter()
                .map(|width| format!("d{}/", random.u32(..width)));
            format!("{}o{number}", parents.collect::<String>())
        };
        let mut expected: Vec<_> = (0..1500).map(&mut folder).collect();
        let root = StorageRoot::new(with_objects(expected.clone())).unwrap();
        expected.sort();
        for count in [1, 3, 16] {
            assert_eq!(
                ids(&root, &jobs(count)),
                expected,
                "seed {seed}, {count} threads"
            );
        }
    }
}

#[test]
fn a_folder_of_several_pages_is_walked_whole() {
    let mut names: Vec<_> = (0..280_000).map(|number| format!("n{number}")).collect();
    names.sort();
    // The entries on both sides of each end of a page are among these.
    let mut expected = Vec::new();
    for (position, name) in names.iter().enumerate() {
        if matches!(position % 1024, 0 | 1 | 1023) {
            expected.push(name.clone());
        }
    }
    let storage = with_objects(expected.clone());
    for name in &names {
        storage.insert(&format!("{name}/file"), "").unwrap();
    }
    assert_eq!(ids(&StorageRoot::new(storage).unwrap(), &jobs(2)), expected);
}

#[test]
fn seven_shards_are_disjoint_complete_and_even() {
    let root = StorageRoot::new(with_objects(
        (0..20_000).map(|number| format!("same/prefix/{number}")),
    ))
    .unwrap();
    let mut all = BTreeSet::new();
    let mut sizes = Vec::new();
    for index in 1..=7 {
        let share = ids(&root, &jobs(2).shard(Shard::new(index, 7).unwrap()));
        assert!(share.len().abs_diff(20_000 / 7) < 20_000 / 7 * 15 / 100);
        sizes.push(share.len());
        assert!(share.into_iter().all(|id| all.insert(id)));
    }
    assert_eq!(all.len(), 20_000);
    // Computed apart from this crate. A change would move objects between the nights of a rolling audit.
    assert_eq!(sizes, [2894, 2878, 2869, 2852, 2832, 2850, 2825]);
    assert!(
        ["0/7", "8/7", "1/0", "3", "a/b"]
            .iter()
            .all(|text| text.parse::<Shard>().is_err())
    );
}

#[test]
fn shards_at_a_depth_take_whole_folders_and_add_up_to_the_root() {
    let deep = (0..600).map(|number| format!("{}/{}/{number}", number % 30, number % 4));
    let root = StorageRoot::new(with_objects(deep.chain(["top".to_owned()]))).unwrap();
    let whole = BTreeSet::from_iter(ids(&root, &Scan::new()));
    let mut sizes = Vec::new();
    for depth in 1..=4 {
        let mut all = Vec::new();
        for index in 1..=3 {
            let shard = Shard::new(index, 3).unwrap();
            let share = ids(
                &root,
                &jobs(2).shard(shard.at_depth(depth.try_into().unwrap())),
            );
            let by_id = Scan::new().ids(whole.iter().map(|id| id.as_str().into()));
            let by_id = ids(
                &root,
                &by_id.shard(shard.at_depth(depth.try_into().unwrap())),
            );
            assert_eq!(BTreeSet::from_iter(&by_id), BTreeSet::from_iter(&share));
            if depth >= 3 {
                assert_eq!(share, ids(&root, &jobs(2).shard(shard)));
            } else {
                sizes.push(share.len());
            }
            all.extend(share);
        }
        all.sort();
        assert!(all.iter().eq(&whole), "depth {depth}");
    }
    // Computed apart from this crate.
    assert_eq!(sizes, [200, 220, 181, 260, 150, 191]);
}

#[test]
fn a_shard_keeps_its_depth_as_text() {
    let shard = Shard::new(3, 16).unwrap().at_depth(2.try_into().unwrap());
    assert_eq!(shard.to_string(), "3/16@2");
    assert_eq!("3/16@2".parse::<Shard>().unwrap(), shard);
    assert!("3/16@0".parse::<Shard>().is_err());
}

/// Whether the thread with this folder in `/proc` is waiting for something.
#[cfg(target_os = "linux")]
fn is_waiting(thread: &std::path::Path) -> bool {
    let status = std::fs::read_to_string(thread.join("status")).unwrap();
    status.contains("State:\tS")
}

/// The reader keeps its first result until the workers have done all that they will do.
#[test]
#[cfg(target_os = "linux")]
fn a_slow_reader_holds_the_workers_back_and_can_stop_them() {
    let root =
        StorageRoot::new(with_objects((0..20_000).map(|number| number.to_string()))).unwrap();
    let visited = AtomicUsize::new(0);
    let workers = Mutex::new(BTreeSet::new());
    let work = |_: &_| {
        let thread = std::fs::canonicalize("/proc/thread-self").unwrap();
        workers.lock().unwrap().insert(thread);
        Ok(visited.fetch_add(1, Ordering::SeqCst))
    };
    let stop = |_| {
        // When all workers wait, they have nobody to wait for but the reader.
        let known = || workers.lock().unwrap().clone();
        while !known().iter().all(|worker| is_waiting(worker)) {
            std::thread::yield_now();
        }
        ControlFlow::Break(())
    };
    root.scan(&jobs(2), work, stop).unwrap();
    let visited = visited.into_inner();
    assert!(visited < 5000, "{visited} objects were visited");
}

#[test]
fn slow_work_is_spread_over_all_the_threads_and_no_more() {
    let root = StorageRoot::new(with_objects((0..5000).map(|number| number.to_string()))).unwrap();
    let threads = Mutex::new(HashSet::new());
    let work = |_: &_| {
        threads.lock().unwrap().insert(std::thread::current().id());
        if threads.lock().unwrap().len() < 8 {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    };
    root.scan(&jobs(8), work, |_| ControlFlow::Continue(()))
        .unwrap();
    assert_eq!(threads.into_inner().unwrap().len(), 8);
}

#[test]
fn a_job_for_one_id_runs_on_the_callers_thread() {
    let root = StorageRoot::new(with_objects(["a".to_owned(), "b".to_owned()])).unwrap();
    let mut threads = Vec::new();
    let work = |_: &_| Ok(std::thread::current().id());
    root.scan(&jobs(8).ids(["b".into()]), work, |thread| {
        threads.push(thread.unwrap());
        ControlFlow::Continue(())
    })
    .unwrap();
    assert_eq!(threads, [std::thread::current().id()]);
}

#[test]
fn a_cancelled_scan_delivers_all_that_it_did() {
    let root = StorageRoot::new(with_objects((0..5000).map(|number| number.to_string()))).unwrap();
    let (flag, visited, mut delivered) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0), 0);
    let work = |_: &_| {
        Ok(flag.fetch_or(
            visited.fetch_add(1, Ordering::SeqCst) == 100,
            Ordering::SeqCst,
        ))
    };
    let result = root.scan(&jobs(4).cancel_on(flag.clone()), work, |_| {
        delivered += 1;
        ControlFlow::Continue(())
    });
    assert!(matches!(result, Err(Error::Interrupted)));
    assert!(delivered == visited.into_inner() && delivered < 5000);
}

#[test]
fn opened_at_an_object_the_root_is_found_upward() {
    let folder = tempfile::tempdir().unwrap();
    let top = folder.path().to_str().unwrap();
    let storage = DiskStorage::new(top).unwrap();
    SampleObject::new("one", 1).write(&storage, "a/one");
    SampleObject::new("two", 1).write(&storage, "a/two");
    assert!(
        StorageRoot::open(format!("{top}/a/one"))
            .unwrap()
            .is_lone_object()
    );
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    let root = StorageRoot::open(format!("{top}/a/one")).unwrap();
    assert_eq!(root.only_object().unwrap().as_str(), "a/one");
    assert_eq!(ids(&root, &Scan::new()), ["one"]);
    for other in ["a", "a/one/v1"] {
        assert!(matches!(
            StorageRoot::open(format!("{top}/{other}")),
            Err(Error::NotARoot)
        ));
    }
}

/// The walk lists the first folder, and probes those that follow an object at the same depth.
#[test]
fn a_folder_with_the_name_of_a_declaration_declares_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let storage = DiskStorage::new(folder.path()).unwrap();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    put(&storage, "a/0=ocfl_object_1.1/file", "");
    SampleObject::new("b", 1).write(&storage, "b");
    put(&storage, "c/0=ocfl_object_1.1/file", "");
    assert_eq!(ids(&StorageRoot::new(storage).unwrap(), &jobs(1)), ["b"]);
}
