//! `undo`, where the run or a later one has changed the property registry.

use std::fs;

use crate::audits::with_history;
use crate::sandbox::MAPS;

#[test]
fn undo_takes_back_a_definition_with_its_values() {
    let sandbox = with_history();
    sandbox
        .run("registry add access --description Who --one-of open,closed")
        .exits(0);
    sandbox.run(&format!("set {MAPS} access=open")).exits(0);
    let start = sandbox.definitions_and_values();
    for line in [
        "registry rename retention-end-date due",
        "registry rename deaccessioned.reason deaccessioned.why",
        "registry edit personal-data --type string",
        "registry edit access --rename-value open=public",
        "registry edit access --default closed --description Other",
        "registry remove deaccessioned --values",
        "registry add shelf --description Where",
    ] {
        let run = sandbox.run_id(line);
        let changed = sandbox.definitions_and_values();
        assert_ne!(changed, start, "{line}");
        let files = sandbox.files();
        sandbox
            .run(&format!("undo {run} --dry-run"))
            .exits(0)
            .stdout_has(&["would"]);
        assert!(sandbox.files() == files, "{line}");

        let undo = sandbox.run_id(&format!("undo {run}"));
        assert_eq!(sandbox.definitions_and_values(), start, "{line}");
        sandbox
            .run(&format!("undo {run}"))
            .exits(0)
            .stdout_has(&["0 changed"]);
        assert_eq!(
            sandbox.logged(&format!("--runs --run {run}"))[0]["undone"],
            true
        );

        let redo = sandbox.run_id(&format!("undo {undo}"));
        assert_eq!(sandbox.definitions_and_values(), changed, "{line}");
        assert_eq!(
            sandbox.logged(&format!("--runs --run {run}"))[0]["undone"],
            false
        );
        sandbox.run_id(&format!("undo {redo}"));
        assert_eq!(sandbox.definitions_and_values(), start, "{line}");
    }
    let of_required = sandbox.run_id("registry remove packaging-format --values");
    sandbox.run_id(&format!("undo {of_required}"));
    assert_eq!(sandbox.definitions_and_values(), start);
    sandbox.run("log --verify -q").exits(0);
    sandbox.assert_no_leftovers();
}

