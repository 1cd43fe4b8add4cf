//! Registering and rehashing.

use std::collections::BTreeMap;

use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{files, put};
use ocfl_ext_core::{Algorithm, Error, Refusal, Result, StorageRoot, WriteMode};
use ocfl_packaging_format_registry::{
    Algorithms, Documentation, Format, PackagingFormatRegistry as Registry, Rehash,
};

const INVENTORY: &str = "extensions/packaging-format-registry/packaging_format_inventory.json";
const BAGIT: &str =
    "extensions/packaging-format-registry/packaging_formats/05b408a38e341de9bb4316aa812115ee";

fn root() -> StorageRoot {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    StorageRoot::new(storage).unwrap()
}

fn register(
    root: &StorageRoot,
    [name, version, summary]: [&str; 3],
    texts: &[(&str, &str)],
) -> Result<bool> {
    let mut documentation = Documentation::new();
    for (name, text) in texts {
        documentation.add_bytes(name, *text)?;
    }
    Ok(Registry::register(
        root,
        &Format::new(name, version, summary),
        &documentation,
        WriteMode::Write,
    )?
    .changed())
}

fn documentation(root: &StorageRoot, reference: &str) -> BTreeMap<String, Vec<u8>> {
    let folder = format!(
        "{}/",
        Registry::open(root)
            .unwrap()
            .unwrap()
            .folder(reference)
            .unwrap()
    );
    files(root.storage())
        .into_iter()
        .filter_map(|(name, content)| Some((name.strip_prefix(&folder)?.to_owned(), content)))
        .collect()
}

#[test]
fn init_makes_no_formats_folder_and_overwrites_nothing() {
    let root = root();
    let created = Registry::init(&root, Algorithms::default(), WriteMode::Write).unwrap();
    let stored = files(root.storage());
    assert!(
        stored.len() == 5
            && created.len() == 4
            && created
                .iter()
                .all(|path| stored.contains_key(path.as_str()))
    );
    let other = Algorithms {
        folders: Algorithm::Sha1,
        sidecar: Algorithm::Sha1,
    };
    assert_eq!(Registry::init(&root, other, WriteMode::Write).unwrap(), []);
    assert_eq!(files(root.storage()), stored);
}

#[test]
fn the_same_again_is_a_no_op_and_anything_else_is_refused() {
    let (root, texts) = (root(), [("a", "1"), ("sub/b", "2")]);
    assert!(register(&root, ["x/y", "1", "s"], &texts).unwrap());
    let before = files(root.storage());
    assert!(!register(&root, ["x/y", "1", "s"], &texts).unwrap());
    for (entry, texts) in [
        (["x/y", "1", "other"], &texts[..]),
        (["x", "y/1", "s"], &texts),
        (["x/y", "1", "s"], &texts[..1]),
        (["x/y", "1", "s"], &[("a", "11"), ("sub/b", "2")]),
    ] {
        assert!(matches!(
            register(&root, entry, texts),
            Err(Error::Refused(Refusal::Conflict, _))
        ));
    }
    assert!(register(&root, ["z", "1", "s"], &[("a", ""), ("a/b", "")]).is_err());
    assert!(register(&root, ["z", "1", "s"], &[("../a", "")]).is_err());
    assert_eq!(files(root.storage()), before);
}

#[test]
fn a_format_without_files_gets_a_readme() {
    let root = root();
    register(&root, ["BagIt", "v1.0", "Bags"], &[]).unwrap();
    assert_eq!(
        files(root.storage())[&format!("{BAGIT}/README.md")],
        b"# BagIt v1.0\n\nBags\n"
    );
}

#[test]
fn a_folder_that_is_not_ours_is_never_touched() {
    let root = root();
    register(&root, ["other", "1", "s"], &[]).unwrap();
    put(root.storage(), &format!("{BAGIT}/precious"), "data");
    assert!(matches!(
        register(&root, ["BagIt", "v1.0", "s"], &[]),
        Err(Error::Refused(Refusal::Conflict, _))
    ));
    Registry::rehash(
        &root,
        Rehash {
            folders: Some(Algorithm::Sha1),
            sidecar: None,
        },
        WriteMode::Write,
    )
    .unwrap();
    Registry::repair(&root, WriteMode::Write).unwrap();
    assert_eq!(files(root.storage())[&format!("{BAGIT}/precious")], b"data");
}

