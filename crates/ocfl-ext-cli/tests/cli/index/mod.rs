//! `index`, and the commands that are given one.

mod file;

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::time::Duration;

use rusqlite::Connection;
use serde_json::json;

use crate::sandbox::{MAPS, MAPS_FILE, Ran, Sandbox};

const MAPS_FOLDER: &str = "archive/a5/ark%3a%2f99999%2fmaps";

/// The example archive with the index `i.db`, in which every object has a stamp.
fn indexed() -> Sandbox {
    let sandbox = Sandbox::new();
    std::thread::sleep(Duration::from_millis(60));
    sandbox.run("index i.db").exits(0);
    sandbox
}

impl Sandbox {
    fn sql(&self, statements: &str) {
        Connection::open(self.path("i.db"))
            .unwrap()
            .execute_batch(statements)
            .unwrap();
    }

    #[track_caller]
    fn assert_index_is_current(&self) {
        self.run("index i.db --verify")
            .exits(0)
            .stdout_has(&["no changes"]);
    }

    #[track_caller]
    fn assert_answers_as_a_scan(&self, line: &str) -> Ran {
        let scanned = self.run(&format!("-q {line}"));
        let from_index = self.run(&format!("-q {line} --index i.db"));
        assert_eq!(from_index.transcript(), scanned.transcript());
        scanned
    }
}

#[test]
fn searches_print_the_same_and_say_how_old_the_answer_is() {
    let sandbox = indexed();
    assert_eq!(sandbox.access("i.db").2, 0o600);
    sandbox.write("ids", format!("{MAPS}\n"));
    sandbox.write("unknown", "none\n");
    for line in [
        "search deaccessioned",
        "search 'retention-end-date<2026' --format json",
        "search personal-data=false --head --format csv",
        "search --count-by personal-data",
        "search packaging-format=BagIt/v9 --count-by packaging-format",
        "search --ids-from ids --count",
        "search --ids-from unknown",
        "search deacessioned",
        "export --head -o -",
    ] {
        sandbox.assert_answers_as_a_scan(line);
    }
    fs::remove_dir_all(sandbox.path(MAPS_FOLDER)).unwrap();
    let mut search = sandbox.command("search deaccessioned --ids --max-age 1h");
    let ran = Ran::from(search.env("OCFL_EXT_INDEX", "i.db").output().unwrap());
    ran.exits(0)
        .stdout_has(&[MAPS])
        .stderr_has(&["less than a minute ago"]);

    sandbox.sql("UPDATE ix_about SET refreshed = '2020-01-01T00:00:00Z'");
    for command in [
        "search",
        "export -o -",
        "update --all --unset personal-data",
    ] {
        let ran = sandbox.run(&format!("{command} --index i.db --max-age 24h"));
        assert_eq!(
            ran.exits(2)
                .stderr_has(&["2020-01-01", "too old", "index FILE"])
                .out,
            ""
        );
    }
    sandbox.run("search --max-age 24h").exits(2);
    sandbox
        .run("search --index none.db")
        .exits(2)
        .stderr_has(&["not been built"]);
    assert!(!sandbox.path("none.db").exists());
}

#[test]
fn a_refresh_sees_an_edit_that_keeps_size_and_time_and_one_in_the_same_instant() {
    let sandbox = indexed();
    let store = |shelf: u32| {
        let paths = [
            format!("archive/{MAPS_FILE}"),
            format!("archive/{MAPS_FILE}.sha512"),
        ]
        .map(|path| sandbox.path(&path));
        let times = paths
            .each_ref()
            .map(|path| path.metadata().unwrap().modified().unwrap());
        sandbox.store_maps(&format!(
            r#"{{"v1": {{}}, "v2": {{}}, "v3": {{"n": {shelf}}}}}"#
        ));
        for (path, time) in paths.iter().zip(times) {
            File::open(path).unwrap().set_modified(time).unwrap();
        }
    };
    for shelf in 10..20 {
        store(shelf);
        if shelf % 2 == 0 {
            std::thread::sleep(Duration::from_millis(60));
        }
        sandbox
            .run("index i.db")
            .exits(0)
            .stdout_has(&["1 changed"]);
    }
    sandbox.assert_index_is_current();
}

