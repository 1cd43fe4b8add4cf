//! Commands on a root in which a rename or a write is unfinished, or begins meanwhile.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use ocfl_ext_core::testing::SampleObject;

use crate::sandbox::{MAPS, MAPS_FILE, Ran, Sandbox};

const REGISTRY: &str = "extensions/property-registry";
const RENAME: &str = r#"{"change": "rename", "from": "note", "to": "hold"}"#;

/// Three objects of two versions, `a` to `c`, whose heads have a `note`. It keeps a history.
fn with_notes() -> Sandbox {
    let sandbox = Sandbox::empty();
    for id in ["a", "b", "c"] {
        SampleObject::new(id, 2).write(&sandbox.storage(), id);
    }
    for line in [
        "init --history",
        "registry add note --description d",
        "registry add shelf --description d",
        "update --all --head --set note=old --set shelf=1",
    ] {
        sandbox.run(line).exits(0);
    }
    sandbox
}

/// As a rename of `note` to `hold` leaves the root if it is killed right after its commit.
fn begin_rename(sandbox: &Sandbox, journal: &str) {
    let config = format!("{REGISTRY}/config.json");
    let text = String::from_utf8_lossy(&sandbox.files()[&config]).replace("\"note\"", "\"hold\"");
    sandbox.write(&format!("archive/{config}"), text);
    sandbox.write(&format!("archive/{REGISTRY}/.ocfl-ext.journal"), journal);
}

fn stored(sandbox: &Sandbox, id: &str) -> String {
    let ran = sandbox.run(&format!("get {id} --format json")).exits(0);
    ran.out.trim_end().to_owned()
}

