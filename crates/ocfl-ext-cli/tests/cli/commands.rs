//! The commands that read and write, beyond what the manual shows.

use ocfl_ext_core::testing::SampleObject;
use serde_json::json;

use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

/// What each line prints, with `ID` for the maps. None may change a byte.
fn transcript_without_changes(lines: &[&str]) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("rows.csv", format!("id,personal-data\n{MAPS},yes\n"));
    sandbox.write("more.json", r#"{"more": {"description": "d"}}"#);
    let before = sandbox.files();
    let mut transcript = String::new();
    for line in lines {
        let ran = sandbox.run(&line.replace("ID", MAPS));
        transcript += &format!("$ {line}\n{}\n", ran.transcript());
        assert!(sandbox.files() == before, "{line}");
    }
    transcript
}

#[test]
fn refusals_change_no_byte() {
    insta::assert_snapshot!(transcript_without_changes(&[
        "set ID personal-data=perhaps",
        "set ID personal-data:=null",
        "set ID personal-dta=yes",
        "set ID packaging-format=Zip/1",
        "set ID deaccessioned.datetime=2020-01-01",
        "set ID --version 4 personal-data=yes",
        "set nowhere personal-data=yes",
        "set ID personal-data",
        "unset ID packaging-format",
        "search retention-end-date<soon",
        "sync --except deacessioned",
        "repair --accept",
        "registry add personal-data --description other",
        "registry add list --description d --type array",
        "formats add BagIt v1.0 --summary other",
        "formats show Zip/1",
        "report -o archive/a5/ark%3a%2f99999%2fmaps/inventory.json",
        "report -o archive/extensions/audit.html",
        "report -o archive/ocfl_layout.json",
    ]));
    // The system words the rest of this message.
    let missing = transcript_without_changes(&["formats add Zip 1 --summary s nowhere"]);
    assert!(
        missing.contains("exit 2\n--- stderr\nerror: cannot read nowhere"),
        "{missing}"
    );
}

#[test]
fn dry_runs_and_commands_with_nothing_to_write_change_no_byte() {
    insta::assert_snapshot!(transcript_without_changes(&[
        "init",
        "set ID personal-data=yes --dry-run",
        "unset ID --version all deaccessioned --dry-run",
        "sync --fill personal-data=no --dry-run",
        "import rows.csv --dry-run",
        "registry add more --description d --dry-run",
        "registry import more.json --dry-run",
        "formats add Zip 1 --summary s rows.csv --dry-run",
        "formats rehash --digest-algorithm blake2b-512 --dry-run",
    ]));
}

#[test]
fn a_file_that_does_not_match_its_sidecar_is_not_read_or_rewritten_until_accepted() {
    let sandbox = Sandbox::new();
    sandbox.write(
        &format!("archive/{MAPS_FILE}"),
        String::from_utf8_lossy(&sandbox.files()[MAPS_FILE]).replace("upside down", "askew"),
    );
    let before = sandbox.files();
    for line in [
        "get ID",
        "set ID personal-data=yes",
        "sync --adopt --prune",
        "repair",
        "repair ID",
    ] {
        sandbox
            .run(&line.replace("ID", MAPS))
            .exits(1)
            .stderr_has(&["C009", MAPS_FILE]);
    }
    let ran = sandbox
        .run("search --count")
        .exits(2)
        .stderr_has(&[MAPS, "incomplete"]);
    assert!(ran.out == "3\n" && sandbox.files() == before);
    sandbox
        .run(&format!("repair --accept {MAPS}"))
        .exits(0)
        .stdout_has(&["new sha512 sidecar"]);
    sandbox
        .run(&format!("get {MAPS} --version 1"))
        .exits(0)
        .stdout_has(&["askew"]);
}