#[test]
fn damage_and_links_are_gaps_until_they_are_mended() {
    let sandbox = indexed();
    let (extensions, elsewhere) = (
        sandbox.path(&format!("{MAPS_FOLDER}/extensions")),
        sandbox.path("elsewhere"),
    );
    fs::rename(&extensions, &elsewhere).unwrap();
    symlink(&elsewhere, &extensions).unwrap();
    let summary = sandbox
        .run("index i.db --format json")
        .exits(2)
        .json_lines();
    assert_eq!(
        summary,
        [
            json!({"type": "summary", "objects": 3, "added": 0, "changed": 1, "removed": 0, "failed": 1})
        ]
    );
    sandbox
        .assert_answers_as_a_scan("search personal-data")
        .exits(2);
    fs::remove_file(&extensions).unwrap();
    fs::rename(&elsewhere, &extensions).unwrap();

    let inventory = format!("{MAPS_FOLDER}/inventory.json");
    let whole = fs::read(sandbox.path(&inventory)).unwrap();
    for ids in ["", MAPS] {
        sandbox.write(&inventory, "{");
        sandbox.run(&format!("index i.db {ids}")).exits(2);
        sandbox
            .run("search --index i.db")
            .exits(2)
            .stderr_has(&["C016"]);
        sandbox.write(&inventory, &whole);
        sandbox
            .run(&format!("index i.db {ids}"))
            .exits(0)
            .stdout_has(&["1 added"]);
        sandbox.assert_answers_as_a_scan("search").exits(0);
    }
}

#[test]
fn verify_names_each_difference_and_changes_nothing() {
    let sandbox = indexed();
    sandbox.sql("UPDATE ix_values SET value = 'x' WHERE name = 'deaccessioned.reason'");
    let lines = sandbox
        .run("index i.db --verify --format json")
        .exits(1)
        .json_lines();
    assert_eq!(
        (&lines[0]["id"], &lines[0]["state"]),
        (&json!(MAPS), &json!("changed"))
    );
    sandbox.run(&format!("index i.db {MAPS}")).exits(0);
    sandbox.assert_index_is_current();

    symlink("nowhere", sandbox.path("archive/link")).unwrap();
    sandbox
        .run("index i.db --verify")
        .exits(1)
        .stdout_has(&["other unreadable"]);
    fs::remove_file(sandbox.path("archive/link")).unwrap();
    fs::remove_dir_all(sandbox.path(MAPS_FOLDER)).unwrap();
    for _ in 0..2 {
        sandbox
            .run("index i.db --verify")
            .exits(1)
            .stdout_has(&[MAPS, "1 removed"]);
    }
    sandbox
        .run(&format!("index i.db {MAPS} none"))
        .exits(1)
        .stdout_has(&["1 removed"]);
    sandbox.assert_index_is_current();
}

#[test]
fn every_write_refreshes_what_it_changed() {
    let sandbox = indexed();
    sandbox.write(
        "sheet.csv",
        format!("id,retention-end-date\n{MAPS},2050-01-01\n"),
    );
    sandbox.run("init --history").exits(0);
    let set = sandbox.run(&format!(
        "set {MAPS} personal-data=yes --index i.db --format json"
    ));
    let run = set.exits(0).json_lines()[0]["run"].to_string();
    sandbox.assert_index_is_current();
    for line in [
        &format!("undo {run}"),
        &format!("unset {MAPS} --version v1 deaccessioned"),
        "import sheet.csv",
        "update 'retention-end-date>2049' --set personal-data=yes",
        "sync --fill retention-end-date=2060-01-01",
        "registry rename personal-data private",
        "registry remove private --values",
    ] {
        let before = sandbox.run("search").out;
        sandbox.run(&format!("{line} --index i.db")).exits(0);
        sandbox.assert_index_is_current();
        assert_ne!(
            sandbox.assert_answers_as_a_scan("search").out,
            before,
            "{line}"
        );
    }
    sandbox.write(&format!("archive/{MAPS_FILE}"), "{}");
    sandbox.run("index i.db").exits(2);
    sandbox
        .run(&format!("repair --restore {MAPS} --index i.db"))
        .exits(0);
    sandbox.assert_index_is_current();

    let set = format!("set {MAPS} retention-end-date=2070-01-01 --index none.db");
    sandbox.run(&set).exits(0).stderr_has(&["not refreshed"]);
}

