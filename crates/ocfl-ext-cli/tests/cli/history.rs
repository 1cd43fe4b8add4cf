//! The history, beyond what the manual shows.

use std::fs;

use serde_json::{Value, json};

use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

const SURVEY: &str = "ark:/99999/survey";

fn with_history() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("registry add shelf --description d").exits(0);
    sandbox
        .run("init --history")
        .exits(0)
        .stdout_has(&["created property-history.md"]);
    sandbox
}

fn log(sandbox: &Sandbox, options: &str) -> Vec<Value> {
    sandbox
        .run(&format!("log --format json {options}"))
        .exits(0)
        .json_lines()
}

/// Runs a write, and returns the run that it names.
fn run_of(sandbox: &Sandbox, line: &str) -> String {
    let lines = sandbox
        .run(&format!("{line} --format json"))
        .exits(0)
        .json_lines();
    let named = lines.iter().find(|line| line["type"] == "run").expect(line);
    named["run"].as_str().unwrap().to_owned()
}

#[test]
fn a_root_without_a_history_says_so_and_gets_none() {
    let sandbox = Sandbox::new();
    for line in [
        "log",
        "undo 1",
        "sync --baseline",
        "get ID --at now",
        "repair --restore ID",
    ] {
        sandbox
            .run(&line.replace("ID", MAPS))
            .exits(1)
            .stderr_has(&["keeps no history", "init --history"]);
    }
    let ran = sandbox
        .run(&format!("set {MAPS} personal-data=yes -m Why"))
        .exits(0)
        .stderr_has(&["not kept"]);
    assert!(!ran.out.contains("run") && !sandbox.files().keys().any(|path| path.contains("logs")));
}

#[test]
fn every_command_that_changes_properties_records_its_run_and_a_dry_run_nothing() {
    let sandbox = with_history();
    sandbox.write("rows.csv", format!("id,shelf\n{MAPS},7\n{SURVEY},8\n"));
    let edit = || {
        let path = format!("archive/{MAPS_FILE}");
        sandbox.write(
            &path,
            fs::read_to_string(sandbox.path(&path))
                .unwrap()
                .replace("v0.97", "v1.0"),
        );
    };
    for line in [
        "sync --baseline",
        "set ID personal-data=yes",
        "unset ID personal-data",
        "import rows.csv",
        "sync --fill personal-data=no",
        "registry edit personal-data --type string --no-default",
        "registry rename personal-data private",
        "registry remove private --values",
        "repair --accept ID",
        "repair --restore ID",
    ] {
        let line = line.replace("ID", MAPS);
        if line.contains("--accept") {
            edit();
        } else if line.contains("--restore") {
            sandbox.write(&format!("archive/{MAPS_FILE}"), "torn");
        }
        let before = sandbox.files();
        let dry = sandbox
            .run(&format!("{line} --dry-run"))
            .exits(0)
            .stdout_has(&["would"]);
        assert!(
            sandbox.files() == before && !dry.out.contains("run "),
            "{line}"
        );

        let run = run_of(&sandbox, &format!("{line} -m '{line}' --agent tester"));
        let events = log(&sandbox, &format!("--run {run}"));
        let is_as_asked = |event: &Value| event["message"] == line && event["agent"] == "tester";
        assert!(
            !events.is_empty() && events.iter().all(is_as_asked),
            "{line}"
        );
        sandbox
            .run("log --verify")
            .exits(0)
            .stdout_has(&["valid: 3 objects, 0 errors, 0 warnings"]);
    }
    sandbox.assert_no_leftovers();
}

