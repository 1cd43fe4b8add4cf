//! Every write operation with a root to run it on, for the suites that disturb it.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext::format_registry::{Algorithms, Documentation, PackagingFormatRegistry, Rehash};
use ocfl_ext::property_registry::{Amendment, Constraint, PropertyRegistry};
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Amending, Archive, Error, Extension, Query, Refusal, Result, Scan, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_core::{Algorithm, Versions};

use crate::archives::{
    add_format, amend, edit, findings, plain, properties_file, register, registered, rename,
    retype, store,
};
use crate::history_scenarios;

pub type Files = BTreeMap<String, Vec<u8>>;

/// Returns whether it says that it changed anything.
pub type Operation = fn(&Archive) -> Result<bool>;

const WRITE: WriteMode = WriteMode::Write;
const INVENTORY: &str = "extensions/packaging-format-registry/packaging_format_inventory.json";

pub struct Scenario {
    pub name: &'static str,
    pub start: Files,
    pub operation: Operation,
    /// Brings back the files that were there, or as near as an operation can.
    pub reverse: Operation,
    /// Another change in the same folder.
    pub other: Operation,
    /// For a change of several files that is not all or nothing: whether what a reader sees part-way is sound.
    pub is_sound_midway: Option<fn(&Archive) -> bool>,
}

pub fn set(archive: &Archive, name: &str, value: &str) -> Result<bool> {
    let update = Update::new().set(Versions::Head, KeyPath::new(name), value);
    Ok(archive
        .writer(WRITE)
        .update(&"o".into(), &update)?
        .changed())
}

fn rehash(archive: &Archive, folders: Algorithm, sidecar: Algorithm) -> Result<bool> {
    let wanted = Rehash {
        folders: Some(folders),
        sidecar: Some(sidecar),
    };
    Ok(PackagingFormatRegistry::rehash(archive.root(), wanted, WRITE)?.changed())
}

fn init(archive: &Archive) -> Result<bool> {
    Ok(!archive
        .writer(WRITE)
        .init(Extension::ALL, Algorithms::default())?
        .is_empty())
}

pub fn repair(archive: &Archive) -> Result<bool> {
    let mut writer = archive.writer(WRITE);
    let mut changed = false;
    for extension in Extension::ALL {
        changed |= writer.repair_root(*extension)?;
    }
    let mut result = Ok(false);
    let finished = writer.finish_amendment(&Scan::new().jobs(1.try_into().unwrap()), |step| {
        if let Amending::Failure(error) = step {
            result = Err(error);
        }
        ControlFlow::Continue(())
    });
    changed |= std::mem::replace(&mut result, Ok(false)).and(finished)?;
    writer.repair(&Scan::new().ids(["o".into()]), |outcome| {
        result = outcome.map(|outcome| outcome.changed());
        ControlFlow::Continue(())
    })?;
    Ok(result? || changed)
}

pub fn prepared(change: impl FnOnce(&MemoryStorage)) -> Files {
    let storage = registered(["o"]);
    // As we write it, so that setting the old value again gives the same bytes.
    let text =
        "{\n  \"v1\": {\n    \"size\": 1.10\n  },\n  \"v2\": {\n    \"note\": \"old\"\n  }\n}\n";
    store(&storage, "o", text);
    change(&storage);
    files(&storage)
}

pub fn of_object(name: &'static str, start: Files, operation: Operation) -> Scenario {
    let reverse = |archive: &Archive| set(archive, "note", "old");
    Scenario {
        name,
        start,
        operation,
        reverse,
        other: |archive| set(archive, "end-date", "2040"),
        is_sound_midway: None,
    }
}

