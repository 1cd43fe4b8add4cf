//! Every write is failed and stopped at every step, on every back end.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext::format_registry::{Algorithms, PackagingFormatRegistry, Rehash};
use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Archive, Error, Extension, Result, Scan, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::{DiskStorage, MemoryStorage, Precondition, Storage};
use ocfl_ext_core::testing::{Fault, FaultyStorage, SampleObject, files, put};
use ocfl_ext_core::{Algorithm, StoragePath, StorageRoot, Versions};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::{
    add_format, findings, open, plain, properties_file, register, registered, store,
};

type Files = BTreeMap<String, Vec<u8>>;
type Operation = fn(&Archive) -> Result<()>;

const WRITE: WriteMode = WriteMode::Write;
const INVENTORY: &str = "extensions/packaging-format-registry/packaging_format_inventory.json";

fn set(archive: &Archive) -> Result<()> {
    archive
        .writer(WRITE)
        .update(&"o".into(), &Update::new().set(Versions::Head, KeyPath::new("note"), "new"))
        .map(drop)
}

fn repair(archive: &Archive) -> Result<()> {
    let (mut writer, mut result) = (archive.writer(WRITE), Ok(()));
    Extension::ALL.iter().try_for_each(|extension| writer.repair_root(*extension).map(drop))?;
    writer.repair(&Scan::new().ids(["o".into()]), |outcome| {
        result = outcome.map(drop);
        ControlFlow::Continue(())
    })?;
    result
}