fn run_id(ran: Ran) -> String {
    ran.exits(0).json_lines()[0]["run"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
fn a_search_that_shows_or_counts_a_name_fails_if_that_is_renamed_meanwhile() {
    for (line, code) in [
        ("search --count-by note", 2),
        ("search --format csv", 2),
        ("search --format json", 2),
        ("export -o -", 2),
        ("search --count-by shelf", 1),
        ("search --count", 1),
    ] {
        let sandbox = with_notes();
        // The search names each id that it lacks, and so waits for us to read on.
        let ids: Vec<_> = (0..3000)
            .map(|number| format!("absent-{number}\n"))
            .collect();
        sandbox.write("ids", ids.concat());
        let mut command = sandbox.command(&format!("{line} --ids-from ids"));
        let mut search = command
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stderr = BufReader::new(search.stderr.take().unwrap());
        let mut said = String::new();
        stderr.read_line(&mut said).unwrap();
        sandbox.run("registry rename note hold").exits(0);
        stderr.read_to_string(&mut said).unwrap();
        assert_eq!(search.wait().unwrap().code(), Some(code), "{line}");
        assert_eq!(said.contains("\"note\" was changed"), code == 2, "{line}");
    }
}

#[test]
fn either_of_two_names_can_be_unset_one_version_at_a_time() {
    for (unset, kept) in [("note", "new"), ("hold", "old")] {
        let sandbox = Sandbox::new();
        sandbox.run("registry add note --description d").exits(0);
        let both = r#"{"packaging-format": "BagIt/v1.0", "note": "old", "hold": "new"}"#;
        sandbox.store_maps(&format!(r#"{{"v1": {both}, "v2": {both}, "v3": {both}}}"#));
        begin_rename(&sandbox, RENAME);
        sandbox
            .run("repair")
            .exits(2)
            .stderr_has(&["unset one of them"]);
        for version in 1..=3 {
            sandbox
                .run(&format!("unset {MAPS} --version {version} {unset}"))
                .exits(0);
        }
        sandbox.run("repair").exits(0);
        sandbox.assert_no_leftovers();
        assert_eq!(
            stored(&sandbox, MAPS),
            format!(r#"{{"packaging-format":"BagIt/v1.0","hold":"{kept}"}}"#)
        );
    }
}

#[test]
fn unsetting_the_old_name_removes_its_value() {
    let sandbox = with_notes();
    begin_rename(&sandbox, RENAME);
    sandbox.run("unset a note").exits(0);
    assert_eq!(stored(&sandbox, "a"), r#"{"shelf":"1"}"#);
}

#[test]
fn a_change_of_the_registry_and_an_undo_give_a_new_version_no_entry() {
    for line in [
        "registry rename note hold",
        "registry remove note --values",
        "registry edit shelf --type number",
        "undo RUN",
    ] {
        let sandbox = with_notes();
        let run = run_id(sandbox.run("set a note=new --format json"));
        SampleObject::new("a", 3).write(&sandbox.storage(), "a");
        sandbox
            .run(&line.replace("RUN", &run))
            .exits(0)
            .stdout_has(&["a v2: "]);
        sandbox
            .run("get a")
            .exits(1)
            .stderr_has(&["v3 has no entry"]);
    }
}

#[test]
fn a_journal_that_cannot_be_read_stops_searches_and_writes_and_is_kept() {
    for journal in [&RENAME[..30], "", r#"{"change": "merge", "from": "note"}"#] {
        let sandbox = with_notes();
        begin_rename(&sandbox, journal);
        // This records the edit of the registry, as a repair would.
        sandbox.run("init --history").exits(0);
        let before = sandbox.files();
        sandbox.run("validate").exits(1).stdout_has(&["R013"]);
        sandbox.run("search hold").exits(2).stderr_has(&["R013"]);
        sandbox
            .run("get a")
            .exits(0)
            .stderr_has(&["journal cannot be read"]);
        for line in [
            "repair",
            "repair --dry-run",
            "set a hold=x",
            "registry add more --description d",
            "registry rename note hold",
        ] {
            sandbox.run(line).exits(1).stderr_has(&["R013"]);
        }
        assert!(sandbox.files() == before);
        // The remedy.
        std::fs::remove_file(sandbox.path(&format!("archive/{REGISTRY}/.ocfl-ext.journal")))
            .unwrap();
        sandbox.run("registry rename note hold").exits(0);
        sandbox.assert_no_leftovers();
    }
}

#[test]
fn a_dry_run_after_an_unfinished_rename_counts_what_the_real_command_does() {
    for line in [
        "registry rename shelf place",
        "registry rename hold place",
        "registry remove hold --values",
        "registry edit shelf --type number",
        "registry edit hold --not-empty",
        "repair",
    ] {
        let sandbox = with_notes();
        begin_rename(&sandbox, RENAME);
        let before = sandbox.files();
        sandbox
            .run(&format!("{line} --dry-run"))
            .exits(0)
            .stdout_has(&["\n3 objects: 3 would change\n"]);
        assert!(sandbox.files() == before);
        sandbox
            .run(line)
            .exits(0)
            .stdout_has(&["\n3 objects: 3 changed\n"]);
        sandbox.assert_no_leftovers();
    }
}

#[test]
fn a_dry_run_refuses_a_value_that_has_yet_to_get_its_new_name() {
    let sandbox = with_notes();
    begin_rename(&sandbox, RENAME);
    for options in ["--dry-run", ""] {
        let ran = sandbox.run(&format!("registry edit hold --type number {options}"));
        ran.exits(1).stderr_has(&["would add 3 error(s)"]);
    }
}

#[test]
fn an_undo_follows_an_unfinished_rename() {
    let sandbox = with_notes();
    let run = run_id(sandbox.run("set a note=new --format json"));
    begin_rename(&sandbox, RENAME);
    sandbox.run(&format!("undo {run}")).exits(0);
    assert_eq!(stored(&sandbox, "a"), r#"{"hold":"old","shelf":"1"}"#);
}

#[test]
fn undoing_an_unfinished_rename_itself_is_no_success() {
    let sandbox = with_notes();
    let run = run_id(sandbox.run("registry rename note hold --format json"));
    begin_rename(&sandbox, RENAME);
    // As a release left it that kept no history of the registries.
    std::fs::remove_dir_all(sandbox.path(crate::audits::REGISTRY_HISTORY)).unwrap();
    sandbox.run("init --history").exits(0);
    let before = sandbox.files();
    sandbox
        .run(&format!("undo {run}"))
        .exits(1)
        .stdout_has(&["0 changed"]);
    assert!(sandbox.files() == before);
}

#[test]
fn a_command_that_is_run_again_completes_the_write_that_it_was_killed_in() {
    for line in ["update note=old --set note=new", "import rows.csv"] {
        for leftover in ["lock", "event"] {
            let sandbox = with_notes();
            sandbox.write("rows.csv", "id,note\na,new\n");
            sandbox.run(line).exits(0);
            if leftover == "lock" {
                sandbox.write(
                    "archive/a/extensions/object-version-properties/.ocfl-ext.lock",
                    "",
                );
            } else {
                std::fs::remove_file(sandbox.path("archive/a/logs/property-history/00000002.json"))
                    .unwrap();
            }
            sandbox
                .run(line)
                .exits(0)
                .stdout_has(&["a: completed an interrupted write"]);
            sandbox.assert_no_leftovers();
        }
    }
}

#[test]
fn an_undo_succeeds_in_the_shards_that_the_run_did_not_touch() {
    let sandbox = with_notes();
    let run = run_id(sandbox.run("set a note=new --format json"));
    for shard in 1..=4 {
        sandbox
            .run(&format!("undo {run} --shard {shard}/4"))
            .exits(0);
    }
    assert_eq!(stored(&sandbox, "a"), r#"{"note":"old","shelf":"1"}"#);
    sandbox.run(&format!("undo {run} b")).exits(1);
}

#[test]
fn a_refused_update_says_where_each_reason_is_shown() {
    let sandbox = Sandbox::new();
    let update = "update --all --set packaging-format=Zip/1";
    let before = sandbox.files()[MAPS_FILE].clone();
    let ran = sandbox
        .run(update)
        .exits(1)
        .stderr_has(&["6 in all; `--format json` shows each"]);
    assert!(!ran.err.contains("validate --all"), "{ran:?}");
    let lines = sandbox.run(&format!("{update} --format json")).json_lines();
    assert_eq!(
        lines.iter().filter(|line| line["code"] == "F020").count(),
        6
    );
    assert_eq!(sandbox.files()[MAPS_FILE], before);
}

#[test]
fn a_dry_run_excuses_an_old_error_that_has_yet_to_get_its_new_name() {
    let sandbox = with_notes();
    sandbox
        .run("registry edit note --one-of A,C --allow-invalid")
        .exits(0);
    begin_rename(&sandbox, RENAME);
    sandbox
        .run("registry edit hold --not-empty --dry-run")
        .exits(0);
    sandbox.run("registry edit hold --not-empty").exits(0);
}

#[test]
fn an_update_without_conditions_warns_of_an_unfinished_rename() {
    let sandbox = with_notes();
    begin_rename(&sandbox, RENAME);
    sandbox
        .run("update --all --set shelf=2")
        .exits(0)
        .stderr_has(&["is not finished"]);
}

#[test]
fn accepting_under_a_damaged_registry_reports_each_object() {
    let sandbox = with_notes();
    sandbox.write(&format!("archive/{REGISTRY}/config.json"), "{");
    sandbox
        .run("repair --accept a b --format json")
        .exits(1)
        .stdout_has(&["C001", "\"failed\":2"]);
    sandbox.run("search --count-by note note").exits(1);
}

#[test]
fn a_refused_set_still_says_how_to_write_a_list() {
    let sandbox = with_notes();
    sandbox
        .run("registry add tags --description d --type array --item-type string --one-of a,b --allow-arrays")
        .exits(0);
    sandbox
        .run("set a tags=a,b")
        .exits(1)
        .stderr_has(&["for several, write"]);
}
