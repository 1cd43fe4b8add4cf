//! Writing properties.

#![expect(
    deprecated,
    reason = "they must keep working, and forward to their successors"
)]

use std::sync::atomic::{AtomicUsize, Ordering};

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_core::{
    Algorithm, Code, Error, Finding, Object, Result, Severity, Sidecar, StorageRoot, Versions,
    WriteMode,
};
use ocfl_object_version_properties::{Change, Outcome, Update, VersionProperties};

const FILE: &str = "o/extensions/object-version-properties/object_version_properties.json";

fn object(versions: u32, properties: Option<&str>) -> Object {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    SampleObject::new("o", versions).write(&storage, "o");
    if let Some(text) = properties {
        put(&storage, FILE, text);
        put(
            &storage,
            &format!("{FILE}.sha512"),
            Sidecar::of(text.as_bytes(), Algorithm::Sha512)
                .to_text("object_version_properties.json"),
        );
    }
    StorageRoot::new(storage)
        .unwrap()
        .object(&"o".into())
        .unwrap()
}

fn stored(object: &Object) -> String {
    String::from_utf8_lossy(&files(object.root().storage())[FILE])
        .parse::<Value>()
        .unwrap()
        .to_string()
}

fn name(text: &str) -> KeyPath {
    text.parse().unwrap()
}

fn version(text: &str) -> Versions {
    text.parse().unwrap()
}

fn apply(object: &Object, update: Update) -> Result<Outcome> {
    VersionProperties::update(object, &update, None, WriteMode::Write)
}

/// Demands that `needed` is a string.
fn check(properties: &Map) -> Vec<Finding> {
    static NEEDED: Code = Code::new("T1", Severity::Error, "", "", "");
    match properties.get("needed") {
        Some(Value::String(_)) => Vec::new(),
        _ => vec![Finding::new(&NEEDED, "no text").at(Pointer::root().child("needed"))],
    }
}

fn apply_checked(object: &Object, update: Update) -> Result<Outcome> {
    VersionProperties::update(object, &update, Some(&check), WriteMode::Write)
}

