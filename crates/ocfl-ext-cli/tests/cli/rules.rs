//! Rules between properties and between versions, through every command that writes.

use ocfl_ext::table::{SheetExport, SheetFormat};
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

#[test]
fn a_rule_is_added_only_if_no_version_breaks_it() {
    let sandbox = without_rules();
    let undo = run_to_undo(&sandbox, "set o --version v1 legal-hold=a");
    sandbox.run("set o legal-hold=a access=embargoed").exits(0);
    assert_refused(&sandbox, RULES[2], &["R026", "--allow-invalid"]);
    let add = "registry add reason --description d --when access=embargoed --required";
    assert_refused(&sandbox, add, &["R026", "without the rule"]);
    sandbox.run(RULES[1]).exits(0);
    assert_refused(&sandbox, &undo, &["R027"]);

    run_all(&sandbox, &["registry edit legal-hold --per-version", &undo]);
    assert_refused(&sandbox, RULES[1], &["R027"]);
    sandbox
        .run(&format!("{} --allow-invalid", RULES[1]))
        .exits(0);
    sandbox.run("validate").exits(1).stdout_has(&["R027"]);
    run_all(
        &sandbox,
        &[
            "set o access=closed",
            "set o legal-hold=a",
            add,
            "validate --strict",
        ],
    );
}

