//! Replays what each release was asked and what it answered, as `docs/releasing.md` describes.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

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

/// Whether a program that was written for `released` can still read `now`.
fn is_kept(released: &Value, now: &Value) -> bool {
    match (released, now) {
        (Value::Object(released), Value::Object(now)) => released.iter().all(|(key, old)| {
            let Some(new) = now.get(key) else {
                return false;
            };
            let is_reworded = PROSE.contains(&key.as_str()) && old.is_string() && new.is_string();
            is_reworded || is_kept(old, new)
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
    for step in &steps {
        for (path, content) in step["files"].as_object().into_iter().flatten() {
            sandbox.write(path, content.as_str().unwrap());
        }
        let Some(command) = step["command"].as_str() else {
            continue;
        };
        let ran = sandbox.run(&format!("--format json {command}"));
        let mut lines = ran.json_lines();
        lines.retain(|line| known_types.contains(&&line["type"]));
        let mut released = step["printed"].as_array().unwrap().clone();
        released.retain(|line| line["what"] != NOW_EXPRESSED);
        assert!(
            step["exit"] == ran.code && is_kept(&released.into(), &lines.into()),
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
