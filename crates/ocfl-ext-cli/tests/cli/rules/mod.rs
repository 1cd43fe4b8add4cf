//! Rules between properties and between versions, through every command that writes.

mod defining;
mod new_versions;
mod undoing;

use ocfl_ext_core::testing::SampleObject;
use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const CONFIG: &str = "archive/extensions/property-registry/config.json";

const PROPERTIES: [&str; 7] = [
    "init --history",
    "registry add archival-date --description d --date",
    "registry add legal-hold --description d",
    "registry add embargo-until --description d --date",
    "registry add access --description d --one-of open,embargoed,restricted,closed",
    "registry add personal-data --description d --type boolean",
    "registry add deaccessioned --description d",
];

const RULES: [&str; 5] = [
    "registry edit archival-date --not-inherited",
    "registry edit legal-hold --same-in-all-versions",
    "registry edit embargo-until --when access=embargoed --required",
    "registry edit access --when personal-data=true --one-of restricted,closed",
    "registry edit deaccessioned --when legal-hold --absent",
];

/// The object `o`, with two versions.
fn without_rules() -> Sandbox {
    let sandbox = Sandbox::empty();
    grow_to(&sandbox, 2);
    run_all(&sandbox, &PROPERTIES);
    sandbox
}

fn with_rules() -> Sandbox {
    let sandbox = without_rules();
    run_all(&sandbox, &RULES);
    sandbox
}

fn run_all(sandbox: &Sandbox, lines: &[&str]) {
    for line in lines {
        sandbox.run(line).exits(0);
    }
}

fn grow_to(sandbox: &Sandbox, versions: u32) {
    SampleObject::new("o", versions).write(&sandbox.storage(), "o");
}

/// The value of `name` in each version.
fn values(sandbox: &Sandbox, name: &str) -> Value {
    let all = sandbox
        .run("get o --version all --format json")
        .exits(0)
        .json_lines();
    let versions = all[0].as_object().unwrap().values();
    versions
        .map(|properties| properties[name].clone())
        .collect()
}

fn assert_refused(sandbox: &Sandbox, line: &str, words: &[&str]) {
    let before = sandbox.files();
    sandbox.run(line).exits(1).stderr_has(words);
    assert!(sandbox.files() == before, "{line}");
}

/// Returns the command that undoes it.
fn run_to_undo(sandbox: &Sandbox, line: &str) -> String {
    let ran = sandbox.run(&format!("{line} --format json")).exits(0);
    format!("undo {}", ran.json_lines()[0]["run"].as_str().unwrap())
}

#[test]
fn a_breach_is_refused_through_either_property_and_by_every_write() {
    for (first, second, words) in [
        (
            "personal-data=true",
            "access=open",
            r#""personal-data" is true, and "access" is "open""#,
        ),
        (
            "access=open",
            "personal-data=true",
            r#"must be one of "restricted", "closed""#,
        ),
        (
            "legal-hold=case",
            "deaccessioned=old",
            r#"when "legal-hold" is present"#,
        ),
        (
            "deaccessioned=old",
            "legal-hold=case",
            r#""deaccessioned" must be absent"#,
        ),
        (
            "personal-data=false",
            "access=embargoed",
            r#""embargo-until" is absent"#,
        ),
    ] {
        let sandbox = with_rules();
        sandbox.run(&format!("set o {first}")).exits(0);
        let (name, value) = second.split_once('=').unwrap();
        sandbox.write("table.csv", format!("id,{name}\no,{value}\n"));
        for line in [
            format!("set o {second}"),
            format!("update --all --set {second}"),
            format!("sync --fill {second}"),
            "import table.csv".to_owned(),
            format!("commit o {second} --prepare"),
        ] {
            assert_refused(&sandbox, &line, &[words]);
        }
    }
}

#[test]
fn what_a_rule_requires_cannot_be_removed() {
    let sandbox = with_rules();
    let undo = run_to_undo(&sandbox, "set o embargo-until=2031-01-01");
    sandbox.run("set o access=embargoed").exits(0);
    for line in [
        "unset o embargo-until",
        "update --all --unset embargo-until",
        "commit o --unset embargo-until --prepare",
        &undo,
    ] {
        assert_refused(&sandbox, line, &["R026"]);
    }
    grow_to(&sandbox, 3);
    assert_refused(&sandbox, "sync --except embargo-until", &["R026"]);
}

#[test]
fn a_fact_about_the_object_reaches_every_version_or_is_refused() {
    let sandbox = with_rules();
    sandbox.write("table.csv", "id,legal-hold\no,c\n");
    for (line, hold) in [
        ("set o legal-hold=a access=open", json!("a")),
        (
            "update access=open --set legal-hold=b --set personal-data=no",
            json!("b"),
        ),
        ("import table.csv", json!("c")),
        ("unset o legal-hold", json!(null)),
        ("update --all --head --set legal-hold=d", json!("d")),
    ] {
        sandbox.run(line).exits(0);
        assert_eq!(
            values(&sandbox, "legal-hold"),
            json!([hold, hold]),
            "{line}"
        );
    }
    assert_eq!(values(&sandbox, "access"), json!([null, "open"]));
    assert_eq!(values(&sandbox, "personal-data"), json!([null, false]));

    sandbox.write("table.csv", "id,version,legal-hold\no,v1,e\n");
    for line in [
        "set o legal-hold=e --version head",
        "unset o legal-hold --version v1",
        "import table.csv",
        "commit o legal-hold=e --prepare",
        "commit o --no-inherit --prepare",
    ] {
        assert_refused(
            &sandbox,
            line,
            &["must be the same in all versions", "\"d\""],
        );
    }
    grow_to(&sandbox, 3);
    assert_refused(&sandbox, "sync --except legal-hold", &["R027"]);
}

#[test]
fn a_hold_that_is_set_during_a_commit_reaches_the_new_version() {
    let sandbox = with_rules();
    run_all(
        &sandbox,
        &["commit o access=open --prepare", "set o legal-hold=a"],
    );
    grow_to(&sandbox, 3);
    sandbox.run("commit o --finish").exits(0);
    assert_eq!(values(&sandbox, "legal-hold"), json!(["a", "a", "a"]));
}

#[test]
fn a_rule_that_is_added_during_a_commit_does_not_drop_a_given_value() {
    let sandbox = without_rules();
    run_all(
        &sandbox,
        &["sync --adopt", "commit o legal-hold=a --prepare", RULES[1]],
    );
    grow_to(&sandbox, 3);
    assert_refused(&sandbox, "commit o --finish", &["R027"]);
}

#[test]
fn no_write_lets_a_version_inherit_what_is_not_inherited() {
    let sandbox = with_rules();
    for (version, line) in [
        (3, "sync"),
        (4, "set o access=open"),
        (5, "commit o --finish"),
    ] {
        sandbox.run("set o archival-date=2026-01-01").exits(0);
        if version == 5 {
            sandbox.run("commit o --prepare").exits(0);
        }
        grow_to(&sandbox, version);
        sandbox.run(line).exits(0);
        assert_eq!(
            values(&sandbox, "archival-date")[version as usize - 1],
            json!(null)
        );
    }
    let undo = run_to_undo(&sandbox, "update --all --unset archival-date");
    grow_to(&sandbox, 6);
    run_all(&sandbox, &["sync", &undo]);
    let date = "2026-01-01";
    assert_eq!(
        values(&sandbox, "archival-date"),
        json!([null, date, date, date, null, null])
    );
}
