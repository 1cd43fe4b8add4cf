//! The writes that add events, and what must hold for the events afterwards.

use std::ops::ControlFlow;

use ocfl_ext::history::{History, Origin};
use ocfl_ext::{Archive, KeyPath, Query, Result, Scan, Update, Versions};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files, put};

use super::objects::{accept_edit, of_object, set_note};
use super::{Files, Scenario, StartCondition, WRITE, prepared, repair, set};
use crate::archives::{amend, open, properties_file, registered, rename, store};
use crate::stalls::requests_of;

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

/// The files, with what the events say in place of their bytes, which have times and runs in them.
pub fn comparable_files(archive: &Archive) -> Files {
    let mut files = files(archive.root().storage());
    for (path, content) in &mut files {
        if path.starts_with(FOLDER) && path.ends_with(".json") {
            let event = ocfl_ext::history::Event::parse(content).unwrap();
            *content = format!("{} {:?}", event.origin, event.in_words()).into();
        }
    }
    files
}

/// The events give the file, and no writer's change has lost its name.
pub fn assert_history_is_whole(scenario: &Scenario, archive: &Archive, context: &str) {
    if !scenario.start.contains_key("property-history.md") {
        return;
    }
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
