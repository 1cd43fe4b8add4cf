//! What a program gets from an archive without a callback, and what it may show of it.

use std::ops::ControlFlow;

use ocfl_ext::{
    Archive, Assignment, Condition, Error, Extension, KeyPath, Query, Repaired, Result, Scan,
    Versions, WriteMode, json,
};
use ocfl_ext_core::testing::put;

use crate::archives::{head, open, registered, store};

fn matching(archive: &Archive, condition: Condition) -> Result<Vec<String>> {
    let matches = archive.matches(&Query::new().and(condition), &Scan::new())?;
    matches
        .map(|found| found.map(|found| format!("{} {}", found.id, found.version)))
        .collect()
}

#[test]
fn findings_are_those_of_a_validation_and_an_absent_id_is_an_error() {
    let storage = registered(["a", "b"]);
    store(&storage, "b", r#"{"v1": {"size": "big"}}"#);
    let archive = open(storage);
    let codes: Vec<_> = archive
        .findings(&Scan::new())
        .map(|finding| finding.unwrap().code().id())
        .collect();
    assert_eq!(codes, ["R009", "V003", "R021"]);
    let last = archive.findings(&Scan::new().ids(["c".into()])).last();
    assert!(matches!(last, Some(Err(Error::ObjectNotFound(_)))));
}

#[test]
fn a_condition_from_a_value_of_the_wrong_type_is_refused() {
    let storage = registered(["a"]);
    store(
        &storage,
        "a",
        r#"{"v1": {"size": 10}, "v2": {"open": false}}"#,
    );
    let archive = open(storage);
    let equals = |name, value: ocfl_ext::Value| {
        matching(&archive, Condition::equals(KeyPath::new(name), value))
    };
    assert_eq!(equals("size", 10.into()).unwrap(), ["a v1"]);
    assert_eq!(equals("open", true.into()).unwrap(), ["a v1"], "by default");
    assert!(equals("size", "10".into()).is_err());
    assert!(equals("note", 10.into()).is_err());
}

#[test]
fn assignments_are_converted_and_display_as_they_parse() {
    let typed = ["size=12", "note=12", r#"tags:=["a"]"#];
    let assignments = typed.map(|text| text.parse::<Assignment>().unwrap());
    assert_eq!(assignments.each_ref().map(ToString::to_string), typed);
    let archive = open(registered(["a"]));
    archive
        .writer(WriteMode::Write)
        .set(&"a".into(), Versions::Head, &assignments)
        .unwrap();
    assert_eq!(
        head(&archive, "a"),
        r#"{"size":12,"note":"12","tags":["a"]}"#
    );
}

#[test]
fn a_whole_repair_covers_the_registries_and_the_objects() {
    let storage = registered(["a"]);
    store(&storage, "a", r#"{"v1": {}, "v2": {}}"#);
    put(&storage, "extensions/property-registry/.ocfl-ext.tmp", "");
    put(
        &storage,
        "a/extensions/object-version-properties/.ocfl-ext.tmp",
        "",
    );
    let archive = open(storage);
    let mut completed = Vec::new();
    let note = |step| {
        match step {
            Repaired::Root(extension, Ok(true)) => completed.push(extension.to_string()),
            Repaired::Object(Ok(outcome)) if outcome.changed() => {
                completed.push(outcome.id.to_string())
            }
            _ => {}
        }
        ControlFlow::Continue(())
    };
    archive
        .writer(WriteMode::DryRun)
        .repair_all(&Scan::new(), note)
        .unwrap();
    assert_eq!(completed, ["property-registry", "a"]);
}

#[test]
fn an_audit_and_the_extensions_serialize() {
    let storage = registered(["a"]);
    store(
        &storage,
        "a",
        r#"{"v1": {"end-date": "2031-03-04"}, "v2": {}}"#,
    );
    let audit = open(storage)
        .audit(&Scan::new(), |_| ControlFlow::Continue(()))
        .unwrap();
    let audit = json::to_value(&audit).unwrap();
    assert_eq!(audit["summary"]["verdict"], "valid".into());
    assert_eq!(audit["findings"][0]["code"], "R009".into());
    assert_eq!(audit["properties"][3]["years"]["2031"], 1.into());
    for extension in Extension::ALL {
        assert_eq!(json::to_value(extension).unwrap(), extension.name().into());
    }
}

#[test]
fn no_remedy_names_the_command_line() {
    for code in ocfl_ext::codes() {
        let text = format!("{} {}", code.explanation(), code.help());
        assert!(
            !text.contains("`ocfl-ext ") && !text.contains("--"),
            "{code}: {text}"
        );
    }
}
