//! The half of the contract that a read-only back end must keep too.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::contract::path;
use super::{SampleObject, files, put};
use crate::storage::{EntryKind, MemoryStorage, Storage, StorageErrorKind};
use crate::{Scan, StoragePath, StorageRoot};

type Files = BTreeMap<String, Vec<u8>>;

/// Tests how a back end reads. `holding` makes a new storage with these files, by path. They always
/// include the declaration of a storage root.
///
/// # Panics
/// Where the back end breaks the contract of [`Storage`].
pub fn reading_contract<S: Storage + 'static>(
    mut holding: impl FnMut(&BTreeMap<String, Vec<u8>>) -> S,
) {
    reads_and_lists(&mut holding);
    only_files_exist(&mut holding);
    objects_are_found_in_order(&mut holding);
}

fn root_with(stored: &[(&str, &[u8])]) -> Files {
    let mut root = Files::from([("0=ocfl_1.1".to_owned(), b"ocfl_1.1\n".to_vec())]);
    for (name, content) in stored {
        root.insert((*name).to_owned(), content.to_vec());
    }
    root
}

fn reads_and_lists<S: Storage + 'static>(holding: impl FnOnce(&Files) -> S) {
    let large: Vec<u8> = (0..3_000_000_u32).map(|n| (n % 251) as u8).collect();
    let stored = root_with(&[
        ("a/ark%3a1%2fb", b"1"),
        ("a/empty", b""),
        ("a/sub/deep/large", &large),
        ("a/é +&#~", b"2"),
        ("a2/other", b"3"),
    ]);
    let storage: &dyn Storage = &holding(&stored);
    assert!(files(storage) == stored);
    let entries = storage.entries(&path("a")).unwrap().unwrap();
    let (file, folder) = (EntryKind::File, EntryKind::Folder);
    let expected = [
        ("ark%3a1%2fb", file),
        ("empty", file),
        ("sub", folder),
        ("é +&#~", file),
    ];
    assert_eq!(
        entries,
        expected.map(|(name, kind)| (name.to_owned(), kind))
    );
    assert_eq!(storage.entries(&path("a/none")).unwrap(), None);
    assert_eq!(storage.read(&path("a/none/file")).unwrap(), None);
    if let Some(near) = storage.near(&path("a")).unwrap() {
        assert_eq!(
            near.read(&path("a/ark%3a1%2fb")).unwrap().unwrap().bytes(),
            b"1"
        );
        for _ in 0..2 {
            assert_eq!(near.entries(&path("a")).unwrap().as_ref(), Some(&entries));
        }
    }
}

/// An object store has no folders, so on no back end does a folder count.
fn only_files_exist<S: Storage + 'static>(holding: impl FnOnce(&Files) -> S) {
    let stored = root_with(&[("a/empty", b""), ("a/sub/file", b"text")]);
    let storage: &dyn Storage = &holding(&stored);
    assert!(!storage.exists(&StoragePath::root()).unwrap());
    let near = storage.near(&path("a")).unwrap();
    for storage in [storage, near.as_deref().unwrap_or(storage)] {
        for file in ["a/empty", "a/sub/file"] {
            assert!(storage.exists(&path(file)).unwrap(), "{file}");
        }
        for other in ["a", "a/sub", "a/none", "a/none/file"] {
            assert!(!storage.exists(&path(other)).unwrap(), "{other}");
        }
        match storage.exists(&path("a/empty/below")) {
            Ok(exists) => assert!(!exists),
            Err(error) => assert_eq!(error.kind(), StorageErrorKind::WrongKind),
        }
    }
}

fn objects_are_found_in_order<S: Storage + 'static>(holding: impl FnOnce(&Files) -> S) {
    let storage = MemoryStorage::new();
    let folders = ["a-b", "a/b/c", "a/b2", "a0", "z"];
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    put(&storage, "a/.DS_Store", "");
    for folder in folders
        .iter()
        .chain(&["extensions/staging/object", "z/v1/content/nested"])
    {
        SampleObject::new(folder, 1).write(&storage, folder);
    }
    put(&storage, "z/extensions/ours/file", "text");
    let mut found = Vec::new();
    let describe = |object: &crate::Object| {
        Ok((
            object.id().to_string(),
            object.extension("ours")?.contains("file"),
        ))
    };
    let scanned = StorageRoot::new(holding(&files(&storage))).unwrap().scan(
        &Scan::new(),
        describe,
        |result| {
            found.push(result.unwrap());
            ControlFlow::Continue(())
        },
    );
    scanned.unwrap();
    assert_eq!(
        found,
        folders.map(|folder| (folder.to_owned(), folder == "z"))
    );
}
