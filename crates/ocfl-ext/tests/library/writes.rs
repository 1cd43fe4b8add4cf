//! What the registries and the first-write guard allow.

use ocfl_ext::format_registry::Algorithms;
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Error, Extension, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_core::{Refusal, Versions};

use crate::archives::{add_format, findings, open, plain, register, registered, store};

fn setting(name: &str, value: &str) -> Update {
    Update::new().set(Versions::Head, KeyPath::new(name), value)
}

#[test]
fn only_the_first_write_into_a_root_is_the_first() {
    let archive = open(plain(["a", "b"]));
    let is_first = |id: &str, update: Update| {
        let writer = archive.writer(WriteMode::Write);
        writer.update(&id.into(), &update).unwrap();
        writer.made_first_write()
    };
    assert_eq!(
        [
            is_first("a", Update::new()),
            is_first("b", setting("x", "1")),
            is_first("b", setting("x", "2")),
            is_first("a", setting("x", "1"))
        ],
        [false, true, false, false]
    );
}

#[test]
fn the_first_write_into_a_fedora_root_needs_force() {
    let (storage, id) = (plain([]), "info:fedora/a".into());
    SampleObject::new("info:fedora/a", 1).write(&storage, "info:fedora/a");
    let (archive, before) = (open(storage.clone()), files(&storage));
    let mut writer = archive.writer(WriteMode::Write);
    for refused in [
        writer.init(Extension::ALL, Algorithms::default()).map(drop),
        writer.update(&id, &setting("x", "1")).map(drop),
        writer.sync(&ocfl_ext::Scan::new(), &Update::new().adopt(), |_| {
            std::ops::ControlFlow::Continue(())
        }),
        register(&archive, r#"{"x": {"description": "d"}}"#).map(drop),
        add_format(&archive, "Bag").map(drop),
    ] {
        assert!(
            matches!(refused, Err(Error::Refused(Refusal::NeedsConsent, _))),
            "{refused:?}"
        );
    }
    assert_eq!(files(&storage), before);
    writer.force(true).update(&id, &setting("x", "1")).unwrap();
    add_format(&archive, "Bag").unwrap();
}

#[test]
fn an_unusable_registry_blocks_writes() {
    let storage = registered(["a"]);
    put(&storage, "extensions/property-registry/config.json", "{");
    assert!(matches!(
        open(storage)
            .writer(WriteMode::Write)
            .update(&"a".into(), &setting("note", "x")),
        Err(Error::Damaged(_))
    ));
}

#[test]
fn another_property_can_name_the_format() {
    let storage = registered(["a"]);
    store(
        &storage,
        "a",
        r#"{"v1": {"note": "Bag/1", "packagingFormat": "?"}, "v2": {"note": "Zip/1"}}"#,
    );
    let archive = open(storage).with_format_property(KeyPath::new("note"));
    assert_eq!(
        Vec::from_iter(
            findings(&archive)
                .iter()
                .map(|finding| finding.pointer().unwrap().to_string())
        ),
        ["/v2/note"]
    );
}

#[test]
fn a_default_format_must_be_registered() {
    let archive = open(registered([]));
    assert!(matches!(
        register(
            &archive,
            r#"{"packaging-format": {"description": "d", "default": "Zip/1"}}"#
        ),
        Err(Error::Rejected(_))
    ));
    register(
        &archive,
        r#"{"packaging-format": {"description": "d", "default": "Bag/1"}}"#,
    )
    .unwrap();
}

#[test]
fn unsetting_a_misspelled_name_is_refused_but_a_stored_one_can_go() {
    let storage = registered(["a"]);
    store(&storage, "a", r#"{"v1": {}, "v2": {"legacy": 1}}"#);
    let archive = open(storage);
    let unset = |name| {
        archive
            .writer(WriteMode::Write)
            .unset(&"a".into(), Versions::Head, &[KeyPath::new(name)])
    };
    assert!(
        unset("deacessioned")
            .unwrap_err()
            .to_string()
            .contains("did you mean \"deaccessioned\"")
    );
    assert_eq!(unset("legacy").unwrap().changes.len(), 1);
}
