//! What every back end must do.

use std::io::Read;

use super::faulty::FullDisk;
use super::{files, put, reading_contract};
use crate::StoragePath;
use crate::storage::{Precondition, Storage, StorageErrorKind};

/// Tests a back end. `empty` makes a new, empty storage each time.
///
/// # Panics
/// Where the back end breaks the contract of [`Storage`].
pub fn storage_contract<S: Storage + 'static>(mut empty: impl FnMut() -> S) {
    reading_contract(|files| {
        let storage = empty();
        for (path, content) in files {
            put(&storage, path, content);
        }
        storage
    });
    writes_are_conditional(&empty());
    a_broken_stream_changes_nothing(&empty());
    deleting_leaves_nothing(&empty());
    locks_exclude(&empty());
}

pub(super) fn path(text: &str) -> StoragePath {
    text.parse().unwrap()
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
