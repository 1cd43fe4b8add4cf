//! The commands that read and write, beyond what the manual shows.

use ocfl_ext_core::testing::SampleObject;
use serde_json::json;

use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

/// Runs each line, with `ID` for the maps, and expects its exit code and words.
fn assert_no_byte_changes(cases: &[(&str, i32, &str)]) {
    let sandbox = Sandbox::new();
    sandbox.write("rows.csv", format!("id,personal-data\n{MAPS},yes\n"));
    sandbox.write("more.json", r#"{"more": {"description": "d"}}"#);
    let before = sandbox.files();
    for &(line, code, words) in cases {
        sandbox
            .run(&line.replace("ID", MAPS))
            .expect(code, &[words]);
        assert!(sandbox.files() == before, "{line}");
    }
}

#[test]
fn refusals_change_no_byte() {
    assert_no_byte_changes(&[
        ("set ID personal-data=perhaps", 1, "not a boolean"),
        ("set ID personal-data:=null", 1, "R021"),
        (
            "set ID personal-dta=yes",
            1,
            "did you mean \"personal-data\"",
        ),
        ("set ID packaging-format=Zip/1", 1, "F020"),
        (
            "set ID deaccessioned.datetime=2020-01-01",
            1,
            "deaccessioned.reason",
        ),
        ("set ID --version 4 personal-data=yes", 1, "its head is v3"),
        ("set nowhere personal-data=yes", 1, "not found"),
        ("set ID personal-data", 2, "NAME=TEXT"),
        ("unset ID packaging-format", 1, "R022"),
        ("search retention-end-date<soon", 1, "condition"),
        ("sync --except deacessioned", 1, "did you mean"),
        ("repair --accept", 2, "--formats"),
        (
            "registry add personal-data --description other",
            1,
            "already registered differently",
        ),
        (
            "registry add list --description d --type array",
            1,
            "--allow-arrays",
        ),
        (
            "formats add BagIt v1.0 --summary other",
            1,
            "already registered",
        ),
        (
            "formats add Zip 1 --summary s nowhere",
            2,
            "cannot read nowhere",
        ),
        ("formats show Zip/1", 1, "BagIt/v1.0"),
        (
            "report -o archive/a5/ark%3a%2f99999%2fmaps/inventory.json",
            2,
            "within an OCFL object",
        ),
        (
            "report -o archive/extensions/audit.html",
            2,
            "within an OCFL object or storage root",
        ),
        ("report -o archive/ocfl_layout.json", 2, "storage root"),
    ]);
}

#[test]
fn dry_runs_and_commands_with_nothing_to_write_change_no_byte() {
    assert_no_byte_changes(&[
        ("init", 0, "nothing was changed"),
        (
            "set ID personal-data=yes --dry-run",
            0,
            "would set personal-data = true",
        ),
        (
            "unset ID --version all deaccessioned --dry-run",
            0,
            "would unset",
        ),
        (
            "sync --fill personal-data=no --dry-run",
            0,
            "2 would change",
        ),
        ("import rows.csv --dry-run", 0, "would set"),
        (
            "registry add more --description d --dry-run",
            0,
            "would register",
        ),
        (
            "registry import more.json --dry-run",
            0,
            "would register more",
        ),
        (
            "formats add Zip 1 --summary s rows.csv --dry-run",
            0,
            "would register",
        ),
        (
            "formats rehash --digest-algorithm blake2b-512 --dry-run",
            0,
            "published schema omits it",
        ),
    ]);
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
            .expect(1, &["C009", MAPS_FILE]);
    }
    let ran = sandbox
        .run("search --count")
        .expect(2, &[MAPS, "incomplete"]);
    assert!(ran.out == "3\n" && sandbox.files() == before);
    sandbox
        .run(&format!("repair --accept {MAPS}"))
        .expect(0, &["new sha512 sidecar"]);
    sandbox
        .run(&format!("get {MAPS} --version 1"))
        .expect(0, &["askew"]);
}

#[test]
fn sync_points_out_an_inherited_deaccession_and_goes_on_past_a_bad_object() {
    let sandbox = Sandbox::new();
    sandbox.store_maps(r#"{"v1": {"packaging-format": "BagIt/v1.0", "deaccessioned": {"reason": "r"}}, "v7": {"kept": "in the log"}}"#);
    sandbox.write("archive/00/broken/0=ocfl_object_1.1", "");
    sandbox
        .run(&format!("get {MAPS}"))
        .expect(1, &["V003", "ocfl-ext sync"]);
    sandbox
        .run("search deaccessioned")
        .expect(2, &["v1", "V003"]);
    let ran = sandbox.run("sync --prune").expect(
        1,
        &[
            "v2: copied from v1",
            "in the log",
            "C016",
            "4 objects: 1 changed, 1 refused or failed",
        ],
    );
    assert!(
        ran.err
            .contains(&format!("{MAPS} v3 inherits deaccessioned"))
    );
    sandbox.run(&format!("validate {MAPS}")).expect(0, &[]);
}

#[test]
fn the_first_write_warns_once_and_fedora_needs_force() {
    let sandbox = Sandbox::plain();
    SampleObject::new("info:fedora/a", 1).write(&sandbox.storage(), "00/a");
    sandbox.run("init").expect(1, &["--force"]);
    sandbox
        .run("init --force -q --only object-version-properties")
        .expect(0, &["ignoreUnsupportedExtensions"]);
    assert_eq!(
        sandbox
            .run(&format!("set {MAPS} a=1 b:=1.10"))
            .expect(0, &[])
            .err,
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
            .expect(0, &["\\u001b[2J"])
            .out
            .contains('\u{1b}')
    );
    let csv = sandbox
        .run("search --format csv")
        .expect(
            0,
            &[
                "\u{feff}id,version,packaging-format,",
                ",\\=cmd,\\id,n\r\n",
                ",'=1+1,",
                ",-5\r\n",
            ],
        )
        .out;
    for export in [csv, sandbox.run("search --format json").out] {
        sandbox.write("export", export);
        sandbox
            .run("import export")
            .expect(0, &["3 objects: 0 changed"]);
    }
    assert!(sandbox.files() == before);
    sandbox.run("report -o audit.html").expect(0, &["invalid"]);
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
        .expect(2, &["cannot write"]);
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
            .expect(0, &["registered café"]);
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
        sandbox.run("repair").expect(0, &["3 objects: 1 changed"]);
        assert!(sandbox.files() == before);
    }
}
