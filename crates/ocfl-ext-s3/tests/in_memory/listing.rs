//! Listing in parallel, and listing one shard.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use ocfl_ext_core::storage::{MemoryStorage, Precondition, Storage};
use ocfl_ext_core::testing::{files, put};
use ocfl_ext_core::{Algorithm, Scan, Shard, StoragePath, StorageRoot};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::PROBE_REQUESTS;

const INVENTORY: &str = r#"", "digestAlgorithm": "sha512", "head": "v1", "versions": {"v1": {}}}"#;

/// An object with this many content files, of which the last declares another object.
fn add_object(memory: &MemoryStorage, folder: &str, content: usize) {
    let add = |name: &str, text: &str| memory.insert(&format!("{folder}/{name}"), text).unwrap();
    add("0=ocfl_object_1.1", "");
    add(
        "inventory.json",
        &format!(r#"{{"id": "{folder}{INVENTORY}"#),
    );
    add("extensions/ours/file", "");
    for number in 1..content {
        add(&format!("v1/content/{number}/file"), "");
    }
    add("v1/content/z/0=ocfl_object_1.1", "");
}

fn root_of(objects: impl IntoIterator<Item = (String, usize)>) -> MemoryStorage {
    let memory = MemoryStorage::new();
    put(&memory, "0=ocfl_1.1", "");
    for (folder, content) in objects {
        add_object(&memory, &folder, content);
    }
    memory
}

pub fn bucket_of(memory: &MemoryStorage) -> S3Storage {
    let bucket = S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap();
    put(&bucket, "vault0/0=ocfl_object_1.1", "");
    let storage = bucket.at_prefix("vault".parse().unwrap());
    // Its requests are answered at once, on this thread.
    let filler = storage.simulated_process(|_, _| true);
    let mut writer = filler.lock(&StoragePath::root()).unwrap();
    for (path, content) in files(memory) {
        let path = path.parse().unwrap();
        writer
            .put(&path, &mut &content[..], Precondition::Absent)
            .unwrap();
    }
    drop(writer);
    storage
}

fn scanned(storage: impl Storage + 'static, scan: &Scan) -> Vec<String> {
    let mut items = Vec::new();
    let describe = |object: &ocfl_ext_core::Object| {
        Ok((
            object.path().clone(),
            object.extension("ours")?.contains("file"),
        ))
    };
    let collect = |item| {
        items.push(format!("{item:?}"));
        ControlFlow::Continue(())
    };
    let root = StorageRoot::new(storage).unwrap();
    root.scan_with_notices(scan, describe, collect).unwrap();
    items
}

fn hashed(number: usize) -> String {
    let digest = Algorithm::Md5.digest(&number.to_be_bytes()).to_string();
    format!("{}/{}/{digest}", &digest[..2], &digest[2..4])
}

#[derive(Default)]
struct Listings {
    made: usize,
    waiting: usize,
    have_met: bool,
}

/// Counts the listings, and holds each for a while until three have been in flight together.
fn watched(bucket: &S3Storage) -> (S3Storage, Arc<(Mutex<Listings>, Condvar)>) {
    let shared = Arc::new((Mutex::new(Listings::default()), Condvar::new()));
    let kept = shared.clone();
    let gate = move |_, path: &StoragePath| {
        if path.as_str().ends_with(".json") || path.as_str().contains("0=ocfl") {
            return true;
        }
        let (listings, meeting) = &*kept;
        let mut listings = listings.lock().unwrap();
        listings.made += 1;
        listings.waiting += 1;
        listings.have_met |= listings.waiting == 3;
        meeting.notify_all();
        let a_while = Duration::from_millis(200);
        let held = meeting.wait_timeout_while(listings, a_while, |listings| !listings.have_met);
        held.unwrap().0.waiting -= 1;
        true
    };
    (bucket.simulated_process(gate), shared)
}

#[test]
fn listing_spreads_over_any_layout_for_few_more_pages() {
    let layouts: [fn(usize) -> String; 4] = [
        hashed,
        |number| format!("{number}"),
        |number| format!("ark/99999/fk4/collection/item-{number:08}"),
        |number| format!("{}/{}/{}", number / 100, number / 10 % 10, number % 10),
    ];
    for layout in layouts {
        let memory = root_of((0..600).map(|number| (layout(number), 57)));
        let (bucket, listings) = watched(&bucket_of(&memory));
        assert_eq!(scanned(bucket, &Scan::new()), scanned(memory, &Scan::new()));
        let listings = listings.0.lock().unwrap();
        // One after another, it takes 36 pages.
        assert!(
            listings.have_met && listings.made <= 54 + PROBE_REQUESTS as usize,
            "{}: {}",
            layout(0),
            listings.made
        );
    }
}

#[test]
fn a_small_root_is_listed_as_it_would_be_on_one_thread() {
    let bucket = bucket_of(&root_of((0..300).map(|number| (hashed(number), 10))));
    let requests = |scan: &Scan| {
        let process = bucket.simulated_process(|_, _| true);
        scanned(process.clone(), scan);
        process.requests()
    };
    assert_eq!(
        requests(&Scan::new()),
        requests(&Scan::new().jobs(NonZeroUsize::MIN))
    );
}

#[test]
fn a_shard_lists_only_its_own_folders() {
    let memory = root_of((0..160).map(|number| (format!("{}/{number}", number % 16), 290)));
    let bucket = bucket_of(&memory);
    let scan = Scan::new().shard(Shard::new(2, 4).unwrap().at_depth(NonZeroUsize::MIN));
    let before = bucket.requests();
    let objects = scanned(bucket.clone(), &scan).len() as u64;
    assert!((10..80).contains(&objects));
    // The declaration, the layout and the top folder; then three pages and ten inventories for each folder.
    assert_eq!(
        bucket.requests() - before,
        PROBE_REQUESTS + 3 + objects / 10 * 13
    );
}

#[test]
fn shards_add_up_below_a_stray_inventory() {
    let memory = root_of(["a", "b", "c", "d", "e"].map(|name| (format!("top/{name}/o"), 1)));
    put(&memory, "top/inventory.json", "{}");
    let bucket = bucket_of(&memory);
    let mut all = Vec::new();
    for index in 1..=3 {
        let shard = Shard::new(index, 3).unwrap();
        let scan = Scan::new().shard(shard.at_depth(2.try_into().unwrap()));
        all.extend(scanned(bucket.clone(), &scan));
    }
    let mut whole = scanned(bucket, &Scan::new());
    all.sort();
    whole.sort();
    assert_eq!(all, whole);
}

/// Objects of all sizes at any depth, among snapshots and other storage roots.
fn odd_root(seed: u64) -> MemoryStorage {
    let names = [
        "-",
        ".snapshot",
        "0",
        "0-",
        "00",
        "09f",
        "0a",
        "a",
        "a-b",
        "a0",
        "z",
    ];
    let mut random = fastrand::Rng::with_seed(seed);
    let folder = |random: &mut fastrand::Rng, depth| {
        let segments = (0..random.usize(1..=depth)).map(|_| names[random.usize(..names.len())]);
        segments.collect::<Vec<_>>().join("/")
    };
    let memory = root_of([("lost+found".to_owned(), 1), ("top".to_owned(), 1)]);
    for number in 0..500 {
        let content = random.choice(
            [2500, 2500]
                .into_iter()
                .chain([30; 200])
                .collect::<Vec<_>>(),
        );
        let folder = format!("{}/{number:04}", folder(&mut random, 3));
        add_object(&memory, &folder, content.unwrap());
    }
    for number in 0..1200 {
        add_object(&memory, &format!("other/{number:04}"), 0);
        add_object(&memory, &format!("wide/{number:04}"), 0);
    }
    add_object(&memory, "extensions/staging/object", 1);
    for root in [
        "other".to_owned(),
        folder(&mut random, 2),
        folder(&mut random, 2),
    ] {
        put(&memory, &format!("{root}/0=ocfl_1.1"), "");
    }
    memory
}

#[test]
fn wherever_it_is_cut_a_listing_finds_what_a_walk_finds() {
    for seed in 0..3 {
        let memory = Arc::new(odd_root(seed));
        let bucket = bucket_of(&memory);
        let whole = scanned(memory.clone(), &Scan::new());
        assert_eq!(scanned(bucket.clone(), &Scan::new()), whole, "seed {seed}");
        // Shard 1 would also read the whole root for twins, which is the same on both.
        let depth = NonZeroUsize::new(1 + seed as usize).unwrap();
        for index in 2..=3 {
            let scan = Scan::new().shard(Shard::new(index, 3).unwrap().at_depth(depth));
            let share = scanned(memory.clone(), &scan);
            assert_eq!(scanned(bucket.clone(), &scan), share, "seed {seed}");
        }
    }
}

#[test]
fn a_failure_in_any_listing_is_reported_or_made_up_for() {
    let memory = root_of((0..300).map(|number| (hashed(number), 57)));
    let bucket = bucket_of(&memory);
    let whole = scanned(memory, &Scan::new());
    for failing in 0..20 {
        let count = Mutex::new(0);
        let gate = move |_, path: &StoragePath| {
            let mut count = count.lock().unwrap();
            *count += usize::from(path.is_root());
            !path.is_root() || *count != failing + 1
        };
        let items = scanned(bucket.simulated_process(gate), &Scan::new());
        let (last, before) = items.split_last().unwrap();
        assert!(items == whole || (last.contains("Err(") && whole.starts_with(before)));
    }
}