#[test]
fn rehashing_there_and_back_restores_every_byte() {
    let root = root();
    register(&root, ["BagIt", "v1.0", "s"], &[("a", "1"), ("sub/b", "2")]).unwrap();
    let (before, texts) = (files(root.storage()), documentation(&root, "BagIt/v1.0"));
    for (folders, sidecar) in [
        (Some(Algorithm::Sha256), None),
        (None, Some(Algorithm::Blake2b512)),
        (Some(Algorithm::Md5), Some(Algorithm::Sha512)),
    ] {
        let outcome =
            Registry::rehash(&root, Rehash { folders, sidecar }, WriteMode::Write).unwrap();
        assert!(
            outcome.changed() && outcome.findings.is_empty(),
            "{outcome:?}"
        );
        assert_eq!(documentation(&root, "BagIt/v1.0"), texts);
    }
    assert!(
        !Registry::rehash(
            &root,
            Rehash {
                folders: None,
                sidecar: None
            },
            WriteMode::Write
        )
        .unwrap()
        .changed()
    );
    assert_eq!(files(root.storage()), before);
}

#[test]
fn an_edited_inventory_is_sealed_only_on_request_and_only_if_valid() {
    let root = root();
    register(&root, ["BagIt", "v1.0", "old"], &[]).unwrap();
    let text = String::from_utf8(files(root.storage())[INVENTORY].clone()).unwrap();
    put(root.storage(), INVENTORY, text.replace("v1.0", "v9"));
    assert!(matches!(
        Registry::accept(&root, WriteMode::Write),
        Err(Error::Rejected(_))
    ));
    put(root.storage(), INVENTORY, text.replace("old", "new"));
    let edited = files(root.storage());
    assert!(matches!(
        register(&root, ["x", "1", "s"], &[]),
        Err(Error::Damaged(_))
    ));
    assert!(matches!(
        Registry::rehash(
            &root,
            Rehash {
                folders: None,
                sidecar: Some(Algorithm::Sha1)
            },
            WriteMode::Write
        ),
        Err(Error::Damaged(_))
    ));
    assert!(matches!(
        Registry::repair(&root, WriteMode::Write),
        Err(Error::Damaged(_))
    ));
    assert_eq!(files(root.storage()), edited);
    assert!(Registry::accept(&root, WriteMode::Write).unwrap().changed());
    assert_eq!(
        Registry::open(&root)
            .unwrap()
            .unwrap()
            .get("BagIt/v1.0")
            .unwrap()
            .summary,
        "new"
    );
}

#[test]
fn folders_on_disk_are_copied_without_empty_ones_and_links_are_refused() {
    let source = tempfile::tempdir().unwrap();
    let docs = source.path().join("docs");
    std::fs::create_dir_all(docs.join("deep/empty")).unwrap();
    std::fs::write(docs.join("deep/a b.bin"), [0, 255, 13, 10]).unwrap();
    let (root, mut given) = (root(), Documentation::new());
    given.add_path(&docs).unwrap();
    given.add_path(docs.join("deep/.")).unwrap();
    Registry::register(&root, &Format::new("x", "1", "s"), &given, WriteMode::Write).unwrap();
    assert_eq!(
        documentation(&root, "x/1"),
        ["a b.bin", "docs/deep/a b.bin"]
            .map(|name| (name.to_owned(), vec![0, 255, 13, 10]))
            .into()
    );
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("deep", docs.join("link")).unwrap();
        for path in [docs.clone(), docs.join("link/")] {
            assert!(matches!(
                Documentation::new().add_path(path),
                Err(Error::Refused(..))
            ));
        }
    }
}

