//! Changing the registry while values are stored, and what readers and writers see in between.

use std::ops::ControlFlow;

use ocfl_ext::property_registry::{Amendment, PropertyRegistry};
use ocfl_ext::{
    Archive, Error, InvalidValues, Query, Refusal, Result, Scan, Update, Versions, WriteMode,
};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files, put};

use crate::archives::{
    amend, edit, findings, head, import, open, properties_file, register, registered, rename,
    retype, store,
};

/// `a` and `b` have notes that spell numbers, and `c` has no properties.
fn stocked() -> (MemoryStorage, Archive) {
    let storage = registered(["a", "b", "c"]);
    store(
        &storage,
        "a",
        r#"{"v1": {}, "v2": {"note": "10", "size": 1.10}}"#,
    );
    store(&storage, "b", r#"{"v1": {}, "v2": {"note": "2"}}"#);
    (storage.clone(), open(storage))
}

fn found(archive: &Archive, condition: &str) -> Result<Vec<String>> {
    let matches = archive.matches(&Query::new().and(condition.parse()?), &Scan::new())?;
    matches.map(|found| Ok(found?.id.to_string())).collect()
}

/// Changes the registry and leaves every object as it is, as a kill can.
fn begin(archive: &Archive, amendment: &Amendment) {
    PropertyRegistry::amend(archive.root(), amendment, WriteMode::Write).unwrap();
}

fn refusal<T: std::fmt::Debug>(result: Result<T>) -> Refusal {
    match result {
        Err(Error::Refused(refusal, _)) => refusal,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_rename_keeps_each_value_in_its_place_and_touches_no_other_object() {
    let (storage, archive) = stocked();
    store(
        &storage,
        "c",
        r#"{"v1": {"deaccessioned": {"reason": "lost"}}}"#,
    );
    assert!(amend(&archive, &rename("note", "remark")).unwrap());
    assert_eq!(head(&archive, "a"), r#"{"remark":"10","size":1.10}"#);
    let behind = findings(&archive);
    assert_eq!(
        Vec::from_iter(behind.iter().map(|finding| finding.code().id())),
        ["V003"]
    );
    let registry = PropertyRegistry::open(archive.root()).unwrap().unwrap();
    assert_eq!(registry.definitions().iter().next().unwrap().0, "remark");

    assert!(!amend(&archive, &rename("note", "remark")).unwrap());
    assert!(
        amend(
            &archive,
            &rename("deaccessioned.reason", "deaccessioned.why")
        )
        .unwrap()
    );
    let stored = &files(&storage)[&properties_file("c")];
    let only_v1 = r#"{"v1":{"deaccessioned":{"why":"lost"}}}"#;
    assert_eq!(
        ocfl_ext::json::parse(stored).value.unwrap().to_string(),
        only_v1
    );
}

#[test]
fn what_would_lose_or_invalidate_a_value_changes_nothing() {
    let (storage, archive) = stocked();
    store(
        &storage,
        "c",
        r#"{"v1": {}, "v2": {"note": "007", "remark": "other"}}"#,
    );
    let before = files(&storage);
    let tighten = edit("note", |edit| {
        edit.checks = vec![r#"one of "2""#.parse().unwrap()]
    });
    for (amendment, expected) in [
        (tighten, Refusal::WouldInvalidate),
        (
            edit("size", |edit| edit.required = Some(true)),
            Refusal::WouldInvalidate,
        ),
        (retype("note", "number"), Refusal::WouldInvalidate),
        (retype("deaccessioned", "string"), Refusal::InvalidRequest),
        (
            Amendment::Remove("size".parse().unwrap()),
            Refusal::ValuesStored,
        ),
        (
            Amendment::Remove("nothing".parse().unwrap()),
            Refusal::Missing,
        ),
        (rename("note", "remark"), Refusal::Conflict),
        (rename("note", "size"), Refusal::Conflict),
        (
            rename("note", "deaccessioned.note"),
            Refusal::InvalidRequest,
        ),
        (rename("nothing", "more"), Refusal::Missing),
    ] {
        assert_eq!(
            refusal(amend(&archive, &amendment)),
            expected,
            "{amendment:?}"
        );
        assert!(files(&storage) == before, "{amendment:?}");
    }
}

#[test]
fn a_damaged_object_or_a_part_of_the_root_stops_it_before_it_begins() {
    let (storage, archive) = stocked();
    let mut writer = archive.writer(WriteMode::Write);
    let part = Scan::new().ids(["a".into()]);
    let partial = writer.amend_registry(
        &rename("note", "remark"),
        InvalidValues::Allow,
        &part,
        |_| ControlFlow::Continue(()),
    );
    assert_eq!(refusal(partial), Refusal::InvalidRequest);

    put(
        &storage,
        &properties_file("b"),
        r#"{"v1": {}, "v2": {"note": "3"}}"#,
    );
    let before = files(&storage);
    for amendment in [
        rename("note", "remark"),
        retype("note", "number"),
        Amendment::RemoveWithValues("note".parse().unwrap()),
    ] {
        assert!(matches!(
            amend(&archive, &amendment),
            Err(Error::Damaged(_))
        ));
        assert!(files(&storage) == before);
    }
}

#[test]
fn in_the_middle_of_a_rename_no_search_is_short_and_no_write_forks_a_value() {
    let (storage, archive) = stocked();
    begin(&archive, &rename("note", "remark"));
    for condition in ["remark", "!remark", "note=2"] {
        assert_eq!(refusal(found(&archive, condition)), Refusal::Unfinished);
    }
    assert_eq!(found(&archive, "size").unwrap(), ["a"]);
    assert_eq!(
        refusal(register(&archive, r#"{"note": {"description": "d"}}"#)),
        Refusal::Unfinished
    );

    SampleObject::new("b", 3).write(&storage, "b");
    let fill = Update::new().fill("remark".parse().unwrap(), "none");
    archive
        .writer(WriteMode::Write)
        .update(&"b".into(), &fill)
        .unwrap();
    assert_eq!(head(&archive, "b"), r#"{"remark":"2"}"#);

    // Any other amendment finishes it first.
    assert!(amend(&archive, &retype("remark", "string")).unwrap());
    assert_eq!(found(&archive, "remark=10").unwrap(), ["a"]);
    assert_eq!(findings(&archive), []);
}

#[test]
fn a_search_that_a_rename_overtakes_says_so() {
    let (_, archive) = stocked();
    let query = Query::new().and("note".parse().unwrap());
    let searched = archive.search(&query, &Scan::new(), |_| {
        amend(&archive, &rename("note", "remark")).unwrap();
        ControlFlow::Continue(())
    });
    assert_eq!(refusal(searched), Refusal::Unfinished);
}

#[test]
fn a_default_does_not_stand_in_for_a_value_under_its_old_name() {
    let (storage, archive) = stocked();
    store(&storage, "c", r#"{"v1": {}, "v2": {"open": false}}"#);
    begin(&archive, &rename("open", "public"));
    let read = archive
        .get_with_defaults(&"c".into(), Versions::Head)
        .unwrap();
    assert_eq!(read[0].1.to_string(), r#"{"public":false}"#);
}

#[test]
fn a_value_of_the_old_type_hides_from_neither_search_nor_import() {
    let (_, archive) = stocked();
    begin(&archive, &retype("note", "number"));
    begin(
        &archive,
        &edit("note", |edit| edit.description = Some("new".into())),
    );
    assert_eq!(found(&archive, "note>9").unwrap(), ["a"]);
    assert_eq!(found(&archive, "note=2.0").unwrap(), ["b"]);
    assert_eq!(import(&archive, "id,note\na,10\n"), Ok(1));
    assert_eq!(head(&archive, "a"), r#"{"note":10,"size":1.10}"#);

    let repaired = archive
        .writer(WriteMode::Write)
        .repair_all(&Scan::new(), |_| ControlFlow::Continue(()));
    repaired.unwrap();
    assert_eq!(head(&archive, "b"), r#"{"note":2}"#);
    assert_eq!(findings(&archive), []);
}
