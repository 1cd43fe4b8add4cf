//! A random root, with random changes to it and questions about it.

use std::fs;
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use ocfl_ext::index::Index;
use ocfl_ext::{
    Archive, Condition, Error, KeyPath, Map, Matches, NewVersion, Query, Refusal, Scan,
    StoragePath, StorageRoot, Value, Versions, WriteMode,
};
use ocfl_ext_core::storage::{DiskStorage, MemoryStorage, Storage};
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_core::{Algorithm, Sidecar};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::properties_file;

/// With `-`, the order of the names is not that of the folders.
pub const IDS: [&str; 7] = ["a", "a-b", "ab", "b", "b.c", "c", "é"];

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

pub const VALUES: [&str; 44] = [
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

pub const OPERATORS: [&str; 7] = ["=", "!=", "<", "<=", ">", ">=", "~"];

/// They differ in defaults, and in whether `due` is known to be a date.
pub const REGISTRIES: [&str; 3] = [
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

pub const REGISTRY_FILE: &str = "extensions/property-registry/config.json";

enum Place {
    Disk(PathBuf),
    Bucket(S3Storage),
}

pub struct World {
    place: Place,
    folder: tempfile::TempDir,
    seed: u64,
    pub random: Rng,
    notices: Arc<Mutex<Vec<String>>>,
}

impl World {
    pub fn new(seed: u64) -> Self {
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

    pub fn write(&self, path: &str, content: &[u8]) {
        match &self.place {
            Place::Bucket(bucket) => put(bucket, path, content),
            Place::Disk(root) => {
                fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
                fs::write(root.join(path), content).unwrap();
            }
        }
    }

    pub fn remove(&self, start: &str) {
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

    pub fn archive(&self) -> Archive {
        let root = match &self.place {
            Place::Disk(root) => StorageRoot::new(DiskStorage::new(root).unwrap()),
            Place::Bucket(bucket) => StorageRoot::new(bucket.clone()),
        };
        let notices = self.notices.clone();
        let note = move |notice: ocfl_ext::Notice| notices.lock().unwrap().push(notice.to_string());
        Archive::new(root.unwrap().on_notice(note))
    }

    pub fn with_index(&self) -> Archive {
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

    pub fn store_inventory(&mut self, id: &str, folder: &str, versions: u32) {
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

    pub fn change(&mut self) {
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

    pub fn change_registry(&mut self) {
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
    pub fn answer(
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
    pub fn compare_answers(&mut self, may_be_outdated: bool) -> usize {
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
pub struct Answer {
    lines: Vec<String>,
    notices: Vec<String>,
    end: String,
    is_refused: bool,
    is_outdated: bool,
}
