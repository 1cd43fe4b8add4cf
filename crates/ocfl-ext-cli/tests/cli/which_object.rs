//! Which object an id means, on roots that hold more than their objects.

use std::collections::BTreeMap;
use std::fs;

use ocfl_ext_core::testing::SampleObject;

use crate::sandbox::{MAPS, Sandbox};

const LETTERS: &str = "ark:/99999/letters";
const LETTERS_FOLDER: &str = "88/ark%3a%2f99999%2fletters";
const SURVEY: &str = "ark:/99999/survey";
const SURVEY_FOLDER: &str = "dd/ark%3a%2f99999%2fsurvey";

fn below(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let inner = |(path, content): (String, _)| {
        Some((
            path.strip_prefix(folder)?.strip_prefix('/')?.to_owned(),
            content,
        ))
    };
    let files: BTreeMap<_, _> = sandbox.files().into_iter().filter_map(inner).collect();
    assert!(!files.is_empty(), "{folder}");
    files
}

fn copy(sandbox: &Sandbox, from: &str, to: &str) {
    for (path, content) in below(sandbox, from) {
        sandbox.write(&format!("archive/{to}/{path}"), content);
    }
}

fn relocate(sandbox: &Sandbox, from: &str, to: &str) {
    copy(sandbox, from, to);
    fs::remove_dir_all(sandbox.path(&format!("archive/{from}"))).unwrap();
}

fn without_layout() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::remove_file(sandbox.path("archive/ocfl_layout.json")).unwrap();
    sandbox
}

