//! The data types as text and in serde, and parsing with findings.

use ocfl_ext_core::storage::MemoryStorage;
use ocfl_property_registry::{
    Arrays, Definition, Definitions, Error, ItemType, KeyPath, PropertyRegistry, Refusal,
    StorageRoot, Type, WriteMode, codes,
};
use serde_json::{from_str, to_string};

#[test]
fn definitions_keep_their_stored_form_and_order() {
    let text = concat!(
        r#"{"z":{"description":"d","type":"array","itemType":"number","constraints":"c","#,
        r#""required":false,"default":[2,1]},"#,
        r#""a":{"description":"d","type":"object","required":true,"properties":{"#,
        r#""y":{"description":"d","type":"boolean","required":false}}}}"#
    );
    let definitions: Definitions = from_str(text).unwrap();
    assert_eq!(to_string(&definitions).unwrap(), text);
    assert_eq!(definitions.to_json().to_string(), text);
    for (_, definition) in definitions.flatten() {
        let json = to_string(definition).unwrap();
        assert_eq!(&from_str::<Definition>(&json).unwrap(), definition);
    }
    assert_eq!(
        to_string(&PropertyRegistry::from(definitions)).unwrap(),
        text
    );
}

#[test]
fn an_invalid_definition_does_not_deserialize() {
    for (text, why) in [
        (r#"{"type":"string"}"#, "has no description"),
        (
            r#"{"description":"d","type":"date"}"#,
            "must be string, number",
        ),
        (
            r#"{"description":"d","type":"number","default":"1"}"#,
            "the default is not valid",
        ),
        ("[]", "must be an object"),
    ] {
        let error = from_str::<Definition>(text).unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
        assert!(from_str::<Definitions>(&format!(r#"{{"a":{text}}}"#)).is_err());
    }
}

#[test]
fn types_are_read_as_they_are_displayed() {
    for text in ["string", "number", "boolean", "object", "array of boolean"] {
        let parsed: Type = text.parse().unwrap();
        assert_eq!(parsed.to_string(), text);
        let json = to_string(&parsed).unwrap();
        assert_eq!(json, format!("\"{text}\""));
        assert_eq!(from_str::<Type>(&json).unwrap(), parsed);
    }
    for text in ["", "array", "array of object", "String"] {
        assert!(text.parse::<Type>().is_err(), "{text}");
    }
    assert_eq!(
        from_str::<ItemType>("\"number\"").unwrap(),
        ItemType::Number
    );
    assert_eq!(to_string(&ItemType::Number).unwrap(), "\"number\"");
}

#[test]
fn an_outcome_says_whether_it_changed_anything() {
    let storage = MemoryStorage::new();
    storage.insert("0=ocfl_1.1", "ocfl_1.1\n").unwrap();
    let root = StorageRoot::new(storage).unwrap();
    let pages = [(KeyPath::new("pages"), Definition::new("d", Type::Number))];
    for expected in [
        r#"{"changed":true,"added":["pages"],"now_required":[],"mends":[],"findings":[]}"#,
        r#"{"changed":false,"added":[],"now_required":[],"mends":[],"findings":[]}"#,
    ] {
        let outcome = PropertyRegistry::register(&root, &pages, Arrays::Refuse, WriteMode::Write);
        assert_eq!(to_string(&outcome.unwrap()).unwrap(), expected);
    }
}

#[test]
fn parsing_reports_warnings_and_mends() {
    let text = br#"{"extensionName": "property-registry", "propertyRegistry": {
        "tags": {"description": "d", "type": "array", "itemType": "string", "mandatory": true}}}"#;
    let parsed = PropertyRegistry::parse_with_findings(text).unwrap();
    assert_eq!(
        to_string(&parsed.mends).unwrap(),
        r#"[{"name":"tags","description":"renamed mandatory to required"}]"#
    );
    let found: Vec<_> = parsed
        .findings
        .iter()
        .map(|finding| finding.code())
        .collect();
    assert_eq!(found, [&codes::ARRAY_TYPE]);
    assert_eq!(
        parsed.registry.unwrap().definitions(),
        PropertyRegistry::parse(text).unwrap().definitions()
    );
}

#[test]
fn what_cannot_be_parsed_gives_no_registry() {
    for text in ["{", "[]", r#"{"propertyRegistry": 1}"#] {
        let parsed = PropertyRegistry::parse_with_findings(text.as_bytes()).unwrap();
        assert!(
            parsed.registry.is_none() && parsed.findings[0].is_error(),
            "{text}"
        );
    }
    let contradiction = br#"{"a": {"type": "string", "mandatory": true, "required": false}}"#;
    assert!(matches!(
        PropertyRegistry::parse_with_findings(contradiction),
        Err(Error::Refused(Refusal::Conflict, _))
    ));
}
