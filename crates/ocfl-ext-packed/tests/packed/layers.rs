//! Which layers count, and which of them wins.

use std::fs;
use std::num::NonZeroUsize;

use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::testing::{files, reading_contract};
use ocfl_ext_packed::{PackError, PackErrorKind, PackedOptions, PackedStorage};

use crate::packing::{
    Files, Folder, RECORD, path, read, renamed, sample, shown, some, tar, tar_gz, zip,
};

/// The archives are in `layers` and the folders in `staging`.
fn open(store: &Folder) -> Result<PackedStorage, PackError> {
    fs::create_dir_all(store.path("staging")).unwrap();
    fs::create_dir_all(store.path("layers")).unwrap();
    PackedOptions::new().open_layers(store.path("layers"), Some(&store.path("staging")))
}

fn store_with_sample() -> Folder {
    let store = Folder::new();
    store.write("layers/900.tar", tar(&sample()));
    store
}

fn stage(store: &Folder, name: &str, files: &Files) {
    for (path, content) in files {
        store.write(&format!("staging/{name}/{path}"), content);
    }
}

#[track_caller]
fn assert_record(store: &Folder, text: &str, layer: &str) {
    let storage = open(store).unwrap();
    assert_eq!(read(&storage, RECORD).unwrap().unwrap(), text.as_bytes());
    assert_eq!(storage.layer_of(&path(RECORD)), Some(layer));
    assert!(files(&storage).keys().eq(shown().keys()));
    assert_eq!(storage.doubts(), [""; 0]);
}