/// The id of each line that a search prints.
fn searched(sandbox: &Sandbox, conditions: &str) -> Vec<String> {
    let ran = sandbox
        .run(&format!("search --head --format json {conditions}"))
        .exits(0);
    ran.json_lines()
        .iter()
        .map(|line| line["id"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn every_command_agrees_beside_a_snapshot_a_stray_copy_and_a_misplaced_object() {
    let sandbox = Sandbox::new();
    sandbox.copy_example("archive/.snapshot/hourly.0", |_| true);
    sandbox.copy_example("archive/backup", |_| true);
    copy(&sandbox, LETTERS_FOLDER, "00-deposit/letters");
    relocate(&sandbox, SURVEY_FOLDER, "moved/survey");
    let copies = || [".snapshot", "backup", "00-deposit"].map(|folder| below(&sandbox, folder));
    let before = copies();

    let lines = sandbox
        .run("validate --format json")
        .exits(1)
        .stdout_has(&[LETTERS_FOLDER])
        .json_lines();
    let places: Vec<_> = lines[..3]
        .iter()
        .map(|line| [&line["code"], &line["path"]])
        .collect();
    assert_eq!(
        places,
        [
            ["C019", "00-deposit/letters"],
            ["C017", "backup"],
            ["C018", "moved/survey"]
        ]
    );
    assert_eq!(lines[3]["objects"], 3);

    sandbox
        .run(&format!("set {LETTERS} deaccessioned.reason=r"))
        .exits(0);
    assert_eq!(
        searched(&sandbox, "--without deaccessioned"),
        [MAPS, SURVEY]
    );
    sandbox
        .run("search -q --count")
        .exits(0)
        .stderr_has(&["00-deposit/letters", "backup"]);

    for line in [
        "get ID",
        "set ID personal-data=no",
        "unset ID personal-data",
        "sync ID",
    ] {
        let line = line.replace("ID", SURVEY);
        sandbox
            .run(&line)
            .exits(1)
            .stderr_has(&["not found", SURVEY_FOLDER, "--scan"]);
        sandbox.run(&format!("{line} --scan")).exits(0);
    }
    sandbox
        .run(&format!("validate {SURVEY} --scan --strict"))
        .exits(1)
        .stdout_has(&["C018"]);
    sandbox
        .run("sync --fill retention-end-date=2040-01-01")
        .exits(0)
        .stdout_has(&["3 objects"])
        .stderr_has(&["00-deposit"]);

    sandbox.write("export.csv", sandbox.run("search --format csv").out);
    sandbox
        .run("import export.csv")
        .exits(0)
        .stdout_has(&["3 objects: 0 changed"]);
    let rows = [LETTERS, MAPS, SURVEY]
        .map(|id| format!("{id},2050-01-01\n"))
        .concat();
    sandbox.write("rows.csv", format!("id,retention-end-date\n{rows}"));
    sandbox
        .run("import rows.csv")
        .exits(0)
        .stdout_has(&["3 objects: 3 changed"]);
    assert_eq!(
        searched(&sandbox, "retention-end-date=2050-01-01"),
        [LETTERS, MAPS, SURVEY]
    );
    for id in [LETTERS, MAPS, SURVEY] {
        sandbox
            .run(&format!("get {id} --scan"))
            .exits(0)
            .stdout_has(&["2050-01-01"]);
    }
    sandbox.run("repair").exits(0).stdout_has(&["3 objects"]);
    assert!(copies() == before);
}

#[test]
fn a_snapshot_is_neither_counted_nor_served_nor_exported() {
    for sandbox in [Sandbox::new(), without_layout()] {
        sandbox.copy_example("archive/.snapshot/hourly.0", |_| true);
        assert_eq!(
            sandbox
                .run("validate --strict")
                .exits(0)
                .stdout_has(&["valid: 3 objects"])
                .err,
            ""
        );
        fs::remove_dir_all(sandbox.path("archive/dd")).unwrap();
        sandbox
            .run(&format!("get {SURVEY}"))
            .exits(1)
            .stderr_has(&["not found"]);
        sandbox
            .run(&format!("get {SURVEY} --scan"))
            .exits(1)
            .stderr_has(&["Every folder was searched"]);

        sandbox
            .run(&format!("unset {MAPS} --version all deaccessioned"))
            .exits(0)
            .stdout_has(&["unset"]);
        sandbox.write("export.csv", sandbox.run("search --format csv").out);
        sandbox
            .run("import export.csv")
            .exits(0)
            .stdout_has(&["2 objects: 0 changed"]);
    }
}

#[test]
fn an_unknown_id_does_not_send_the_other_ids_into_the_recycle_bin() {
    let sandbox = Sandbox::new();
    copy(&sandbox, SURVEY_FOLDER, "#recycle/survey");
    let before = below(&sandbox, "#recycle");
    sandbox
        .run(&format!("sync absent {SURVEY} --fill personal-data=yes"))
        .exits(1)
        .stderr_has(&["absent"]);
    sandbox
        .run(&format!("get {SURVEY}"))
        .exits(0)
        .stdout_has(&["personal-data"]);
    assert!(below(&sandbox, "#recycle") == before);
}

#[test]
fn an_id_in_two_folders_is_refused_unless_the_layout_decides() {
    let off_layout = Sandbox::new();
    for sandbox in [without_layout(), off_layout] {
        copy(&sandbox, LETTERS_FOLDER, "backup-letters");
        relocate(&sandbox, LETTERS_FOLDER, "letters");
        sandbox.write(
            "rows.csv",
            format!("id,retention-end-date\n{LETTERS},2050-01-01\n"),
        );
        let twins = || ["backup-letters", "letters"].map(|folder| below(&sandbox, folder));
        let before = twins();
        let both = ["backup-letters and letters"];
        sandbox.run("validate").exits(1).stdout_has(&both);
        for (line, code) in [
            ("search", 2),
            ("get ID --scan", 1),
            ("set ID deaccessioned.reason=r --scan", 1),
            ("sync ID --scan", 1),
            ("import rows.csv", 1),
            ("sync --fill retention-end-date=2040-01-01", 1),
        ] {
            sandbox
                .run(&line.replace("ID", LETTERS))
                .exits(code)
                .stderr_has(&both);
        }
        let shard = |index| sandbox.run(&format!("sync --fill personal-data=no --shard {index}/5"));
        assert!((1..=5).any(|index| shard(index).code == 1));
        assert!(twins() == before);

        sandbox
            .run(&format!(
                "-r archive/letters set {LETTERS} deaccessioned.reason=r"
            ))
            .exits(0);
        assert!(twins()[0] == before[0] && twins()[1] != before[1]);
    }
}

#[test]
fn a_copy_does_not_stand_in_for_a_damaged_original() {
    let sandbox = Sandbox::new();
    copy(&sandbox, SURVEY_FOLDER, "00/survey");
    sandbox.write(&format!("archive/{SURVEY_FOLDER}/inventory.json"), "{");
    assert!(
        !sandbox
            .run("search")
            .exits(2)
            .stderr_has(&["C016", "00/survey"])
            .out
            .contains(SURVEY)
    );
    sandbox
        .run(&format!("get {SURVEY} --scan"))
        .exits(1)
        .stderr_has(&["C016"]);
}

#[test]
fn objects_are_found_where_known_clients_put_them() {
    let long = "a".repeat(101);
    let tuples = r#""tupleSize": 4, "numberOfTuples": 2"#;
    let reversed = format!(r#"{tuples}, "reverseObjectRoot": true"#);
    let delimited = format!(r#"{tuples}, "delimiter": "x""#);
    let fallback =
        r#""maxPathSegmentLen": 40, "numberOfFallbackTuples": 2, "fallbackTupleSize": 2"#;
    let (hashed, n_tuple) = (
        "0003-hash-and-id-n-tuple-storage-layout",
        "0007-n-tuple-omit-prefix-storage-layout",
    );
    // The digests are from sha256sum and md5sum.
    for (layout, config, plain_folder, id, folder) in [
        (
            n_tuple,
            &*reversed,
            "8765/4321/12345678",
            "ns:9999999",
            "0999/9999/9999999",
        ),
        (
            n_tuple,
            &delimited,
            "1234/5678/12345678",
            "ax12X34",
            "0001/2X34/12X34",
        ),
        (
            hashed,
            "",
            "ef7/97c/811/12345678",
            "ark:/12345/Ab(c)~1",
            "af6/afa/ad7/ark%3a%2f12345%2fab(c)~1",
        ),
        (
            hashed,
            "",
            "ef7/97c/811/12345678",
            "地図é😀",
            "3b3/eac/2da/%E5%9c%b0%E5%9b%b3%c3%a9%F0%9f%98%80",
        ),
        (
            hashed,
            "",
            "ef7/97c/811/12345678",
            &long,
            &format!("9d0/793/397/{long}"),
        ),
        (
            "0006-flat-omit-prefix-storage-layout",
            r#""delimiter": "x""#,
            "12345678",
            "ax12X34",
            "12X34",
        ),
        (
            "0011-direct-clean-path-layout",
            fallback,
            "12345678",
            &long,
            "fallback/68/81/681d73898dad5685d48b5e8438bc3a66",
        ),
    ] {
        let sandbox = Sandbox::empty();
        sandbox.write(
            "archive/ocfl_layout.json",
            format!(r#"{{"extension": "{layout}"}}"#),
        );
        sandbox.write(
            &format!("archive/extensions/{layout}/config.json"),
            format!("{{{config}}}"),
        );
        SampleObject::new("12345678", 1).write(&sandbox.storage(), plain_folder);
        sandbox.run("validate --strict").exits(0);
        SampleObject::new(id, 1).write(&sandbox.storage(), folder);
        SampleObject::new(id, 1).write(&sandbox.storage(), "zzz/copy");
        sandbox.run(&format!("set '{id}' a=b")).exits(0);
        assert!(
            below(&sandbox, folder)
                .keys()
                .any(|path| path.starts_with("extensions/")),
            "{id}"
        );
        assert_eq!(searched(&sandbox, "--without a"), ["12345678"]);
        sandbox
            .run("validate")
            .exits(1)
            .stdout_has(&["C018", "C019", "2 objects"]);
    }
}

#[test]
fn an_id_that_only_looks_the_same_gets_a_hint() {
    let (composed, decomposed) = ("caf\u{e9}", "cafe\u{301}");
    for layout in [r#"{"extension": "0002-flat-direct-storage-layout"}"#, "{}"] {
        let sandbox = Sandbox::empty();
        sandbox.write("archive/ocfl_layout.json", layout);
        SampleObject::new(composed, 1).write(&sandbox.storage(), composed);
        let hint = format!("Did you mean \"{composed}\"?");
        sandbox
            .run(&format!("get ' {composed} '"))
            .exits(1)
            .stderr_has(&[&hint, "white space"]);
        sandbox
            .run(&format!("set {decomposed} a=b"))
            .exits(1)
            .stderr_has(&[&hint, "normalisation"]);
        sandbox.write("rows.csv", format!("id,a\n{decomposed},b\n"));
        sandbox
            .run("import rows.csv")
            .exits(1)
            .stderr_has(&["row 2", &hint]);
        assert!(
            !sandbox
                .run("get cafe")
                .exits(1)
                .stderr_has(&["not found"])
                .err
                .contains("Did you mean")
        );
    }
}

#[test]
fn an_import_names_its_unknown_ids_although_an_inventory_cannot_be_read() {
    let sandbox = Sandbox::new();
    sandbox.write("archive/00/broken/0=ocfl_object_1.1", "");
    sandbox.write(
        "rows.csv",
        format!("id,personal-data\n{MAPS},yes\nabsent,yes\n"),
    );
    sandbox
        .run("import rows.csv")
        .exits(1)
        .stderr_has(&["row 3", "00/broken", "1 problem"]);
}
