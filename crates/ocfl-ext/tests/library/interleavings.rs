//! Another writer acts at a chosen point of a validation, so each race comes out the same way every time.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use ocfl_ext::format_registry::{PackagingFormatRegistry, Rehash};
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Archive, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::{MemoryStorage, Reader, Storage, StorageError, Visitor, WriteLock};
use ocfl_ext_core::testing::{Fault, FaultyStorage, files};
use ocfl_ext_core::{Algorithm, StoragePath, Versions};

use crate::archives::{add_format, findings, open, properties_file, register, registered};

/// Calls `before_open` with the path of each file that is about to be opened.
struct Interleaved<F> {
    inner: MemoryStorage,
    before_open: F,
}

impl<F> fmt::Debug for Interleaved<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

impl<F: Fn(&str) + Send + Sync> Storage for Interleaved<F> {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        (self.before_open)(path.as_str());
        self.inner.open(path)
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.inner.list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.inner.lock(folder)
    }
}

pub fn before_opening(
    inner: MemoryStorage,
    before_open: impl Fn(&str) + Send + Sync + 'static,
) -> Archive {
    open(Interleaved { inner, before_open })
}

/// Calls `act` once, just before the first lock is taken.
struct BeforeLock<F> {
    inner: MemoryStorage,
    act: Mutex<Option<F>>,
}

pub fn before_locking(inner: MemoryStorage, act: impl FnOnce() + Send + 'static) -> Archive {
    open(BeforeLock {
        inner,
        act: Mutex::new(Some(act)),
    })
}

impl<F> fmt::Debug for BeforeLock<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

impl<F: FnOnce() + Send> Storage for BeforeLock<F> {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.inner.open(path)
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.inner.list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        if let Some(act) = self.act.lock().unwrap().take() {
            act();
        }
        self.inner.lock(folder)
    }
}

fn set(archive: &Archive, name: &str, value: &str) {
    let update = Update::new().set(Versions::Head, KeyPath::new(name), value);
    let writer = archive.writer(WriteMode::Write);
    writer.update(&"o".into(), &update).unwrap();
}

/// Validates, while `use_new_name` gets in before each of the first readings of the object's properties.
fn assert_valid_despite(use_new_name: fn(&Archive, &str)) {
    const NEW_NAMES: usize = 20;
    let storage = registered(["o"]);
    let other_writer = open(storage.clone());
    set(&other_writer, "note", "first");
    let readings = Arc::new(AtomicUsize::new(0));
    let counted = readings.clone();
    let reader = open(Interleaved {
        inner: storage,
        before_open: move |path: &str| {
            if path != properties_file("o") {
                return;
            }
            let reading = counted.fetch_add(1, Ordering::SeqCst);
            if reading < NEW_NAMES {
                use_new_name(&other_writer, &format!("new{reading}"));
            }
        },
    });
    assert_eq!(findings(&reader), []);
    assert!(readings.load(Ordering::SeqCst) > NEW_NAMES);
}

#[test]
fn a_property_that_is_newer_than_each_reading_of_the_registry_is_registered() {
    assert_valid_despite(|archive, name| {
        register(archive, &format!(r#"{{"{name}": {{"description": "d"}}}}"#)).unwrap();
        set(archive, name, "x");
    });
}

#[test]
fn a_format_that_is_newer_than_each_reading_of_the_registry_is_registered() {
    assert_valid_despite(|archive, name| {
        add_format(archive, name).unwrap();
        set(archive, "packagingFormat", &format!("{name}/1"));
    });
}

/// The change stops at each of its steps in turn. The reader lists the registry's folder, and the
/// change is completed before the reader opens anything in it.
#[test]
fn a_listing_from_the_middle_of_a_change_of_algorithm_shows_no_stray_sidecar() {
    const REGISTRY: &str = "extensions/packaging-format-registry/";
    let to_sha256 = Rehash {
        folders: None,
        sidecar: Some(Algorithm::Sha256),
    };
    let mut listings_with_both_sidecars = 0;
    for step in 1.. {
        let storage = registered(["o"]);
        let stopping = FaultyStorage::new(storage.clone(), Fault::Stop, step);
        let _ = PackagingFormatRegistry::rehash(
            open(stopping.clone()).root(),
            to_sha256,
            WriteMode::Write,
        );
        if !stopping.has_struck() {
            break;
        }
        let stored = files(&storage);
        let has_sidecar = |algorithm| {
            stored.contains_key(&format!(
                "{REGISTRY}packaging_format_inventory.json.{algorithm}"
            ))
        };
        if has_sidecar("sha512") && has_sidecar("sha256") {
            listings_with_both_sidecars += 1;
        }

        let other_writer = open(storage.clone());
        let reader = open(Interleaved {
            inner: storage,
            before_open: move |path: &str| {
                if path.starts_with(REGISTRY) {
                    PackagingFormatRegistry::repair(other_writer.root(), WriteMode::Write).unwrap();
                }
            },
        });
        let mut found = findings(&reader);
        // The listing does show an unfinished write.
        found.retain(|finding| finding.code().id() != "C011");
        assert_eq!(found, [], "stopped at step {step}");
    }
    assert!(listings_with_both_sidecars > 0);
}

#[test]
fn an_inventory_that_a_client_is_copying_in_is_no_fault() {
    let storage = registered(["o"]);
    let whole = files(&storage)["o/inventory.json"].clone();
    let readings = AtomicUsize::new(0);
    let archive = before_opening(storage.clone(), move |path| {
        if path == "o/inventory.json" {
            let length = match readings.fetch_add(1, Ordering::Relaxed) {
                0 => 0,
                1 => whole.len() / 2,
                _ => whole.len(),
            };
            storage.insert(path, &whole[..length]).unwrap();
        }
    });
    assert_eq!(findings(&archive), []);
}
