//! Traversal, lookup by id and shards.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use ocfl_ext_core::storage::{DiskStorage, MemoryStorage};
use ocfl_ext_core::testing::{Fault, FaultyStorage, SampleObject, put};
use ocfl_ext_core::{Error, Scan, Shard, StorageRoot};

fn with_objects(folders: impl IntoIterator<Item = String>) -> MemoryStorage {
    let storage = MemoryStorage::new();
    storage.insert("0=ocfl_1.0", "ocfl_1.0\n").unwrap();
    for folder in folders {
        let inventory = format!(
            r#"{{"id":"{folder}","head":"v1","digestAlgorithm":"sha512","versions":{{"v1":0}}}}"#
        );
        storage.insert(&format!("{folder}/0=ocfl_object_1.0"), "").unwrap();
        storage.insert(&format!("{folder}/inventory.json"), inventory).unwrap();
    }
    storage
}

fn ids(root: &StorageRoot, scan: &Scan) -> Vec<String> {
    let mut ids = Vec::new();
    let collect = |id: Result<String, Error>| {
        ids.push(id.unwrap_or_else(|error| error.to_string()));
        ControlFlow::Continue(())
    };
    root.scan(scan, |object| Ok(object.id().to_string()), collect).unwrap();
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
            assert_eq!(ids(&root, &jobs(count)), expected, "seed {seed}, {count} threads");
        }
    }
}

#[test]
fn a_folder_of_several_pages_is_walked_whole() {
    let mut expected: Vec<_> = (0..280).map(|number| format!("n{number}000")).collect();
    let storage = with_objects(expected.clone());
    (0..280_000).for_each(|number| storage.insert(&format!("n{number}/file"), "").unwrap());
    expected.sort();
    assert_eq!(ids(&StorageRoot::new(storage).unwrap(), &jobs(2)), expected);
}

#[test]
fn seven_shards_are_disjoint_complete_and_even() {
    let root =
        StorageRoot::new(with_objects((0..20_000).map(|number| format!("same/prefix/{number}"))))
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
    assert!(["0/7", "8/7", "1/0", "3", "a/b"].iter().all(|text| text.parse::<Shard>().is_err()));
}

#[test]
fn a_slow_reader_holds_the_workers_back_and_can_stop_them() {
    let root =
        StorageRoot::new(with_objects((0..20_000).map(|number| number.to_string()))).unwrap();
    let visited = AtomicUsize::new(0);
    let stop = |_| {
        std::thread::sleep(std::time::Duration::from_millis(500));
        ControlFlow::Break(())
    };
    root.scan(&jobs(2), |_| Ok(visited.fetch_add(1, Ordering::SeqCst)), stop).unwrap();
    assert!(visited.into_inner() < 5000);
}

#[test]
fn a_cancelled_scan_delivers_all_that_it_did() {
    let root = StorageRoot::new(with_objects((0..5000).map(|number| number.to_string()))).unwrap();
    let (flag, visited, mut delivered) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0), 0);
    let work =
        |_: &_| Ok(flag.fetch_or(visited.fetch_add(1, Ordering::SeqCst) == 100, Ordering::SeqCst));
    let result = root.scan(&jobs(4).cancel_on(flag.clone()), work, |_| {
        delivered += 1;
        ControlFlow::Continue(())
    });
    assert!(matches!(result, Err(Error::Interrupted)));
    assert!(delivered == visited.into_inner() && delivered < 5000);
}

#[test]
fn without_a_usable_layout_an_id_is_found_by_a_scan() {
    for layout in [
        "{",
        r#"{"extension":"9999-unknown"}"#,
        r#"{"extension":"0004-hashed-n-tuple-storage-layout"}"#,
        r#"{"extension":"0006-flat-omit-prefix-storage-layout"}"#,
    ] {
        let storage = with_objects(["a/b".to_owned()]);
        SampleObject::new("wanted", 2).write(&storage, "some/where");
        put(&storage, "ocfl_layout.json", layout);
        let root = StorageRoot::new(storage).unwrap();
        assert_eq!(root.object(&"wanted".into()).unwrap().path().as_str(), "some/where");
        assert!(matches!(root.object(&"other".into()), Err(Error::ObjectNotFound(_))));
    }
}

