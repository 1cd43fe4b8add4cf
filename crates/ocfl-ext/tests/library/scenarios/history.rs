//! The writes that add events, and what must hold for the events afterwards.

use std::ops::ControlFlow;

use ocfl_ext::history::{History, Origin, REDACTED, Redaction, RegistryHistory};
use ocfl_ext::property_registry::Amendment;
use ocfl_ext::{
    Archive, KeyPath, Listing, LogQuery, Logged, Query, Redacted, Result, Scan, Update, Versions,
};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files, put};

use super::objects::{accept_edit, of_object, set_note};
use super::{Files, Scenario, StartCondition, WRITE, prepared, repair, set};
use crate::archives::{
    add_format, amend, edit, open, properties_file, register, registered, rename, retype, store,
};
use crate::stalls::requests_of;

const REGISTRIES: &str = "extensions/object-version-properties/registry-history/";
const FOLDER: &str = "o/logs/property-history/";

fn switch_on(archive: &Archive) -> Result<bool> {
    Ok(!archive.writer(WRITE).init_history()?.is_empty())
}

/// With one event, which has set `end-date`.
fn with_event(change: impl FnOnce(&MemoryStorage)) -> Files {
    prepared(|storage| {
        let archive = open(storage.clone());
        switch_on(&archive).unwrap();
        set(&archive, "end-date", "2030").unwrap();
        change(storage);
    })
}

fn history(archive: &Archive) -> Result<History> {
    History::open(&archive.root().object(&"o".into())?)
}

fn undo_first_run(archive: &Archive) -> Result<bool> {
    let run = history(archive)?.events()[0].run.clone();
    let mut result = Ok(None);
    archive
        .writer(WRITE)
        .undo(&run, &Scan::new().ids(["o".into()]), |outcome| {
            result = outcome;
            ControlFlow::Continue(())
        })?;
    Ok(result?.is_some_and(|outcome| outcome.changed()))
}

fn update(archive: &Archive, update: &Update) -> Result<bool> {
    Ok(archive.writer(WRITE).update(&"o".into(), update)?.changed())
}

fn overwritten(text: &str) -> Files {
    with_event(|storage| put(storage, &properties_file("o"), text))
}

pub fn history_init() -> Scenario {
    Scenario::new(prepared(|_| ()), switch_on, repair, repair)
}

pub fn history_first_set() -> Scenario {
    let without_properties = registered(["o"]);
    switch_on(&open(without_properties.clone())).unwrap();
    of_object(files(&without_properties), set_note)
}

pub fn history_set() -> Scenario {
    of_object(with_event(|_| ()), set_note)
}

