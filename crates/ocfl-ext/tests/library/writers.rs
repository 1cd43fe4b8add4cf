//! A writer as a server holds it, and what one write costs.

use std::sync::{Arc, Mutex};

use ocfl_ext::property_registry::{Amendment, Edit};
use ocfl_ext::{
    Error, KeyPath, Query, Refusal, Scan, Update, Versions, Warning, WriteMode, Writer,
};
use ocfl_ext_core::testing::SampleObject;

use crate::archives::{amend, head, open, properties_file, registered, rename, store};
use crate::interleavings::before_opening;

fn set(name: &str) -> Update {
    Update::new().set(Versions::Head, KeyPath::new(name), "x")
}

#[test]
fn a_shared_writer_outlives_its_archive_and_a_change_of_the_registry() {
    let storage = registered(["a", "b"]);
    let writer: Arc<Writer<'static>> = Arc::new(open(storage.clone()).writer(WriteMode::Write));
    let threads = ["a", "b"].map(|id| {
        let writer = writer.clone();
        std::thread::spawn(move || writer.update(&id.into(), &set("note")))
    });
    for thread in threads {
        assert!(thread.join().unwrap().unwrap().changed());
    }
    let archive = open(storage);
    amend(&archive, &rename("note", "hold")).unwrap();
    assert!(
        writer
            .update(&"a".into(), &set("end-date"))
            .unwrap()
            .changed()
    );
    let stale = writer.update(&"b".into(), &set("note"));
    assert!(
        matches!(stale, Err(Error::Refused(Refusal::RegistryChanged, _))),
        "{stale:?}"
    );
    assert!(!writer.update(&"b".into(), &set("hold")).unwrap().changed());
    assert_eq!(head(&archive, "b"), r#"{"hold":"x"}"#);
}

#[test]
fn warnings_come_with_the_outcome() {
    let storage = registered(["a"]);
    store(&storage, "a", r#"{"v1": {"size": 1}, "v2": {"size": 2}}"#);
    let writer = open(storage).writer(WriteMode::DryRun);
    let warnings = |versions, typed: &[&str]| {
        let set: Vec<_> = typed.iter().map(|text| text.parse().unwrap()).collect();
        let update = writer.update_from(versions, &set, &[]).unwrap();
        writer.update(&"a".into(), &update).unwrap().warnings
    };
    let name = KeyPath::new;
    assert_eq!(warnings(Versions::Head, &["size=3"]), []);
    assert_eq!(
        warnings(Versions::All, &["size=3"]),
        [Warning::DifferentValuesReplaced {
            name: name("size"),
            values: vec![1.into(), 2.into()]
        }]
    );
    assert_eq!(
        warnings(Versions::Head, &["tags=a", "tags=a, b"]),
        [
            Warning::ListAsOneItem {
                name: name("tags"),
                text: "a, b".into()
            },
            Warning::RepeatedName { name: name("tags") }
        ]
    );
    assert_eq!(
        warnings(Versions::Head, &["deaccessioned.reason=r"]),
        [Warning::OtherVersionsStayAvailable {
            id: "a".into(),
            versions: vec!["v1".parse().unwrap()]
        }]
    );
}

#[test]
fn a_write_reads_the_inventory_three_times_and_the_properties_twice() {
    let storage = registered(["a"]);
    store(&storage, "a", r#"{"v1": {}, "v2": {}}"#);
    let opened = Arc::new(Mutex::new(Vec::new()));
    let log = opened.clone();
    let archive = before_opening(storage, move |path| {
        log.lock().unwrap().push(path.to_owned())
    });
    archive
        .writer(WriteMode::Write)
        .update(&"a".into(), &set("note"))
        .unwrap();
    let times = |file: &str| {
        opened
            .lock()
            .unwrap()
            .iter()
            .filter(|path| *path == file)
            .count()
    };
    // To find the object, under the lock, and just before the commit.
    assert_eq!(times("a/inventory.json"), 3);
    // Without the lock, and under it.
    assert_eq!(times(&properties_file("a")), 2);
}

#[test]
fn a_new_description_stops_neither_a_writer_nor_a_search() {
    let archive = open(registered(["a"]));
    let writer = archive.writer(WriteMode::Write);
    writer.update(&"a".into(), &set("end-date")).unwrap();
    let query = Query::new().and("note".parse().unwrap());
    let search = archive.find(&query, &Scan::new()).unwrap();
    let mut edit = Edit::default();
    edit.description = Some("In other words".to_owned());
    amend(&archive, &Amendment::Edit(KeyPath::new("note"), edit)).unwrap();
    assert!(writer.update(&"a".into(), &set("note")).unwrap().changed());
    assert_eq!(search.into_iter().map(Result::unwrap).count(), 1);
}

#[test]
fn a_search_refuses_to_depend_on_a_name_that_was_renamed_before_it_began() {
    let archive = open(registered(["a"]));
    amend(&archive, &rename("note", "hold")).unwrap();
    let search = archive.find(&Query::new(), &Scan::new()).unwrap();
    let first = search.depending_on(KeyPath::new("note")).into_iter().next();
    assert!(
        matches!(first, Some(Err(Error::Refused(Refusal::InvalidRequest, _)))),
        "{first:?}"
    );
}

#[test]
fn a_deaccession_that_is_only_inherited_gets_no_advice_on_other_versions() {
    let storage = registered(["a"]);
    let writer = open(storage.clone()).writer(WriteMode::DryRun);
    SampleObject::new("a", 3).write(&storage, "a");
    store(
        &storage,
        "a",
        r#"{"v1": {}, "v2": {"deaccessioned": {}, "note": "x"}}"#,
    );
    let outcome = writer
        .unset(&"a".into(), Versions::Head, &[KeyPath::new("note")])
        .unwrap();
    assert!(outcome.changed());
    assert_eq!(outcome.warnings, []);
}

#[test]
fn a_write_warns_that_a_mutable_head_does_not_get_it() {
    let storage = registered(["a"]);
    let draft = "a/extensions/0005-mutable-head/head/inventory.json";
    storage.insert(draft, "{}").unwrap();
    let writer = open(storage).writer(WriteMode::Write);
    let outcome = writer.update(&"a".into(), &set("note")).unwrap();
    assert_eq!(outcome.warnings, [Warning::MutableHead { id: "a".into() }]);
}
