//! `redact`.

use std::fs;

use ocfl_ext_core::Algorithm;

use crate::audits::{MAPS_HISTORY, REGISTRY_HISTORY, with_history};
use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

const NAME: &str = "Zoë \"Q\" 𠮷";
const ESCAPED: &str = r"\u005ao\u00EB \u0022Q\u0022 \ud842\udfb7";

/// The name was in a value, a message, an agent and a damaged file. Returns the run that removed the value.
fn with_name() -> (Sandbox, String) {
    let sandbox = with_history();
    sandbox
        .run(&format!(
            "registry add note --description Remark --agent '{NAME}'"
        ))
        .exits(0);
    sandbox
        .run(&format!(
            "set {MAPS} 'note=Letter of {NAME}' -m 'Asked by {NAME}' --agent records"
        ))
        .exits(0);
    let utf16 = NAME.encode_utf16().flat_map(u16::to_le_bytes);
    let damaged: Vec<u8> = format!("{{\"{ESCAPED}\" ").bytes().chain(utf16).collect();
    sandbox.write(&format!("archive/{MAPS_FILE}"), damaged);
    sandbox
        .run(&format!("repair --restore {MAPS} --agent '{NAME}'"))
        .exits(0);
    let removal = sandbox.run_id(&format!("unset {MAPS} note"));
    (sandbox, removal)
}

fn files_with_name(sandbox: &Sandbox) -> Vec<String> {
    let mut files = sandbox.files();
    let traces: [&[u8]; 4] = ["Zoë".as_bytes(), "𠮷".as_bytes(), br"\u00EB", b"Z\0o\0"];
    files.retain(|_, content| {
        traces
            .iter()
            .any(|trace| content.windows(trace.len()).any(|part| part == *trace))
    });
    files.into_keys().collect()
}

#[test]
fn afterwards_no_file_has_the_text_and_the_chain_is_whole() {
    let (sandbox, removal) = with_name();
    let before = sandbox.files();
    assert_eq!(files_with_name(&sandbox).len(), 7);
    let redact = format!("redact '{NAME}' --agent officer -m 'Request of {NAME}'");
    let listed = [
        "00000001.json, 00000002.json, 00000003.json, damaged-",
        "registries' history",
    ];
    sandbox
        .run(&format!("{redact} --dry-run"))
        .exits(0)
        .stdout_has(&listed);
    assert!(sandbox.files() == before);

    let first = fs::read(sandbox.path(&format!("{MAPS_HISTORY}/00000001.json"))).unwrap();
    let run = sandbox.run_id(&redact);
    assert_eq!(files_with_name(&sandbox), [""; 0]);
    sandbox.run("log --verify").exits(0).stdout_has(&[
        "#1 by records",
        "Asked by [redacted]",
        "#4 by officer",
        "0 warnings",
    ]);
    sandbox.assert_no_leftovers();
    let events = sandbox
        .run(&format!("log --run {run} --format json"))
        .json_lines();
    assert_eq!(
        events[0]["redacted"]["00000001.json"],
        format!("{:#}", Algorithm::Sha512.digest(&first))
    );

    let after = sandbox.files();
    sandbox.run(&redact).exits(0).stdout_has(&["0 changed"]);
    sandbox
        .run(&format!("undo {removal}"))
        .exits(1)
        .stdout_has(&["its old value is redacted"]);
    sandbox
        .run(&format!("undo {run}"))
        .exits(1)
        .stderr_has(&["redaction"]);
    assert!(sandbox.files() == after);

    sandbox.write(&format!("archive/{MAPS_FILE}"), "torn");
    sandbox.run(&format!("repair --restore {MAPS}")).exits(0);
    assert!(
        !sandbox
            .run(&format!("get {MAPS}"))
            .exits(0)
            .out
            .contains("redacted")
    );
}

