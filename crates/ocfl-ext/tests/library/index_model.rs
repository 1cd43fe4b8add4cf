//! An index answers as a scan does, on random roots and through random changes.

use std::fs;
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use ocfl_ext::index::Index;
use ocfl_ext::{
    Archive, Condition, Error, KeyPath, Map, Matches, NewVersion, Query, Refusal, Scan, Shard,
    StoragePath, StorageRoot, Value, Versions, WriteMode,
};
use ocfl_ext_core::storage::{DiskStorage, MemoryStorage, Storage};
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_core::{Algorithm, Sidecar};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::properties_file;
use crate::sampling::sample;

/// With `-`, the order of the names is not that of the folders.
const IDS: [&str; 7] = ["a", "a-b", "ab", "b", "b.c", "c", "é"];

const NAMES: [&str; 8] = [
    "note",
    "size",
    "open",
    "due",
    "tags",
    "box",
    "box.size",
    "box.inner.due",
];

const VALUES: [&str; 44] = [
    "0",
    "-0",
    "1",
    "1.0",
    "9",
    "10",
    "1e1",
    "-2.5",
    "2030",
    "0.1",
    "0.10000000000000000001",
    "9007199254740992",
    "9007199254740993",
    "1e999",
    "-1e999",
    "1e-999",
    "true",
    "false",
    "null",
    r#""""#,
    r#""a""#,
    r#""b""#,
    r#""a\u0000b""#,
    r#""é""#,
    r#""10""#,
    r#""yes""#,
    r#""today""#,
    r#""2030""#,
    r#""2030-01""#,
    r#""20300101""#,
    r#""2030-01-01""#,
    r#""2029-12-31""#,
    r#""2030-01-02+02:00""#,
    r#""2029-12-31T23:30:00-02:00""#,
    r#""2029-12-30T24:00:00-23:59""#,
    r#""2030-01-02T00:10:00+14:00""#,
    r#""2029-12-31T24:00:00""#,
    r#""20300101T093000""#,
    r#""2030-01-01 09:30""#,
    r#""-0001-01-01""#,
    r#""01-02-2030""#,
    "[]",
    "{}",
    "[[1]]",
];

const OPERATORS: [&str; 7] = ["=", "!=", "<", "<=", ">", ">=", "~"];

/// They differ in defaults, and in whether `due` is known to be a date.
const REGISTRIES: [&str; 3] = [
    r#"{"note": {"description": "d"}, "size": {"description": "d", "type": "number"},
        "open": {"description": "d", "type": "boolean"}, "due": {"description": "d", "constraints": "Checked: date."},
        "tags": {"description": "d", "type": "array", "itemType": "string"},
        "box": {"description": "d", "type": "object", "properties": {"size": {"description": "d", "type": "number"},
            "inner": {"description": "d", "type": "object", "properties": {"due": {"description": "d"}}}}}}"#,
    r#"{"note": {"description": "d", "default": "a"}, "size": {"description": "d", "type": "number", "default": 9},
        "open": {"description": "d", "type": "boolean", "default": true}, "due": {"description": "d"},
        "tags": {"description": "d", "type": "array", "itemType": "string"},
        "box": {"description": "d", "type": "object", "properties": {"size": {"description": "d", "type": "number", "default": 1},
            "inner": {"description": "d", "type": "object", "properties": {"due": {"description": "d", "default": "2030-01-01"}}}}}}"#,
    r#"{"note": {"description": "d", "type": "number"}, "due": {"description": "d", "constraints": "Checked: date."}}"#,
];

const REGISTRY_FILE: &str = "extensions/property-registry/config.json";

enum Place {
    Disk(PathBuf),
    Bucket(S3Storage),
}

struct World {
    place: Place,
    folder: tempfile::TempDir,
    seed: u64,
    random: Rng,
    notices: Arc<Mutex<Vec<String>>>,
}