#[test]
fn the_log_is_oldest_first_across_objects_and_can_be_narrowed() {
    let sandbox = with_history();
    let mut by_variable = sandbox.command(&format!("set {SURVEY} shelf=1"));
    assert!(
        by_variable
            .env("OCFL_EXT_AGENT", "night job")
            .output()
            .unwrap()
            .status
            .success()
    );
    let run = run_of(
        &sandbox,
        &format!("set {MAPS} deaccessioned.reason=Torn -m Why --agent desk"),
    );
    sandbox.run(&format!("set {SURVEY} shelf=2")).exits(0);

    let events = log(&sandbox, "");
    assert_eq!(
        Vec::from_iter(events.iter().map(|event| &event["id"])),
        [SURVEY, MAPS, SURVEY]
    );
    assert!(events[0]["agent"] == "night job" && events[2]["agent"].is_string());
    for (key, value) in [
        ("type", json!("event")),
        ("run", json!(run)),
        ("message", json!("Why")),
        ("event_type", json!("deaccession")),
        (
            "changes",
            json!([{"version": "v3", "name": "deaccessioned", "old": null, "new": {"reason": "Torn"}}]),
        ),
    ] {
        assert_eq!(events[1][key], value);
    }
    let time = events[1]["time"].as_str().unwrap();
    for (options, count) in [
        (SURVEY, 2),
        (&format!("--since {time}"), 2),
        ("--since today+2d", 0),
        ("--property deaccessioned.reason", 1),
        ("--property deaccessioned.datetime", 0),
    ] {
        assert_eq!(log(&sandbox, options).len(), count, "{options}");
    }
    sandbox
        .run(&format!("get {SURVEY} --at {time}"))
        .exits(0)
        .stdout_has(&[r#""shelf": "1""#]);
    sandbox
        .run(&format!("get {SURVEY} --at now"))
        .exits(0)
        .stdout_has(&[r#""shelf": "2""#]);
    sandbox
        .run(&format!("get {SURVEY} --at 1990-01-01"))
        .exits(1)
        .stderr_has(&["no version yet"]);
    sandbox
        .run("log --since 04-03-2031")
        .exits(1)
        .stderr_has(&["--since"]);
}

#[test]
fn an_undo_names_what_it_leaves_and_takes_back_the_rest() {
    let sandbox = with_history();
    let before = sandbox.run(&format!("get {MAPS} --version all")).out;
    sandbox.write("rows.csv", format!("id,shelf\n{MAPS},7\n{SURVEY},8\n"));
    let run = run_of(&sandbox, "import rows.csv");
    sandbox.run(&format!("set {SURVEY} shelf=9")).exits(0);
    sandbox
        .run(&format!("undo {run}"))
        .exits(1)
        .stdout_has(&["survey v1: left shelf", "2 objects: 1 changed"]);
    assert_eq!(
        sandbox.run(&format!("get {MAPS} --version all")).out,
        before
    );
    sandbox
        .run(&format!("get {SURVEY}"))
        .exits(0)
        .stdout_has(&["\"9\""]);
    sandbox
        .run("undo 20310304T093000Z-0")
        .exits(1)
        .stderr_has(&["none of the objects"]);

    let rename = run_of(&sandbox, "registry rename shelf edition");
    sandbox
        .run(&format!("undo {rename}"))
        .exits(0)
        .stdout_has(&["renamed edition to shelf"]);
}

#[test]
fn a_broken_chain_fails_the_log_and_what_people_wrote_stays_text() {
    let sandbox = with_history();
    let who = "--agent '=1+1' -m '<b>\u{1b}[2J'";
    sandbox
        .run(&format!("set {MAPS} deaccessioned.reason=Torn {who}"))
        .exits(0);
    sandbox
        .run(&format!("set {MAPS} shelf=9 --agent desk"))
        .exits(0);
    assert!(
        !sandbox
            .run("log")
            .exits(0)
            .stdout_has(&["\\u{1b}[2J"])
            .out
            .contains('\u{1b}')
    );
    sandbox
        .run("log --format csv")
        .exits(0)
        .stdout_has(&["time,id,", ",'=1+1,"]);
    sandbox.run("report -o audit.html").exits(0);
    let page = fs::read_to_string(sandbox.path("audit.html")).unwrap();
    let (deaccessions, changes) = page.split_once("Latest runs").unwrap();
    assert!(deaccessions.contains("<td>=1+1</td>") && deaccessions.contains("Not in the history"));
    assert!(changes.find("desk").unwrap() < changes.find("&lt;b&gt;").unwrap());

    let first = "archive/a5/ark%3a%2f99999%2fmaps/logs/property-history/00000001.json";
    sandbox.write(
        first,
        fs::read_to_string(sandbox.path(first))
            .unwrap()
            .replace("=1+1", "nobody"),
    );
    sandbox
        .run("log")
        .exits(1)
        .stdout_has(&["by desk"])
        .stderr_has(&["V009", "00000001.json"]);
    sandbox
        .run("log --verify")
        .exits(1)
        .stdout_has(&["invalid: 3 objects, 1 error"]);
    sandbox
        .run(&format!("get {MAPS} --at now"))
        .exits(1)
        .stderr_has(&["V009"]);
}

#[test]
fn an_object_that_has_left_its_root_keeps_its_history() {
    let sandbox = with_history();
    sandbox.run(&format!("set {MAPS} shelf=8")).exits(0);
    fs::rename(
        sandbox.path("archive/a5/ark%3a%2f99999%2fmaps"),
        sandbox.path("alone"),
    )
    .unwrap();
    sandbox
        .run(&format!("-r alone set {MAPS} shelf=9"))
        .exits(0);
    assert_eq!(log(&sandbox, "-r alone").len(), 2);
}

#[cfg(unix)]
#[test]
fn an_event_is_no_more_open_than_the_properties_file() {
    use std::os::unix::fs::PermissionsExt;

    let sandbox = with_history();
    let file = sandbox.path(&format!("archive/{MAPS_FILE}"));
    fs::set_permissions(file, fs::Permissions::from_mode(0o640)).unwrap();
    sandbox.run(&format!("set {MAPS} shelf=8")).exits(0);
    for name in ["00000001.json", "latest.json"] {
        let path = sandbox.path(&format!(
            "archive/a5/ark%3a%2f99999%2fmaps/logs/property-history/{name}"
        ));
        assert_eq!(
            fs::metadata(path).unwrap().permissions().mode() & 0o777,
            0o640
        );
    }
}