#[test]
fn it_refuses_a_current_value_an_altered_chain_and_a_text_that_would_stay() {
    let (sandbox, _) = with_name();
    sandbox
        .run(&format!("set {MAPS} --version v1 note=Zoë"))
        .exits(0);
    let redact = format!("redact Zoë {MAPS}");
    let before = sandbox.files();
    sandbox
        .run(&redact)
        .exits(1)
        .stderr_has(&["note in v1", "has the text now"]);
    sandbox
        .run("redact Remark")
        .exits(1)
        .stderr_has(&["property-registry has the text now"]);
    for text in ["' '", "act", "'a]'"] {
        sandbox.run(&format!("redact {text}")).exits(1);
    }
    assert!(sandbox.files() == before);

    sandbox
        .run(&format!("unset {MAPS} --version v1 note"))
        .exits(0);
    sandbox.replace_in(
        &format!("{MAPS_HISTORY}/00000001.json"),
        "records",
        "another",
    );
    let before = sandbox.files();
    sandbox.run(&redact).exits(1).stderr_has(&["V009"]);
    assert!(sandbox.files() == before);

    sandbox
        .run("commit new packaging-format=BagIt/v1.0 note=Waits --prepare")
        .exits(0);
    sandbox
        .run("redact Waits")
        .exits(1)
        .stderr_has(&["wait for a commit"]);
}

#[test]
fn numbers_names_and_values_that_other_software_removed_are_reached() {
    let sandbox = Sandbox::plain();
    sandbox
        .run("init --history --only object-version-properties")
        .exits(0);
    sandbox
        .run(&format!(
            "set {MAPS} number:=999990019 case999990019.open:=true"
        ))
        .exits(0);
    sandbox.store_maps(r#"{"v1": {}, "v2": {}, "v3": {}}"#);
    sandbox
        .run("redact 999990019")
        .exits(0)
        .stdout_has(&["made outside", "redacted the text"]);
    let log = sandbox
        .run("log --verify")
        .exits(0)
        .stdout_has(&["number = \"[redacted]\"", "case[redacted]"]);
    assert!(!log.out.contains("999990019"));
}

#[test]
#[cfg(unix)]
fn a_killed_redaction_is_finished_by_running_it_again() {
    let (sandbox, _) = with_name();
    sandbox.kill_past(2, &format!("redact Zoë {MAPS}"));
    sandbox.run("log --verify -q").exits(0);
    sandbox.run(&format!("redact '{NAME}'")).exits(0);
    assert_eq!(files_with_name(&sandbox), [""; 0]);
    sandbox.assert_no_leftovers();
}

#[test]
fn redact_finds_a_quoted_value_in_a_check_and_keeps_two_names_apart() {
    let sandbox = with_history();
    let name = r#"'Subject "17"'"#;
    sandbox.run_id(&format!(
        "registry add owner --description d --one-of {name}"
    ));
    sandbox
        .run(&format!("redact {name}"))
        .exits(1)
        .stderr_has(&["has the text now"]);
    for line in [
        "registry edit owner --no-checks",
        &format!("redact {name}"),
        "registry add by-Xx --description d",
        "registry add by-Yy --description d",
        "registry remove by-Xx",
        "registry remove by-Yy",
        "redact Xx",
    ] {
        sandbox.run(line).exits(0);
    }
    sandbox
        .run("redact Yy")
        .exits(1)
        .stderr_has(&["would become the same"]);
    sandbox.run("redact y-Yy").exits(0);
    let log = sandbox.run("log --registry --verify").exits(0).out;
    assert!(!log.contains("Subject") && !log.contains("Yy"), "{log}");
}

#[test]
fn the_text_in_an_event_that_was_cut_is_erased_or_refused() {
    for folder in [MAPS_HISTORY, REGISTRY_HISTORY] {
        for (name, exit) in [("00000001.json", 1), ("latest.json", 0)] {
            let sandbox = with_history();
            sandbox.run_id("registry add shelf --description Where");
            for shelf in ["A", "B"] {
                sandbox.run_id(&format!("set {MAPS} shelf={shelf}"));
            }
            sandbox.write(&format!("{folder}/{name}"), r#"{"message": "Asked by Zoë"#);
            let ran = sandbox.run("redact Zoë").exits(exit);
            if exit == 0 {
                assert_eq!(files_with_name(&sandbox), [""; 0]);
            } else {
                ran.stderr_has(&["V009", name]);
            }
        }
    }
}