#[test]
fn resuming_a_rehash_never_removes_the_last_copy() {
    let root = root();
    register(&root, ["BagIt", "v1.0", "s"], &[("a", "1")]).unwrap();
    Registry::rehash(
        &root,
        Rehash {
            folders: Some(Algorithm::Sha1),
            sidecar: None,
        },
        WriteMode::Write,
    )
    .unwrap();
    // As after a kill and a partial restore: only the old folder still has the file b.
    let [old, new] =
        [Algorithm::Md5, Algorithm::Sha1].map(|algorithm| algorithm.digest(b"BagIt/v1.0"));
    let config = String::from_utf8(
        files(root.storage())["extensions/packaging-format-registry/config.json"].clone(),
    )
    .unwrap();
    let journal =
        format!(r#"{{"creates": false, "folders": ["{old}", "{new}"], "config": {config}}}"#);
    put(
        root.storage(),
        "extensions/packaging-format-registry/.ocfl-ext.journal",
        journal,
    );
    put(root.storage(), &format!("{BAGIT}/b"), "2");
    assert!(Registry::repair(&root, WriteMode::Write).unwrap().changed());
    assert_eq!(
        Vec::from_iter(documentation(&root, "BagIt/v1.0").into_keys()),
        ["a", "b"]
    );
    assert_eq!(Registry::validate(&root).unwrap().findings, []);
}

#[test]
fn the_same_registration_at_the_same_time_succeeds_once() {
    for _ in 0..50 {
        let root = root();
        let changed = std::thread::scope(|scope| {
            let writers = [(); 6].map(|()| {
                scope.spawn(|| register(&root, ["x", "1", "s"], &[("a", "1"), ("b", "2")]).unwrap())
            });
            writers.map(|writer| writer.join().unwrap())
        });
        assert_eq!(changed.iter().filter(|changed| **changed).count(), 1);
    }
}

#[test]
fn a_name_in_the_documentation_is_a_file_or_a_folder_but_not_both() {
    let mut documentation = Documentation::new();
    // The first two sort between `a` and the files in it.
    for name in ["a b", "a.txt", "a/b/c", "ab"] {
        documentation.add_bytes(name, "").unwrap();
    }
    for name in ["a", "a/b", "a/b/c", "a/b/c/d", "ab/c"] {
        assert!(documentation.add_bytes(name, "").is_err(), "{name}");
    }
    documentation.add_bytes("a/b/c2", "").unwrap();
}

#[test]
fn a_documentation_file_is_opened_only_within_its_format() {
    let root = root();
    register(&root, ["BagIt", "v1.0", "s"], &[("spec/a.txt", "text")]).unwrap();
    let registry = Registry::open(&root).unwrap().unwrap();
    assert_eq!(registry.file_names("BagIt/v1.0").unwrap(), ["spec/a.txt"]);
    let file = registry.open_file("BagIt/v1.0", "spec/a.txt").unwrap();
    assert_eq!(std::io::read_to_string(file).unwrap(), "text");
    for (reference, name, expected) in [
        ("BagIt/v2", "spec/a.txt", Refusal::Missing),
        ("BagIt/v1.0", "a.txt", Refusal::Missing),
        ("BagIt/v1.0", "../../config.json", Refusal::InvalidRequest),
        ("BagIt/v1.0", "/spec/a.txt", Refusal::InvalidRequest),
    ] {
        let error = registry.open_file(reference, name).unwrap_err();
        assert!(
            matches!(error, Error::Refused(why, _) if why == expected),
            "{name}: {error}"
        );
    }
    for folder in ["spec", ""] {
        assert!(registry.open_file("BagIt/v1.0", folder).is_err());
    }
}

#[test]
fn the_data_types_go_through_serde() {
    use serde_json::{from_str, to_string};

    let text = r#"{"name":"BagIt","version":"v1.0","summary":"s"}"#;
    let format: Format = from_str(text).unwrap();
    assert_eq!(to_string(&format).unwrap(), text);
    assert_eq!(format.to_json().to_string(), text);

    let root = root();
    let outcome = Registry::register(&root, &format, &Documentation::new(), WriteMode::Write);
    assert_eq!(
        to_string(&outcome.unwrap()).unwrap(),
        r#"{"changed":true,"findings":[]}"#
    );
    let algorithms = r#"{"folders":"md5","sidecar":"sha512"}"#;
    assert_eq!(
        from_str::<Algorithms>(algorithms).unwrap(),
        Algorithms::default()
    );
    assert_eq!(
        to_string(&Registry::open(&root).unwrap()).unwrap(),
        format!(r#"{{"algorithms":{algorithms},"formats":[{text}]}}"#)
    );

    let rehash: Rehash = from_str(r#"{"folders":"sha256"}"#).unwrap();
    assert_eq!(
        to_string(&rehash).unwrap(),
        r#"{"folders":"sha256","sidecar":null}"#
    );
    assert!(from_str::<Rehash>(r#"{"folder":"sha256"}"#).is_err());
}
