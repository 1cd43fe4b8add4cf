//! Encodings, limits, datatypes and projection.

use houndstooth_m3::{MAX_BYTES, Profile};
use serde_json::{Value, json};

fn profile(body: &str) -> Profile {
    let parsed = Profile::parse(format!("m3_version: '1.0'\nclasses: {{c: }}\n{body}").as_bytes());
    assert_eq!(parsed.problems, []);
    parsed.profile.unwrap()
}

#[test]
fn every_way_of_saving_reads_the_same() {
    let text = "m3_version: '1.0'\nproperties:\n  é:\n    definition: |\n      two\n      lines\n    odd: 1\n";
    let read = |bytes: &[u8]| format!("{:?}", Profile::parse(bytes));
    let expected = read(text.as_bytes());
    assert!(
        expected.contains(r"two\nlines") && expected.contains("line: 7, column: 5"),
        "{expected}"
    );
    for text in [
        text.to_owned(),
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
    ] {
        assert_eq!(read(text.as_bytes()), expected);
        assert_eq!(
            read(&Vec::from_iter(
                text.encode_utf16().flat_map(u16::to_le_bytes)
            )),
            expected
        );
        assert_eq!(
            read(&Vec::from_iter(
                text.encode_utf16().flat_map(u16::to_be_bytes)
            )),
            expected
        );
    }
}

#[test]
fn a_file_that_mixes_encodings_is_refused_where_it_stops_being_utf_8() {
    let problems = Profile::parse(b"a: caf\xc3\xa9\nb: caf\xe9").problems;
    assert_eq!(
        (problems[0].code.id, problems[0].line, problems[0].column),
        ("M001", 2, 7)
    );
}

#[test]
fn a_no_break_space_is_named_in_the_indentation_and_is_text_elsewhere() {
    for body in [
        "classes:\n~~c:\n",
        "classes:\n  ~ c:\n    display_label: C\n  d:",
        "classes:\n~ - name: c\n",
        "classes: x\n  ~c: 1\n",
        "classes: {c: }\n~\nproperties:",
        "classes: [\n~ {name: c}]",
        "classes:\n  -~name: c",
        "classes:\n  c:~{}\n  d:",
    ] {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = format!("m3_version: '1.0'\n{body}");
            let text = text.replace('~', "\u{a0}").replace('\n', line_end);
            let problem = &Profile::parse(text.as_bytes()).problems[0];
            assert!(
                problem.line == 3 && problem.message.contains("no-break space"),
                "{text:?}: {problem}"
            );
        }
    }
    let body = "properties:\n  a:\n    definition: |\n      One\n      ~two\n    requirement: \"a\n      ~b\"\n    display_label: 1~km";
    let read = profile(&body.replace('~', "\u{a0}"));
    assert_eq!(read.properties().next().unwrap().display_label, "1\u{a0}km");
}

#[test]
fn what_is_over_a_limit_is_refused() {
    let chain = |count, body: fn(u32) -> String| {
        (1..count).fold("a0: &a0 {k: v}\n".to_owned(), |text, n| {
            text + &format!("a{n}: &a{n} {}\n", body(n - 1))
        })
    };
    let names: Vec<_> = (0..1001).map(|n| format!("n{n}")).collect();
    for text in [
        chain(40, |n| format!("[*a{n}, *a{n}, *a{n}]")),
        chain(40, |n| format!("{{<<: [*a{n}, *a{n}]}}")),
        chain(100, |n| format!("[*a{n}]")),
        "[".repeat(100) + &"]".repeat(100),
        " ".repeat(MAX_BYTES + 1),
        format!(
            "m3_version: '1.0'\nproperties: {{p: {{available_on: {{class: {names:?}, context: {names:?}}}}}}}"
        ),
    ] {
        let parsed = Profile::parse(text.as_bytes());
        assert!(
            parsed.profile.is_none() && parsed.problems[0].code.id == "M002",
            "{text:.60} {:?}",
            parsed.problems
        );
    }
}

#[test]
fn lexical_forms() {
    for (name, good, bad) in [
        ("string", json!(["", "x"]), json!([1, true, {}])),
        ("boolean", json!([true, "0"]), json!(["yes", 1])),
        (
            "integer",
            json!([-3, "+007", 1e21]),
            json!([1.5, "1e3", "", "٣"]),
        ),
        (
            "unsignedByte",
            json!([0, "+255"]),
            json!([256, -1, "many", "9".repeat(50)]),
        ),
        (
            "negativeInteger",
            json!([-1, format!("-{}", "9".repeat(50))]),
            json!([0, "-"]),
        ),
        ("float", json!(["1e3"]), json!(["many"])),
        (
            "decimal",
            json!([1.5, ".5", 1e-9]),
            json!(["1e3", "1,5", "."]),
        ),
        (
            "double",
            json!(["1e3", "-INF", "NaN"]),
            json!(["inf", "e3"]),
        ),
        (
            "date",
            json!(["2000-02-29", "-12024-02-29Z"]),
            json!(["1900-02-29", "2021-04-31", "2021-4-1", "2021-04-01\n"]),
        ),
        (
            "dateTime",
            json!(["2021-04-01T24:00:00", "2021-04-01T10:00:00.5+14:00"]),
            json!(["2021-04-01", "2021-04-01T10:00", "2021-04-01 10:00:00"]),
        ),
        (
            "anyURI",
            json!(["urn:x:é", "../a%20b"]),
            json!(["a b", "100%"]),
        ),
        (
            "language",
            json!(["nl", "zh-Hant-TW"]),
            json!(["en_GB", ""]),
        ),
        ("gYear", json!(["anything"]), json!([2021])),
    ] {
        let profile = profile(&format!("properties: {{p: {{data_type: 'xsd:{name}'}}}}"));
        let faults = |values: &Value| {
            profile
                .properties()
                .next()
                .unwrap()
                .check(Some(values))
                .len()
        };
        assert_eq!(
            (faults(&good), faults(&bad)),
            (0, bad.as_array().unwrap().len()),
            "{name}"
        );
    }
}

#[test]
fn a_record_is_projected_through_a_named_mapping() {
    let profile = profile(
        "mappings: {dc: {iri: 'x:dc'}, other: {iri: 'x:other'}}
properties:
  author: {available_on: c, mappings: {dc: ['dc:creator', 'dc:contributor'], other: 'o:by'}}
  editor: {available_on: c, mapping: {dc: 'dc:contributor'}}
  title: {available_on: c, mapping: {dc: 'dc:title'}}",
    );
    let record = json!({"editor": "E", "author": ["A", "B"], "title": null});
    let projected = profile
        .class("c")
        .unwrap()
        .project(profile.mapping("dc").unwrap(), record.as_object().unwrap());
    assert_eq!(
        json!(projected),
        json!([
            ["dc:creator", ["A", "B"]],
            ["dc:contributor", ["A", "B", "E"]]
        ])
    );
}