#[test]
fn undo_of_a_definition_moves_newer_values_too_and_refuses_what_it_cannot_take_back() {
    let sandbox = with_history();
    let rename = sandbox.run_id("registry rename retention-end-date due");
    sandbox.run("set ark:/99999/survey due=2040-01-01").exits(0);
    sandbox
        .run(&format!("undo {rename} {MAPS}"))
        .exits(1)
        .stderr_has(&["whole storage root"]);
    sandbox.run(&format!("undo {rename}")).exits(0);
    sandbox
        .run("get ark:/99999/survey")
        .stdout_has(&[r#""retention-end-date": "2040-01-01""#]);

    let add = sandbox.run_id("registry add shelf --description Where");
    sandbox.run(&format!("set {MAPS} shelf=A")).exits(0);
    let edit = sandbox.run_id("registry edit personal-data --description One");
    sandbox
        .run("registry edit personal-data --description Two")
        .exits(0);
    let format = sandbox.run_id("formats add Zip 1 --summary Zipped");
    let before = sandbox.files();
    for (run, why) in [
        (add, "is stored in"),
        (edit, "has changed since"),
        (format, "packaging format"),
    ] {
        sandbox
            .run(&format!("undo {run}"))
            .exits(1)
            .stderr_has(&[why]);
    }
    assert!(sandbox.files() == before);
}

#[test]
fn undo_refuses_a_name_or_a_value_that_means_something_else_by_now() {
    let cases: [(&str, &[&str]); 5] = [
        (
            "registry edit zz --rename-value open=public",
            &[
                "registry edit zz --rename-value public=free",
                "registry edit zz --rename-value closed=public",
            ],
        ),
        (
            "registry rename zz b",
            &[
                "registry remove b --values",
                "registry add b --description Other",
            ],
        ),
        (
            "registry rename zz b",
            &["registry rename b c", "registry add zz --description Other"],
        ),
        ("registry add b --description d", &["registry rename b c"]),
        ("registry rename zz b", &["redact zz"]),
    ];
    for (line, later) in cases {
        let sandbox = with_history();
        sandbox.run_id("registry add zz --description d --one-of open,closed");
        sandbox.run_id(&format!("set {MAPS} zz=closed"));
        let run = sandbox.run_id(line);
        let later_runs = Vec::from_iter(later.iter().map(|line| sandbox.run_id(line)));
        let before = sandbox.files();
        sandbox
            .run(&format!("undo {run}"))
            .exits(1)
            .stderr_has(&["cannot undo"]);
        assert!(sandbox.files() == before, "{line}");
        if later != ["redact zz"] {
            for run in later_runs.iter().rev().chain([&run]) {
                sandbox.run_id(&format!("undo {run}"));
            }
        }
    }
}

#[test]
fn values_come_back_after_the_registry_was_put_back_by_hand() {
    let config = "archive/extensions/property-registry/config.json";
    for line in [
        "registry rename retention-end-date due",
        "registry edit personal-data --type string",
        "registry edit access --rename-value open=public",
        "registry remove deaccessioned --values",
    ] {
        let sandbox = with_history();
        sandbox.run_id("registry add access --description Who --one-of open,closed");
        sandbox.run_id(&format!("set {MAPS} access=open"));
        let start = sandbox.definitions_and_values();
        let saved = fs::read(sandbox.path(config)).unwrap();
        let run = sandbox.run_id(line);
        sandbox.write(config, saved);
        assert_ne!(sandbox.definitions_and_values(), start, "{line}");
        for _ in 0..2 {
            sandbox.run(&format!("undo {run}")).exits(0);
            assert_eq!(sandbox.definitions_and_values(), start, "{line}");
        }
    }
}

#[test]
fn an_old_value_is_left_while_its_name_means_something_else() {
    let renames: [[&str; 2]; 2] = [
        ["registry rename a c", "registry rename b a"],
        [
            "registry edit a --rename-value open=public",
            "registry edit a --rename-value closed=open",
        ],
    ];
    for lines in renames {
        let sandbox = with_history();
        sandbox.run_id("registry add a --description d --one-of open,closed");
        sandbox.run_id("registry add b --description d");
        sandbox.run_id(&format!("set {MAPS} a=open"));
        let start = sandbox.definitions_and_values();
        let undo = format!("undo {}", sandbox.run_id(&format!("unset {MAPS} a")));
        let runs = lines.map(|line| sandbox.run_id(line));
        let before = sandbox.files();
        sandbox.run(&undo).exits(1).stdout_has(&["left a"]);
        assert!(sandbox.files() == before, "{lines:?}");

        for run in runs.iter().rev() {
            sandbox.run(&format!("undo {run}")).exits(0);
        }
        sandbox.run(&undo).exits(0);
        assert_eq!(sandbox.definitions_and_values(), start, "{lines:?}");
    }
}

#[test]
fn a_rename_before_the_run_does_not_keep_it_from_being_undone() {
    let sandbox = with_history();
    sandbox.run_id("registry rename retention-end-date due");
    sandbox.run_id("registry add retention-end-date --description Another");
    sandbox.run_id(&format!("set {MAPS} retention-end-date=soon"));
    let start = sandbox.definitions_and_values();
    let run = sandbox.run_id(&format!("unset {MAPS} retention-end-date"));
    sandbox.run(&format!("undo {run}")).exits(0);
    assert_eq!(sandbox.definitions_and_values(), start);
}

#[test]
fn newer_values_follow_however_the_name_was_put_back() {
    let config = "archive/extensions/property-registry/config.json";
    for is_by_hand in [true, false] {
        let sandbox = with_history();
        let saved = fs::read(sandbox.path(config)).unwrap();
        let run = sandbox.run_id("registry rename retention-end-date due");
        sandbox.run_id(&format!("set {MAPS} due=2040-01-01"));
        if is_by_hand {
            sandbox.write(config, saved);
        } else {
            sandbox.run_id("registry rename due retention-end-date");
        }
        sandbox.run(&format!("undo {run}")).exits(0);
        sandbox
            .run(&format!("get {MAPS}"))
            .stdout_has(&[r#""retention-end-date": "2040-01-01""#]);
        sandbox.run("validate").exits(0);
    }
}
