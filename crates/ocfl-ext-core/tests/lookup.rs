//! Which object an id means.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use ocfl_ext_core::storage::{MemoryStorage, Reader, Storage, StorageError, Visitor, WriteLock};
use ocfl_ext_core::testing::{Fault, FaultyStorage, SampleObject, put};
use ocfl_ext_core::{Error, Notice, Scan, StoragePath, StorageRoot};

const FLAT: &str = r#"{"extension": "0002-flat-direct-storage-layout"}"#;

/// Each object is an id and a folder.
fn root_with(layout: &str, objects: &[(&str, &str)]) -> MemoryStorage {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    put(&storage, "ocfl_layout.json", layout);
    for (id, folder) in objects {
        SampleObject::new(id, 1).write(&storage, folder);
    }
    storage
}

fn folders(root: &StorageRoot, scan: &Scan) -> Vec<String> {
    let mut folders = Vec::new();
    let collect = |folder: Result<String, Error>| {
        folders.push(folder.unwrap_or_else(|error| error.to_string()));
        ControlFlow::Continue(())
    };
    root.scan(scan, |object| Ok(object.path().to_string()), collect)
        .unwrap();
    folders
}

#[test]
fn without_a_layout_that_any_object_follows_an_id_is_found_by_a_scan() {
    for layout in [
        "{",
        r#"{"extension":"9999-unknown"}"#,
        r#"{"extension":"0004-hashed-n-tuple-storage-layout"}"#,
        r#"{"extension":"0006-flat-omit-prefix-storage-layout"}"#,
    ] {
        let storage = root_with(layout, &[("a", "a/b"), ("wanted", "some/where")]);
        let root = StorageRoot::new(storage).unwrap();
        assert_eq!(
            root.object(&"wanted".into()).unwrap().path().as_str(),
            "some/where"
        );
        assert!(matches!(
            root.object(&"other".into()),
            Err(Error::ObjectNotFound(_))
        ));
    }
}

#[test]
fn a_miss_names_the_layouts_path_whichever_object_comes_first() {
    for folder in ["a", "z"] {
        let paths = Arc::new(Mutex::new(Vec::new()));
        let heard = paths.clone();
        let root = StorageRoot::new(root_with(FLAT, &[("m", "m"), ("astray", folder)])).unwrap();
        let root = root.on_notice(move |notice| {
            if let Notice::NotFound(miss) = notice {
                heard
                    .lock()
                    .unwrap()
                    .push(miss.layout_path.unwrap().to_string());
            }
        });
        assert!(matches!(
            root.object(&"astray".into()),
            Err(Error::ObjectNotFound(_))
        ));
        assert_eq!(*paths.lock().unwrap(), ["astray"]);
        let found = root
            .with_scan_for_misses()
            .object(&"astray".into())
            .unwrap();
        assert_eq!(found.path().as_str(), folder);
    }
}

#[test]
fn a_failure_to_look_is_never_taken_for_absence() {
    for layout in ["{}", FLAT] {
        let storage = root_with(layout, &[("a/b", "a/b"), ("c/d", "c/d")]);
        for step in 0..30 {
            let result = StorageRoot::new(FaultyStorage::new(storage.clone(), Fault::Fail, step))
                .and_then(|root| root.object(&"c/d".into()));
            assert!(
                matches!(result, Ok(_) | Err(Error::Storage(_))),
                "step {step}: {result:?}"
            );
        }
    }
}

#[test]
fn no_id_leads_where_a_scan_does_not_go() {
    let hidden = [
        "a/v1/content/b",
        "extensions/c",
        ".zfs/snapshot/e",
        "x/@eaDir/f",
        "backup/g",
    ];
    let storage = root_with(FLAT, &hidden.map(|id| (id, id)));
    put(&storage, "backup/0=ocfl_1.0", "ocfl_1.0\n");
    for (id, folder) in [
        ("a", "a"),
        ("another id", "d"),
        ("lost+found", "lost+found"),
    ] {
        SampleObject::new(id, 1).write(&storage, folder);
    }
    let root = StorageRoot::new(storage).unwrap();
    assert_eq!(folders(&root, &Scan::new()), ["a", "d", "lost+found"]);
    for root in [root.clone(), root.with_scan_for_misses()] {
        assert!(root.object(&"a".into()).is_ok() && root.object(&"lost+found".into()).is_ok());
        for id in ["../a", "/a", "", ".", "a/", "a\0", "d"]
            .into_iter()
            .chain(hidden)
        {
            assert!(
                matches!(root.object(&id.into()), Err(Error::ObjectNotFound(_))),
                "{id}"
            );
        }
    }
}

#[test]
fn without_a_layout_an_unreadable_inventory_may_hide_an_id_or_its_twin() {
    let storage = root_with("{}", &[("a", "a"), ("b", "b")]);
    put(&storage, "a/inventory.json", "{");
    let notices = Arc::new(Mutex::new(Vec::new()));
    let heard = notices.clone();
    let root = StorageRoot::new(storage).unwrap();
    let root = root.on_notice(move |notice| heard.lock().unwrap().push(notice));
    assert!(matches!(
        root.object(&"a".into()),
        Err(Error::BrokenObject(_))
    ));
    assert!(root.object(&"b".into()).is_ok());
    assert!(matches!(
        notices.lock().unwrap()[..],
        [Notice::Unsearched(Error::BrokenObject(_))]
    ));
}

#[test]
fn a_twin_that_has_lost_its_declaration_still_stops_a_write() {
    let storage = root_with("{}", &[("twin", "a"), ("twin", "b")]);
    let mut writer = storage.lock(&StoragePath::root()).unwrap();
    writer
        .delete(&"b/0=ocfl_object_1.1".parse().unwrap())
        .unwrap();
    drop(writer);
    let root = StorageRoot::new(storage).unwrap();
    assert!(root.object(&"twin".into()).is_err());
    assert!(folders(&root, &Scan::new().check_ids_first())[0].contains("at a and b"));
}

#[test]
fn an_id_on_whose_place_clients_disagree_is_searched_for() {
    // 100 characters fit in a segment, but their 200 bytes do not.
    let id = "é".repeat(100);
    let layout = r#"{"extension": "0011-direct-clean-path-layout"}"#;
    let root = StorageRoot::new(root_with(layout, &[("a", "a"), (&id, &id)])).unwrap();
    assert_eq!(
        folders(&root, &Scan::new().ids(["a".into(), id.as_str().into()])),
        ["a", &id]
    );
}

/// Opens a file by its name in any case, as the usual file systems of macOS and Windows do.
#[derive(Debug)]
struct IgnoresCase(MemoryStorage);

impl Storage for IgnoresCase {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.0.open(&path.as_str().to_lowercase().parse().unwrap())
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.0.list(folder, visit)
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.0.lock(folder)
    }
}

#[test]
fn a_folder_that_differs_in_case_is_a_copy_only_where_case_counts() {
    let root = StorageRoot::new(IgnoresCase(root_with(FLAT, &[("Abc", "abc")]))).unwrap();
    assert_eq!(folders(&root, &Scan::new()), ["abc"]);
    let root = StorageRoot::new(root_with(FLAT, &[("Abc", "abc"), ("Abc", "Abc")])).unwrap();
    assert_eq!(folders(&root, &Scan::new()), ["Abc"]);
}
