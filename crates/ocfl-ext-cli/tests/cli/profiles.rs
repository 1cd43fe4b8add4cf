//! M3 profiles, as a check and as a source of definitions.

use serde_json::json;

use crate::sandbox::{MAPS, Sandbox};

#[test]
fn a_profile_defines_a_registry_and_guards_writes() {
    let sandbox = Sandbox::plain();
    sandbox.write(
        "profile.yml",
        "m3_version: '1.0'\nclasses: {map: }\nproperties:
  mark: {available_on: map, definition: Shelf mark, cardinality: {minimum: 1, maximum: 1}, validations: {match_regex: '^[A-Z][0-9]+$'}}
  scale: {available_on: map, data_type: 'xsd:decimal', cardinality: {maximum: 1}, validations: {match_regex: '\\.[0-9]{2}$'}}
  dry: {available_on: map, data_type: 'xsd:boolean', usage_guidelines: Touch it}",
    );
    let with_profile = |line: &str| {
        sandbox.run(&format!(
            "{} --m3 profile.yml --class map",
            line.replace("ID", MAPS)
        ))
    };
    with_profile("registry import")
        .exits(1)
        .stderr_has(&["\"dry\"", "--allow-arrays"]);
    with_profile("registry import --allow-arrays")
        .exits(0)
        .stdout_has(&["cannot express patterns"]);
    let registry = &sandbox.run("registry list --format json").json_lines()[0];
    assert_eq!(
        registry["mark"],
        json!({"description": "Shelf mark", "type": "string", "required": true, "constraints": "must match the regular expression ^[A-Z][0-9]+$. Checked: matches \"(?:[\\\\s\\\\S]*\\\\n)?[A-Z][0-9]+(?:\\\\n[\\\\s\\\\S]*)?\"."})
    );
    assert_eq!(
        [
            &registry["scale"]["type"],
            &registry["dry"]["type"],
            &registry["dry"]["itemType"]
        ],
        ["number", "array", "boolean"]
    );

    with_profile("set ID --version all mark=b12")
        .exits(1)
        .stderr_has(&["\"mark\"", "^[A-Z][0-9]+$"]);
    with_profile("set ID --version all mark=B12 scale=1.10 dry=yes").exits(0);
    sandbox.write("rows.csv", format!("id,mark\n{MAPS},b13\n"));
    with_profile("import rows.csv")
        .exits(1)
        .stderr_has(&["row 2, column mark", "match"]);
    sandbox
        .run("import rows.csv")
        .exits(1)
        .stderr_has(&["row 2, column mark"]);
    sandbox.run("registry edit mark --no-checks").exits(0);
    sandbox.run("import rows.csv").exits(0);
    with_profile("validate ID")
        .exits(1)
        .stdout_has(&["M022", "v3"]);

    let shown = &sandbox
        .run("-r nowhere m3 show profile.yml --class map --format json")
        .json_lines()[0];
    assert_eq!(
        [
            &shown["class"],
            &shown["properties"][0]["cardinality"],
            &shown["properties"][0]["display_label"]
        ],
        ["map", "exactly_one", "Mark"]
    );
    sandbox
        .run("m3 show profile.yml --class chart")
        .exits(1)
        .stderr_has(&["its classes are: map"]);
}

