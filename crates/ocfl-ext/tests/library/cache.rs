//! A search with a cache gives the answer of one without.

use std::fs;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use ocfl_ext::{Archive, Query, Scan, StoragePath, StorageRoot, Update, Versions, WriteMode};
use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::sampling::sample;

const OBJECTS: u64 = 12;

/// At most this many requests are for the root's own files and the listing.
const OVERHEAD: u64 = 9;

const FILE: &str = "extensions/object-version-properties/object_version_properties.json";

struct Vault {
    bucket: S3Storage,
    folder: tempfile::TempDir,
    notices: Arc<Mutex<Vec<String>>>,
}

/// With `-`, the order of the names is not that of the keys.
fn id(number: u64) -> String {
    "o".to_owned() + &"-".repeat(number as usize)
}

impl Vault {
    fn new() -> Self {
        let vault = Self {
            bucket: S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap(),
            folder: tempfile::tempdir().unwrap(),
            notices: Arc::default(),
        };
        put(&vault.bucket, "0=ocfl_1.1", "ocfl_1.1\n");
        for number in 0..OBJECTS {
            SampleObject::new(&id(number), 2).write(&vault.bucket, &id(number));
            vault.set(number, "shelf=A");
        }
        vault
    }

    fn archive_on(&self, storage: S3Storage) -> Archive {
        let notices = self.notices.clone();
        let note = move |notice: ocfl_ext::Notice| notices.lock().unwrap().push(notice.to_string());
        Archive::new(StorageRoot::new(storage).unwrap().on_notice(note))
    }

    fn archive(&self) -> Archive {
        self.archive_on(self.bucket.clone())
    }

    fn cache(&self) -> PathBuf {
        self.folder.path().join("cache")
    }

    fn set(&self, number: u64, assignment: &str) {
        let archive = self.archive();
        let writer = archive.writer(WriteMode::Write);
        let assignments = [assignment.parse().unwrap()];
        writer
            .set(&id(number).into(), Versions::All, &assignments)
            .unwrap();
    }

    fn delete(&self, path: &str) {
        let mut writer = self.bucket.lock(&StoragePath::root()).unwrap();
        writer.delete(&path.parse().unwrap()).unwrap();
    }

    fn cached(&self, archive: &Archive, query: &Query) -> Vec<String> {
        let mut found = Vec::new();
        let collect = |result| {
            found.push(format!("{result:?}"));
            ControlFlow::Continue(())
        };
        archive
            .search_with_cache(query, &Scan::new(), self.cache(), collect)
            .unwrap();
        found
    }

    /// Compares the two searches, and returns the requests of the one with the cache.
    #[track_caller]
    fn search(&self, query: &Query) -> u64 {
        let mut expected = Vec::new();
        let collect = |result| {
            expected.push(format!("{result:?}"));
            ControlFlow::Continue(())
        };
        self.archive().search(query, &Scan::new(), collect).unwrap();
        let (archive, before) = (self.archive(), self.bucket.requests());
        assert_eq!(self.cached(&archive, query), expected);
        self.bucket.requests() - before
    }

    #[track_caller]
    fn assert_fetches(&self, objects: u64) {
        let requests = self.search(&Query::new());
        assert!(
            (3 * objects..=3 * objects + OVERHEAD).contains(&requests),
            "{requests}"
        );
    }
}

#[test]
fn only_what_has_changed_is_fetched_again() {
    let vault = Vault::new();
    vault.assert_fetches(OBJECTS);
    let unchanged = vault.search(&Query::new());
    vault.assert_fetches(0);
    vault.set(3, "shelf=B");
    assert_eq!(vault.search(&Query::new()), unchanged + 3);
    vault.delete(&format!("{}/0=ocfl_object_1.1", id(5)));
    vault.delete(&format!("{}/inventory.json", id(5)));
    vault.search(&Query::new().id_prefix(id(10)));
    vault.search(&Query::new().created_before("2030-01-01".parse().unwrap()));
    assert!(vault.search(&Query::new()) < unchanged + 9);
    assert_eq!(*vault.notices.lock().unwrap(), [""; 0]);
    assert_eq!(fs::read_dir(vault.folder.path()).unwrap().count(), 1);
}

#[test]
fn with_a_history_nothing_is_fetched_for_an_unchanged_object_either() {
    let vault = Vault::new();
    vault
        .archive()
        .writer(WriteMode::Write)
        .init_history()
        .unwrap();
    for number in 0..OBJECTS / 2 {
        vault.set(number, "shelf=B");
    }
    vault.search(&Query::new());
    vault.assert_fetches(0);
}