#[track_caller]
fn assert_refused(store: &Folder, kind: PackErrorKind, words: &str) {
    let error = open(store).unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn the_reading_contract_holds() {
    let mut stores = Vec::new();
    reading_contract(|files| {
        let mut parts = [const { Files::new() }; 3];
        for (index, (path, content)) in files.iter().enumerate() {
            parts[index % 3].insert(path.clone(), content.clone());
        }
        let store = Folder::new();
        store.write("layers/1.tar", tar(&parts[0]));
        store.write("layers/2.zip", zip(&parts[1]));
        stage(&store, "3", &parts[2]);
        let storage = open(&store).unwrap();
        stores.push(store);
        storage
    });
}

#[test]
fn the_highest_id_wins_as_a_number_whatever_the_kind_of_layer() {
    let store = store_with_sample();
    store.write("layers/1000.zip", zip(&some(&[(RECORD, "zip")])));
    assert_record(&store, "zip", "1000.zip");
    stage(&store, "999", &some(&[(RECORD, "lower")]));
    assert_record(&store, "zip", "1000.zip");
    store.write("layers/1001.tar.gz", tar_gz(&some(&[(RECORD, "gzip")])));
    assert_record(&store, "gzip", "1001.tar.gz");
    stage(&store, "1002.closed", &some(&[(RECORD, "closed")]));
    assert_record(&store, "closed", "1002.closed");
    let inventory = path("a/object/inventory.json");
    assert_eq!(open(&store).unwrap().layer_of(&inventory), Some("900.tar"));
}

#[test]
fn a_single_archive_has_no_layer() {
    let storage = Folder::new().open(&tar(&sample())).unwrap();
    assert_eq!(storage.layer_of(&path(RECORD)), None);
}

#[test]
fn a_staged_layer_takes_the_place_of_its_archive() {
    let store = store_with_sample();
    store.write("layers/901.tar", "half written");
    stage(&store, "901", &some(&[(RECORD, "staged")]));
    assert_record(&store, "staged", "901");
}

#[test]
fn a_closed_folder_that_is_half_deleted_does_not_hide_its_archive() {
    let store = store_with_sample();
    let archived = tar(&some(&[(RECORD, "deaccessioned")]));
    store.write("layers/901.tar", &archived);
    fs::create_dir_all(store.path("staging/901.closed/a/object")).unwrap();
    assert_record(&store, "deaccessioned", "901.tar");
    // A layer that was opened again is newer than its archive.
    stage(&store, "901.closed", &some(&[(RECORD, "newer")]));
    assert_record(&store, "newer", "901.closed");

    store.write("layers/901.tar", &archived[..1024]);
    let storage = open(&store).unwrap();
    assert_eq!(read(&storage, RECORD).unwrap().unwrap(), b"newer");
    assert!(storage.doubts()[0].contains("901.tar is not whole"));
}

#[test]
fn a_layer_that_is_archived_while_the_others_are_read_is_noticed() {
    let store = store_with_sample();
    let newest = some(&[(RECORD, "deaccessioned")]);
    stage(&store, "901.closed", &newest);
    let (archive, staged) = (
        store.path("layers/901.tar"),
        store.path("staging/901.closed"),
    );
    let archive_meanwhile = move |_| {
        fs::write(&archive, tar(&newest)).unwrap();
        let _ = fs::remove_file(staged.join(RECORD));
    };
    let options = PackedOptions::new()
        .jobs(NonZeroUsize::MIN)
        .on_progress(archive_meanwhile);
    let opened = options.open_layers(store.path("layers"), Some(&store.path("staging")));
    assert!(opened.unwrap_err().to_string().contains("try again"));
}

#[test]
fn a_layer_with_a_folder_around_it_is_refused() {
    let layers = [
        sample(),
        some(&[(RECORD, "deaccessioned")]),
        some(&[("a/object/inventory.json", "{}")]),
        some(&[("extensions/ours/config.json", "{}")]),
    ];
    for layer in layers {
        for folder in ["archive", "vault/staging"] {
            let store = store_with_sample();
            let wrapped = renamed(&layer, |path| format!("{folder}/{path}"));
            store.write("layers/901.tar", tar(&wrapped));
            assert_refused(
                &store,
                PackErrorKind::UnclearLayers,
                "901.tar: it holds only the folder",
            );
        }
    }
}

#[test]
fn backups_and_partial_copies_do_not_count() {
    let store = store_with_sample();
    let other = some(&[(RECORD, "other")]);
    store.write("layers/901.tar", tar(&some(&[(RECORD, "this")])));
    store.write("layers/901.tar.bak", tar(&other));
    store.write("layers/.incoming/902.tar", tar(&other));
    stage(&store, "901.partial", &other);
    assert_record(&store, "this", "901.tar");
}

#[test]
fn what_may_stand_for_a_missing_layer_is_a_doubt() {
    let store = store_with_sample();
    store.write("layers/901.tar.bak", "");
    store.write("layers/newest.tar", "");
    store.write("layers/900.tar.md5", "");
    let storage = open(&store).unwrap();
    let [unknown, orphan] = storage.doubts() else {
        panic!("{:?}", storage.doubts());
    };
    assert!(unknown.contains("newest.tar") && orphan.contains("901.tar.bak"));
    assert_eq!(files(&storage), shown());
}

#[test]
fn dmftar_is_read_in_one_volume() {
    let store = store_with_sample();
    let packed = some(&[(RECORD, "tape"), ("dmftar-cache.123/list", "")]);
    let packed = tar(&renamed(&packed, |path| format!("./{path}")));
    store.write("layers/901.dmftar/0000/901.dmftar.tar", &packed);
    store.write("layers/901.dmftar/0000/901.dmftar.tar.idx", "");
    assert_record(&store, "tape", "901.dmftar");
    store.write("layers/901.dmftar/0001/901.dmftar.tar", &packed);
    assert_refused(
        &store,
        PackErrorKind::Unsupported,
        "901.dmftar: this dmftar archive has several",
    );
}

#[test]
fn an_unclear_store_is_refused() {
    assert_refused(&Folder::new(), PackErrorKind::UnclearLayers, "no layers");
    for (file, words) in [
        ("layers/900.zip", "same id"),
        ("layers/901.tar.xz", "convert it"),
        ("layers/901/file", "staging folder"),
        ("staging/901.tar", "wrong way round"),
    ] {
        let store = store_with_sample();
        store.write(file, "");
        assert_refused(&store, PackErrorKind::UnclearLayers, words);
    }
    let store = store_with_sample();
    let wrapped = renamed(&sample(), |path| format!("1700000000000/{path}"));
    store.write("layers/1700000000000.tar", tar(&wrapped));
    assert_refused(&store, PackErrorKind::UnclearLayers, "pack what is in");
    let store = Folder::new();
    store.write("layers/901.tar", tar(&some(&[(RECORD, "")])));
    assert_refused(&store, PackErrorKind::NoRoot, "oldest layer");
}

#[test]
fn a_damaged_layer_is_named_even_if_nothing_in_it_wins() {
    let store = store_with_sample();
    store.write("layers/899.tar", &tar(&sample())[..2000]);
    assert_refused(&store, PackErrorKind::Damaged, "899.tar: ");
}

#[test]
fn many_layers_give_the_same_root_on_any_number_of_threads() {
    let store = store_with_sample();
    let mut expected = shown();
    let mut random = fastrand::Rng::with_seed(1);
    for id in 1000..1200 {
        let file = format!("extensions/ours/{}", random.u8(..100));
        let layer = some(&[(&file, &id.to_string()), (RECORD, &id.to_string())]);
        store.write(&format!("layers/{id}.tar"), tar(&layer));
        expected.extend(layer);
    }
    for jobs in [1, 7, 64] {
        let options = PackedOptions::new().jobs(NonZeroUsize::new(jobs).unwrap());
        let storage = options.open_layers(store.path("layers"), None).unwrap();
        assert_eq!(files(&storage), expected);
    }
}
