//! The writes to one object, in a root without a history.

use ocfl_ext::{Algorithm, Archive, Result};
use ocfl_ext_core::testing::{SampleObject, files, put};

use super::{Files, Operation, Scenario, StartCondition, WRITE, prepared, repair, set};
use crate::archives::{properties_file, registered};

pub(super) fn of_object(start: Files, operation: Operation) -> Scenario {
    let reverse = |archive: &Archive| set(archive, "note", "old");
    let other = |archive: &Archive| set(archive, "end-date", "2040");
    Scenario::new(start, operation, reverse, other)
}

pub(super) fn set_note(archive: &Archive) -> Result<bool> {
    set(archive, "note", "new")
}

pub(super) fn accept_edit(archive: &Archive) -> Result<bool> {
    Ok(archive.writer(WRITE).accept(&"o".into())?.changed())
}

pub fn first_set() -> Scenario {
    of_object(files(&registered(["o"])), set_note)
}

pub fn set_again() -> Scenario {
    of_object(prepared(|_| ()), set_note)
}

pub fn set_with_another_algorithm() -> Scenario {
    let other_algorithm = prepared(|storage| {
        SampleObject::new("o", 3)
            .algorithm(Algorithm::Sha256)
            .write(storage, "o");
    });
    of_object(other_algorithm, set_note)
}

pub fn accept() -> Scenario {
    let edited = prepared(|storage| put(storage, &properties_file("o"), r#"{"v1": {}, "v2": {}}"#));
    Scenario {
        condition: StartCondition::Damaged,
        ..of_object(edited, accept_edit)
    }
}

pub fn repair_set() -> Scenario {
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
    of_object(interrupted_set, repair)
}
