//! What an OCFL client would write, and a way to see everything that is stored.

use std::collections::BTreeMap;

use crate::json::{Map, Value};
use crate::storage::{EntryKind, MemoryStorage, Storage};
use crate::{Algorithm, Sidecar, StoragePath, StorageRoot};

const CREATED: &str = "2024-01-01T00:00:00Z";

/// A valid OCFL 1.1 object whose versions have no content.
#[derive(Clone, Debug)]
pub struct SampleObject {
    id: String,
    versions: u32,
    algorithm: Algorithm,
    head_created: String,
}

impl SampleObject {
    /// An object with versions `v1` to `versions`, that uses sha512.
    pub fn new(id: &str, versions: u32) -> Self {
        Self {
            id: id.to_owned(),
            versions,
            algorithm: Algorithm::Sha512,
            head_created: CREATED.to_owned(),
        }
    }

    /// Uses another `digestAlgorithm`.
    #[must_use]
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Gives the newest version another `created` than the rest, as a commit after a rollback does.
    #[must_use]
    pub fn head_created(mut self, time: &str) -> Self {
        self.head_created = time.to_owned();
        self
    }

    /// Writes the object into `folder`, over an earlier state of it, as a client's commit would.
    ///
    /// # Panics
    /// If the storage fails.
    pub fn write(&self, storage: &dyn Storage, folder: &str) {
        let versions = (1..=self.versions).map(|number| {
            let created = if number == self.versions {
                &self.head_created
            } else {
                CREATED
            };
            let version =
                Map::from_iter([("created", created.into()), ("state", Map::new().into())]);
            (format!("v{number}"), version.into())
        });
        let inventory = Map::from_iter([
            ("id", self.id.as_str().into()),
            ("type", "https://ocfl.io/1.1/spec/#inventory".into()),
            ("digestAlgorithm", self.algorithm.name().into()),
            ("head", format!("v{}", self.versions).into()),
            ("manifest", Map::new().into()),
            ("versions", Value::Object(versions.collect())),
        ])
        .to_string();
        let sidecar = Sidecar::of(inventory.as_bytes(), self.algorithm).to_text("inventory.json");
        for place in [format!("{folder}/v{}", self.versions), folder.to_owned()] {
            put(storage, &format!("{place}/inventory.json"), &inventory);
            put(
                storage,
                &format!("{place}/inventory.json.{}", self.algorithm),
                &sidecar,
            );
        }
        put(
            storage,
            &format!("{folder}/0=ocfl_object_1.1"),
            "ocfl_object_1.1\n",
        );
    }
}

/// A storage root in memory with one object, `maps`, which has two versions and no properties.
pub fn sample_root() -> StorageRoot {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    SampleObject::new("maps", 2).write(&storage, "maps");
    StorageRoot::new(storage).expect("a storage root")
}

/// Adds or replaces one file, as another program would.
///
/// # Panics
/// If the storage fails.
pub fn put(storage: &dyn Storage, path: &str, content: impl AsRef<[u8]>) {
    let path: StoragePath = path.parse().expect("a valid path");
    let mut writer = storage.lock(&StoragePath::root()).expect("the lock");
    let old = storage.read(&path).expect("a readable file");
    writer
        .put(&path, &mut content.as_ref(), old.as_ref().into())
        .expect("a writable file");
}

/// Every file with its content. An empty folder appears with a final `/`.
///
/// # Panics
/// If the storage fails.
pub fn files(storage: &dyn Storage) -> BTreeMap<String, Vec<u8>> {
    let (mut files, mut folders) = (BTreeMap::new(), vec![StoragePath::root()]);
    while let Some(folder) = folders.pop() {
        let entries = storage
            .entries(&folder)
            .expect("a readable folder")
            .unwrap_or_default();
        if entries.is_empty() && !folder.is_root() {
            files.insert(format!("{folder}/"), Vec::new());
        }
        for (name, kind) in entries {
            let path = folder.join_valid(&name);
            if kind == EntryKind::Folder {
                folders.push(path);
            } else if let Some(file) = storage.read(&path).expect("a readable file") {
                files.insert(path.to_string(), file.bytes().to_vec());
            }
        }
    }
    files
}
