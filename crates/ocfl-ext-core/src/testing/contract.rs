//! What every back end must do.

use std::io::Read;
use std::ops::ControlFlow;

use super::faulty::FullDisk;
use super::{SampleObject, files, put};
use crate::storage::{EntryKind, Precondition, Storage, StorageErrorKind};
use crate::{Scan, StoragePath, StorageRoot};

/// Tests a back end. `empty` makes a new, empty storage each time.
///
/// # Panics
/// Where the back end breaks the contract of [`Storage`].
pub fn storage_contract<S: Storage + 'static>(mut empty: impl FnMut() -> S) {
    reads_and_lists(&empty());
    only_files_exist(&empty());
    writes_are_conditional(&empty());
    a_broken_stream_changes_nothing(&empty());
    deleting_leaves_nothing(&empty());
    locks_exclude(&empty());
    objects_are_found_in_order(empty());
}

fn path(text: &str) -> StoragePath {
    text.parse().unwrap()
}

fn reads_and_lists(storage: &dyn Storage) {
    let large: Vec<u8> = (0..3_000_000_u32).map(|n| (n % 251) as u8).collect();
    let stored: [(&str, &[u8]); 5] = [
        ("a/ark%3a1%2fb", b"1"),
        ("a/empty", b""),
        ("a/sub/deep/large", &large),
        ("a/é +&#~", b"2"),
        ("a2/other", b"3"),
    ];
    for (name, content) in stored {
        put(storage, name, content);
    }
    assert!(
        files(storage)
            .iter()
            .map(|(name, content)| (name.as_str(), content.as_slice()))
            .eq(stored)
    );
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
fn only_files_exist(storage: &dyn Storage) {
    put(storage, "a/empty", "");
    put(storage, "a/sub/file", "text");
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

fn writes_are_conditional(storage: &dyn Storage) {
    let file = path("x/file");
    let mut writer = storage.lock(&path("x")).unwrap();
    let mut store = |text: &str, condition| {
        writer
            .put(&file, &mut text.as_bytes(), condition)
            .map_err(|error| error.kind())
    };
    assert_eq!(store("one", Precondition::Absent), Ok(()));
    assert_eq!(
        store("two", Precondition::Absent),
        Err(StorageErrorKind::Conflict)
    );
    let first = storage.read(&file).unwrap().unwrap();
    assert_eq!(store("two", Precondition::Unchanged(&first)), Ok(()));
    assert_eq!(
        store("six", Precondition::Unchanged(&first)),
        Err(StorageErrorKind::Conflict)
    );
    let second = storage.read(&file).unwrap().unwrap();
    assert_eq!(second.bytes(), b"two");
    writer.delete(&file).unwrap();
    let revived = writer.put(&file, &mut &b"ten"[..], Precondition::Unchanged(&second));
    assert_eq!(
        revived.map_err(|error| error.kind()),
        Err(StorageErrorKind::Conflict)
    );
}

fn a_broken_stream_changes_nothing(storage: &dyn Storage) {
    put(storage, "x/file", "old");
    let (before, old) = (files(storage), storage.read(&path("x/file")).unwrap());
    let mut writer = storage.lock(&path("x")).unwrap();
    assert!(
        writer
            .put(
                &path("x/file"),
                &mut b"new".chain(FullDisk),
                old.as_ref().into()
            )
            .is_err()
    );
    assert!(
        writer
            .put(
                &path("x/sub/new"),
                &mut b"new".chain(FullDisk),
                Precondition::Absent
            )
            .is_err()
    );
    drop(writer);
    assert_eq!(files(storage), before);
}

fn deleting_leaves_nothing(storage: &dyn Storage) {
    put(storage, "x/y/deep/file", "");
    let mut writer = storage.lock(&path("x/y")).unwrap();
    for _ in 0..2 {
        writer.delete(&path("x/y/deep/file")).unwrap();
    }
    drop(writer);
    drop(storage.lock(&path("never/used")).unwrap());
    assert_eq!(files(storage), [].into());
}

fn locks_exclude(storage: &dyn Storage) {
    let counter = path("x/counter");
    let increment = || {
        let mut writer = storage.lock(&path("x")).unwrap();
        let old = storage.read(&counter).unwrap();
        let new = [old.as_ref().map_or(0, |old| old.bytes()[0]) + 1];
        writer
            .put(&counter, &mut &new[..], old.as_ref().into())
            .unwrap();
    };
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                for _ in 0..5 {
                    increment();
                }
            });
        }
    });
    assert_eq!(files(storage), [("x/counter".to_owned(), vec![30])].into());
}

fn objects_are_found_in_order(storage: impl Storage + 'static) {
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
    let scanned = StorageRoot::new(storage)
        .unwrap()
        .scan(&Scan::new(), describe, |result| {
            found.push(result.unwrap());
            ControlFlow::Continue(())
        });
    scanned.unwrap();
    assert_eq!(
        found,
        folders.map(|folder| (folder.to_owned(), folder == "z"))
    );
}