impl World {
    fn new(seed: u64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let place = if seed.is_multiple_of(3) {
            Place::Bucket(S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap())
        } else {
            Place::Disk(folder.path().join("root"))
        };
        let mut world = Self {
            place,
            folder,
            seed,
            random: Rng::with_seed(seed),
            notices: Arc::default(),
        };
        world.write("0=ocfl_1.1", b"ocfl_1.1\n");
        if world.random.bool() {
            world.write(
                "ocfl_layout.json",
                br#"{"extension": "0002-flat-direct-storage-layout"}"#,
            );
        }
        for id in IDS {
            world.store_object(id, id);
        }
        world
    }

    fn write(&self, path: &str, content: &[u8]) {
        match &self.place {
            Place::Bucket(bucket) => put(bucket, path, content),
            Place::Disk(root) => {
                fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
                fs::write(root.join(path), content).unwrap();
            }
        }
    }

    fn remove(&self, start: &str) {
        match &self.place {
            Place::Disk(root) => {
                drop(fs::remove_dir_all(root.join(start)).or(fs::remove_file(root.join(start))))
            }
            Place::Bucket(bucket) => {
                let mut writer = bucket.lock(&StoragePath::root()).unwrap();
                for path in files(bucket).keys() {
                    if path == start || path.starts_with(&format!("{start}/")) {
                        writer.delete(&path.parse().unwrap()).unwrap();
                    }
                }
            }
        }
    }

    fn archive(&self) -> Archive {
        let root = match &self.place {
            Place::Disk(root) => StorageRoot::new(DiskStorage::new(root).unwrap()),
            Place::Bucket(bucket) => StorageRoot::new(bucket.clone()),
        };
        let notices = self.notices.clone();
        let note = move |notice: ocfl_ext::Notice| notices.lock().unwrap().push(notice.to_string());
        Archive::new(root.unwrap().on_notice(note))
    }

