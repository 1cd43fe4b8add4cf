//! What holds for every kind of archive.

use std::sync::{Arc, Mutex};

use ocfl_ext_core::storage::{MemoryStorage, Storage, StorageErrorKind};
use ocfl_ext_core::testing::{SampleObject, files, put, reading_contract};
use ocfl_ext_core::{Scan, StoragePath, StorageRoot};
use ocfl_ext_packed::{PackErrorKind, PackedOptions};

use crate::packing::{
    Files, Folder, PACKERS, RECORD, Tar, assert_refused, gzip, read, renamed, sample, shown, some,
    tar, unpacked,
};

#[test]
fn the_reading_contract_holds() {
    let folder = Folder::new();
    for pack in PACKERS {
        reading_contract(|files| folder.open(&pack(files)).unwrap());
    }
}

#[test]
fn version_folders_are_left_out_and_never_said_to_be_absent() {
    for pack in PACKERS {
        let folder = Folder::new();
        let storage = folder.open(&pack(&sample())).unwrap();
        assert_eq!(files(&storage), shown());
        for file in ["a/object/v2/content/page.tif", "a/object/v2/inventory.json"] {
            let error = read(&storage, file).unwrap_err();
            assert!(error.to_string().contains("version folder"), "{error}");
        }
    }
}

#[test]
fn content_is_not_indexed_even_before_its_object_is_known() {
    let content = ["a/v1/content/logs/one", "a/v1/content/extensions/two"];
    let files = some(&[("0=ocfl_1.1", ""), (content[0], ""), (content[1], "")]);
    for pack in PACKERS {
        assert_eq!(unpacked(&pack(&files)), some(&[("0=ocfl_1.1", "")]));
    }
}

#[test]
fn a_write_is_refused() {
    let storage = Folder::new().open(&tar(&sample())).unwrap();
    let error = storage.lock(&StoragePath::root()).err().unwrap();
    assert_eq!(error.kind(), StorageErrorKind::ReadOnly);
}

#[test]
fn the_root_may_have_a_prefix_or_one_folder_around_it() {
    for pack in PACKERS {
        for prefix in ["./", "root/", "./root/"] {
            let wrapped = renamed(&sample(), |path| format!("{prefix}{path}"));
            assert_eq!(unpacked(&pack(&wrapped)), shown(), "{prefix}");
        }
        let deep = renamed(&sample(), |path| format!("srv/root/{path}"));
        assert_refused(&pack(&deep), PackErrorKind::NoRoot, "folders above it");
        let mut two = renamed(&sample(), |path| format!("first/{path}"));
        two.extend(renamed(&sample(), |path| format!("second/{path}")));
        assert_refused(&pack(&two), PackErrorKind::NoRoot, "the only one");
        assert_refused(&pack(&Files::new()), PackErrorKind::NoRoot, "0=ocfl_1.1");
    }
}

#[test]
fn one_object_is_opened_as_on_disk() {
    for pack in PACKERS {
        for wrapper in ["", "object/"] {
            let mut object = sample();
            object.remove("0=ocfl_1.1");
            let object = renamed(&object, |path| path.replace("a/object/", wrapper));
            let folder = Folder::new();
            let root = StorageRoot::new(folder.open(&pack(&object)).unwrap()).unwrap();
            let object = root.object(&"one".into()).unwrap();
            assert!(root.is_lone_object());
            assert!(object.extension("ours").unwrap().contains("record.json"));
        }
    }
}

#[test]
fn what_macos_adds_is_not_part_of_the_root() {
    let mut zipped = renamed(&sample(), |path| format!("root/{path}"));
    zipped.extend(some(&[
        ("__MACOSX/root/._0=ocfl_1.1", "fork"),
        ("._root", "fork"),
        ("root/a/object/extensions/ours/._record.json", "fork"),
    ]));
    for pack in PACKERS {
        assert_eq!(unpacked(&pack(&zipped)), shown());
    }
}

