//! Replays what each release was asked and what it answered, as `docs/internals/releasing.md` describes.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::sandbox::{Sandbox, repository};

/// The fields that hold sentences for people, whose wording may change.
const PROSE: [&str; 6] = [
    "message",
    "help",
    "title",
    "explanation",
    "description",
    "what",
];

/// What a release said that the registry cannot express, and now it can.
const NOW_EXPRESSED: &str = "patterns, which are only described in constraints";

/// Whether any text may stand in this field of `line`. The message of an event is the user's own.
fn may_differ(line: &Map<String, Value>, key: &str) -> bool {
    if line.get("type") == Some(&json!("event")) {
        return key == "time";
    }
    PROSE.contains(&key)
}

/// Whether a program that was written for `released` can still read `now`.
fn is_kept(released: &Value, now: &Value) -> bool {
    match (released, now) {
        (Value::Object(released), Value::Object(now)) => released.iter().all(|(key, old)| {
            let Some(new) = now.get(key) else {
                return false;
            };
            let is_other_text = may_differ(released, key) && old.is_string() && new.is_string();
            is_other_text || is_kept(old, new)
        }),
        (Value::Array(released), Value::Array(now)) => {
            released.len() == now.len()
                && released.iter().zip(now).all(|(old, new)| is_kept(old, new))
        }
        _ => released == now,
    }
}

#[test]
fn an_added_field_passes_and_a_changed_or_missing_one_does_not() {
    let released = json!([{"count": 1, "help": "old"}]);
    assert!(is_kept(
        &released,
        &json!([{"count": 1, "help": "new", "more": 2}])
    ));
    for now in [
        json!([{"count": "1", "help": "old"}]),
        json!([{"count": 1}]),
        json!([]),
    ] {
        assert!(!is_kept(&released, &now), "{now}");
    }
}

#[test]
fn an_event_may_have_another_time_but_not_another_message() {
    let event = |time, message| json!({"type": "event", "time": time, "message": message});
    assert!(is_kept(&event("2026", "why"), &event("2027", "why")));
    assert!(!is_kept(&event("2026", "why"), &event("2026", "because")));
}

/// Each run of the recording, with the id that it has got in the replay.
#[derive(Default)]
struct Runs(BTreeMap<String, String>);

impl Runs {
    /// A command starts at most one run, which is the first that it prints.
    fn learn(&mut self, released: &[Value], now: &[Value]) {
        let first_run = |lines: &[Value]| {
            let run = lines.iter().find_map(|line| line["run"].as_str());
            run.map(str::to_owned)
        };
        if let (Some(released), Some(now)) = (first_run(released), first_run(now)) {
            self.0.entry(released).or_insert(now);
        }
    }

    fn translate(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for (released, now) in &self.0 {
            text = text.replace(released, now);
        }
        text
    }
}

/// Events come in the order of their times, and several threads reach the objects in any order.
fn sort_events_by_object(lines: &mut [Value]) {
    let events = lines.iter().take_while(|line| line["type"] == "event");
    let count = events.count();
    lines[..count].sort_by_key(|event| event["id"].to_string());
}

fn replay(recording: &Path) {
    let sandbox = Sandbox::new();
    let registry = fs::read(recording.with_extension("config.json")).unwrap();
    sandbox.write("archive/extensions/property-registry/config.json", registry);
    let steps: Vec<Value> = fs::read_to_string(recording)
        .unwrap()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    let printed = steps
        .iter()
        .filter_map(|step| step["printed"].as_array())
        .flatten();
    let known_types: Vec<_> = printed.map(|line| &line["type"]).collect();
    let mut runs = Runs::default();
    for step in &steps {
        for (path, content) in step["files"].as_object().into_iter().flatten() {
            sandbox.write(path, content.as_str().unwrap());
        }
        let Some(command) = step["command"].as_str() else {
            continue;
        };
        let ran = sandbox.run(&format!("--format json {}", runs.translate(command)));
        let mut lines = ran.json_lines();
        lines.retain(|line| known_types.contains(&&line["type"]));
        let mut released = step["printed"].as_array().unwrap().clone();
        released.retain(|line| line["what"] != NOW_EXPRESSED);
        sort_events_by_object(&mut released);
        sort_events_by_object(&mut lines);
        runs.learn(&released, &lines);
        let released: Value = runs
            .translate(&json!(released).to_string())
            .parse()
            .unwrap();
        assert!(
            step["exit"] == ran.code && is_kept(&released, &lines.into()),
            "{step}\n{ran:#?}"
        );
    }
}

