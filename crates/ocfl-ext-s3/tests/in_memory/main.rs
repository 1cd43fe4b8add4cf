//! The back end on a bucket in memory.

mod listing;

use std::io::Read;
use std::ops::ControlFlow;
use std::time::Duration;

use ocfl_ext_core::storage::{LockWait, MemoryStorage, Precondition, Storage, StorageErrorKind};
use ocfl_ext_core::testing::{SampleObject, files, put, storage_contract};
use ocfl_ext_core::{Scan, StorageRoot, WriteMode};
use ocfl_ext_s3::{Quirk, S3Options, S3Storage};

/// A process makes these once, to see how the store lists.
const PROBE_REQUESTS: u64 = 4;

fn bucket() -> S3Storage {
    S3Storage::in_memory(&S3Options::default()).unwrap()
}

fn ids(storage: &S3Storage) -> Vec<String> {
    let mut ids = Vec::new();
    let collect = |id: ocfl_ext_core::Result<String>| {
        ids.push(id.unwrap());
        ControlFlow::Continue(())
    };
    StorageRoot::new(storage.clone())
        .unwrap()
        .scan(&Scan::new(), |object| Ok(object.id().to_string()), collect)
        .unwrap();
    ids
}

#[test]
fn keeps_the_contract_at_the_top_beside_a_sibling_and_as_a_single_writer() {
    storage_contract(bucket);
    storage_contract(|| S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap());
    storage_contract(|| {
        let bucket = bucket();
        for folder in ["vault2/x", "vault-old/x", "vaul/x"] {
            SampleObject::new("sibling", 1).write(&bucket, folder);
        }
        bucket.at_prefix("vault".parse().unwrap())
    });
}

#[test]
fn keeps_the_contract_on_stores_that_differ_from_aws() {
    for quirk in [
        Quirk::ListsByFolder,
        Quirk::RestartsListings,
        Quirk::MatchesMissingKeys,
    ] {
        storage_contract(|| S3Storage::in_memory_with(quirk, &S3Options::default()).unwrap());
    }
}

#[test]
fn no_object_is_skipped_on_a_store_that_lists_in_its_own_way() {
    let roots: [&[&str]; 2] = [
        &["item1", "item10", "item2"],
        &["box-1", "box-2", "box.a", "box", "crate"],
    ];
    for quirk in [Quirk::ListsByFolder, Quirk::RestartsListings] {
        for expected in roots {
            let bucket = S3Storage::in_memory_with(quirk, &S3Options::default()).unwrap();
            let storage = bucket
                .at_prefix("vault".parse().unwrap())
                .simulated_process(|_, _| true);
            put(&storage, "0=ocfl_1.1", "");
            for id in expected {
                SampleObject::new(id, 1).write(&storage, id);
            }
            let mut writer = storage.lock(&"x".parse().unwrap()).unwrap();
            for folder in ["item1", "box"].iter().filter(|id| expected.contains(id)) {
                for number in 0..1100 {
                    let path = format!("{folder}/v1/content/{number}").parse().unwrap();
                    writer
                        .put(&path, &mut &b""[..], Precondition::Absent)
                        .unwrap();
                }
            }
            drop(writer);
            assert_eq!(ids(&storage), expected, "{quirk:?}");
        }
    }
}

#[test]
fn discovery_pages_through_many_keys_and_jumps_over_content() {
    let storage = bucket();
    put(&storage, "0=ocfl_1.1", "");
    let mut expected: Vec<_> = (0..300).map(|number| format!("o{number}")).collect();
    for id in &expected {
        SampleObject::new(id, 1).write(&storage, id);
    }
    let mut writer = storage.lock(&"o1".parse().unwrap()).unwrap();
    for number in 0..10_000 {
        for folder in ["o1/v1/content", "extensions/staging"] {
            writer
                .put(
                    &format!("{folder}/{number}").parse().unwrap(),
                    &mut &b""[..],
                    Precondition::Absent,
                )
                .unwrap();
        }
    }
    drop(writer);
    expected.sort();
    let before = storage.requests();
    assert_eq!(ids(&storage), expected);
    // The declaration, the layout, each inventory, and four pages instead of twenty-two.
    assert_eq!(storage.requests() - before, 2 + 300 + 4 + PROBE_REQUESTS);
    assert_eq!(ids(&storage.at_prefix("o7".parse().unwrap())), ["o7"]);
}

/// What a scan reports, objects and notices alike.
fn scanned(storage: impl Storage + 'static) -> Vec<String> {
    let mut items = Vec::new();
    let root = StorageRoot::new(storage).unwrap();
    let collect = |item| {
        items.push(format!("{item:?}"));
        ControlFlow::Continue(())
    };
    root.scan_with_notices(&Scan::new(), |object| Ok(object.path().clone()), collect)
        .unwrap();
    items
}

