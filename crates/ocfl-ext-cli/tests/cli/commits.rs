//! `commit`, with a shell script as the OCFL client.

use std::os::unix::fs::PermissionsExt;

use ocfl_ext_core::storage::DiskStorage;
use ocfl_ext_core::testing::SampleObject;

use crate::sandbox::{MAPS, Sandbox};

const FOLDER: &str = "a5/ark%3a%2f99999%2fmaps";

/// The example archive, and in `v4` and `v5` the maps as a client leaves them at that version.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let storage = DiskStorage::new(sandbox.path(".")).unwrap();
    for version in [4, 5] {
        SampleObject::new(MAPS, version).write(&storage, &format!("v{version}"));
    }
    sandbox
}

/// The command line that runs `script`, in which `add` commits a version.
fn commit(options: &str, script: &str) -> String {
    let add = format!("add() {{ /bin/cp -r $1/. archive/{FOLDER}; }}");
    format!("commit {MAPS} {options} -- /bin/sh -c '{add}; {script}'")
}

fn head(sandbox: &Sandbox) -> String {
    let ran = sandbox.run(&format!("get {MAPS} --format json")).exits(0);
    ran.out.trim().to_owned()
}

const RECORDED: &str = r#"{"packaging-format":"BagIt/v1.0","personal-data":true}"#;

#[test]
fn the_client_runs_between_the_check_and_the_record_with_the_users_umask() {
    let sandbox = sandbox();
    let line = commit(
        "personal-data=yes --format json",
        "add v4; echo noise; : > made",
    );
    let output = sandbox.after_shell("umask 077", &line).output().unwrap();
    let ran = crate::sandbox::Ran::from(output)
        .exits(0)
        .stderr_has(&["noise"]);
    let last = ran.json_lines().pop().unwrap();
    assert_eq!(
        [&last["type"], &last["id"], &last["version"]],
        ["committed", MAPS, "v4"]
    );
    assert_eq!(head(&sandbox), RECORDED);
    assert_eq!(
        sandbox
            .path("made")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    sandbox.assert_no_leftovers();
}

#[test]
fn what_waiting_properties_hold_is_not_renamed_or_removed() {
    let sandbox = sandbox();
    sandbox
        .run("registry add access --description d --one-of open,closed")
        .exits(0);
    sandbox
        .run(&format!("commit {MAPS} access=open --prepare"))
        .exits(0);
    let before = sandbox.files();
    for line in [
        "registry edit access --rename-value open=public",
        "registry rename access visibility",
        "registry remove access",
        "registry remove access --values",
    ] {
        sandbox
            .run(line)
            .exits(1)
            .stderr_has(&["wait for a commit", "--finish"]);
    }
    assert!(sandbox.files() == before);
    for line in [
        "registry edit access --rename-value closed=sealed",
        "registry rename retention-end-date due",
    ] {
        sandbox.run(line).exits(0);
    }
}

#[test]
fn bad_input_starts_no_client_and_stores_nothing() {
    let sandbox = sandbox();
    sandbox.write("list.json", "[1]");
    sandbox.write("cut.json", "{");
    let before = sandbox.files();
    for (options, words) in [
        ("personal-dta=yes", "did you mean"),
        ("--unset personal-dta", "did you mean"),
        ("personal-data=perhaps", "not a boolean"),
        ("--no-inherit", "R022"),
        ("--properties list.json", "list.json: "),
        ("--properties cut.json", "cut.json: "),
    ] {
        sandbox
            .run(&commit(options, ": > ran"))
            .exits(1)
            .stderr_has(&[words]);
    }
    sandbox
        .run(&commit("--dry-run", ": > ran"))
        .exits(0)
        .stdout_has(&["BagIt/v1.0"]);
    sandbox
        .run(&format!("commit {MAPS} personal-data=yes"))
        .exits(2);
    let absent = sandbox.run(&format!("commit {MAPS} -- /no/such/client"));
    absent.exits(2).stderr_has(&["cannot start the client"]);
    assert!(!sandbox.path("ran").exists() && sandbox.files() == before);
}

#[test]
fn a_client_that_adds_no_version_leaves_nothing() {
    let sandbox = sandbox();
    let before = sandbox.files();
    for script in ["exit 0", "exit 3", "kill -9 $$"] {
        sandbox
            .run(&commit("personal-data=yes", script))
            .exits(2)
            .stderr_has(&["nothing was recorded"]);
        assert_eq!(sandbox.files(), before);
    }
}

#[test]
fn whatever_ends_after_the_clients_commit_leaves_the_properties_waiting() {
    for (script, finish) in [
        ("add v4; exit 3", ""),
        ("add v4; kill -9 $$", ""),
        ("add v4; kill -9 $PPID", ""),
        ("add v5", "--version 5"),
    ] {
        let sandbox = sandbox();
        let line = commit("personal-data=yes --agent Ingest", script);
        let status = sandbox.command(&line).output().unwrap().status;
        assert!(
            matches!(status.code(), None | Some(2)),
            "{script}: {status}"
        );
        sandbox
            .run("validate")
            .exits(1)
            .stdout_has(&["V012", MAPS, "--finish"]);
        sandbox.run("sync").exits(1).stderr_has(&["V012"]);
        sandbox
            .run(&commit("", "exit 0"))
            .exits(1)
            .stderr_has(&["by Ingest", "since 20"]);
        sandbox
            .run(&format!("commit {MAPS} --finish {finish}"))
            .exits(0);
        assert_eq!(head(&sandbox), RECORDED);
        sandbox.run("sync").exits(0);
        sandbox.assert_no_leftovers();
    }
}

#[test]
fn a_program_prepares_from_a_file_and_abandons() {
    let sandbox = sandbox();
    let batch = r#"{"version-info": {"message": "m"}, "object-version-properties": {"personal-data": true}}"#;
    sandbox.write("v4.json", batch);
    let before = sandbox.files();
    let step = |options: &str| sandbox.run(&format!("commit {MAPS} {options}"));
    step("--properties v4.json --prepare")
        .exits(0)
        .stdout_has(&[RECORDED]);
    sandbox.run("validate").exits(0).stdout_has(&["V011"]);
    step("--finish").exits(1).stderr_has(&["no new version"]);
    step("--abandon").exits(0);
    step("--abandon")
        .exits(1)
        .stderr_has(&["no properties are waiting"]);
    assert_eq!(sandbox.files(), before);
}
