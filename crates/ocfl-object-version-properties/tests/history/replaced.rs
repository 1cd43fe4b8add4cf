//! Versions that were rolled back or committed anew.

use super::*;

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