#[test]
fn a_rewrite_keeps_order_and_spelling_and_copies_forward_before_it_changes() {
    let object = object(
        2,
        Some(r#"{"v1":{"z":1.10,"a":123456789012345678901234567890}}"#),
    );
    apply(
        &object,
        Update::new().set(version("1"), name("gone.why"), "x"),
    )
    .unwrap();
    let kept = r#""z":1.10,"a":123456789012345678901234567890"#;
    assert_eq!(
        stored(&object),
        format!(r#"{{"v1":{{{kept},"gone":{{"why":"x"}}}},"v2":{{{kept}}}}}"#)
    );
}

#[test]
fn v10_inherits_from_v9() {
    let entries: Vec<_> = (1..=9)
        .rev()
        .map(|n| format!(r#""v{n}":{{"n":{n},"drop":0}}"#))
        .collect();
    let object = object(9, Some(&format!("{{{}}}", entries.join(","))));
    SampleObject::new("o", 10).write(object.root().storage(), "o");
    VersionProperties::record(
        &object,
        "v10".parse().unwrap(),
        Map::from_iter([("drop", Value::Null), ("new", true.into())]),
        None,
    )
    .unwrap();
    assert!(stored(&object).ends_with(r#""v10":{"n":9,"new":true}}"#));
}

#[test]
fn damage_is_never_sealed_unless_accepted() {
    let object = object(1, Some(r#"{"v1":{}}"#));
    let storage = object.root().storage();
    put(storage, FILE, r#"{"v2":{}}"#);
    assert!(matches!(
        VersionProperties::accept(&object, None, WriteMode::Write),
        Err(Error::Rejected(_))
    ));
    put(storage, FILE, r#"{"v1":{"a":1}}"#);
    let before = files(storage);
    assert!(matches!(
        apply(&object, Update::new().set(Versions::Head, name("b"), true)),
        Err(Error::Damaged(_))
    ));
    assert!(matches!(
        apply(&object, Update::new().adopt().prune()),
        Err(Error::Damaged(_))
    ));
    assert!(matches!(
        VersionProperties::repair(&object, WriteMode::Write),
        Err(Error::Damaged(_))
    ));
    assert_eq!(files(storage), before);
    assert!(matches!(
        VersionProperties::accept(&object, None, WriteMode::Write)
            .unwrap()
            .changes[..],
        [Change::Sealed {
            algorithm: Algorithm::Sha512,
            ..
        }]
    ));
    assert_eq!(files(storage)[FILE], before[FILE]);
    assert_eq!(
        VersionProperties::validate(&object, None).unwrap().findings,
        []
    );
}

#[test]
fn an_algorithm_change_is_followed_after_verifying_the_old_sidecar() {
    for (text, follows) in [(r#"{"v1":{}}"#, true), (r#"{"v1":{ }}"#, false)] {
        let object = object(1, Some(r#"{"v1":{}}"#));
        put(object.root().storage(), FILE, text);
        SampleObject::new("o", 1)
            .algorithm(Algorithm::Sha256)
            .write(object.root().storage(), "o");
        assert_eq!(apply(&object, Update::new()).is_ok(), follows);
        let has = |suffix| files(object.root().storage()).contains_key(&format!("{FILE}.{suffix}"));
        assert_eq!((has("sha256"), has("sha512")), (follows, !follows));
    }
}

#[test]
fn only_new_errors_block_a_write() {
    let object = object(
        4,
        Some(r#"{"v1":{"needed":"x"},"v2":{},"v3":{"needed":1}}"#),
    );
    let set = |at, key, value: Value| {
        apply_checked(&object, Update::new().set(version(at), name(key), value))
    };
    for refused in [
        set("2", "other", true.into()),
        set("3", "needed", 2.into()),
        apply_checked(&object, Update::new().unset(version("1"), name("needed"))),
    ] {
        assert!(matches!(refused, Err(Error::Rejected(_))), "{refused:?}");
    }
    let remaining = set("3", "other", true.into()).unwrap().findings;
    assert_eq!(
        Vec::from_iter(
            remaining
                .iter()
                .map(|finding| finding.pointer().unwrap().as_str())
        ),
        ["/v2/needed", "/v3/needed", "/v4/needed"]
    );
}

#[test]
fn an_object_gets_the_extension_only_when_asked() {
    let object = object(2, None);
    let before = files(object.root().storage());
    assert_eq!(
        apply(
            &object,
            Update::new()
                .unset(Versions::All, name("a"))
                .fill(name("b"), true)
        )
        .unwrap()
        .changes,
        []
    );
    assert!(matches!(
        apply_checked(&object, Update::new().adopt()),
        Err(Error::Rejected(_))
    ));
    assert!(matches!(
        apply(&object, Update::new().set(version("3"), name("a"), true)),
        Err(Error::VersionNotFound { .. })
    ));
    assert_eq!(
        VersionProperties::update(&object, &Update::new().adopt(), None, WriteMode::DryRun)
            .unwrap()
            .changes
            .len(),
        2
    );
    assert_eq!(files(object.root().storage()), before);
    apply_checked(&object, Update::new().adopt().fill(name("needed"), "x")).unwrap();
    assert_eq!(
        stored(&object),
        r#"{"v1":{"needed":"x"},"v2":{"needed":"x"}}"#
    );
}

#[test]
fn sync_options() {
    let object = object(3, Some(r#"{"v01":{"gone":{},"a":1},"v9":{"b":2}}"#));
    apply(
        &object,
        Update::new()
            .except(name("gone"))
            .fill(name("gone.why"), "?")
            .fill(name("a"), 0),
    )
    .unwrap();
    assert_eq!(
        stored(&object),
        r#"{"v1":{"gone":{"why":"?"},"a":1},"v9":{"b":2},"v2":{"a":1},"v3":{"a":1}}"#
    );
    assert!(
        matches!(&apply(&object, Update::new().prune()).unwrap().changes[..], [Change::Pruned { key, .. }] if key == "v9")
    );
    assert!(matches!(
        apply(&object, Update::new().set(Versions::Head, name("a.b"), 1)),
        Err(Error::Refused(..))
    ));
}

#[test]
fn what_could_not_be_read_back_is_not_written() {
    let object = object(1, Some(r#"{"v1":{}}"#));
    assert!(matches!(
        apply(
            &object,
            Update::new().set(Versions::Head, name(&["a"; 64].join(".")), 1)
        ),
        Err(Error::Rejected(_))
    ));
}

#[test]
fn a_version_that_is_committed_during_a_write_gets_its_entry() {
    // The check runs while the write is being planned, which makes it a place to interfere from.
    for interfere_at in 0..4 {
        let (object, calls) = (object(1, Some(r#"{"v1":{}}"#)), AtomicUsize::new(0));
        let commit = |_: &Map| {
            if calls.fetch_add(1, Ordering::SeqCst) == interfere_at {
                SampleObject::new("o", 2).write(object.root().storage(), "o");
            }
            Vec::new()
        };
        VersionProperties::update(
            &object,
            &Update::new().set(version("1"), name("a"), 1),
            Some(&commit),
            WriteMode::Write,
        )
        .unwrap();
        assert_eq!(
            stored(&object),
            r#"{"v1":{"a":1},"v2":{}}"#,
            "{interfere_at}"
        );
    }
}

#[test]
fn nothing_is_created_for_an_object_that_is_gone() {
    let object = object(1, None);
    let storage = object.root().storage();
    let mut writer = storage.lock(&"".parse().unwrap()).unwrap();
    for path in files(storage).keys() {
        writer.delete(&path.parse().unwrap()).unwrap();
    }
    assert!(apply(&object, Update::new().adopt()).is_err());
    assert_eq!(files(storage), [].into());
}

#[test]
fn a_reader_with_an_old_inventory_reports_no_false_damage() {
    let object = object(1, Some(r#"{"v1":{}}"#));
    SampleObject::new("o", 2)
        .algorithm(Algorithm::Sha256)
        .write(object.root().storage(), "o");
    apply(&object, Update::new()).unwrap();
    assert_eq!(
        VersionProperties::validate(&object, None).unwrap().findings,
        []
    );
}

#[test]
fn a_client_can_record_a_complete_version_on_an_object_whose_earlier_ones_have_nothing() {
    let object = object(2, None);
    let record = |changes: &str| {
        VersionProperties::record(
            &object,
            object.inventory().head(),
            changes.parse().unwrap(),
            Some(&check),
        )
    };
    assert!(matches!(record("{}"), Err(Error::Rejected(_))));
    assert_eq!(record(r#"{"needed": "x"}"#).unwrap().findings.len(), 1);
    assert_eq!(stored(&object), r#"{"v1":{},"v2":{"needed":"x"}}"#);
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap()
}

#[test]
fn changes_serialize_with_their_kind_version_and_details() {
    let object = object(2, Some(r#"{"v001":{"a":null,"b":1},"v9":{}}"#));
    let update = Update::new()
        .prune()
        .set(version("v2"), name("a"), "x")
        .set(version("v2"), name("c.d"), true)
        .unset(version("v2"), name("b"));
    let outcome = apply(&object, update).unwrap();
    assert_eq!(
        outcome.changes.iter().map(json).collect::<Vec<_>>(),
        [
            r#"{"change":"renamed","version":"v1","details":{"key":"v001"}}"#,
            r#"{"change":"pruned","version":null,"details":{"key":"v9","entry":{}}}"#,
            r#"{"change":"added","version":"v2","details":{"copied_from":"v1","properties":{"a":null,"b":1}}}"#,
            r#"{"change":"set","version":"v2","details":{"name":"a","new":"x","old":null}}"#,
            r#"{"change":"set","version":"v2","details":{"name":"c.d","new":true}}"#,
            r#"{"change":"unset","version":"v2","details":{"name":"b","old":1}}"#,
        ]
    );
    assert_eq!(
        json(&VersionProperties::open(&object).unwrap()),
        stored(&object)
    );

    put(object.root().storage(), FILE, r#"{"v1":{},"v2":{}}"#);
    let accepted = VersionProperties::accept(&object, None, WriteMode::Write).unwrap();
    assert_eq!(
        json(&accepted),
        r#"{"id":"o","changes":[{"change":"sealed","version":null,"details":{"algorithm":"sha512"}}],"findings":[],"needs_adoption":false}"#
    );
}

#[test]
fn a_completed_write_serializes_with_empty_details() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("0=ocfl_1.1"), "ocfl_1.1\n").unwrap();
    let root = StorageRoot::open(folder.path()).unwrap();
    SampleObject::new("o", 1).write(root.storage(), "o");
    std::fs::create_dir(folder.path().join("o/extensions")).unwrap();

    let object = root.object(&"o".into()).unwrap();
    let outcome = VersionProperties::repair(&object, WriteMode::Write).unwrap();
    assert_eq!(
        json(&outcome.changes),
        r#"[{"change":"completed","version":null,"details":{}}]"#
    );
}