#[test]
fn a_flat_listing_skips_what_a_walk_skips_wherever_its_pages_end() {
    // Some of these sort before a root's declaration, and some after it.
    let names = ["-", ".snapshot", "0", "00", "09f", "0a", "@eaDir", "z"];
    let mut nested_roots = 0;
    for seed in 0..12 {
        let (mut random, memory) = (fastrand::Rng::with_seed(seed), MemoryStorage::new());
        let mut folder = |depth| {
            let segments = (0..random.usize(1..=depth)).map(|_| names[random.usize(..names.len())]);
            segments.collect::<Vec<_>>().join("/")
        };
        put(&memory, "0=ocfl_1.1", "");
        for number in 0..900 {
            let id = number.to_string();
            SampleObject::new(&id, 1).write(&memory, &format!("{}/{id:0>4}", folder(3)));
        }
        for version in ["1.0", "1.1", "1.1", "1.1"] {
            put(&memory, &format!("{}/0=ocfl_{version}", folder(2)), "");
        }
        SampleObject::new("both", 1).write(&memory, "lost+found");
        put(&memory, "lost+found/0=ocfl_1.1", "");
        let storage = listing::bucket_of(&memory);
        let walked = scanned(memory);
        nested_roots += walked.iter().filter(|item| item.contains("C017")).count();
        assert_eq!(scanned(storage), walked, "seed {seed}");
    }
    assert!(nested_roots >= 12);
}

#[test]
fn a_snapshot_and_a_nested_root_cost_a_page_each() {
    let storage = bucket();
    let mut writer = storage.lock(&"x".parse().unwrap()).unwrap();
    let keys = (0..5000).flat_map(|number| {
        [".snapshot/hourly.0", "backup"].map(|copy| format!("{copy}/o{number}/0=ocfl_object_1.1"))
    });
    for key in keys.chain(["0=ocfl_1.1", "backup/0=ocfl_1.1"].map(String::from)) {
        writer
            .put(&key.parse().unwrap(), &mut &b""[..], Precondition::Absent)
            .unwrap();
    }
    drop(writer);
    let before = storage.requests();
    assert_eq!(ids(&storage), [""; 0]);
    assert_eq!(storage.requests() - before, 2 + 3 + PROBE_REQUESTS);
}

#[test]
fn a_dead_writers_lock_is_taken_over_and_a_live_ones_is_not() {
    let storage = bucket();
    put(&storage, "dead/.ocfl-ext.lock", "ocfl-ext 0 0\n");
    let mut holder = storage.lock(&"live".parse().unwrap()).unwrap();
    let wait = LockWait::at_most(Duration::from_secs(8));
    std::thread::scope(|scope| {
        scope.spawn(|| drop(storage.lock(&"dead".parse().unwrap()).unwrap()));
        let refusal = storage
            .lock_within(&"live".parse().unwrap(), &wait)
            .err()
            .unwrap();
        assert_eq!(refusal.kind(), StorageErrorKind::Locked);
    });
    holder.confirm().unwrap();
    drop(holder);
    assert_eq!(files(&storage), [].into());
}

#[test]
fn a_single_writer_removes_a_lock_that_was_left() {
    let storage = S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap();
    put(&storage, "0=ocfl_1.1", "");
    put(&storage, "extensions/ours/.ocfl-ext.lock", "ocfl-ext 0 0\n");
    let root = StorageRoot::new(storage).unwrap();
    assert!(root.clear_leftovers("ours", WriteMode::Write).unwrap());
    assert_eq!(
        Vec::from_iter(files(root.storage()).into_keys()),
        ["0=ocfl_1.1"]
    );
}

#[test]
fn a_large_file_goes_up_in_parts() {
    let (storage, path, size) = (bucket(), "x/large".parse().unwrap(), 70 << 20);
    storage
        .lock(&"x".parse().unwrap())
        .unwrap()
        .put(
            &path,
            &mut std::io::repeat(7).take(size),
            Precondition::Absent,
        )
        .unwrap();
    let mut stored = Vec::new();
    storage
        .open(&path)
        .unwrap()
        .unwrap()
        .read_to_end(&mut stored)
        .unwrap();
    assert!(stored == vec![7; size as usize]);
}

#[test]
fn works_within_a_tokio_runtime() {
    tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap()
        .block_on(async {
            let storage = bucket();
            put(&storage, "0=ocfl_1.1", "");
            SampleObject::new("one", 1).write(&storage, "one");
            assert_eq!(ids(&storage), ["one"]);
        });
}
