//! Adding a rule, and what becomes of it when the registry changes.

use serde_json::json;

use super::{
    CONFIG, RULES, assert_refused, run_all, run_to_undo, values, with_rules, without_rules,
};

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