/// Layouts 0007 and 0010 cut an id such as `v1v2` into such folders.
#[test]
fn in_any_order_objects_are_found_below_folders_named_like_versions_but_not_in_content() {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    for folder in ["v1/v2/v3", "v1/w", "v1/w/v1/content/deposited"] {
        SampleObject::new(folder, 1).write(&storage, folder);
        put(&storage, &format!("{folder}/extensions/ours/file"), folder);
    }
    let mut entries = Vec::from_iter(files(&storage));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        random.shuffle(&mut entries);
        let mut tar = Tar::of(&Files::new());
        for (path, content) in &entries {
            tar = tar.file(path, content);
        }
        let folder = Folder::new();
        let root = StorageRoot::new(folder.open(&tar.finish()).unwrap()).unwrap();
        let mut ids = Vec::new();
        for object in root.objects(&Scan::new()) {
            let object = object.unwrap();
            assert!(object.extension("ours").unwrap().contains("file"));
            ids.push(object.id().to_string());
        }
        assert_eq!(ids, ["v1/v2/v3", "v1/w"]);
    }
}

#[test]
fn an_entry_that_leads_outside_refuses_the_archive() {
    for pack in PACKERS {
        for name in ["../outside", "/outside", "a/object/v1/../../../../outside"] {
            let mut files = sample();
            files.insert(name.to_owned(), Vec::new());
            assert_refused(&pack(&files), PackErrorKind::UnsafeEntry, name);
        }
    }
}

#[test]
fn a_path_of_absurd_depth_is_refused() {
    let mut files = sample();
    files.insert("d/".repeat(20_000) + "file", Vec::new());
    for pack in PACKERS {
        assert_refused(&pack(&files), PackErrorKind::Unsupported, "folders deep");
    }
}

#[test]
fn other_formats_are_named() {
    for (start, name) in [
        (&b"BZh91AY"[..], "bzip2"),
        (b"\xfd7zXZ\0\0", "xz"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"id,version\n", "no zip, tar or tar.gz"),
        (b"", "no zip, tar or tar.gz"),
        (&gzip(b"id,version\n"), "no tar file"),
    ] {
        assert_refused(start, PackErrorKind::Unsupported, name);
    }
}

#[test]
fn progress_rises_to_the_size_of_the_archive() {
    let mut files = sample();
    let mut random = fastrand::Rng::with_seed(1);
    for number in 0..3 {
        let mut noise = vec![0; 1_200_000];
        random.fill(&mut noise);
        files.insert(format!("a/object/v1/content/{number}"), noise);
    }
    for pack in PACKERS {
        let (folder, bytes) = (Folder::new(), pack(&files));
        let seen = Arc::new(Mutex::new(Vec::new()));
        let kept = seen.clone();
        PackedOptions::new()
            .on_progress(move |progress| kept.lock().unwrap().push(progress))
            .open(folder.write("archive", &bytes))
            .unwrap();
        let seen = seen.lock().unwrap();
        assert!(seen.len() > 2 && seen.is_sorted_by_key(|progress| progress.done));
        let last = seen.last().unwrap();
        assert_eq!([last.done, last.total], [bytes.len() as u64; 2]);
    }
}

#[test]
fn an_archive_that_was_replaced_is_not_read_with_the_old_index() {
    let folder = Folder::new();
    let storage = folder.open(&tar(&sample())).unwrap();
    folder.write("archive", tar(&shown()));
    let error = read(&storage, RECORD).unwrap_err();
    assert!(error.to_string().contains("changed"), "{error}");
}

#[test]
fn documentation_below_a_folder_named_like_content_is_read() {
    let page = "extensions/formats/packaging_formats/key/example/v1/content/page.txt";
    let mut files = sample();
    files.insert(page.to_owned(), b"text".to_vec());
    for pack in PACKERS {
        for top in ["", "wrapper/"] {
            let packed = pack(&renamed(&files, |path| format!("{top}{path}")));
            assert_eq!(unpacked(&packed)[page], b"text");
        }
    }
}
