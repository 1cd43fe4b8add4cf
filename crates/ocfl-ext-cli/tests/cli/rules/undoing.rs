//! What an undo does with the copies that new versions inherited.

use serde_json::json;

use super::{assert_refused, grow_to, run_all, run_to_undo, values, without_rules};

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
