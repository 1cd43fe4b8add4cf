//! Registering, migrating, and checking values.

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{files, put};
use ocfl_ext_core::{
    Check, Code, Error, Finding, Refusal, Result, Severity, StorageRoot, WriteMode,
};
use ocfl_property_registry::{Arrays, Definition, ItemType, Outcome, PropertyRegistry, Type};

const CONFIG: &str = "extensions/property-registry/config.json";

fn root(config: Option<&str>) -> StorageRoot {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    if let Some(config) = config {
        put(&storage, CONFIG, config);
    }
    StorageRoot::new(storage).unwrap()
}

fn map(text: &str) -> Map {
    text.parse::<Value>().unwrap().as_object().unwrap().clone()
}

fn register(root: &StorageRoot, name: &str, definition: Definition) -> Result<Outcome> {
    PropertyRegistry::register(
        root,
        &[(name.parse().unwrap(), definition)],
        Arrays::Refuse,
        WriteMode::Write,
    )
}

fn required(value_type: Type) -> Definition {
    let mut definition = Definition::new("d", value_type);
    definition.required = true;
    definition
}

#[test]
fn init_overwrites_nothing_and_a_dry_run_writes_nothing() {
    let root = root(None);
    assert_eq!(
        PropertyRegistry::init(&root, WriteMode::DryRun)
            .unwrap()
            .len(),
        2
    );
    assert_eq!(files(root.storage()).len(), 1);
    put(root.storage(), "property-registry.md", "theirs");
    assert_eq!(
        PropertyRegistry::init(&root, WriteMode::Write).unwrap(),
        [CONFIG.parse().unwrap()]
    );
    assert_eq!(PropertyRegistry::init(&root, WriteMode::Write).unwrap(), []);
    assert_eq!(files(root.storage())["property-registry.md"], b"theirs");
    assert_eq!(PropertyRegistry::validate(&root).unwrap().findings, []);
}

#[test]
fn registering_again_is_a_no_op_and_differently_is_refused() {
    let root = root(None);
    assert!(matches!(
        register(&root, "a.b", required(Type::Number)),
        Err(Error::Refused(Refusal::Missing, _))
    ));
    register(&root, "a", Definition::new("d", Type::Object)).unwrap();
    assert_eq!(
        register(&root, "a.b", required(Type::Number))
            .unwrap()
            .now_required,
        ["a.b".parse().unwrap()]
    );
    let before = files(root.storage());
    assert_eq!(
        register(&root, "a", Definition::new("d", Type::Object))
            .unwrap()
            .added,
        []
    );
    assert!(matches!(
        register(&root, "a.b", required(Type::String)),
        Err(Error::Refused(Refusal::Conflict, _))
    ));
    let mut with_default = required(Type::String);
    with_default.default = Some("x".into());
    assert!(matches!(
        register(&root, "c", with_default),
        Err(Error::Rejected(_))
    ));
    assert_eq!(files(root.storage()), before);
}

#[test]
fn only_the_first_array_needs_consent() {
    let (root, array) = (
        root(None),
        Definition::new("d", Type::Array(ItemType::Number)),
    );
    assert!(matches!(
        register(&root, "a", array.clone()),
        Err(Error::Refused(Refusal::NeedsConsent, _))
    ));
    assert_eq!(files(root.storage()).len(), 1);
    PropertyRegistry::register(
        &root,
        &[("a".parse().unwrap(), array.clone())],
        Arrays::Allow,
        WriteMode::Write,
    )
    .unwrap();
    assert_eq!(register(&root, "b", array).unwrap().added.len(), 1);
}