#[test]
fn sync_points_out_an_inherited_deaccession_and_goes_on_past_a_bad_object() {
    let sandbox = Sandbox::new();
    sandbox.store_maps(r#"{"v1": {"packaging-format": "BagIt/v1.0", "deaccessioned": {"reason": "r"}}, "v7": {"kept": "in the log"}}"#);
    sandbox.write("archive/00/broken/0=ocfl_object_1.1", "");
    sandbox
        .run(&format!("get {MAPS}"))
        .exits(1)
        .stderr_has(&["V003", "ocfl-ext sync"]);
    sandbox
        .run("search deaccessioned")
        .exits(2)
        .stdout_has(&["v1"])
        .stderr_has(&["V003"]);
    insta::assert_snapshot!(sandbox.run("sync --prune").transcript());
    sandbox.run(&format!("validate {MAPS}")).exits(0);
}

#[test]
fn the_first_write_warns_once_and_fedora_needs_force() {
    let sandbox = Sandbox::plain();
    SampleObject::new("info:fedora/a", 1).write(&sandbox.storage(), "00/a");
    sandbox.run("init").exits(1).stderr_has(&["--force"]);
    sandbox
        .run("init --force -q --only object-version-properties")
        .exits(0)
        .stderr_has(&["ignoreUnsupportedExtensions"]);
    assert_eq!(
        sandbox.run(&format!("set {MAPS} a=1 b:=1.10")).exits(0).err,
        ""
    );
    assert_eq!(
        sandbox
            .run(&format!("get {MAPS} --version all --format json"))
            .out,
        "{\"v1\":{},\"v2\":{},\"v3\":{\"a\":\"1\",\"b\":1.10}}\n"
    );
}

#[test]
fn stored_text_stays_text_in_csv_html_and_tables_and_comes_back_unchanged() {
    let sandbox = Sandbox::new();
    let hostile = json!({"packaging-format": "<b>F", "deaccessioned": {"reason": "<script>alert(1)</script>"}, "=cmd": "=1+1", "id": "\u{1b}[2J", "n": -5});
    sandbox.store_maps(&json!({"v1": hostile, "v2": {}, "v3": {}}).to_string());
    let before = sandbox.files();
    assert!(
        !sandbox
            .run("search")
            .exits(0)
            .stdout_has(&["\\u001b[2J"])
            .out
            .contains('\u{1b}')
    );
    let csv = sandbox
        .run("search --format csv")
        .exits(0)
        .stdout_has(&[
            "\u{feff}id,version,packaging-format,",
            ",\\=cmd,\\id,n\r\n",
            ",'=1+1,",
            ",-5\r\n",
        ])
        .out;
    for export in [csv, sandbox.run("search --format json").out] {
        sandbox.write("export", export);
        sandbox
            .run("import export")
            .exits(0)
            .stdout_has(&["3 objects: 0 changed"]);
    }
    assert!(sandbox.files() == before);
    sandbox
        .run("report -o audit.html")
        .exits(0)
        .stdout_has(&["invalid"]);
    let page = std::fs::read_to_string(sandbox.path("audit.html")).unwrap();
    assert!(
        [
            "&lt;script&gt;alert(1)",
            "&lt;b&gt;F <small>unregistered",
            "BagIt/v0.97 <small>unused",
            "Invalid"
        ]
        .iter()
        .all(|part| page.contains(part))
    );
    assert!(!page.contains("<script") && !page.contains("src=") && !page.contains("href="));
    sandbox
        .run("report -o nowhere/audit.html")
        .exits(2)
        .stderr_has(&["cannot write"]);
}

#[test]
fn a_registry_is_imported_in_any_encoding() {
    let text = r#"{"extensionName": "property-registry", "propertyRegistry": {"café": {"description": "d", "type": "string"}}}"#;
    let utf_16 = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf_16,
        text.chars().map(|c| c as u8).collect(),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("registry.json", bytes);
        sandbox
            .run("registry import registry.json")
            .exits(0)
            .stdout_has(&["registered café"]);
    }
}

#[test]
fn repair_removes_the_empty_folders_of_a_killed_first_write() {
    for folder in ["extensions", "extensions/object-version-properties"] {
        let sandbox = Sandbox::plain();
        let before = sandbox.files();
        std::fs::create_dir_all(
            sandbox.path(&format!("archive/a5/ark%3a%2f99999%2fmaps/{folder}")),
        )
        .unwrap();
        sandbox
            .run("repair")
            .exits(0)
            .stdout_has(&["3 objects: 1 changed"]);
        assert!(sandbox.files() == before);
    }
}
