//! Files that are lost, altered or copied, and restoring them.

use super::*;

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
