//! What is recorded, and what it says of the past.

use super::*;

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
