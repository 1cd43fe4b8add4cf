//! The writes that add events, for the suites that disturb them.

use std::ops::ControlFlow;

use ocfl_ext::history::{History, Origin};
use ocfl_ext::{Archive, KeyPath, Query, Result, Scan, Update, Versions, WriteMode};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files, put};

use crate::archives::{amend, open, properties_file, registered, rename, store};
use crate::scenarios::{Files, Scenario, of_object, prepared, repair, set};
use crate::stalls::requests_of;

const WRITE: WriteMode = WriteMode::Write;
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

pub fn all() -> Vec<Scenario> {
    let set_note = |archive: &Archive| set(archive, "note", "new");
    let switched_on = || prepared(|storage| assert!(switch_on(&open(storage.clone())).unwrap()));
    let without_properties = registered(["o"]);
    switch_on(&open(without_properties.clone())).unwrap();
    let overwritten =
        |text: &'static str| with_event(|storage| put(storage, &properties_file("o"), text));
    let outside = with_event(|storage| store(storage, "o", r#"{"v1": {}, "v2": {"note": "old"}}"#));
    let replaced = with_event(|storage| {
        SampleObject::new("o", 2)
            .head_created("2025-01-01T00:00:00Z")
            .write(storage, "o");
    });
    let mut unstored = with_event(|_| ());
    unstored.remove(&format!("{FOLDER}00000001.json")).unwrap();
    vec![
        Scenario {
            reverse: repair,
            other: repair,
            ..of_object("init --history", prepared(|_| ()), switch_on)
        },
        of_object("history: first set", files(&without_properties), set_note),
        of_object("history: set", with_event(|_| ()), set_note),
        of_object(
            "history: set after a change made outside",
            outside,
            set_note,
        ),
        of_object("history: baseline", switched_on(), |archive| {
            update(archive, &Update::new().baseline())
        }),
        of_object("history: prune", replaced, |archive| {
            update(archive, &Update::new().prune())
        }),
        of_object("history: repair", unstored, repair),
        Scenario {
            other: set_note,
            ..of_object("history: undo", with_event(|_| ()), undo_first_run)
        },
        of_object(
            "history: accept",
            overwritten(r#"{"v1": {}, "v2": {}}"#),
            |archive| Ok(archive.writer(WRITE).accept(&"o".into())?.changed()),
        ),
        of_object("history: restore", overwritten("torn"), |archive| {
            Ok(archive.writer(WRITE).restore(&"o".into())?.changed())
        }),
        Scenario {
            reverse: |archive| amend(archive, &rename("remark", "note")),
            other: repair,
            is_sound_midway: Some(|archive| history(archive).is_ok()),
            ..of_object("history: rename", with_event(|_| ()), |archive| {
                amend(archive, &rename("note", "remark"))
            })
        },
    ]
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
pub fn assert_history_is_whole(start: &Files, archive: &Archive, context: &str) {
    if !start.contains_key("property-history.md") {
        return;
    }
    let history = history(archive).expect(context);
    let is_outside = |event: &&ocfl_ext::history::Event| event.origin == Origin::Outside;
    let outside = history.events().iter().filter(is_outside).count();
    assert_eq!(
        outside,
        usize::from(context.contains("made outside")),
        "{context}"
    );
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
