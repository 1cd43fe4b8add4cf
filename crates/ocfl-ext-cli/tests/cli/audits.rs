//! The history as an auditor uses it: that of the registries, runs, and what must not be called valid.

use std::fs;

use serde_json::{Value, json};

use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

pub const MAPS_HISTORY: &str = "archive/a5/ark%3a%2f99999%2fmaps/logs/property-history";
pub const REGISTRY_HISTORY: &str = "archive/extensions/object-version-properties/registry-history";

pub fn with_history() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("init --history").exits(0);
    sandbox
}

impl Sandbox {
    /// Runs a write, and returns its run.
    #[track_caller]
    pub fn run_id(&self, line: &str) -> String {
        let lines = self
            .run(&format!("{line} --format json"))
            .exits(0)
            .json_lines();
        let run = lines.iter().find_map(|line| line["run"].as_str());
        run.expect(line).to_owned()
    }

    pub fn replace_in(&self, path: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(path)).unwrap();
        assert!(text.contains(old), "{text}");
        self.write(path, text.replace(old, new));
    }

    pub fn logged(&self, options: &str) -> Vec<Value> {
        self.run(&format!("log {options} --format json"))
            .exits(0)
            .json_lines()
    }

    /// The definitions and the values, whatever the order of their keys.
    pub fn definitions_and_values(&self) -> [Vec<Value>; 2] {
        ["registry list", "search"]
            .map(|line| self.run(&format!("{line} --format json")).json_lines())
    }
}

#[test]
fn each_change_of_a_registry_is_an_event_with_who_and_why() {
    let sandbox = with_history();
    sandbox.write("errata.txt", "None");
    for line in [
        "registry edit personal-data --default true",
        "registry add shelf --description Where",
        "formats add Zip 1 --summary Zipped",
        "formats edit Zip/1 errata.txt",
        "formats rehash --folder-algorithm sha1",
    ] {
        let run = sandbox.run_id(&format!("{line} --agent board -m 'Decision 12'"));
        let events = sandbox.logged(&format!("--registry --run {run}"));
        let [event] = &events[..] else {
            panic!("{line}: {events:?}")
        };
        assert_eq!(
            [&event["agent"], &event["message"]],
            ["board", "Decision 12"]
        );
        assert_eq!(event["changes"].as_array().unwrap().len(), 1, "{event}");
    }
    let change = &sandbox.logged("--registry --property personal-data --by board")[0]["changes"][0];
    assert_eq!(
        [&change["old"]["default"], &change["new"]["default"]],
        [false, true]
    );
    sandbox
        .run("log --registry")
        .exits(0)
        .stdout_has(&["edited personal-data: default = true (was false)"]);

    let before = sandbox.files();
    sandbox
        .run("registry add shelf --description Other")
        .exits(1);
    sandbox
        .run("registry edit shelf --description Other --dry-run")
        .exits(0);
    assert!(sandbox.files() == before);
    sandbox.assert_no_leftovers();
}

#[test]
fn a_registry_or_its_history_that_was_edited_by_hand_shows() {
    let sandbox = with_history();
    sandbox.replace_in(
        "archive/extensions/property-registry/config.json",
        "false\n    }",
        "true\n    }",
    );
    sandbox.replace_in(
        "archive/extensions/property-registry/config.json",
        "The last day",
        "A day",
    );
    sandbox.run("log --verify").stderr_has(&["V015"]);
    sandbox.run("repair").stderr_has(&["made outside"]);
    assert_eq!(sandbox.logged("--registry")[1]["origin"], "outside");
    assert!(!sandbox.run("log --verify").err.contains("V015"));

    for name in ["00000001.json", "00000002.json", "latest.json"] {
        let path = format!("{REGISTRY_HISTORY}/{name}");
        let whole = fs::read(sandbox.path(&path)).unwrap();
        sandbox.replace_in(&path, "\"agent\": null", "\"agent\": \"board\"");
        sandbox
            .run("log --verify -q")
            .exits(1)
            .stderr_has(&["V009"]);
        sandbox.run("report -o -").stdout_has(&["Invalid", "V009"]);
        sandbox
            .run("registry add shelf --description Where")
            .exits(1);
        sandbox.write(&path, whole);
    }
    fs::remove_file(sandbox.path(&format!("{REGISTRY_HISTORY}/00000002.json"))).unwrap();
    sandbox
        .run("log --registry")
        .exits(1)
        .stderr_has(&["is missing"]);
}

