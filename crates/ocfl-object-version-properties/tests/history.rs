//! The history through this crate alone, and what others can do to it.

use std::sync::{Arc, Mutex};

use ocfl_ext_core::storage::{MemoryStorage, Storage};
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_object_version_properties::history::{Event, EventType, History, Origin, Run};
use ocfl_object_version_properties::search::Query;
use ocfl_object_version_properties::*;

const FILE: &str = "o/extensions/object-version-properties/object_version_properties.json";
const LOGS: &str = "o/logs/property-history";
const WRITE: WriteMode = WriteMode::Write;

/// The object `o`, with two versions, in a root that keeps a history.
struct Root {
    storage: MemoryStorage,
    root: StorageRoot,
    notices: Arc<Mutex<Vec<String>>>,
}

impl Root {
    fn without_history() -> Self {
        let storage = MemoryStorage::new();
        put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
        SampleObject::new("o", 2).write(&storage, "o");
        let notices = Arc::<Mutex<Vec<String>>>::default();
        let heard = notices.clone();
        let root = StorageRoot::new(storage.clone()).unwrap();
        let root = root.on_notice(move |notice| heard.lock().unwrap().push(notice.to_string()));
        Self {
            storage,
            root,
            notices,
        }
    }

    fn new() -> Self {
        let root = Self::without_history();
        History::init(&root.root, WRITE).unwrap();
        root
    }

    fn object(&self) -> Object {
        self.root.object(&"o".into()).unwrap()
    }

    fn try_set(&self, version: &str, json: &str) -> Result<Run> {
        let run = Run::new().by("tester");
        run.record(
            &self.object(),
            version.parse().unwrap(),
            json.parse().unwrap(),
            None,
        )?;
        Ok(run)
    }

    fn set(&self, version: &str, json: &str) -> Run {
        self.try_set(version, json).unwrap()
    }

    fn sync(&self, update: &Update) -> Result<Outcome> {
        VersionProperties::update(&self.object(), update, None, WRITE)
    }

    fn undo(&self, run: &Run) -> Outcome {
        Run::new()
            .undo(&self.object(), run.id(), None, WRITE)
            .unwrap()
            .unwrap()
    }

    fn get(&self, version: &str) -> Result<String> {
        let stored = VersionProperties::open(&self.object())?.unwrap();
        Ok(stored.get(version.parse().unwrap())?.to_string())
    }

    fn events(&self) -> Vec<Event> {
        History::open(&self.object()).unwrap().events().to_vec()
    }

    fn codes(&self) -> Vec<&'static str> {
        let checked = VersionProperties::validate(&self.object(), None).unwrap();
        checked
            .findings
            .iter()
            .map(|finding| finding.code().id())
            .collect()
    }

    fn is_search_complete(&self) -> bool {
        Query::new()
            .iter(&self.root, &Scan::new())
            .all(|found| found.is_ok())
    }

    fn text(&self, path: &str) -> String {
        String::from_utf8(files(&self.storage)[path].clone()).unwrap()
    }

    fn delete(&self, start: &str) {
        let mut writer = self.storage.lock(&StoragePath::root()).unwrap();
        for path in files(&self.storage)
            .keys()
            .filter(|path| path.starts_with(start))
        {
            writer.delete(&path.parse().unwrap()).unwrap();
        }
    }

    /// As software does that keeps no history.
    fn store(&self, json: &str) {
        let sidecar = ocfl_ext_core::Sidecar::of(json.as_bytes(), Algorithm::Sha512);
        put(&self.storage, FILE, json);
        put(
            &self.storage,
            &format!("{FILE}.sha512"),
            sidecar.to_text("object_version_properties.json"),
        );
    }

    fn recommit(&self, created: &str) {
        SampleObject::new("o", 2)
            .head_created(created)
            .write(&self.storage, "o");
    }

    fn take_notices(&self) -> String {
        std::mem::take(&mut *self.notices.lock().unwrap()).join("\n")
    }

    /// Rewrites the chain as if the clock had shown these hours of one day.
    fn set_clocks(&self, hours: &[u8]) {
        let mut previous = None;
        for (mut event, hour) in self.events().into_iter().zip(hours) {
            event.time = format!("2030-01-01T{hour:02}:00:00Z").parse().unwrap();
            event.previous = previous;
            let bytes = event.to_json().to_stored_bytes().unwrap();
            previous = Some(Algorithm::Sha512.digest(&bytes));
            put(
                &self.storage,
                &format!("{LOGS}/{:08}.json", event.number),
                &bytes,
            );
            put(&self.storage, &format!("{LOGS}/latest.json"), &bytes);
        }
    }

    fn head_at(&self, time: &str) -> String {
        let history = History::open(&self.object()).unwrap();
        history.at(time.parse().unwrap(), Versions::Head).unwrap()[0]
            .1
            .to_string()
    }
}