pub fn history_set_after_outside_change() -> Scenario {
    let outside = with_event(|storage| store(storage, "o", r#"{"v1": {}, "v2": {"note": "old"}}"#));
    Scenario {
        outside_changes: 1,
        ..of_object(outside, set_note)
    }
}

pub fn history_baseline() -> Scenario {
    let switched_on = prepared(|storage| assert!(switch_on(&open(storage.clone())).unwrap()));
    of_object(switched_on, |archive| {
        update(archive, &Update::new().baseline())
    })
}

pub fn history_prune() -> Scenario {
    let replaced = with_event(|storage| {
        SampleObject::new("o", 2)
            .head_created("2025-01-01T00:00:00Z")
            .write(storage, "o");
    });
    Scenario {
        condition: StartCondition::Outdated,
        ..of_object(replaced, |archive| update(archive, &Update::new().prune()))
    }
}

pub fn history_repair() -> Scenario {
    let mut unstored = with_event(|_| ());
    unstored.remove(&format!("{FOLDER}00000001.json")).unwrap();
    of_object(unstored, repair)
}

pub fn history_undo() -> Scenario {
    Scenario {
        other: set_note,
        ..of_object(with_event(|_| ()), undo_first_run)
    }
}

pub fn history_accept() -> Scenario {
    Scenario {
        condition: StartCondition::Damaged,
        ..of_object(overwritten(r#"{"v1": {}, "v2": {}}"#), accept_edit)
    }
}

pub fn history_restore() -> Scenario {
    let restore = |archive: &Archive| Ok(archive.writer(WRITE).restore(&"o".into())?.changed());
    Scenario {
        condition: StartCondition::Damaged,
        ..of_object(overwritten("torn"), restore)
    }
}

pub fn history_rename() -> Scenario {
    Scenario {
        is_sound_midway: Some(|archive| history(archive).is_ok()),
        ..Scenario::new(
            with_event(|_| ()),
            |archive| amend(archive, &rename("note", "remark")),
            |archive| amend(archive, &rename("remark", "note")),
            repair,
        )
    }
}

pub fn history_registry_add() -> Scenario {
    let add = |archive: &Archive| register(archive, r#"{"more": {"description": "d"}}"#);
    let other = |archive: &Archive| register(archive, r#"{"other": {"description": "d"}}"#);
    Scenario::new(with_event(|_| ()), add, repair, other)
}

pub fn history_formats_add() -> Scenario {
    let other = |archive: &Archive| register(archive, r#"{"other": {"description": "d"}}"#);
    Scenario::new(
        with_event(|_| ()),
        |archive| add_format(archive, "Zip"),
        repair,
        other,
    )
}

/// Takes back the run of the second event of the registries. The first is their baseline.
fn of_undoing(amendment: &Amendment) -> Scenario {
    let undo = |archive: &Archive| {
        let run = RegistryHistory::open(archive.root())?.events()[1]
            .run
            .clone();
        let writer = archive.writer(WRITE);
        let mut result = Ok(!writer.amendments_to_undo(&run)?.is_empty());
        let undone = writer.undo(&run, &Scan::new().jobs(1.try_into().unwrap()), |outcome| {
            match (&mut result, outcome) {
                (Ok(changed), Ok(outcome)) => {
                    *changed |= outcome.is_some_and(|outcome| outcome.changed())
                }
                (_, Err(error)) => result = Err(error),
                (Err(_), Ok(_)) => {}
            }
            ControlFlow::Continue(())
        });
        result.and_then(|changed| undone.map(|()| changed))
    };
    let amended = with_event(|storage| assert!(amend(&open(storage.clone()), amendment).unwrap()));
    // A registration alone would leave the values of an interrupted undo as they are.
    let other = |archive: &Archive| {
        let registered = register(archive, r#"{"other": {"description": "d"}}"#)?;
        Ok(repair(archive)? || registered)
    };
    Scenario {
        is_sound_midway: Some(|archive| {
            history(archive).is_ok() && RegistryHistory::open(archive.root()).is_ok()
        }),
        ..Scenario::new(amended, undo, repair, other)
    }
}

pub fn history_undo_rename() -> Scenario {
    of_undoing(&rename("note", "remark"))
}

pub fn history_undo_retype() -> Scenario {
    of_undoing(&retype("size", "string"))
}

pub fn history_undo_removal() -> Scenario {
    of_undoing(&Amendment::RemoveWithValues(KeyPath::new("note")))
}

const SECRET: &str = "Zoë";

fn redact(archive: &Archive) -> Result<bool> {
    let mut result = Ok(false);
    let scan = Scan::new().jobs(1.try_into().unwrap());
    archive
        .writer(WRITE)
        .redact(&Redaction::new(SECRET)?, &scan, |step| {
            let changed = match step {
                Redacted::Registries(files) => files.map(|files| !files.is_empty()),
                Redacted::Object(outcome) => outcome.map(|outcome| outcome.changed()),
                _ => Ok(false),
            };
            if let Ok(earlier) = result {
                result = changed.map(|changed| changed || earlier);
            }
            ControlFlow::Continue(())
        })?;
    result
}

/// Whether readers see the text in every event that had it, or in none.
fn is_redacted_wholly_or_not(archive: &Archive) -> bool {
    let of_object = format!("{:?}", history(archive).unwrap().events());
    let of_registries = format!(
        "{:?}",
        RegistryHistory::open(archive.root()).unwrap().events()
    );
    [of_object, of_registries]
        .iter()
        .all(|events| !(events.contains(SECRET) && events.contains(REDACTED)))
}

pub fn history_redact() -> Scenario {
    let with_secret = with_event(|storage| {
        let archive = open(storage.clone());
        set(&archive, "note", SECRET).unwrap();
        set(&archive, "note", "old").unwrap();
        put(storage, &format!("{FOLDER}damaged-0"), b"\xff Zo\\u00EB");
    });
    Scenario {
        is_sound_midway: Some(is_redacted_wholly_or_not),
        ..Scenario::new(with_secret, redact, repair, set_note)
    }
}

pub fn history_redact_registries() -> Scenario {
    let with_secret = with_event(|storage| {
        for description in [SECRET, "d"] {
            let describe = edit("note", |edit| edit.description = Some(description.into()));
            amend(&open(storage.clone()), &describe).unwrap();
        }
    });
    let other = |archive: &Archive| register(archive, r#"{"other": {"description": "d"}}"#);
    Scenario {
        is_sound_midway: Some(is_redacted_wholly_or_not),
        ..Scenario::new(with_secret, redact, repair, other)
    }
}

/// The files, with what the events say in place of their bytes, which have times and runs in them.
pub fn comparable_files(archive: &Archive) -> Files {
    let mut files = files(archive.root().storage());
    for (path, content) in &mut files {
        if path.starts_with(FOLDER) && path.ends_with(".json") {
            let event = ocfl_ext::history::Event::parse(content).unwrap();
            *content = format!("{} {:?}", event.origin, event.in_words()).into();
        }
    }
    let events = RegistryHistory::open(archive.root())
        .unwrap()
        .events()
        .to_vec();
    for event in events {
        let content = format!("{} {:?}", event.origin, event.in_words()).into_bytes();
        files.insert(
            format!("{REGISTRIES}{:08}.json", event.number),
            content.clone(),
        );
        files
            .entry(format!("{REGISTRIES}latest.json"))
            .and_modify(|latest| *latest = content);
    }
    files
}

/// The events give the file, and no writer's change has lost its name.
pub fn assert_history_is_whole(scenario: &Scenario, archive: &Archive, context: &str) {
    if !scenario.start.contains_key("property-history.md") {
        return;
    }
    let registries = RegistryHistory::open(archive.root()).expect(context);
    for event in registries.events() {
        assert_ne!(event.origin, Origin::Outside, "{context}");
    }
    let mut query = LogQuery::default();
    query.listing = Listing::Registries;
    let no_fault = |logged| {
        assert!(
            matches!(logged, Logged::Registry(_)),
            "{context}: {logged:?}"
        );
        ControlFlow::Continue(())
    };
    archive.log(&Scan::new(), &query, no_fault).expect(context);

    let history = history(archive).expect(context);
    let is_outside = |event: &&ocfl_ext::history::Event| event.origin == Origin::Outside;
    let outside = history.events().iter().filter(is_outside).count();
    assert_eq!(outside, scenario.outside_changes, "{context}");
    assert_eq!(history.findings().next(), None, "{context}");
    for event in history
        .events()
        .iter()
        .filter(|event| event.origin == Origin::Write)
    {
        assert_ne!(event.in_words(), ["no value changed"], "{context}");
    }
}

#[test]
fn a_history_costs_a_search_one_request_for_each_object_on_s3() {
    let search = |archive: &Archive| {
        let found = archive.matches(&Query::new(), &Scan::new())?;
        Ok(found.collect::<Result<Vec<_>>>()?.is_empty())
    };
    let storage = registered(["o", "p", "without-properties"]);
    let archive = open(storage.clone());
    let note = |id: &str, text| {
        let update = Update::new().set(Versions::Head, KeyPath::new("note"), text);
        archive.writer(WRITE).update(&id.into(), &update).unwrap();
    };
    note("o", "1");
    note("p", "1");
    let without = requests_of(&files(&storage), search).len();
    switch_on(&archive).unwrap();
    note("o", "2");
    note("o", "3");
    assert_eq!(requests_of(&files(&storage), search).len(), without + 3);
}