#[test]
fn update_tests_its_candidates_again() {
    let sandbox = indexed();
    sandbox
        .run(&format!("unset {MAPS} --version v1 deaccessioned"))
        .exits(0);
    sandbox
        .run("set ark:/99999/survey deaccessioned.reason=Since")
        .exits(0);
    let before = sandbox.files();
    let update = "update deaccessioned --set personal-data=yes --index i.db";
    sandbox.run(update).exits(0);
    assert!(sandbox.files() == before);

    fs::remove_dir_all(sandbox.path(MAPS_FOLDER)).unwrap();
    sandbox.run(update).exits(0);
    assert_eq!(sandbox.run("search deaccessioned --index i.db").out, "");
}

#[test]
fn a_write_neither_loses_a_misplaced_object_nor_closes_the_gap_of_a_copy() {
    let sandbox = indexed();
    fs::rename(sandbox.path(MAPS_FOLDER), sandbox.path("archive/moved")).unwrap();
    sandbox
        .run("sync --fill retention-end-date=2060-01-01 --index i.db")
        .exits(0);
    sandbox.assert_index_is_current();

    fs::rename(sandbox.path("archive/moved"), sandbox.path(MAPS_FOLDER)).unwrap();
    let inventory = fs::read(sandbox.path(&format!("{MAPS_FOLDER}/inventory.json"))).unwrap();
    sandbox.write("archive/copy/inventory.json", inventory);
    sandbox.run("index i.db").exits(2);
    sandbox
        .run(&format!("set {MAPS} personal-data=yes --index i.db"))
        .exits(0);
    sandbox.assert_answers_as_a_scan("search").exits(2);
}

#[test]
fn an_index_from_before_a_rename_does_not_answer_for_the_new_name() {
    let sandbox = indexed();
    sandbox
        .run("registry add shelf --description Where")
        .exits(0);
    sandbox.assert_answers_as_a_scan("search shelf").exits(0);
    sandbox
        .run("registry rename retention-end-date due")
        .exits(0);
    for line in [
        "search due",
        "search --count-by due",
        "export -o -",
        "update --without due --set shelf=A",
    ] {
        sandbox
            .run(&format!("{line} --index i.db"))
            .exits(2)
            .stderr_has(&["older than a change"]);
    }
    sandbox
        .run("search deaccessioned --ids --index i.db")
        .exits(0);
    sandbox.run("index i.db").exits(0);
    sandbox.assert_answers_as_a_scan("search due").exits(0);

    sandbox.run("registry rename due end").exits(0);
    sandbox
        .run("registry add due --description Another")
        .exits(0);
    for name in ["due", "end"] {
        sandbox
            .run(&format!("search {name} --count --index i.db"))
            .exits(2);
    }
}

#[test]
fn a_refresh_of_one_object_between_two_changes_of_the_registry_hides_no_rename() {
    let cases = [
        (
            "rename retention-end-date due",
            "personal-data=true",
            "rename due retention-end-date",
            "retention-end-date",
        ),
        (
            "add shelf --description Where",
            "shelf=B",
            "rename shelf place",
            "place",
        ),
    ];
    for (first, assignment, second, name) in cases {
        let sandbox = indexed();
        sandbox.run(&format!("registry {first}")).exits(0);
        sandbox
            .run(&format!("set ark:/99999/survey {assignment} --index i.db"))
            .exits(0);
        sandbox.run(&format!("registry {second}")).exits(0);
        sandbox
            .run(&format!("search {name} --index i.db"))
            .exits(2)
            .stderr_has(&["older than a change"]);
        sandbox
            .assert_answers_as_a_scan("search deaccessioned --ids")
            .exits(0);
        sandbox.run("index i.db").exits(0);
        sandbox
            .assert_answers_as_a_scan(&format!("search {name}"))
            .exits(0);
    }
}