#[test]
fn after_any_changes_the_answer_is_that_without_a_cache() {
    for seed in sample(0..8, 0) {
        let (vault, mut random) = (Vault::new(), fastrand::Rng::with_seed(seed));
        if seed % 2 == 0 {
            vault
                .archive()
                .writer(WriteMode::Write)
                .init_history()
                .unwrap();
        }
        for step in 0..25 {
            let id = id(random.u64(..OBJECTS + 2));
            let put = |name: &str, text: &str| put(&vault.bucket, &format!("{id}/{name}"), text);
            match random.u8(..9) {
                0 => SampleObject::new(&id, random.u32(1..4)).write(&vault.bucket, &id),
                1 => SampleObject::new(&id, 2)
                    .head_created("2025-01-01T00:00:00Z")
                    .write(&vault.bucket, &id),
                2 => put(FILE, "{}"),
                3 => put("inventory.json", "{"),
                4 => put("logs/property-history/latest.json", "{"),
                5 => vault.delete(&format!("{id}/{FILE}.sha512")),
                _ => {
                    let update = Update::new().set(
                        Versions::Head,
                        "step".parse().unwrap(),
                        step.to_string(),
                    );
                    let (archive, scan) = (vault.archive(), Scan::new().ids([id.into()]));
                    let writer = archive.writer(WriteMode::Write);
                    writer
                        .sync(&scan, &update, |_| ControlFlow::Continue(()))
                        .unwrap();
                }
            }
            vault.search(&Query::new());
        }
    }
}

#[test]
fn what_changes_between_the_listing_and_the_reading_is_not_kept() {
    let vault = Arc::new(Vault::new());
    let (writer, once) = (vault.clone(), std::sync::Once::new());
    let gate = move |_, path: &StoragePath| {
        if path.as_str() == format!("o/{FILE}") {
            once.call_once(|| writer.set(0, "shelf=passing"));
        }
        true
    };
    let archive = vault.archive_on(vault.bucket.simulated_process(gate));
    assert!(
        vault
            .cached(&archive, &Query::new())
            .concat()
            .contains("passing")
    );
    let kept = fs::read(vault.cache()).unwrap();
    let kept = String::from_utf8_lossy(&kept);
    assert!(kept.contains("shelf") && !kept.contains("passing"));
}

#[test]
fn a_damaged_or_foreign_cache_only_costs_time() {
    let vault = Vault::new();
    vault.assert_fetches(OBJECTS);
    let whole = fs::read(vault.cache()).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..60 {
        let mut bytes = whole.clone();
        if round % 3 == 0 {
            bytes.truncate(random.usize(..whole.len()) * round / 60);
        } else {
            bytes[random.usize(16..whole.len())] ^= 1 << random.u8(..8);
        }
        fs::write(vault.cache(), bytes).unwrap();
        vault.search(&Query::new());
        assert!(fs::read(vault.cache()).unwrap() == whole);
    }
    let other = Vault::new();
    other.set(0, "shelf=C");
    fs::write(other.cache(), whole).unwrap();
    other.assert_fetches(OBJECTS);
}

#[test]
fn a_search_that_is_stopped_leaves_the_cache_as_it_was() {
    let vault = Vault::new();
    vault.assert_fetches(OBJECTS);
    let stop = |_| ControlFlow::Break(());
    let archive = vault.archive();
    archive
        .search_with_cache(&Query::new(), &Scan::new(), vault.cache(), stop)
        .unwrap();
    let left_by_a_kill = ".cache.ocfl-ext-unfinished-abcdef";
    fs::write(vault.folder.path().join(left_by_a_kill), "").unwrap();
    vault.assert_fetches(0);
    assert_eq!(fs::read_dir(vault.folder.path()).unwrap().count(), 1);
}

#[test]
fn a_file_that_is_no_cache_is_left_alone_with_a_notice() {
    let vault = Vault::new();
    fs::write(vault.cache(), "ocfl-ext cache notes\n").unwrap();
    vault.assert_fetches(OBJECTS);
    assert_eq!(fs::read(vault.cache()).unwrap(), b"ocfl-ext cache notes\n");
    assert!(vault.notices.lock().unwrap()[0].contains("is not used: another kind of file"));
}

#[cfg(unix)]
#[test]
fn only_its_owner_may_read_it() {
    use std::os::unix::fs::PermissionsExt;

    let vault = Vault::new();
    fs::write(vault.cache(), "").unwrap();
    vault.assert_fetches(OBJECTS);
    assert_eq!(
        vault.cache().metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
}
