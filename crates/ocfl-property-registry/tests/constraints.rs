//! Checked and recognised constraints.

use ocfl_property_registry::{
    Check, Constraint, DateOrder, Definition, Definitions, Edit, ItemType, KeyPath, Map,
    PropertyRegistry, Type, Value,
};

fn definition(value_type: &str, constraints: &str) -> Definition {
    let mut definition = Definition::new("d", value_type.parse().unwrap());
    definition.constraints = Some(constraints.to_owned());
    definition
}

fn registry(value_type: &str, constraints: &str) -> PropertyRegistry {
    let mut definitions = Definitions::default();
    definitions.insert("a", definition(value_type, constraints));
    definitions.into()
}

/// The code and the pointer of each finding for `json` as the value of `a`.
fn faults(registry: &PropertyRegistry, json: &str) -> Vec<String> {
    let values: Map = format!(r#"{{"a": {json}}}"#).parse().unwrap();
    let findings = registry.check(&values).into_iter();
    findings
        .map(|finding| format!("{} {}", finding.code(), finding.pointer().unwrap()))
        .collect()
}

#[test]
fn each_check_accepts_and_refuses() {
    for (value_type, clause, good, bad) in [
        (
            "string",
            "a date",
            r#"["2024-02-29", "2020-10-01Z"]"#,
            r#"["2023-02-29", "20301001", "2030-10-01T09:30:00", ""]"#,
        ),
        (
            "string",
            "a date and time",
            r#"["2020-01-02T10-15-00", "2020-01-02T24:00:00+02:00"]"#,
            r#"["2020-01-02", "2020-01-02 10:15"]"#,
        ),
        (
            "string",
            r#"one of "a;b", "\"c\".""#,
            r#"["a;b", "\"c\"."]"#,
            r#"["a", "A;B"]"#,
        ),
        ("number", "one of 1, 2.5", "[1.0, 25e-1]", "[2]"),
        (
            "string",
            r#"matches "a|b\\d""#,
            r#"["a", "b1"]"#,
            r#"["ab1", "a\n"]"#,
        ),
        (
            "number",
            "a whole number",
            "[0, -3, 1.20e1, 1e400]",
            "[0.5, 1e-1]",
        ),
        (
            "number",
            "at least -1.5; at most 9007199254740992",
            "[-1.5, 9007199254740992]",
            "[-1.51, 9007199254740993]",
        ),
        ("string", "not empty", r#"[" x"]"#, r#"["", " \u00a0\n"]"#),
        (
            "string",
            "an absolute URI",
            r#"["ark:/99999/a%20b"]"#,
            r#"["example.org", "http://a b", "C:\\a"]"#,
        ),
    ] {
        let constraints = format!("Some prose. Checked: {clause}.");
        let one = registry(value_type, &constraints);
        let many = registry(&format!("array of {value_type}"), &constraints);
        assert_eq!(faults(&many, good), [""; 0], "{clause}");
        let items: Value = bad.parse().unwrap();
        for (index, item) in items.items().iter().enumerate() {
            assert_eq!(faults(&one, &item.to_string()), ["R023 /a"], "{item}");
            assert!(
                faults(&many, bad).contains(&format!("R023 /a/{index}")),
                "{item}"
            );
        }
        assert_eq!(
            faults(&one, "true"),
            ["R021 /a"],
            "a wrong type is one fault"
        );
    }
}

#[test]
fn checks_survive_the_prose_whatever_it_or_they_contain() {
    let checks = [
        Constraint::OneOf(vec!["Checked: a date.".into(), "é\\\"; not empty".into()]),
        Constraint::Pattern(r#"[^"]\.; .*"#.parse().unwrap()),
    ];
    for prose in ["", "Short", "Checked: by the board.", "A \"quote"] {
        let defined = definition("string", prose)
            .with_checks(checks.clone())
            .unwrap();
        assert_eq!(defined.checks(), checks, "{:?}", defined.constraints);
        assert!(defined.constraints.unwrap().starts_with(prose));
    }
}

#[test]
fn a_sentence_with_a_fault_warns_and_enforces_nothing() {
    for (text, code) in [
        ("Checked: a date; a banana.", "R011"),
        ("Checked: a date. Really.", "R011"),
        ("Checked: one of “a”, “b”.", "R011"),
        (r#"Checked: matches "a)|(b"."#, "R011"),
        ("Checked:", "R011"),
        ("Checked: at least 1.", "R012"),
    ] {
        let config = Map::from_iter([("a", definition("string", text).to_json().into())]);
        let parsed = PropertyRegistry::parse_with_findings(config.to_string().as_bytes()).unwrap();
        let codes: Vec<_> = parsed
            .findings
            .iter()
            .map(|finding| finding.code().id())
            .collect();
        assert_eq!(codes, [code], "{text}");
        assert_eq!(faults(&parsed.registry.unwrap(), r#""x""#), [""; 0]);
    }
}

#[test]
fn plain_prose_is_recognised_and_any_other_is_not() {
    let choices = Some(Constraint::OneOf(vec![
        "yes".into(),
        "no".into(),
        "unknown".into(),
    ]));
    for (prose, expected) in [
        (
            "a date in ISO 8601 YYYY-MM-DD format",
            Some(Constraint::Date),
        ),
        (
            "a date in ISO 8601 format, e.g. 2030-10-01",
            Some(Constraint::Date),
        ),
        (
            "Set by the board. Must be an ISO-8601 date.",
            Some(Constraint::Date),
        ),
        (
            "datatype http://www.w3.org/2001/XMLSchema#date; day or month first",
            Some(Constraint::Date),
        ),
        (
            "a datetime in ISO 8601 YYYY-MM-DDTHH-mm-ss format",
            Some(Constraint::DateTime),
        ),
        ("An ISO 8601 date and time", Some(Constraint::DateTime)),
        ("One of: 'yes', 'no', 'unknown'", choices.clone()),
        ("Must be one of “yes”, “no” or “unknown”.", choices.clone()),
        ("one of yes, no, unknown", choices),
        ("an ISO 8601 date or datetime", None),
        ("An ISO 8601 date. Otherwise the word permanent.", None),
        ("not an ISO 8601 date", None),
        ("an ISO 8601 duration", None),
        ("an ISO 8601 date range", None),
        ("a date", None),
        ("One of the names in the OCFL specification", None),
        ("One of: a, b, etc.", None),
        ("Not one of 'a', 'b'", None),
        ("an ISO 8601 date. Checked: a date and time.", None),
    ] {
        assert_eq!(
            definition("string", prose).recognised(),
            expected,
            "{prose}"
        );
    }
    assert_eq!(definition("number", "an ISO 8601 date").recognised(), None);
    assert_eq!(
        faults(&registry("string", "an ISO 8601 date"), r#""soon""#),
        ["R024 /a"]
    );
}

#[test]
fn a_default_must_meet_the_checks() {
    let text =
        br#"{"a": {"description": "d", "constraints": "Checked: not empty.", "default": ""}}"#;
    let findings = PropertyRegistry::parse_with_findings(text)
        .unwrap()
        .findings;
    assert_eq!(findings[0].code().id(), "R008");
}

#[test]
fn a_typed_date_is_stored_as_iso_8601_only_for_a_date_property() {
    let name = KeyPath::new("a");
    let convert = |registry: &PropertyRegistry, text| {
        registry.convert(&name, text).map(|value| value.to_string())
    };
    let dates = registry("array of string", "an ISO 8601 date");
    assert_eq!(
        convert(&dates, r#"["4 March 2031", "20310305", "soon"]"#).unwrap(),
        r#"["2031-03-04","2031-03-05","soon"]"#
    );
    assert_eq!(
        convert(&dates, "now").unwrap().len(),
        r#"["2031-03-04"]"#.len()
    );
    assert_eq!(
        convert(&dates, "04-03-2031").unwrap_err().code().id(),
        "R025"
    );
    let ordered = dates.with_date_order(DateOrder::MonthFirst);
    assert_eq!(
        convert(&ordered, "04-03-2031").unwrap(),
        r#"["2031-04-03"]"#
    );
    let times = registry("string", "Checked: a date and time.");
    assert_eq!(
        convert(&times, "2020-01-02T10-15-00").unwrap(),
        r#""2020-01-02T10:15:00""#
    );
    assert_eq!(
        convert(&times, "2020-01-02T10:15+00:00").unwrap(),
        r#""2020-01-02T10:15+00:00""#
    );
    assert_eq!(
        convert(&registry("string", ""), "20310304").unwrap(),
        r#""20310304""#
    );
}

#[test]
fn only_what_loses_nothing_converts() {
    let numbers = Type::Array(ItemType::Number);
    for (wanted, stored, converted) in [
        (Type::Number, r#""1.10""#, Some("1.10")),
        (Type::Number, r#"["10"]"#, Some("10")),
        (Type::String, "1.10", Some(r#""1.10""#)),
        (Type::Boolean, r#""No""#, Some("false")),
        (numbers, r#""10""#, Some("[10]")),
        (
            Type::Array(ItemType::String),
            r#""[1]""#,
            Some(r#"["[1]"]"#),
        ),
        (Type::Number, r#""007""#, None),
        (Type::Number, "true", None),
        (Type::String, r#"["a", "b"]"#, None),
        (Type::String, "null", None),
        (numbers, r#"["1", "x"]"#, None),
    ] {
        let value = wanted.convert_exactly(&stored.parse().unwrap());
        assert_eq!(
            value.map(|value| value.to_string()).as_deref(),
            converted,
            "{stored}"
        );
    }
}

#[test]
fn an_edit_keeps_what_it_does_not_name() {
    let old = definition("number", "Few. Checked: at least 1; at most 5.");
    let edited = |change: fn(&mut Edit)| {
        let mut edit = Edit::default();
        change(&mut edit);
        edit.applied_to(&old)
            .map(|new| new.constraints.unwrap_or_default())
    };
    let raised = edited(|edit| edit.checks = vec!["at most 9".parse().unwrap()]);
    assert_eq!(raised.unwrap(), "Few. Checked: at least 1; at most 9.");
    let reworded = edited(|edit| edit.constraints = Some("Some".into()));
    assert_eq!(reworded.unwrap(), "Some. Checked: at least 1; at most 5.");
    assert_eq!(edited(|edit| edit.drop_checks = true).unwrap(), "Few.");
    assert!(edited(|edit| edit.checks = vec!["at least 6".parse().unwrap()]).is_err());
    assert!(edited(|edit| edit.checks = vec![Constraint::Date]).is_err());
    assert!(edited(|edit| edit.value_type = Some(Type::String)).is_err());
}