#[test]
fn the_log_can_be_asked() {
    let sandbox = with_history();
    let first = sandbox
        .run_id("update --all --set retention-end-date=2040-01-01 --agent records -m Extended");
    let time = sandbox.logged("")[2]["time"].as_str().unwrap().to_owned();
    sandbox.run_id("registry rename retention-end-date due --agent board");
    sandbox.run_id("registry add retention-end-date --description Another --agent board");
    sandbox.run_id(&format!("set {MAPS} retention-end-date=x --agent clerk"));

    let runs = sandbox.logged("--runs --by records");
    for (key, value) in [
        ("type", json!("run")),
        ("run", json!(first)),
        ("message", json!("Extended")),
        ("objects", json!(3)),
        ("undone", json!(false)),
    ] {
        assert_eq!(runs[0][key], value);
    }
    assert_eq!(runs.len(), 1);
    assert_eq!(sandbox.run("log --runs").out.lines().count(), 5);
    assert_eq!(sandbox.logged(&format!("--until {time}")).len(), 3);
    assert_eq!(sandbox.logged("--until today+1d").len(), 7);
    assert_eq!(sandbox.logged("--property due").len(), 6);
    sandbox
        .run("log --property deu")
        .exits(1)
        .stderr_has(&["did you mean \"due\""]);
    assert_eq!(
        sandbox.run("log --verify -q").out,
        "valid: 3 objects, 0 errors, 0 warnings\n"
    );

    // An earlier release left no event of the rename but those in the objects.
    fs::remove_dir_all(sandbox.path(REGISTRY_HISTORY)).unwrap();
    assert_eq!(sandbox.logged("--property due --by records").len(), 3);
}

#[test]
fn a_registry_that_is_gone_is_an_error_and_blocks_writes() {
    for (registry, code) in [
        ("property-registry", "R016"),
        ("packaging-format-registry", "F011"),
    ] {
        let sandbox = Sandbox::new();
        fs::remove_dir_all(sandbox.path(&format!("archive/extensions/{registry}"))).unwrap();
        sandbox.run("validate").exits(1).stdout_has(&[code]);
        sandbox
            .run(&format!("set {MAPS} personal-data=yes"))
            .exits(1)
            .stderr_has(&[code]);
        fs::remove_file(sandbox.path(&format!("archive/{registry}.md"))).unwrap();
        sandbox.run("validate --strict").exits(0);
    }
}

#[test]
fn an_object_with_events_in_a_root_without_a_history_is_named() {
    let sandbox = with_history();
    sandbox
        .run(&format!("set {MAPS} personal-data=yes"))
        .exits(0);
    fs::remove_file(sandbox.path("archive/property-history.md")).unwrap();
    sandbox
        .run("validate --strict")
        .exits(1)
        .stdout_has(&["V014", MAPS, "1 warning"]);
    sandbox
        .run(&format!("set {MAPS} personal-data=no"))
        .exits(0)
        .stderr_has(&["V014"]);
}

#[test]
fn restore_says_what_goes_and_the_event_keeps_the_doubt() {
    let sandbox = with_history();
    sandbox
        .run(&format!("set {MAPS} personal-data=yes"))
        .exits(0);
    let time = sandbox.logged("")[0]["time"].as_str().unwrap().to_owned();
    let file = format!("archive/{MAPS_FILE}");
    sandbox.replace_in(
        &file,
        "\"personal-data\": true",
        "\"deaccessioned\": {\"reason\": \"Court order\"}",
    );
    fs::remove_file(sandbox.path(&format!("{file}.sha512"))).unwrap();
    for option in ["--dry-run", ""] {
        let ran = sandbox
            .run(&format!("repair --restore {MAPS} {option}"))
            .exits(0);
        ran.stdout_has(&["v3: deaccessioned has {\"reason\":\"Court order\"} in the damaged file"])
            .stderr_has(&["may lack"]);
    }
    assert_eq!(sandbox.logged("")[1]["may_lack_changes"], true);
    sandbox
        .run(&format!("get {MAPS} --at {time}"))
        .exits(0)
        .stderr_has(&["other software may have"]);
}