fn scenarios() -> Vec<(&'static str, Files, Operation)> {
    let prepared = |change: fn(&MemoryStorage)| {
        let storage = registered(["o"]);
        store(&storage, "o", r#"{"v1": {"size": 1.10}, "v2": {"note": "old"}}"#);
        change(&storage);
        files(&storage)
    };
    let interrupted = |storage: &MemoryStorage| {
        let sidecar = format!("{}.sha512", properties_file("o"));
        put(storage, &format!("{sidecar}.pending"), &files(storage)[&sidecar]);
        put(storage, &sidecar, format!("{}  object_version_properties.json\n", "0".repeat(128)));
    };
    vec![
        ("init", files(&plain(["o"])), |archive| {
            archive.writer(WRITE).init(Extension::ALL, Algorithms::default()).map(drop)
        }),
        ("registry add", prepared(|_| ()), |archive| {
            register(archive, r#"{"more": {"description": "d"}}"#)
        }),
        (
            "registry migrate",
            prepared(|storage| {
                put(
                    storage,
                    "extensions/property-registry/config.json",
                    r#"{"size": {"description": "d", "type": "number"}, "note": {"description": "d"}}"#,
                )
            }),
            |archive| PropertyRegistry::migrate(archive.root(), WRITE).map(drop),
        ),
        ("formats add", prepared(|_| ()), |archive| add_format(archive, "Zip")),
        ("formats rehash", prepared(|_| ()), |archive| {
            PackagingFormatRegistry::rehash(
                archive.root(),
                Rehash { folders: Some(Algorithm::Sha1), sidecar: Some(Algorithm::Sha256) },
                WRITE,
            )
            .map(drop)
        }),
        (
            "formats accept",
            prepared(|storage| {
                put(storage, INVENTORY, [&files(storage)[INVENTORY][..], b"\n"].concat())
            }),
            |archive| {
                PackagingFormatRegistry::accept(archive.root(), WRITE)
                    .and_then(|_| PackagingFormatRegistry::repair(archive.root(), WRITE))
                    .map(drop)
            },
        ),
        ("first set", files(&registered(["o"])), set),
        ("set", prepared(|_| ()), set),
        (
            "set after a commit with another algorithm",
            prepared(|storage| {
                SampleObject::new("o", 3).algorithm(Algorithm::Sha256).write(storage, "o")
            }),
            set,
        ),
        (
            "accept",
            prepared(|storage| put(storage, &properties_file("o"), r#"{"v1": {}, "v2": {}}"#)),
            |archive| archive.writer(WRITE).accept(&"o".into()).map(drop),
        ),
        ("repair", prepared(interrupted), repair),
    ]
}

/// What a reader sees of each extension, with the errors that validation gives for it.
fn view(archive: &Archive) -> [String; 3] {
    let (root, all) = (archive.root(), findings(archive));
    let documentation = |registry: &PackagingFormatRegistry, reference: String| {
        let paths = registry.files(&reference).unwrap();
        (
            reference,
            Vec::from_iter(
                paths
                    .iter()
                    .map(|path| root.storage().read(path).unwrap().unwrap().bytes().to_vec()),
            ),
        )
    };
    let formats = PackagingFormatRegistry::open(root).ok().map(|registry| {
        registry.map(|registry| {
            (
                registry.algorithms(),
                Vec::from_iter(
                    registry.formats().map(|format| documentation(&registry, format.to_string())),
                ),
            )
        })
    });
    let definitions = PropertyRegistry::open(root)
        .ok()
        .map(|registry| registry.map(|registry| registry.definitions().to_json()));
    let properties = archive.get(&"o".into(), Versions::All).ok();
    let errors = |extension: &str| {
        Vec::from_iter(all.iter().filter(|finding| {
            finding.is_error() && finding.path().unwrap().as_str().contains(extension)
        }))
    };
    [
        format!("{definitions:?} {:?}", errors("property-registry")),
        format!("{properties:?} {:?}", errors("object-version-properties")),
        format!("{formats:?} {:?}", errors("packaging-format-registry")),
    ]
}

/// `with` makes a storage that holds the given files, and returns a way to get handles on it.
fn survives<S: Storage + 'static, F: Fn() -> S>(
    recoveries: fn(usize) -> Vec<bool>,
    mut with: impl FnMut(&Files) -> F,
) {
    for (name, start, operation) in scenarios() {
        let undisturbed = with(&start);
        let clean = open(undisturbed());
        let old = view(&clean);
        operation(&clean).unwrap();
        let (new, end) = (view(&clean), files(clean.root().storage()));
        assert!(end != start && findings(&clean).is_empty(), "{name}");
        for &fault in Fault::ALL {
            'steps: for step in 0.. {
                for repair_first in recoveries(step) {
                    let storage = with(&start);
                    let faulty = FaultyStorage::new(storage(), fault, step);
                    let result = StorageRoot::new(faulty.clone())
                        .and_then(|root| operation(&Archive::new(root)));
                    if !faulty.has_struck() {
                        assert!(step > 5 && result.is_ok());
                        break 'steps;
                    }
                    let (archive, context) =
                        (open(storage()), format!("{name}, {fault:?} at step {step}: {result:?}"));
                    let seen = view(&archive);
                    assert!(
                        matches!(result, Err(Error::Storage(_))) || (result.is_ok() && seen == new),
                        "{context}"
                    );
                    assert!(
                        (0..3).all(|part| seen[part] == old[part] || seen[part] == new[part]),
                        "{context}\n{seen:#?}\n{old:#?}\n{new:#?}"
                    );
                    // Repair rightly refuses an edit that has not been accepted yet.
                    if repair_first && !(name.contains("accept") && seen == old) {
                        repair(&archive).unwrap();
                        let repaired = view(&archive);
                        assert!(
                            (0..3)
                                .all(|part| repaired[part] == seen[part]
                                    || repaired[part] == new[part]),
                            "{context}"
                        );
                        assert!(
                            findings(&archive)
                                .iter()
                                .all(|finding| finding.is_error() && repaired != new),
                            "{context}"
                        );
                    }
                    operation(&archive).unwrap();
                    assert!(
                        files(archive.root().storage()) == end,
                        "{context}\n{:#?}",
                        files(archive.root().storage()).keys()
                    );
                }
            }
        }
    }
}

fn alternating(step: usize) -> Vec<bool> {
    vec![step.is_multiple_of(2)]
}

#[test]
fn in_memory() {
    survives(
        |_| vec![false, true],
        |files| {
            let storage = MemoryStorage::new();
            files.iter().for_each(|(path, content)| storage.insert(path, content).unwrap());
            move || storage.clone()
        },
    );
}

#[test]
fn on_disk() {
    survives(alternating, |files| {
        // Syncs cost nothing in memory, and there are a hundred thousand of them.
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        for (path, content) in files {
            let path = folder.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap())
                .and_then(|()| std::fs::write(path, content))
                .unwrap();
        }
        move || DiskStorage::new(folder.path().to_str().unwrap()).unwrap()
    });
}

#[test]
fn on_s3() {
    survives(alternating, |files| {
        let storage = S3Storage::in_memory(&S3Options::default())
            .unwrap()
            .at_prefix("vault".parse().unwrap());
        let mut writer = storage.lock(&StoragePath::root()).unwrap();
        files.iter().for_each(|(path, content)| {
            writer.put(&path.parse().unwrap(), &mut &content[..], Precondition::Absent).unwrap()
        });
        drop(writer);
        move || storage.clone()
    });
}
