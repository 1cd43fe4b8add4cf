//! Random sequences of operations, against a model that is just a list of maps.

use std::collections::{BTreeMap, BTreeSet};

use ocfl_ext::format_registry::{PackagingFormatRegistry, Rehash};
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Error, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::testing::{SampleObject, files};
use ocfl_ext_core::{Algorithm, VersionName, Versions};

use crate::archives::{add_format, findings, open, register, registered};

type Properties = BTreeMap<String, String>;

struct Model {
    versions: usize,
    /// More than `versions` after a rollback, fewer after a commit, and none before the first write.
    entries: Vec<Properties>,
    names: BTreeSet<String>,
    formats: BTreeSet<String>,
}

impl Model {
    fn copy_forward(&mut self) {
        while self.entries.len() < self.versions {
            self.entries
                .push(self.entries.last().cloned().unwrap_or_default());
        }
    }
}

#[test]
fn the_archive_agrees_with_the_model() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let storage = registered(["o"]);
        let archive = open(storage.clone());
        let mut model = Model {
            versions: 2,
            entries: Vec::new(),
            names: ["note", "packagingFormat"].map(String::from).into(),
            formats: ["Bag/1".to_owned()].into(),
        };
        for _ in 0..50 {
            let name = *random
                .choice(&["note", "packagingFormat", "a", "b"])
                .unwrap();
            let value = format!("{}/1", random.choice(["Bag", "X", "Y"]).unwrap());
            let number = random.usize(1..=model.versions);
            let (versions, range) = match random.u8(..3) {
                0 => (Versions::All, 0..model.versions),
                1 => (Versions::Head, model.versions - 1..model.versions),
                _ => (
                    Versions::One(format!("v{number}").parse().unwrap()),
                    number - 1..number,
                ),
            };
            let apply = |update: Update| {
                archive
                    .writer(WriteMode::Write)
                    .update(&"o".into(), &update)
            };
            match random.u8(..11) {
                0..3 if model.names.contains(name)
                    && (name != "packagingFormat" || model.formats.contains(&value)) =>
                {
                    apply(Update::new().set(versions, KeyPath::new(name), value.as_str())).unwrap();
                    model.copy_forward();
                    model.entries[range]
                        .iter_mut()
                        .for_each(|entry| _ = entry.insert(name.to_owned(), value.clone()));
                }
                0..3 => {
                    let before = files(&storage);
                    assert!(
                        matches!(
                            apply(Update::new().set(versions, KeyPath::new(name), value)),
                            Err(Error::Rejected(_))
                        ),
                        "seed {seed}"
                    );
                    assert_eq!(files(&storage), before);
                }
                3 => {
                    apply(Update::new().unset(versions, KeyPath::new(name))).unwrap();
                    if !model.entries.is_empty() {
                        model.copy_forward();
                        model.entries[range]
                            .iter_mut()
                            .for_each(|entry| _ = entry.remove(name));
                    }
                }
                4 => {
                    apply(
                        Update::new()
                            .adopt()
                            .prune()
                            .fill(KeyPath::new("note"), "filled"),
                    )
                    .unwrap();
                    model.copy_forward();
                    model.entries.truncate(model.versions);
                    model.entries.iter_mut().for_each(|entry| {
                        _ = entry
                            .entry("note".to_owned())
                            .or_insert("filled".to_owned())
                    });
                    assert_eq!(findings(&archive), [], "seed {seed}");
                }
                5..8 => {
                    model.versions = if random.u8(..4) == 0 {
                        number
                    } else {
                        model.versions + random.usize(1..4)
                    };
                    let algorithm = *random
                        .choice(&[Algorithm::Sha512, Algorithm::Sha256])
                        .unwrap();
                    SampleObject::new("o", model.versions as u32)
                        .algorithm(algorithm)
                        .write(&storage, "o");
                }
                8 => {
                    register(
                        &archive,
                        &format!(r#"{{"{name}": {{"description": "d"}}}}"#),
                    )
                    .unwrap();
                    model.names.insert(name.to_owned());
                }
                9 => {
                    add_format(&archive, value.trim_end_matches("/1")).unwrap();
                    model.formats.insert(value);
                }
                _ => {
                    let [folders, sidecar] =
                        [(); 2].map(|()| random.choice(Algorithm::ALL).copied());
                    assert_eq!(
                        PackagingFormatRegistry::rehash(
                            archive.root(),
                            Rehash { folders, sidecar },
                            WriteMode::Write
                        )
                        .unwrap()
                        .findings,
                        []
                    );
                }
            }
            for index in 0..model.versions {
                let version: VersionName = format!("v{}", index + 1).parse().unwrap();
                let read = archive.get(&"o".into(), version.into()).ok();
                let read: Option<Properties> = read.map(|read| {
                    read[0]
                        .1
                        .iter()
                        .map(|(key, value)| (key.to_owned(), value.to_plain_text()))
                        .collect()
                });
                assert_eq!(
                    read,
                    if model.entries.is_empty() {
                        Some(Properties::new())
                    } else {
                        model.entries.get(index).cloned()
                    },
                    "seed {seed}"
                );
            }
            let registry = PackagingFormatRegistry::open(archive.root())
                .unwrap()
                .unwrap();
            assert_eq!(
                BTreeSet::from_iter(registry.formats().map(ToString::to_string)),
                model.formats
            );
            assert!(
                model
                    .formats
                    .iter()
                    .all(|format| registry.files(format).unwrap().len() == 2)
            );
        }
    }
}