#[test]
fn a_copy_that_mixes_two_histories_is_broken_and_not_unfinished() {
    let sandbox = with_history();
    for year in 2040..2043 {
        sandbox
            .run(&format!("set {MAPS} retention-end-date={year}-01-01"))
            .exits(0);
    }
    let old = sandbox.files();
    fs::remove_dir_all(sandbox.path(MAPS_HISTORY)).unwrap();
    sandbox.run(&format!("sync --baseline {MAPS}")).exits(0);
    for (path, content) in old {
        if !sandbox.path(&format!("archive/{path}")).exists() {
            sandbox.write(&format!("archive/{path}"), content);
        }
    }
    let ran = sandbox.run("validate").exits(1).stdout_has(&["V009"]);
    assert!(!ran.out.contains("C011"), "{ran:?}");
}

#[test]
fn the_deepest_value_that_a_file_may_hold_does_not_block_its_object() {
    let sandbox = Sandbox::plain();
    let deep = format!("{}{}", "[".repeat(62), "]".repeat(62));
    sandbox.run(&format!("set {MAPS} deep:={deep}")).exits(0);
    sandbox
        .run("init --history --only object-version-properties")
        .exits(0);
    let run = sandbox.run_id(&format!("unset {MAPS} deep"));
    sandbox.run(&format!("undo {run}")).exits(0);
    sandbox.run("log --verify -q").exits(0);
}

#[test]
fn a_history_of_the_last_release_goes_on_and_gets_the_new_document() {
    let sandbox = Sandbox::of_fixture("releases/valid/history-format-1/root");
    let document = || fs::read_to_string(sandbox.path("archive/property-history.md")).unwrap();
    let events = sandbox.logged("");
    assert!(!document().contains("registry-history"));
    sandbox.run_id("registry add place --description Where");
    assert!(document().contains("registry-history"));
    assert_eq!(sandbox.logged(""), events);
    sandbox.run("log --verify -q").exits(0);

    sandbox.write("archive/property-history.md", "Our own words");
    sandbox.run("init --history").exits(0);
    assert_eq!(document(), "Our own words");
}

#[test]
fn the_report_checks_every_chain_and_shows_values_dates_rules_and_runs() {
    let sandbox = with_history();
    for line in [
        "registry add access --description Who --one-of open,closed --default open",
        "registry edit access --when deaccessioned --one-of closed --allow-invalid",
        "update deaccessioned --set access=closed --agent records -m 'Decision 12'",
        &format!("set {MAPS} retention-end-date=today+89d"),
        "set ark:/99999/survey retention-end-date=today+92d",
    ] {
        sandbox.run(line).exits(0);
    }
    let page = sandbox.run("report -o -").exits(0).out;
    let section = |title: &str| {
        let (_, rest) = page.split_once(&format!("<h2>{title}")).expect(title);
        let (html, _) = rest.split_once("</section>").unwrap();
        let texts = html
            .split('<')
            .filter_map(|part| Some(part.split_once('>')?.1));
        Vec::from_iter(texts.filter(|text| !text.is_empty())).join("|")
    };
    assert!(page.contains("every chain of events is whole"));
    assert!(
        section("Values").ends_with("personal-data|true|2|false|4|access|open|5|closed|1"),
        "{}",
        section("Values")
    );
    assert!(section("Due").contains(MAPS) && !section("Due").contains("survey"));
    assert!(section("Definitions").contains("Rule: when &quot;deaccessioned&quot; is present"));
    assert!(section("Latest runs").contains("records|1|Decision 12"));

    sandbox.replace_in(
        &format!("{MAPS_HISTORY}/00000001.json"),
        "records",
        "another",
    );
    sandbox
        .run("report -o -")
        .stdout_has(&["<b>Invalid", "V009"]);
}

#[test]
fn the_loss_of_the_copy_of_the_newest_registry_event_shows() {
    let sandbox = with_history();
    fs::remove_file(sandbox.path(&format!("{REGISTRY_HISTORY}/latest.json"))).unwrap();
    sandbox
        .run("validate --strict")
        .exits(1)
        .stdout_has(&["C011"]);
    sandbox.run("repair").exits(0);
    sandbox.run("validate --strict").exits(0);
}