#[test]
fn nothing_is_recorded_until_it_is_switched_on_even_by_another_program() {
    let root = Root::without_history();
    root.set("v2", r#"{"size": 1.10}"#);
    assert!(
        !files(&root.storage)
            .keys()
            .any(|path| path.contains("logs"))
    );
    assert!(matches!(
        History::open(&root.object()),
        Err(Error::Refused(Refusal::NoHistory, _))
    ));

    History::init(&StorageRoot::new(root.storage.clone()).unwrap(), WRITE).unwrap();
    root.set("v2", r#"{"deaccessioned": {"reason": "r"}}"#);
    root.set("v2", r#"{"deaccessioned": {"reason": "s"}, "size": 1.10}"#);
    root.set("v2", r#"{"size": 1.10}"#);
    let [first, second] = &root.events()[..] else {
        panic!()
    };
    assert_eq!(
        first.initial.as_ref().unwrap().to_string(),
        r#"{"v1":{},"v2":{"size":1.10}}"#
    );
    assert_eq!(
        [first.event_type, second.event_type],
        [EventType::Deaccession, EventType::MetadataModification]
    );
    assert_eq!(
        second.in_words(),
        [r#"v2: set deaccessioned.reason = "s" (was "r")"#]
    );
    assert_eq!(
        second.file_after,
        Some(Algorithm::Sha512.digest(root.text(FILE).as_bytes()))
    );
    assert_eq!(second.agent.as_deref(), Some("tester"));
}

#[test]
fn a_change_made_outside_is_a_warning_and_then_an_event_of_nobody() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    root.store(r#"{"v1": {}, "v2": {"a": 2}, "junk": 5}"#);
    assert_eq!(root.codes(), ["V004", "V006"]);
    let run = root.set("v1", r#"{"b": 1}"#);
    let outside = &root.events()[1];
    assert_eq!((outside.origin, &outside.agent), (Origin::Outside, &None));
    assert_eq!(
        outside.in_words(),
        ["junk: added the entry 5", "v2: set a = 2 (was 1)"]
    );
    root.undo(&run);
    assert_eq!(
        [root.get("v1").unwrap(), root.get("v2").unwrap()],
        ["{}", r#"{"a":2}"#]
    );
}

#[test]
fn an_older_backup_over_a_newer_history_overwrites_no_event() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    let backup = files(&root.storage);
    root.set("v2", r#"{"a": 2}"#);
    let second = root.text(&format!("{LOGS}/00000002.json"));
    for (path, content) in backup {
        root.storage.insert(&path, content).unwrap();
    }
    assert_eq!(root.codes(), ["C011", "V006"]);
    root.sync(&Update::new()).unwrap();
    assert_eq!(root.events()[2].in_words(), ["v2: set a = 1 (was 2)"]);
    assert!(root.codes().is_empty() && root.text(&format!("{LOGS}/00000002.json")) == second);
}

#[test]
fn a_copy_under_another_id_is_noticed_and_is_not_undone_or_restored_as_the_original() {
    let root = Root::new();
    let run = root.set("v2", r#"{"a": 1}"#);
    SampleObject::new("copy", 2).write(&root.storage, "o");
    let copy = root.root.object(&"copy".into()).unwrap();
    let findings = VersionProperties::validate(&copy, None).unwrap().findings;
    assert!(findings[0].message().contains("history is that of \"o\""));
    assert_eq!(Run::new().undo(&copy, run.id(), None, WRITE).unwrap(), None);
    let intact = root.text(FILE);
    put(&root.storage, FILE, "torn");
    assert!(matches!(
        Run::new().restore(&copy, WRITE),
        Err(Error::Refused(..))
    ));

    put(&root.storage, FILE, intact);
    VersionProperties::repair(&copy, WRITE).unwrap();
    assert_eq!(
        VersionProperties::validate(&copy, None).unwrap().findings,
        []
    );
}

#[test]
fn the_properties_of_a_replaced_version_are_not_served_whatever_is_written_in_between() {
    let in_between: [fn(&Root); 3] = [
        |_| (),
        |root| drop(root.set("v1", r#"{"b": 1}"#)),
        |root| root.store(r#"{"v1": {"b": 1}, "v2": {"a": 1}}"#),
    ];
    for write in in_between {
        let root = Root::new();
        root.set("v1", r#"{"b": 1}"#);
        let run = root.set("v2", r#"{"a": 1}"#);
        root.set("v1", r#"{"b": 0}"#);
        SampleObject::new("o", 1).write(&root.storage, "o");
        write(&root);
        root.recommit("2025-01-01T00:00:00Z");
        VersionProperties::repair(&root.object(), WRITE).unwrap();

        assert_eq!(root.codes(), ["V007"]);
        assert!(root.get("v2").is_err() && root.get("v1").is_ok() && !root.is_search_complete());
        assert!(matches!(
            root.try_set("v2", r#"{"a": 2}"#),
            Err(Error::Damaged(_))
        ));
        root.sync(&Update::new().prune()).unwrap();
        assert_eq!(root.get("v2").unwrap(), root.get("v1").unwrap());
        assert!(root.codes().is_empty() && root.is_search_complete());

        root.set("v2", r#"{"a": 1}"#);
        assert_eq!(root.undo(&run).left.len(), 1, "it was made in another v2");
    }
}

#[test]
fn an_entry_that_was_left_by_a_rollback_before_the_first_event_is_caught_too() {
    let root = Root::new();
    root.store(r#"{"v1": {}, "v2": {}, "v3": {"a": 1}}"#);
    root.sync(&Update::new().baseline()).unwrap();
    SampleObject::new("o", 3).write(&root.storage, "o");
    assert_eq!(root.codes(), ["V007"]);
}

#[test]
fn another_spelling_of_a_time_is_the_same_version() {
    let root = Root::new();
    root.recommit("2025-01-01T10:00:00.123456789Z");
    root.set("v2", r#"{"a": 1}"#);
    for (created, codes) in [
        ("2025-01-01T11:00:00.123456789+01:00", &[][..]),
        ("2025-01-01T10:00:00.123Z", &[]),
        ("2025-01-01T10:00:00Z", &[]),
        ("2025-01-01T10:00:00.124Z", &["V007"]),
        ("2025-01-01T10:00:00+01:00", &["V007"]),
    ] {
        root.recommit(created);
        assert_eq!(root.codes(), codes, "{created}");
    }
}

#[test]
fn a_file_that_is_gone_is_no_object_without_properties() {
    let root = Root::new();
    root.set("v2", r#"{"size": 1.10}"#);
    let before = root.text(FILE);
    root.delete("o/extensions");
    assert_eq!(root.codes(), ["V008"]);
    assert!(
        root.get("v2").is_err() && root.try_set("v1", "{}").is_err() && !root.is_search_complete()
    );
    Run::new().restore(&root.object(), WRITE).unwrap();
    assert_eq!(root.text(FILE), before);

    root.delete("o/extensions");
    VersionProperties::accept(&root.object(), None, WRITE).unwrap();
    assert!(root.codes().is_empty() && root.events()[2].removed.len() == 2);
    root.set("v1", r#"{"a": 1}"#);
    assert_eq!(root.events().len(), 4);
}

#[test]
fn a_restore_keeps_the_damaged_bytes_and_says_when_it_may_lack_a_change() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    put(&root.storage, FILE, "torn");
    assert_eq!(
        Run::new().restore(&root.object(), WRITE).unwrap().findings,
        []
    );
    let kept = root.events()[1].damaged_file.clone().unwrap();
    assert_eq!(root.text(&format!("{LOGS}/{kept}")), "torn");
    assert!(!Run::new().restore(&root.object(), WRITE).unwrap().changed());

    root.store(r#"{"v1": {}, "v2": {"a": 2}}"#);
    put(&root.storage, FILE, "torn");
    let findings = Run::new().restore(&root.object(), WRITE).unwrap().findings;
    assert!(findings[0].message().contains("may lack changes"));
}

#[test]
fn every_altered_or_missing_event_breaks_the_chain_and_nothing_is_restored_from_it() {
    for name in ["00000001", "00000002", "00000003"] {
        let path = format!("{LOGS}/{name}.json");
        let alterations: [fn(&str) -> String; 4] = [
            |text| text.replace("tester", "someone"),
            |text| text.replace("\"new\": ", "\"new\": 9"),
            |text| text.replace("\"formatVersion\": 1", "\"formatVersion\": 2"),
            |text| text[..40].to_owned(),
        ];
        for alter in alterations {
            let root = Root::new();
            for value in 1..=3 {
                root.set("v2", &format!(r#"{{"a": {value}}}"#));
            }
            put(&root.storage, &path, alter(&root.text(&path)));
            put(&root.storage, FILE, "torn");
            let history = History::read(&root.object()).unwrap();
            assert_eq!(history.breaks()[0].path().unwrap().as_str(), path);
            let before = files(&root.storage);
            assert!(matches!(
                Run::new().restore(&root.object(), WRITE),
                Err(Error::Damaged(_))
            ));
            assert!(files(&root.storage) == before);
        }
    }
}

#[test]
fn validation_sees_a_missing_event_and_passes_over_the_files_of_others() {
    let root = Root::new();
    for path in [
        "o/logs/other.log",
        "o/logs/property-history/.DS_Store",
        "o/logs/property-history/2.json",
    ] {
        put(&root.storage, path, "theirs");
    }
    for value in 1..=3 {
        root.set("v2", &format!(r#"{{"a": {value}}}"#));
    }
    assert!(root.codes().is_empty() && root.text("o/logs/other.log") == "theirs");
    root.delete(&format!("{LOGS}/00000001"));
    assert_eq!(root.codes(), ["V009"]);
    assert!(root.get("v2").is_ok() && root.take_notices().contains("event 1 is missing"));
    root.delete(&format!("{LOGS}/0"));
    assert!(matches!(
        root.try_set("v2", r#"{"a": 4}"#),
        Err(Error::Damaged(_))
    ));
}

#[test]
fn an_undo_leaves_what_has_changed_since_and_passes_the_check() {
    let root = Root::new();
    root.set("v2", r#"{"d": {"why": "x", "who": "y"}, "kept": 0}"#);
    let run = root.set("v2", r#"{"a": 1, "b": 1, "d": {"who": "y"}, "kept": null}"#);
    root.set("v2", r#"{"b": 2, "d": null}"#);
    let refuse_kept = |properties: &Map| match properties.get("kept") {
        Some(_) => vec![Finding::new(&codes::NOT_AN_OBJECT, "no")],
        None => Vec::new(),
    };
    let refused = Run::new().undo(&root.object(), run.id(), Some(&refuse_kept), WRITE);
    assert!(matches!(refused, Err(Error::Rejected(_))));

    let left = root.undo(&run).left;
    assert_eq!(
        Vec::from_iter(left.iter().map(|change| change.name.to_string())),
        ["b", "d.why"]
    );
    assert_eq!(root.get("v2").unwrap(), r#"{"b":2,"kept":0}"#);
    assert_eq!(root.events()[3].undoes.as_ref(), Some(run.id()));
    assert!(!root.undo(&run).changed());
}

#[test]
fn an_undo_keeps_what_an_entry_inherited_and_names_those_that_inherited_the_change() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    SampleObject::new("o", 3).write(&root.storage, "o");
    let run = root.set("v3", r#"{"a": 2}"#);
    SampleObject::new("o", 4).write(&root.storage, "o");
    root.undo(&run);
    assert_eq!(
        [root.get("v3").unwrap(), root.get("v4").unwrap()],
        [r#"{"a":1}"#; 2]
    );

    let run = root.set("v4", r#"{"a": 3}"#);
    SampleObject::new("o", 5).write(&root.storage, "o");
    root.sync(&Update::new()).unwrap();
    assert_eq!(root.take_notices(), "");
    root.undo(&run);
    assert!(
        root.take_notices()
            .contains("v5 has inherited the undone change of a")
    );
}

#[test]
fn the_past_follows_the_chain_and_says_where_it_is_in_doubt() {
    let root = Root::new();
    root.store(r#"{"v1": {}, "v2": {"a": 0}}"#);
    for value in 1..=3 {
        root.set("v2", &format!(r#"{{"a": {value}}}"#));
    }
    root.store(r#"{"v1": {}, "v2": {"a": 4}}"#);
    root.sync(&Update::new()).unwrap();
    root.set_clocks(&[8, 12, 10, 14]);
    for (time, value, doubt) in [
        ("2030-01-01T07:59:59", 0, "history starts at"),
        ("2030-01-01T09:00:00+01:00", 1, ""),
        ("2030-01-01T11:00:00", 1, "clock ran backwards"),
        ("2030-01-01T13:00:00", 3, "without an event"),
        ("2030-01-01", 4, ""),
    ] {
        assert_eq!(root.head_at(time), format!(r#"{{"a":{value}}}"#), "{time}");
        let notices = root.take_notices();
        assert!(
            notices.contains(doubt) && notices.is_empty() == doubt.is_empty(),
            "{time}: {notices}"
        );
    }
}

#[test]
fn writers_take_turns_and_a_reader_never_sees_the_two_disagree() {
    let root = Root::new();
    std::thread::scope(|scope| {
        let writers = ["a", "b"].map(|name| {
            let root = &root;
            scope.spawn(move || {
                for value in 0..25 {
                    root.set("v2", &format!(r#"{{"{name}": {value}}}"#));
                }
            })
        });
        while !writers.iter().all(|writer| writer.is_finished()) {
            assert!(root.codes().iter().all(|code| *code == "C011"));
        }
    });
    let events = root.events();
    assert!(events.len() == 50 && events.iter().all(|event| event.origin == Origin::Write));
}

#[test]
fn an_undo_leaves_a_value_that_another_run_has_given_again_unless_that_was_undone() {
    let root = Root::new();
    let first = root.set("v2", r#"{"a": 1}"#);
    let second = root.set("v2", r#"{"a": 2}"#);
    root.undo(&second);
    assert!(root.undo(&first).changed());
    root.set("v2", r#"{"a": 1}"#);
    assert_eq!(root.undo(&first).left.len(), 1);
    assert_eq!(root.get("v2").unwrap(), r#"{"a":1}"#);
}

#[test]
fn an_event_of_which_the_file_cannot_tell_is_kept_and_named() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    root.set("v2", r#"{"a": 2}"#);
    let second = root.text(&format!("{LOGS}/00000002.json"));
    root.delete(&format!("{LOGS}/00000002.json"));
    root.delete("o/extensions");
    assert_eq!(root.codes(), ["C011", "V010", "V008"]);
    Run::new().restore(&root.object(), WRITE).unwrap();
    assert!(
        root.take_notices()
            .contains("event 2 by tester may have happened")
    );
    assert!(
        files(&root.storage)
            .values()
            .any(|kept| kept == second.as_bytes())
    );
}

#[test]
fn what_others_copy_from_a_replaced_version_is_not_served_and_what_they_correct_can_be_accepted() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    root.recommit("2025-01-01T00:00:00Z");
    let history = History::open(&root.object()).unwrap();
    assert!(history.at(IsoDate::now(), Versions::Head).is_err());
    assert!(
        !VersionProperties::accept(&root.object(), None, WRITE)
            .unwrap()
            .changed()
    );

    root.store(r#"{"v1": {}, "v2": {"a": 2}}"#);
    assert!(root.get("v2").is_err());
    VersionProperties::accept(&root.object(), None, WRITE).unwrap();
    assert!(root.codes().is_empty() && root.get("v2").unwrap() == r#"{"a":2}"#);

    // In the sample, a v2 that is not the head has its first `created` again.
    root.set("v2", r#"{"a": 3}"#);
    SampleObject::new("o", 3).write(&root.storage, "o");
    root.store(r#"{"v1": {}, "v2": {"a": 3}, "v3": {"a": 3}}"#);
    VersionProperties::accept(&root.object(), None, WRITE).unwrap();
    assert_eq!(root.codes(), ["V007", "V007"]);
    root.sync(&Update::new().prune()).unwrap();
    assert_eq!(root.get("v3").unwrap(), "{}");
}

#[test]
fn a_deaccession_made_outside_is_one_and_is_put_to_nobody_s_name() {
    let root = Root::new();
    root.set("v2", r#"{"deaccessioned": "ours"}"#);
    let deaccession = || {
        History::open(&root.object())
            .unwrap()
            .deaccession_of("v2".parse().unwrap())
            .cloned()
    };
    assert_eq!(deaccession().unwrap().agent.unwrap(), "tester");
    root.store(r#"{"v1": {}, "v2": {"deaccessioned": "theirs"}}"#);
    assert_eq!(deaccession(), None);

    root.set("v2", r#"{"a": 1, "deaccessioned": null}"#);
    SampleObject::new("o", 3).write(&root.storage, "o");
    root.store(r#"{"v1": {}, "v2": {"a": 1}, "v3": {"a": 1, "deaccessioned": true}}"#);
    root.sync(&Update::new()).unwrap();
    let outside = root.events().pop().unwrap();
    assert_eq!(outside.event_type, EventType::Deaccession);
    assert_eq!(
        outside.in_words(),
        [
            r#"v3: added the entry {"a":1}"#,
            "v3: set deaccessioned = true"
        ]
    );
}

#[test]
fn an_undo_says_what_a_dropped_entry_held() {
    let root = Root::new();
    root.set("v2", r#"{"a": 1}"#);
    SampleObject::new("o", 1).write(&root.storage, "o");
    let run = Run::new();
    run.update(&root.object(), &Update::new().prune(), None, WRITE)
        .unwrap();
    assert!(!root.undo(&run).changed() && root.take_notices().contains(r#"It held {"a":1}"#));
}