#[test]
fn a_failure_to_look_is_never_taken_for_absence() {
    let storage = with_objects(["a/b".to_owned(), "c/d".to_owned()]);
    for step in 0..20 {
        let result = StorageRoot::new(FaultyStorage::new(storage.clone(), Fault::Fail, step))
            .and_then(|root| root.object(&"c/d".into()));
        assert!(matches!(result, Ok(_) | Err(Error::Storage(_))), "step {step}: {result:?}");
    }
}

#[test]
fn no_id_leads_out_of_the_root_or_into_an_object() {
    let storage = with_objects(["a", "a/v1/content/b", "extensions/c"].map(String::from));
    put(&storage, "ocfl_layout.json", r#"{"extension":"0002-flat-direct-storage-layout"}"#);
    SampleObject::new("another id", 1).write(&storage, "d");
    let root = StorageRoot::new(storage).unwrap();
    assert!(root.object(&"a".into()).is_ok());
    for id in ["../a", "/a", "", ".", "a/", "a\0", "a/v1/content/b", "extensions/c", "d"] {
        assert!(matches!(root.object(&id.into()), Err(Error::ObjectNotFound(_))), "{id}");
    }
}

#[test]
fn opened_at_an_object_the_root_is_found_upward() {
    let folder = tempfile::tempdir().unwrap();
    let top = folder.path().to_str().unwrap();
    let storage = DiskStorage::new(top).unwrap();
    SampleObject::new("one", 1).write(&storage, "a/one");
    SampleObject::new("two", 1).write(&storage, "a/two");
    assert!(StorageRoot::open(format!("{top}/a/one")).unwrap().is_lone_object());
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    let root = StorageRoot::open(format!("{top}/a/one")).unwrap();
    assert_eq!(root.only_object().unwrap().as_str(), "a/one");
    assert_eq!(ids(&root, &Scan::new()), ["one"]);
    for other in ["a", "a/one/v1"] {
        assert!(matches!(StorageRoot::open(format!("{top}/{other}")), Err(Error::NotARoot)));
    }
}

#[test]
fn without_a_layout_an_unreadable_inventory_may_hide_the_id_and_a_twin_is_left_alone() {
    let storage = with_objects(["a".to_owned()]);
    ["b", "c"].iter().for_each(|folder| SampleObject::new("twin", 1).write(&storage, folder));
    put(&storage, "a/inventory.json", "{");
    let (root, visited) = (StorageRoot::new(storage).unwrap(), AtomicUsize::new(0));
    assert!(matches!(root.object(&"a".into()), Err(Error::BrokenObject(_))));
    let scan = jobs(4).ids(["twin".into(), "other".into()]);
    root.scan(&scan, |_| Ok(visited.fetch_add(1, Ordering::SeqCst)), |_| ControlFlow::Continue(()))
        .unwrap();
    assert_eq!(visited.into_inner(), 1);
}

#[test]
fn an_id_on_whose_place_clients_disagree_is_searched_for() {
    let storage = with_objects(["a".to_owned()]);
    put(&storage, "ocfl_layout.json", r#"{"extension": "0011-direct-clean-path-layout"}"#);
    // 100 characters fit in a segment, but their 200 bytes do not.
    let id = "é".repeat(100);
    SampleObject::new(&id, 1).write(&storage, &id);
    let root = StorageRoot::new(storage).unwrap();
    assert_eq!(root.object(&id.as_str().into()).unwrap().path().as_str(), id);
    assert_eq!(ids(&root, &Scan::new().ids(["a".into(), id.as_str().into()])), ["a", &id]);
}
