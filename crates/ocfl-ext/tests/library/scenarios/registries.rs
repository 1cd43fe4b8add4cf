//! The writes to the two registries.

use ocfl_ext::format_registry::{Algorithms, Documentation, PackagingFormatRegistry, Rehash};
use ocfl_ext::property_registry::{Amendment, Constraint, PropertyRegistry};
use ocfl_ext::{
    Algorithm, Archive, Error, Extension, KeyPath, Query, Refusal, Result, Scan, Versions,
};
use ocfl_ext_core::testing::{files, put};

use super::{Files, Operation, Scenario, StartCondition, WRITE, prepared, repair, view};
use crate::archives::{add_format, amend, edit, findings, open, plain, register, rename, retype};

const INVENTORY: &str = "extensions/packaging-format-registry/packaging_format_inventory.json";

fn rehash(archive: &Archive, folders: Algorithm, sidecar: Algorithm) -> Result<bool> {
    let wanted = Rehash {
        folders: Some(folders),
        sidecar: Some(sidecar),
    };
    Ok(PackagingFormatRegistry::rehash(archive.root(), wanted, WRITE)?.changed())
}

fn to_sha1(archive: &Archive) -> Result<bool> {
    rehash(archive, Algorithm::Sha1, Algorithm::Sha256)
}

fn of_properties(start: Files, operation: Operation) -> Scenario {
    let other = |archive: &Archive| register(archive, r#"{"other": {"description": "d"}}"#);
    Scenario::new(start, operation, repair, other)
}

fn of_definition(operation: Operation, reverse: Operation) -> Scenario {
    let other = |archive: &Archive| {
        let describe = edit("open", |edit| edit.description = Some("new".into()));
        amend(archive, &describe)
    };
    Scenario::new(prepared(|_| ()), operation, reverse, other)
}

fn of_formats(start: Files, operation: Operation, reverse: Operation) -> Scenario {
    Scenario::new(start, operation, reverse, |archive| {
        add_format(archive, "Tar")
    })
}

fn to_md5(archive: &Archive) -> Result<bool> {
    rehash(archive, Algorithm::Md5, Algorithm::Sha512)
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

pub fn init() -> Scenario {
    let init = |archive: &Archive| {
        let created = archive
            .writer(WRITE)
            .init(Extension::ALL, Algorithms::default())?;
        Ok(!created.is_empty())
    };
    of_formats(files(&plain(["o"])), init, repair)
}

pub fn registry_add() -> Scenario {
    of_properties(prepared(|_| ()), |archive| {
        register(archive, r#"{"more": {"description": "d"}}"#)
    })
}

pub fn registry_migrate() -> Scenario {
    let draft = prepared(|storage| {
        let text = r#"{"size": {"description": "d", "type": "number"}, "note": {"description": "d"}, "end-date": {"description": "d"}}"#;
        put(storage, "extensions/property-registry/config.json", text);
    });
    Scenario {
        condition: StartCondition::Outdated,
        ..of_properties(draft, |archive| {
            Ok(PropertyRegistry::migrate(archive.root(), WRITE)?.changed())
        })
    }
}

pub fn registry_edit() -> Scenario {
    of_definition(
        |archive| {
            amend(
                archive,
                &edit("note", |edit| edit.checks = vec![Constraint::NotEmpty]),
            )
        },
        |archive| amend(archive, &edit("note", |edit| edit.drop_checks = true)),
    )
}

pub fn registry_remove() -> Scenario {
    of_definition(
        |archive| match amend(archive, &Amendment::Remove(KeyPath::new("tags"))) {
            Err(Error::Refused(Refusal::Missing, _)) => Ok(false),
            result => result,
        },
        repair,
    )
}

pub fn registry_retype() -> Scenario {
    Scenario {
        is_sound_midway: Some(|archive| is_found_or_refused(archive, "size=1.10", "v1")),
        ..of_definition(
            |archive| amend(archive, &retype("size", "string")),
            |archive| amend(archive, &retype("size", "number")),
        )
    }
}

pub fn registry_rename_value() -> Scenario {
    fn rename_value(archive: &Archive, from: &str, to: &str) -> Result<bool> {
        let (name, from, to) = (KeyPath::new("note"), from.to_owned(), to.to_owned());
        amend(archive, &Amendment::RenameValue { name, from, to })
    }
    let listed = prepared(|storage| {
        let choices = Constraint::OneOf(vec!["old".into(), "other".into()]);
        amend(
            &open(storage.clone()),
            &edit("note", |edit| edit.checks = vec![choices]),
        )
        .unwrap();
    });
    Scenario {
        start: listed,
        is_sound_midway: Some(|archive| is_found_or_refused(archive, "note!=other", "v2")),
        ..of_definition(
            |archive| rename_value(archive, "old", "new"),
            |archive| rename_value(archive, "new", "old"),
        )
    }
}

pub fn registry_rename() -> Scenario {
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
        ..of_definition(
            |archive| amend(archive, &rename("note", "remark")),
            |archive| amend(archive, &rename("remark", "note")),
        )
    }
}

pub fn registry_remove_values() -> Scenario {
    Scenario {
        is_sound_midway: Some(|archive| {
            is_found_or_refused(archive, "note", "v2")
                && is_found_or_refused(archive, "size=1.1", "v1")
        }),
        ..of_definition(
            |archive| amend(archive, &Amendment::RemoveWithValues(KeyPath::new("note"))),
            repair,
        )
    }
}

pub fn formats_add() -> Scenario {
    of_formats(
        prepared(|_| ()),
        |archive| add_format(archive, "Zip"),
        to_sha1,
    )
}

pub fn formats_edit() -> Scenario {
    let correct = |archive: &Archive| {
        let mut documentation = Documentation::new();
        documentation.add_bytes("errata/one.txt", "A correction")?;
        let edited = archive
            .writer(WRITE)
            .edit_format("Bag/1", Some("new"), &documentation);
        Ok(edited?.changed())
    };
    Scenario {
        is_sound_midway: Some(|archive| {
            view(archive)[2].contains(&format!("{:?}", b"The specification of Bag"))
                && findings(archive).iter().all(|finding| !finding.is_error())
        }),
        ..of_formats(prepared(|_| ()), correct, to_sha1)
    }
}

pub fn formats_rehash() -> Scenario {
    of_formats(prepared(|_| ()), to_sha1, to_md5)
}

pub fn formats_accept() -> Scenario {
    let edited_inventory = prepared(|storage| {
        put(
            storage,
            INVENTORY,
            [&files(storage)[INVENTORY][..], b"\n"].concat(),
        );
    });
    let accept = |archive: &Archive| {
        let accepted = PackagingFormatRegistry::accept(archive.root(), WRITE)?.changed();
        Ok(PackagingFormatRegistry::repair(archive.root(), WRITE)?.changed() || accepted)
    };
    Scenario {
        condition: StartCondition::Damaged,
        ..of_formats(edited_inventory, accept, to_sha1)
    }
}

pub fn repair_rehash() -> Scenario {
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
    of_formats(interrupted_rehash, repair, to_md5)
}