#[test]
fn a_default_counts_as_a_value_in_a_rule() {
    let sandbox = with_rules();
    sandbox.run("set o personal-data=true").exits(0);
    let by_default = "registry edit access --default open";
    assert_refused(&sandbox, by_default, &[r#"absent (by default "open")"#]);
    run_all(&sandbox, &["set o access=closed", by_default]);
    assert_refused(&sandbox, "unset o access", &["R026"]);
    assert_refused(
        &sandbox,
        "registry edit personal-data --default true",
        &["R026"],
    );
}

#[test]
fn a_rule_that_could_not_work_is_refused() {
    let sandbox = with_rules();
    for (options, words) in [
        ("edit access --when legal-hodl --required", "did you mean"),
        (
            "edit access --when personal-data=maybe --required",
            "not a boolean",
        ),
        ("edit access --when 'legal-hold>a' --required", "write NAME"),
        (
            "edit access --when legal-hold --min 1",
            "does not fit the type",
        ),
        (
            "edit access --when legal-hold --absent --not-empty",
            "must be absent",
        ),
        (
            "edit legal-hold --when access=opne --absent",
            r#"never "opne""#,
        ),
        (
            "edit legal-hold --when embargo-until=2030 --absent",
            "is a date",
        ),
        (
            "edit access --when legal-hold --one-of clsoed",
            r#"never "clsoed""#,
        ),
        (
            "edit access --one-of open,embargoed,closed",
            r#"never "restricted""#,
        ),
        ("edit legal-hold --not-inherited", "must be inherited"),
        ("edit access --one-of open,closed", r#"never "embargoed""#),
        ("edit personal-data --type string", "never true"),
        ("remove legal-hold", "not registered"),
        ("remove legal-hold --values", "not registered"),
        (
            "edit access --rename-value shut=locked",
            "no check `one of` lists it",
        ),
        ("edit access --rename-value open=closed", "listed already"),
    ] {
        assert_refused(&sandbox, &format!("registry {options}"), &[words]);
    }
    sandbox
        .run("registry edit access --when legal-hold")
        .exits(2);
    run_all(
        &sandbox,
        &[
            "registry edit deaccessioned --no-rules",
            "registry remove legal-hold",
        ],
    );
}

#[test]
fn an_unreadable_rule_is_reported_and_disables_nothing_else() {
    let sandbox = with_rules();
    let config = std::fs::read_to_string(sandbox.path(CONFIG)).unwrap();
    let slip = config.replace(
        "Checked rule: when",
        "Checked rule: often. Checked rule: when",
    );
    sandbox.write(CONFIG, slip);
    sandbox
        .run("registry edit access --constraints 'As agreed'")
        .exits(0);
    sandbox
        .run("validate")
        .exits(1)
        .stdout_has(&["R014", "3 errors"]);
    assert_refused(&sandbox, "set o access=opne", &["R023"]);
    assert_refused(&sandbox, "set o access=open personal-data=true", &["R026"]);
}

#[test]
fn rules_and_stored_values_follow_a_new_name_and_a_new_value() {
    let sandbox = with_rules();
    run_all(
        &sandbox,
        &[
            "set o access=embargoed embargo-until=2031-01-01",
            "registry edit access --default closed",
            "registry rename access visibility",
            "registry edit visibility --rename-value 'embargoed=Checked: later'",
            "registry edit visibility --rename-value closed=shut",
            "set o --version v1 personal-data=true",
            "validate --strict",
        ],
    );
    assert_eq!(
        values(&sandbox, "visibility"),
        json!([null, "Checked: later"])
    );
    assert_refused(
        &sandbox,
        "unset o embargo-until",
        &[r#"when "visibility" is "Checked: later""#],
    );
    assert_refused(
        &sandbox,
        "set o personal-data=true",
        &[r#"one of "restricted", "shut""#],
    );
}

#[test]
fn a_rule_holds_and_a_search_waits_while_a_value_is_being_renamed() {
    let sandbox = with_rules();
    sandbox
        .run("set o access=embargoed embargo-until=2031-01-01")
        .exits(0);
    let config = std::fs::read_to_string(sandbox.path(CONFIG)).unwrap();
    sandbox.write(CONFIG, config.replace("embargoed", "delayed"));
    sandbox.write(
        &CONFIG.replace("config.json", ".ocfl-ext.journal"),
        r#"{"change": "rename_value", "name": "access", "from": "embargoed", "to": "delayed"}"#,
    );
    sandbox
        .run("search access=delayed")
        .exits(2)
        .stderr_has(&["not finished"]);
    assert_refused(&sandbox, "unset o embargo-until", &["R026"]);
    run_all(&sandbox, &["repair", "validate --strict"]);
    assert_eq!(values(&sandbox, "access"), json!([null, "delayed"]));
}

#[test]
fn an_undo_takes_back_inherited_copies_and_names_those_that_it_leaves() {
    let sandbox = without_rules();
    let undo_first = run_to_undo(&sandbox, "set o access=closed");
    let undo = run_to_undo(&sandbox, "set o access=open");
    grow_to(&sandbox, 3);
    run_all(&sandbox, &["sync", "commit o legal-hold=a --prepare"]);
    grow_to(&sandbox, 4);
    run_all(&sandbox, &["commit o --finish", &undo, &undo]);
    assert_eq!(
        values(&sandbox, "access"),
        json!([null, "closed", "closed", "closed"])
    );

    sandbox.run("set o access=restricted").exits(0);
    grow_to(&sandbox, 5);
    sandbox.run("sync").exits(0);
    let lines = sandbox
        .run(&format!("{undo_first} --format json"))
        .exits(1)
        .json_lines();
    let left = lines.iter().filter(|line| line["type"] == "left");
    assert_eq!(Vec::from_iter(left.map(|line| &line["version"])), ["v4"]);
    assert_eq!(
        values(&sandbox, "access"),
        json!([null, null, null, "restricted", "restricted"])
    );
}

#[test]
fn an_undo_reaches_a_copy_that_another_undo_has_made_and_names_a_renamed_value() {
    let sandbox = without_rules();
    let undo_set = run_to_undo(&sandbox, "set o access=open");
    let undo_unset = run_to_undo(&sandbox, "unset o access");
    grow_to(&sandbox, 3);
    run_all(&sandbox, &["sync", &undo_unset]);
    assert_eq!(values(&sandbox, "access"), json!([null, "open", "open"]));
    sandbox.run(&undo_set).exits(0);
    assert_eq!(values(&sandbox, "access"), json!([null, null, null]));

    let undo = run_to_undo(&sandbox, "set o legal-hold=a");
    sandbox.run("registry rename legal-hold hold").exits(0);
    let ran = sandbox.run(&format!("{undo} --format json")).exits(1);
    assert!(ran.json_lines().iter().any(|line| line["type"] == "left"));
}

#[test]
fn a_member_that_is_not_inherited_reaches_no_new_version_through_an_undo() {
    let sandbox = without_rules();
    run_all(
        &sandbox,
        &[
            "registry add box --description d --type object",
            "registry add box.shelf --description d",
            "registry add box.day --description d --not-inherited",
        ],
    );
    assert_refused(
        &sandbox,
        "registry edit box --same-in-all-versions",
        &["must be inherited"],
    );
    let undo_set = run_to_undo(&sandbox, "set o box.shelf=a box.day=b");
    let undo_unset = run_to_undo(&sandbox, "unset o box");
    grow_to(&sandbox, 3);
    run_all(&sandbox, &["sync", &undo_unset]);
    assert_eq!(values(&sandbox, "box")[2], json!({"shelf": "a"}));
    sandbox.run(&undo_set).exits(0);
    assert_eq!(values(&sandbox, "box"), json!([null, null, null]));
}

#[test]
fn each_new_version_needs_its_own_value_of_what_is_required_and_not_inherited() {
    let sandbox = with_rules();
    run_all(
        &sandbox,
        &[
            "set o --version all archival-date=2026-01-01",
            "registry edit archival-date --required",
        ],
    );
    grow_to(&sandbox, 4);
    for line in [
        "sync",
        "set o archival-date=2026-02-02",
        "set o --version v3 archival-date=2026-02-02",
    ] {
        assert_refused(&sandbox, line, &["R022"]);
    }
    sandbox.write(
        "table.csv",
        "id,version,archival-date\no,v3,2026-03-03\no,v4,2026-04-04\n",
    );
    run_all(&sandbox, &["import table.csv", "validate --strict"]);
}

#[test]
fn an_edited_row_is_a_conflict_once_its_version_is_not_the_head_or_was_replaced() {
    let sandbox = without_rules();
    sandbox.run("set o access=open").exits(0);
    for (file, filter) in [("head.csv", "--head"), ("all.csv", "")] {
        let sheet = sandbox.run(&format!("export {filter} -o -")).exits(0).out;
        sandbox.write(file, sheet.replace(",open,", ",closed,"));
    }
    grow_to(&sandbox, 3);
    sandbox.run("sync").exits(0);
    assert_refused(
        &sandbox,
        "import head.csv",
        &["conflict", "the head is now v3"],
    );
    sandbox.run("import all.csv --dry-run").exits(0);
    sandbox.run("set o --version v2 access=closed").exits(0);
    assert_refused(&sandbox, "import head.csv", &["the head is now v3"]);
    run_all(
        &sandbox,
        &[
            "set o access=closed",
            "import head.csv",
            "set o --version v2 access=open",
        ],
    );
    sandbox.write("older.csv", older_sheet(&sandbox));
    sandbox
        .run("import older.csv --dry-run")
        .exits(0)
        .stderr_has(&["older export", "the head is now v3"]);

    let replaced = SampleObject::new("o", 2).head_created("2031-01-01T00:00:00Z");
    replaced.write(&sandbox.storage(), "o");
    std::fs::remove_dir_all(sandbox.path("archive/o/logs")).unwrap();
    for line in ["import head.csv", "import all.csv"] {
        assert_refused(&sandbox, line, &["conflict", "v2 has been replaced"]);
    }
}

/// An edited row for v2, whose revision does not say where that version stood.
fn older_sheet(sandbox: &Sandbox) -> String {
    let archive = ocfl_ext::Archive::open(sandbox.path("archive")).unwrap();
    let mut export = SheetExport::new(&archive, SheetFormat::Csv).unwrap();
    let properties = r#"{"access": "open"}"#.parse().unwrap();
    export
        .add(&"o".into(), "v2".parse().unwrap(), &properties)
        .unwrap();
    let mut file = Vec::new();
    export.finish(&mut file).unwrap();
    String::from_utf8(file)
        .unwrap()
        .replace(",open,", ",closed,")
}