#[test]
fn exit_codes_and_json_are_as_released() {
    let folder = repository().join("crates/ocfl-ext-cli/tests/cli/released");
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let recordings: Vec<_> = paths
        .filter(|path| path.extension().unwrap() == "jsonl")
        .collect();
    assert!(!recordings.is_empty());
    for recording in recordings {
        replay(&recording);
    }
}

#[test]
fn repair_completes_the_rename_and_the_event_that_a_release_left_unfinished() {
    let sandbox = Sandbox::of_fixture("releases/invalid/format-2-interrupted/root");
    sandbox.run("repair").exits(0);
    sandbox.assert_no_leftovers();
    assert_eq!(sandbox.run("search remark --count").exits(0).out, "4\n");
    let log = sandbox.run("log --verify --property remark --format json");
    let lines = log.exits(0).json_lines();
    let events = Vec::from_iter(lines.iter().filter(|line| line["type"] == "event"));
    let renamed = Vec::from_iter(events.iter().filter(|event| event["number"] == 2));
    assert_eq!(renamed.len(), 2, "{lines:#?}");
    assert_eq!(renamed[0]["message"], "A clearer name");
    assert_eq!(renamed[0]["agent"], "archivist");
}

/// The root of format 3, with the checkpoint and the export that were made of it.
fn format_3() -> Sandbox {
    let sandbox = Sandbox::of_fixture("releases/warning/format-3/root");
    let case = repository().join("conformance-fixtures/releases/warning/format-3");
    for name in ["checkpoint.txt", "export.csv"] {
        sandbox.write(name, fs::read(case.join(name)).unwrap());
    }
    sandbox
}

#[test]
fn a_stored_checkpoint_still_matches_its_root_and_notices_a_loss() {
    let sandbox = format_3();
    let same = sandbox.run("diff checkpoint.txt");
    same.exits(0).stdout_has(&["same: 2 objects"]);
    fs::remove_dir_all(sandbox.path("archive/two")).unwrap();
    let lost = sandbox.run("diff checkpoint.txt");
    lost.exits(1).stdout_has(&["missing", "urn:example:two"]);
}

#[test]
fn a_stored_history_with_a_redaction_verifies_and_its_renamed_value_can_be_undone() {
    let sandbox = format_3();
    sandbox.run("log --verify").exits(0);
    sandbox.run("undo 20261225T115358Z-3c4ae4199aea").exits(0);
    let count = sandbox.run("search access=embargo --count");
    assert_eq!(count.exits(0).out, "2\n");
}

#[test]
fn stored_rules_are_enforced() {
    let sandbox = format_3();
    let required = sandbox.run("unset urn:example:two until");
    required.exits(1).stderr_has(&["R026"]);
    let same = sandbox.run("unset urn:example:two hold --version v001");
    same.exits(1).stderr_has(&["R027"]);
}

#[test]
fn a_stored_export_tells_the_edited_cell_from_one_that_changed_in_the_root() {
    let sandbox = format_3();
    let sheet = fs::read_to_string(sandbox.path("export.csv")).unwrap();
    sandbox.write("export.csv", sheet.replacen("On request", "Edited", 1));
    sandbox.run("set urn:example:one note=Newer").exits(0);
    sandbox.run("import export.csv").exits(0);
    for (version, note) in [("v1", "Edited"), ("v2", "Newer")] {
        let got = sandbox.run(&format!("get urn:example:one --version {version}"));
        got.exits(0).stdout_has(&[note]);
    }
}