fn of_properties(name: &'static str, start: Files, operation: Operation) -> Scenario {
    let other = |archive: &Archive| register(archive, r#"{"other": {"description": "d"}}"#);
    Scenario {
        name,
        start,
        operation,
        reverse: repair,
        other,
        is_sound_midway: None,
    }
}

fn of_formats(name: &'static str, start: Files, operation: Operation) -> Scenario {
    let reverse = |archive: &Archive| rehash(archive, Algorithm::Md5, Algorithm::Sha512);
    Scenario {
        name,
        start,
        operation,
        reverse,
        other: |archive| add_format(archive, "Tar"),
        is_sound_midway: None,
    }
}

/// The search finds `version` alone, or says that it cannot tell.
fn is_found_or_refused(archive: &Archive, condition: &str, version: &str) -> bool {
    let query = Query::new().and(condition.parse().unwrap());
    match archive.matches(&query, &Scan::new()) {
        Ok(matches) => matches
            .map(|found| found.unwrap().version.to_string())
            .eq([version]),
        Err(error) => matches!(error, Error::Refused(..)),
    }
}

fn amendments() -> Vec<Scenario> {
    let of_registry = |name, operation, reverse| Scenario {
        reverse,
        other: |archive| {
            amend(
                archive,
                &edit("open", |edit| edit.description = Some("new".into())),
            )
        },
        ..of_properties(name, prepared(|_| ()), operation)
    };
    vec![
        of_registry(
            "registry edit",
            |archive| {
                amend(
                    archive,
                    &edit("note", |edit| edit.checks = vec![Constraint::NotEmpty]),
                )
            },
            |archive| amend(archive, &edit("note", |edit| edit.drop_checks = true)),
        ),
        of_registry(
            "registry remove",
            |archive| match amend(archive, &Amendment::Remove(KeyPath::new("tags"))) {
                Err(Error::Refused(Refusal::Missing, _)) => Ok(false),
                result => result,
            },
            repair,
        ),
        Scenario {
            is_sound_midway: Some(|archive| is_found_or_refused(archive, "size=1.10", "v1")),
            ..of_registry(
                "registry edit --type",
                |archive| amend(archive, &retype("size", "string")),
                |archive| amend(archive, &retype("size", "number")),
            )
        },
        Scenario {
            is_sound_midway: Some(|archive| {
                let stored = archive.get(&"o".into(), Versions::Head).unwrap();
                let has_value = stored[0]
                    .1
                    .iter()
                    .map(|(_, value)| value.as_str())
                    .eq([Some("old")]);
                has_value
                    && is_found_or_refused(archive, "note", "v2")
                    && is_found_or_refused(archive, "remark", "v2")
            }),
            ..of_registry(
                "registry rename",
                |archive| amend(archive, &rename("note", "remark")),
                |archive| amend(archive, &rename("remark", "note")),
            )
        },
        Scenario {
            is_sound_midway: Some(|archive| {
                is_found_or_refused(archive, "note", "v2")
                    && is_found_or_refused(archive, "size=1.1", "v1")
            }),
            ..of_registry(
                "registry remove --values",
                |archive| amend(archive, &Amendment::RemoveWithValues(KeyPath::new("note"))),
                repair,
            )
        },
        Scenario {
            is_sound_midway: Some(|archive| {
                view(archive)[2].contains(&format!("{:?}", b"The specification of Bag"))
                    && findings(archive).iter().all(|finding| !finding.is_error())
            }),
            reverse: |archive| rehash(archive, Algorithm::Sha1, Algorithm::Sha256),
            ..of_formats("formats edit", prepared(|_| ()), |archive| {
                let mut documentation = Documentation::new();
                documentation.add_bytes("errata/one.txt", "A correction")?;
                let edited =
                    archive
                        .writer(WRITE)
                        .edit_format("Bag/1", Some("new"), &documentation);
                Ok(edited?.changed())
            })
        },
    ]
}

pub fn scenarios() -> Vec<Scenario> {
    let mut scenarios = single_writes();
    scenarios.extend(amendments());
    scenarios.extend(history_scenarios::all());
    scenarios
}

fn single_writes() -> Vec<Scenario> {
    let set_note = |archive: &Archive| set(archive, "note", "new");
    let to_sha1 = |archive: &Archive| rehash(archive, Algorithm::Sha1, Algorithm::Sha256);
    let draft = prepared(|storage| {
        let text = r#"{"size": {"description": "d", "type": "number"}, "note": {"description": "d"}, "end-date": {"description": "d"}}"#;
        put(storage, "extensions/property-registry/config.json", text);
    });
    let edited_inventory = prepared(|storage| {
        put(
            storage,
            INVENTORY,
            [&files(storage)[INVENTORY][..], b"\n"].concat(),
        );
    });
    let other_algorithm = prepared(|storage| {
        SampleObject::new("o", 3)
            .algorithm(Algorithm::Sha256)
            .write(storage, "o");
    });
    let edited = prepared(|storage| put(storage, &properties_file("o"), r#"{"v1": {}, "v2": {}}"#));
    let interrupted_set = prepared(|storage| {
        let sidecar = format!("{}.sha512", properties_file("o"));
        put(
            storage,
            &format!("{sidecar}.pending"),
            &files(storage)[&sidecar],
        );
        put(
            storage,
            &sidecar,
            format!("{}  object_version_properties.json\n", "0".repeat(128)),
        );
    });
    let (old, new) = (
        Algorithm::Md5.digest(b"Bag/1"),
        Algorithm::Sha1.digest(b"Bag/1"),
    );
    // As the first release writes it.
    let interrupted_rehash = prepared(|storage| {
        let config = r#"{"extensionName": "packaging-format-registry", "packagingFormatDigestAlgorithm": "sha1", "digestAlgorithm": "sha512"}"#;
        let journal =
            format!(r#"{{"creates": false, "folders": ["{old}", "{new}"], "config": {config}}}"#);
        put(
            storage,
            "extensions/packaging-format-registry/.ocfl-ext.journal",
            journal,
        );
    });
    vec![
        Scenario {
            reverse: repair,
            ..of_formats("init", files(&plain(["o"])), init)
        },
        of_properties("registry add", prepared(|_| ()), |archive| {
            register(archive, r#"{"more": {"description": "d"}}"#)
        }),
        of_properties("registry migrate", draft, |archive| {
            Ok(PropertyRegistry::migrate(archive.root(), WRITE)?.changed())
        }),
        Scenario {
            reverse: to_sha1,
            ..of_formats("formats add", prepared(|_| ()), |archive| {
                add_format(archive, "Zip")
            })
        },
        of_formats("formats rehash", prepared(|_| ()), to_sha1),
        Scenario {
            reverse: to_sha1,
            ..of_formats("formats accept", edited_inventory, |archive| {
                let accepted = PackagingFormatRegistry::accept(archive.root(), WRITE)?.changed();
                Ok(PackagingFormatRegistry::repair(archive.root(), WRITE)?.changed() || accepted)
            })
        },
        of_formats("repair of a rehash", interrupted_rehash, repair),
        of_object("first set", files(&registered(["o"])), set_note),
        of_object("set", prepared(|_| ()), set_note),
        of_object(
            "set after a commit with another algorithm",
            other_algorithm,
            set_note,
        ),
        of_object("accept", edited, |archive| {
            Ok(archive.writer(WRITE).accept(&"o".into())?.changed())
        }),
        of_object("repair", interrupted_set, repair),
    ]
}

/// What a reader sees of each extension, with the errors that validation gives for it.
pub fn view(archive: &Archive) -> [String; 3] {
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
                Vec::from_iter(registry.formats().map(|format| {
                    (
                        format.summary.clone(),
                        documentation(&registry, format.to_string()),
                    )
                })),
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