    fn with_index(&self) -> Archive {
        let archive = self.archive();
        let index = Index::new(self.folder.path().join("index"), archive.root()).unwrap();
        archive.with_index(index).unwrap()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn value(&mut self) -> Value {
        if self.random.u8(..6) == 0 {
            return [self.value(), self.value()].into_iter().collect();
        }
        self.pick(&VALUES).parse().unwrap()
    }

    fn store_inventory(&mut self, id: &str, folder: &str, versions: u32) {
        let created = self.pick(&["2024-01-01T00:00:00Z", "2025-01-01T00:00:00Z", "soon"]);
        let memory = MemoryStorage::new();
        SampleObject::new(id, versions)
            .head_created(created)
            .write(&memory, folder);
        for (path, content) in files(&memory) {
            self.write(&path, &content);
        }
    }

    fn store_object(&mut self, id: &str, folder: &str) {
        let versions = self.random.u32(1..4);
        self.store_inventory(id, folder, versions);
        let mut numbers = Vec::from_iter(1..=versions);
        self.random.shuffle(&mut numbers);
        let mut entries = Map::new();
        for number in numbers {
            let mut properties = Map::new();
            for _ in 0..self.random.u8(..7) {
                let _ = properties.insert_path(&self.pick(&NAMES).parse().unwrap(), self.value());
            }
            entries.insert(format!("v{number}"), properties);
        }
        let text = entries.to_string();
        let sidecar = Sidecar::of(text.as_bytes(), Algorithm::Sha512)
            .to_text("object_version_properties.json");
        self.write(&properties_file(folder), text.as_bytes());
        self.write(
            &format!("{}.sha512", properties_file(folder)),
            sidecar.as_bytes(),
        );
    }

    fn change(&mut self) {
        let id = self.pick(&IDS);
        let writer = self.archive().writer(WriteMode::Write);
        match self.random.u8(..22) {
            0 => self.remove(id),
            1 => self.remove(&format!("{id}/extensions")),
            2 => self.remove(&format!("{id}/0=ocfl_object_1.1")),
            3 => self.remove(&format!("{}.sha512", properties_file(id))),
            4 => self.write(&properties_file(id), b"{\"v1\": "),
            5 => self.write(&format!("{id}/inventory.json"), b"{"),
            6 => self.store_inventory(id, id, 4),
            7 => self.store_object(id, "copy"),
            8 => self.remove("copy"),
            9 => self.write("nested/0=ocfl_1.1", b"ocfl_1.1\n"),
            10 => self.write(
                &format!("{id}/extensions/0021-object-version-properties/x"),
                b"",
            ),
            11 => drop(writer.clone().init_history()),
            12 => self.write(&format!("{id}/logs/property-history/latest.json"), b"?"),
            13 => drop(writer.prepare(&id.into(), &NewVersion::new())),
            14 | 15 => drop(writer.set(&id.into(), Versions::All, &["note=b".parse().unwrap()])),
            16 | 17 => self.change_registry(),
            _ => self.store_object(id, id),
        }
    }

    fn change_registry(&mut self) {
        match REGISTRIES.get(self.random.usize(..4)) {
            Some(definitions) => {
                let config = format!(
                    r#"{{"extensionName": "property-registry", "propertyRegistry": {definitions}}}"#
                );
                self.write(REGISTRY_FILE, config.as_bytes());
            }
            None => self.remove("extensions/property-registry"),
        }
    }

    fn condition(&mut self) -> Option<Condition> {
        let name: KeyPath = self.pick(&NAMES).parse().unwrap();
        let value = self.value();
        Some(match self.random.u8(..12) {
            0 => Condition::present(name),
            1 => Condition::absent(name),
            2 => Condition::equals(name, value),
            3 => Condition::less_or_equal(name, value),
            _ => format!("{name}{}{}", self.pick(&OPERATORS), value.to_plain_text())
                .parse()
                .ok()?,
        })
    }

    fn question(&mut self) -> (Query, Scan) {
        let mut query = Query::new();
        for _ in 0..self.pick(&[0, 1, 1, 1, 1, 2, 2, 3]) {
            if let Some(condition) = self.condition() {
                query = query.and(condition);
            }
        }
        let mut scan = Scan::new().jobs(1.try_into().unwrap());
        for _ in 0..2 {
            match self.random.u8(..16) {
                0 | 1 => query = query.any(),
                2 | 3 => query = query.head_only(),
                4 => query = query.id_prefix(self.pick(&IDS)),
                5 => query = query.created_after("2024-06-01".parse().unwrap()),
                6 => scan = scan.ids([self.pick(&IDS).into(), self.pick(&IDS).into()]),
                _ => {}
            }
        }
        (query, scan)
    }

    /// All that a caller learns, with the notices apart, since a scan's threads give those at any time.
    fn answer(
        &self,
        archive: &Archive,
        query: &Query,
        scan: &Scan,
        count_by: Option<&str>,
    ) -> Answer {
        self.notices.lock().unwrap().clear();
        let mut lines = Vec::new();
        let sink = |result: ocfl_ext::Result<Matches>| {
            match result {
                Ok(found)
                    if found.versions.len()
                        + found.unknown.len()
                        + found.unordered.len()
                        + found.mistyped.len()
                        == 0 => {}
                Ok(found) => lines.push(format!("{found:?}")),
                Err(error @ Error::Storage(_)) => lines.push(format!("{error:#}")),
                Err(error) => lines.push(format!("{error:?}")),
            }
            Continue(())
        };
        let counts = archive.find(query, scan).and_then(|search| match count_by {
            None => search.for_each_object(sink).map(|()| Vec::new()),
            Some(name) => {
                let mut tally = archive.tally(name.parse()?)?;
                search.count_into(&mut tally, sink)?;
                Ok(tally.into_counts())
            }
        });
        let mut notices = self.notices.lock().unwrap().clone();
        notices.sort();
        Answer {
            is_outdated: matches!(counts, Err(Error::Refused(Refusal::IndexOutdated, _))),
            is_refused: counts.is_err(),
            lines,
            notices,
            end: format!("{counts:?}"),
        }
    }

    /// Returns how many questions had an answer with a line in it.
    fn compare_answers(&mut self, may_be_outdated: bool) -> usize {
        let (plain, indexed) = (self.archive(), self.with_index());
        let mut telling = 0;
        for _ in 0..25 {
            let (query, scan) = self.question();
            let count_by = (self.random.u8(..4) == 0).then(|| self.pick(&NAMES));
            let actual = self.answer(&indexed, &query, &scan, count_by);
            if actual.is_outdated && may_be_outdated {
                continue;
            }
            let expected = self.answer(&plain, &query, &scan, count_by);
            assert_eq!(
                actual, expected,
                "seed {}: {query:?} {scan:?} {count_by:?}",
                self.seed
            );
            telling += usize::from(!expected.is_refused && !expected.lines.is_empty());
        }
        telling
    }
}

#[derive(Debug, PartialEq)]
struct Answer {
    lines: Vec<String>,
    notices: Vec<String>,
    end: String,
    is_refused: bool,
    is_outdated: bool,
}

fn run(seeds: impl Iterator<Item = u64>) {
    for seed in seeds {
        let mut world = World::new(seed);
        let mut telling = 0;
        for _ in 0..6 {
            // Only a file that is not brand new gets a stamp.
            std::thread::sleep(Duration::from_millis(60));
            let archive = world.with_index();
            let index = archive.index().unwrap();
            index.refresh(&Scan::new(), |_| Continue(())).unwrap();
            let verified = index.verify(&Scan::new(), |_| Continue(())).unwrap();
            assert_eq!(verified.added + verified.changed + verified.removed, 0);
            telling += world.compare_answers(false);
            if world.random.u8(..3) == 0 {
                world.change_registry();
                world.compare_answers(true);
            }
            for _ in 0..world.random.u8(1..4) {
                world.change();
            }
        }
        assert!(telling > 10, "only {telling} searches found anything");
    }
}

#[test]
fn an_index_answers_as_a_scan_does() {
    run(sample(0..28, 0));
}

#[test]
fn and_so_it_does_with_other_seeds() {
    run(sample(100..128, 0));
}

/// Every stored value against every operand, so that no bound is too tight by chance.
#[test]
fn narrowing_loses_no_value() {
    let mut world = World::new(1);
    for id in IDS {
        world.remove(id);
    }
    for (number, value) in VALUES.iter().enumerate() {
        let id = format!("o{number}");
        world.store_inventory(&id, &id, 1);
        let text = format!(
            r#"{{"v1": {{"note": {value}, "size": {value}, "open": {value}, "due": {value}}}}}"#
        );
        let sidecar = Sidecar::of(text.as_bytes(), Algorithm::Sha512)
            .to_text("object_version_properties.json");
        world.write(&properties_file(&id), text.as_bytes());
        world.write(
            &format!("{}.sha512", properties_file(&id)),
            sidecar.as_bytes(),
        );
    }
    let archive = world.with_index();
    archive
        .index()
        .unwrap()
        .refresh(&Scan::new(), |_| Continue(()))
        .unwrap();
    let (plain, scan) = (world.archive(), Scan::new().jobs(1.try_into().unwrap()));
    let compare = |name: &str| {
        for value in VALUES {
            let operand = value.parse::<Value>().unwrap().to_plain_text();
            for operator in sample(OPERATORS.iter(), operand.len()) {
                let Ok(condition) = format!("{name}{operator}{operand}").parse() else {
                    continue;
                };
                let query = Query::new().and(condition);
                let expected = world.answer(&plain, &query, &scan, None);
                assert_eq!(
                    world.answer(&archive, &query, &scan, None),
                    expected,
                    "{query:?}"
                );
            }
        }
    };
    compare("note");
    let config = format!(
        r#"{{"extensionName": "property-registry", "propertyRegistry": {}}}"#,
        REGISTRIES[0]
    );
    world.write(REGISTRY_FILE, config.as_bytes());
    for name in ["due", "size", "open", "note"] {
        compare(name);
    }
}

#[test]
fn shards_of_an_index_are_those_of_a_scan() {
    let world = World::new(1);
    let archive = world.with_index();
    archive
        .index()
        .unwrap()
        .refresh(&Scan::new(), |_| Continue(()))
        .unwrap();
    for number in 1..=3 {
        let scan = Scan::new().shard(Shard::new(number, 3).unwrap());
        for count_by in [None, Some("size")] {
            let expected = world.answer(&world.archive(), &Query::new(), &scan, count_by);
            assert_eq!(
                world.answer(&archive, &Query::new(), &scan, count_by),
                expected
            );
        }
    }
}