#[test]
fn a_pattern_sees_the_numbers_of_a_record_as_they_are_spelled() {
    let sandbox = Sandbox::new();
    let property = r"{name: price, display_label: P, available_on: [C], data_type: 'http://www.w3.org/2001/XMLSchema#decimal', validations: {match_regex: '\.\d\d$'}}";
    sandbox.write("m3.yaml", format!("m3_version: '1.0'\nclasses: [{{name: C, display_label: C}}]\nproperties: [{property}]\n"));
    for (price, code, word) in [("1.10", 0, "0 errors"), ("1.1", 1, "price")] {
        sandbox.write("record.json", format!(r#"{{"price": {price}}}"#));
        sandbox
            .run("m3 check m3.yaml --class C --record record.json")
            .exits(code)
            .stdout_has(&[word]);
    }
}

const PROFILE: &str = r"m3_version: '1.0'
classes: {map: }
contexts: {loan: }
properties:
  seen: {available_on: map, data_type: 'xsd:date', cardinality: {maximum: 1}, usage_guidelines: Last time}
  sheets: {available_on: map, multi_value: false, range: 'xsd:positiveInteger'}
  mark: {available_on: map, validations: {match_regex: '[[:alpha:]]\h'}}
  state: {available_on: map, data_type: string, controlled_values: {values: [{name: torn, iri: 'x:torn'}]}}
  coast: {available_on: map, controlled_values: {sources: ['x:coasts']}, validations: {match_regex: '(?=a)'}}
  lender: {available_on: {class: map, context: loan}, data_type: string}
  owner: {available_on: map, type: hash, data_type: string}
  makers: {available_on: map, type: hash, data_type: array}
  who: {available_on: {properties: [owner, makers]}, required: true, values: [guild]}
";

const IMPORT: &str = "registry import --m3 p.yml --class map --allow-arrays";

/// Each is refused by `PROFILE`, and then mended.
const ASSIGNMENTS: [[&str; 2]; 6] = [
    ["seen=2031-02-30", "seen=2031-02-28"],
    ["sheets=1.5", "sheets=2"],
    ["sheets=0", "sheets=1"],
    ["mark=éx", "mark=-é0-"],
    ["state=tron", "state=x:torn"],
    ["owner.who=nobody", "owner.who=guild"],
];

fn assert_enforced(sandbox: &Sandbox) {
    for [bad, good] in ASSIGNMENTS {
        sandbox.run(&format!("set {MAPS} {bad}")).exits(1);
        sandbox.run(&format!("set {MAPS} {good}")).exits(0);
    }
    sandbox
        .run("validate --m3 p.yml --class map")
        .exits(0)
        .stderr_has(&["not checked: coast", "pattern of \"coast\""]);
}

#[test]
fn an_imported_class_is_enforced_without_its_profile() {
    let sandbox = Sandbox::new();
    sandbox.write("p.yml", PROFILE);
    sandbox.run(IMPORT).exits(0).stdout_has(&[
        "left out: makers",
        "not checked: coast",
        "in constraints: coast",
    ]);
    assert_enforced(&sandbox);
    let before = sandbox.files();
    let again = sandbox
        .run(IMPORT)
        .exits(0)
        .stderr_has(&["already registered"]);
    assert!(sandbox.files() == before && !again.err.contains("stays"));

    let registry = &sandbox.run("registry list --format json").json_lines()[0];
    assert!(
        registry["makers"].is_null() && registry["lender"].is_null() && registry["who"].is_null()
    );
    sandbox
        .run(&format!("{IMPORT} --context laon"))
        .exits(1)
        .stderr_has(&["its contexts are: loan"]);
    sandbox
        .run(&format!("{IMPORT} --context loan"))
        .exits(0)
        .stdout_has(&["registered lender"]);
}

/// What the first release registered for `PROFILE`, without the property whose pattern it refused.
const FIRST_RELEASE: &str = r#"{
  "seen": {"description": "Seen", "type": "string", "required": false,
    "constraints": "datatype http://www.w3.org/2001/XMLSchema#date; Last time"},
  "sheets": {"description": "Sheets", "type": "array", "itemType": "string", "required": false},
  "mark": {"description": "Mark", "type": "array", "itemType": "string", "required": false,
    "constraints": "must match the regular expression [[:alpha:]][0-9a-f]"},
  "state": {"description": "State", "type": "string", "required": false},
  "lender": {"description": "Lender", "type": "string", "required": false},
  "owner": {"description": "Owner", "type": "string", "required": false},
  "makers": {"description": "Makers", "type": "array", "itemType": "string", "required": false}
}"#;

#[test]
fn what_the_first_release_registered_is_kept_until_the_suggested_commands_are_run() {
    let sandbox = Sandbox::new();
    sandbox.write("p.yml", PROFILE.replace(r"\h", "[0-9a-f]"));
    sandbox.write("old.json", FIRST_RELEASE);
    sandbox
        .run("registry import old.json --allow-arrays")
        .exits(0);
    sandbox.run(&format!("set {MAPS} sheets=3")).exits(0);

    let kept = sandbox
        .run(IMPORT)
        .exits(0)
        .stdout_has(&["registered coast"]);
    sandbox
        .run(&format!("set {MAPS} state=tron --dry-run"))
        .exits(0);
    let suggested = kept
        .err
        .lines()
        .filter_map(|line| line.split_once("run `ocfl-ext "));
    let commands: Vec<_> = suggested
        .map(|(_, rest)| rest.trim_end_matches('`'))
        .collect();
    assert_eq!(commands.len(), 6, "{}", kept.err);
    for command in commands {
        sandbox.run(command).exits(0);
    }
    assert!(
        !sandbox
            .run(IMPORT)
            .exits(0)
            .stdout_has(&["registered owner.who"])
            .err
            .contains("stays")
    );
    sandbox
        .run("search sheets>2 --count")
        .exits(0)
        .stdout_has(&["1"]);
    assert_enforced(&sandbox);

    sandbox.write("p.yml", PROFILE.replace("xsd:date", "xsd:integer"));
    sandbox
        .run(IMPORT)
        .exits(1)
        .stderr_has(&["\"seen\" is already registered differently"]);
}

#[test]
fn show_and_check_follow_the_context_and_say_what_is_not_checked() {
    let sandbox = Sandbox::new();
    sandbox.write("p.yml", PROFILE);
    let words = [
        "makers.who",
        "state: one of torn",
        "x:coasts (not checked)",
        "context loan",
    ];
    assert!(
        !sandbox
            .run("m3 show p.yml")
            .exits(0)
            .stdout_has(&words)
            .out
            .contains("lender")
    );
    sandbox
        .run("m3 show p.yml --context loan")
        .exits(0)
        .stdout_has(&["lender: only in the context loan"]);

    sandbox.write(
        "r.json",
        r#"{"lender": "x", "makers": [{"who": "guild"}], "coast": "b"}"#,
    );
    let check = "m3 check p.yml --class map --record r.json";
    sandbox
        .run(check)
        .exits(1)
        .stdout_has(&["outside the context loan"]);
    sandbox
        .run(&format!("{check} --context loan"))
        .exits(0)
        .stdout_has(&["M016"])
        .stderr_has(&["not checked: coast"]);
}
