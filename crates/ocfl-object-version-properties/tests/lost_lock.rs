//! A lock that runs out while the file is on its way, as a lease on S3 can.

#![expect(
    deprecated,
    reason = "they must keep working, and forward to their successors"
)]

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::{
    MemoryStorage, Precondition, Reader, Storage, StorageError, Visitor, WriteLock,
};
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_ext_core::{StoragePath, StorageRoot, Versions, WriteMode};
use ocfl_object_version_properties::{Update, VersionProperties};

#[derive(Debug)]
struct Stalling {
    inner: MemoryStorage,
    has_stalled: AtomicBool,
}

struct Lease<'a> {
    storage: &'a Stalling,
    inner: Box<dyn WriteLock + 'a>,
    is_lost: bool,
}

impl Storage for Stalling {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.inner.open(path)
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.inner.list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        Ok(Box::new(Lease {
            storage: self,
            inner: self.inner.lock(folder)?,
            is_lost: false,
        }))
    }
}

impl WriteLock for Lease<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        if self.is_lost {
            return Err(StorageError::conflict(path));
        }
        if path.as_str().ends_with(".json")
            && !self.storage.has_stalled.swap(true, Ordering::SeqCst)
        {
            // The next holder finds a pending sidecar that matches nothing.
            self.inner
                .delete(&format!("{path}.sha512.pending").parse().unwrap())?;
            self.is_lost = true;
        }
        self.inner.put(path, content, condition)
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        if self.is_lost {
            Err(StorageError::conflict(path))
        } else {
            self.inner.delete(path)
        }
    }
}

#[test]
fn a_file_that_arrives_after_its_lock_is_lost_still_gets_its_sidecar() {
    let inner = MemoryStorage::new();
    put(&inner, "0=ocfl_1.1", "ocfl_1.1\n");
    SampleObject::new("o", 1).write(&inner, "o");
    for value in ["first", "second"] {
        let storage = Stalling {
            inner: inner.clone(),
            has_stalled: AtomicBool::new(false),
        };
        let object = StorageRoot::new(storage)
            .unwrap()
            .object(&"o".into())
            .unwrap();
        let update = Update::new().set(Versions::Head, KeyPath::new("note"), value);
        VersionProperties::update(&object, &update, None, WriteMode::Write).unwrap();
        let checked = VersionProperties::validate(&object, None).unwrap();
        assert_eq!(checked.findings, []);
        let stored = checked.value.unwrap();
        assert_eq!(
            stored.get(object.inventory().head()).unwrap().get("note"),
            Some(&value.into())
        );
    }
}