#[test]
fn a_registration_keeps_order_spelling_and_old_errors() {
    let root = root(Some(
        r#"{"propertyRegistry":{"z":{"default":1.10,"type":"number"}},"extensionName":"property-registry"}"#,
    ));
    assert_eq!(
        register(&root, "a", required(Type::String))
            .unwrap()
            .findings[0]
            .code()
            .id(),
        "R005"
    );
    let stored = map(std::str::from_utf8(&files(root.storage())[CONFIG]).unwrap()).to_string();
    assert!(
        stored.starts_with(r#"{"propertyRegistry":{"z":{"default":1.10,"type":"number"},"a":"#),
        "{stored}"
    );
}

#[test]
fn both_draft_forms_migrate_without_losing_text() {
    let wrapped = r#"{"extensionName":"property-registry",
        "propertyRegistry":{"loan":{"description":"T1","type":"object","properties":[{"name":"to","description":"T2","constraint":"T3","required":true}]}},
        "shelf":{"description":"T4","type":"string","constraint":"T5","constraints":"T6"}}"#;
    let bare = r#"{"loan":{"description":"T1","type":"object","constraint":"","mandatory":false,"properties":[{"name":"to","description":"T2","type":"string","mandatory":true}]},
        "shelf":{"description":"T3","type":"object","extension":"T4","mandatory":true,"properties":[{"description":"T5","type":"string","constraint":"T6","mandatory":true}]}}"#;
    for draft in [wrapped, bare] {
        let root = root(Some(draft));
        assert!(matches!(
            register(&root, "new", required(Type::String)),
            Err(Error::Damaged(_))
        ));
        assert!(
            PropertyRegistry::migrate(&root, WriteMode::Write)
                .unwrap()
                .mends
                .len()
                >= 4
        );
        let checked = PropertyRegistry::validate(&root).unwrap();
        assert_eq!(checked.findings, []);
        let registry = checked.value.unwrap();
        assert_eq!(
            registry.check(&map(r#"{"shelf":"A","loan":{"to":"x"}}"#)),
            []
        );
        assert_eq!(registry.check(&map(r#"{"shelf":"A","loan":{}}"#)).len(), 1);
        assert!((1..=6).all(|number| {
            registry
                .definitions()
                .to_json()
                .to_string()
                .contains(&format!("T{number}"))
        }));
        assert_eq!(
            PropertyRegistry::parse(draft.as_bytes())
                .unwrap()
                .definitions(),
            registry.definitions()
        );
        assert!(
            !PropertyRegistry::migrate(&root, WriteMode::Write)
                .unwrap()
                .changed()
        );
    }
}

#[test]
fn a_migration_that_would_have_to_guess_changes_nothing() {
    for draft in [
        r#"{"a":{"description":"d","mandatory":true,"required":false}}"#,
        r#"{"a":{"description":"1"},"propertyRegistry":{"a":{"description":"2"}}}"#,
        r#"{"a":{"description":"d","type":"object","properties":[{"name":"b"},{"name":"b"}]}}"#,
        r#"{"a":{"description":"d","type":"date"}}"#,
        r#"{"a":{"description":"d"},"propertyRegistry":3}"#,
    ] {
        let root = root(Some(draft));
        assert!(
            PropertyRegistry::migrate(&root, WriteMode::Write).is_err(),
            "{draft}"
        );
        assert_eq!(files(root.storage())[CONFIG], draft.as_bytes());
    }
}

#[test]
fn defaults_conversions_and_checks_of_your_own() {
    static ODD: Code = Code::new("MY1", Severity::Error, "odd", "", "");
    let text = r#"{"n":{"description":"d","type":"number","default":1.50},"s":{"description":"d"},
        "list":{"description":"d","type":"array","itemType":"boolean"},
        "o":{"description":"d","type":"object","properties":{"k":{"description":"d","default":"x"}}}}"#;
    let registry = PropertyRegistry::parse(text.as_bytes()).unwrap();
    for (given, filled) in [
        ("{}", r#"{"n":1.50}"#),
        (r#"{"n":2,"o":{}}"#, r#"{"n":2,"o":{"k":"x"}}"#),
    ] {
        let mut values = map(given);
        registry.apply_defaults(&mut values);
        assert_eq!(values.to_string(), filled);
    }
    let convert = |name: &str, text| {
        registry
            .convert(&name.parse().unwrap(), text)
            .map(|value| value.to_string())
            .ok()
    };
    assert_eq!(
        [
            convert("n", "1.10"),
            convert("s", "007"),
            convert("list", "YES")
        ],
        ["1.10", "\"007\"", "[true]"].map(|text| Some(text.to_owned()))
    );
    assert_eq!(
        [convert("n", "1,5"), convert("o", "3"), convert("x", "")],
        [None, None, None]
    );

    let registry = registry.with_check(|values: &Map| {
        Vec::from_iter(values.get("s").map(|_| Finding::new(&ODD, "no")))
    });
    let codes: Vec<_> = registry
        .check(&map(r#"{"s":null}"#))
        .iter()
        .map(|finding| finding.code().id())
        .collect();
    assert_eq!(codes, ["R021", "MY1"]);
}
