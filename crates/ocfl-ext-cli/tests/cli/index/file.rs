//! The index's file, when it is not what was expected or cannot be written.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rusqlite::Connection;

use super::{MAPS_FOLDER, indexed};
use crate::sandbox::{MAPS, Ran};

#[test]
fn a_file_that_is_not_this_roots_index_is_left_alone() {
    let sandbox = indexed();
    sandbox.copy_example("other", |_| true);
    sandbox.run("-r other index other.db").exits(0);
    sandbox.write(
        "text.db",
        "Not an index, and long enough to have a header.\n".repeat(9),
    );
    sandbox.write("byte.db", "x");
    let foreign = Connection::open(sandbox.path("foreign.db")).unwrap();
    foreign.execute_batch("CREATE TABLE objects (id)").unwrap();
    sandbox.sql("PRAGMA user_version = 2");
    let archive = sandbox.files();
    for (file, why) in [
        ("other.db", "another storage root"),
        ("text.db", "no index"),
        ("byte.db", "no index"),
        ("foreign.db", "no index"),
        ("i.db", "later release"),
    ] {
        let before = fs::read(sandbox.path(file)).unwrap();
        for line in [
            "index",
            "search --index",
            &format!("set {MAPS} personal-data=yes --index"),
        ] {
            sandbox
                .run(&format!("{line} {file}"))
                .exits(1)
                .stderr_has(&[file, why]);
        }
        assert!(fs::read(sandbox.path(file)).unwrap() == before, "{file}");
    }
    sandbox
        .run("index archive/i.db")
        .exits(1)
        .stderr_has(&["within the storage root"]);
    sandbox
        .run(&format!("-r {MAPS_FOLDER} index one.db"))
        .exits(1);
    assert!(sandbox.files() == archive);
}

#[test]
fn an_older_format_and_an_empty_file_are_built_anew() {
    let sandbox = indexed();
    sandbox.sql("PRAGMA user_version = 0; DROP TABLE ix_values; CREATE TABLE old (x)");
    sandbox
        .run("search --index i.db")
        .exits(2)
        .stderr_has(&["older format"]);
    sandbox.run("index i.db").exits(0).stdout_has(&["3 added"]);
    sandbox.assert_index_is_current();

    sandbox.write("i.db", "");
    fs::set_permissions(sandbox.path("i.db"), PermissionsExt::from_mode(0o644)).unwrap();
    sandbox.run("index i.db").exits(0).stdout_has(&["3 added"]);
    assert_eq!(sandbox.access("i.db").2, 0o600);
}

/// A limit on the size of files kills the refresh at that point, or without the signal is a full disk.
#[test]
fn a_refresh_that_is_killed_or_meets_a_full_disk_leaves_the_old_index_or_the_new() {
    let sandbox = indexed();
    let search = "-q search --index i.db --format json";
    let state = || {
        let connection = Connection::open(sandbox.path("i.db")).unwrap();
        let refreshed: String = connection
            .query_row("SELECT refreshed FROM about", [], |row| row.get(0))
            .unwrap();
        (refreshed, sandbox.run(search).exits(0).out)
    };
    let (old_file, old) = (fs::read(sandbox.path("i.db")).unwrap(), state());
    let long = "x".repeat(30_000);
    sandbox.store_maps(&format!(
        r#"{{"v1": {{}}, "v2": {{}}, "v3": {{"a": "{long}"}}}}"#
    ));
    let new = sandbox.run("search --format json").out;
    for trap in ["true", "trap '' XFSZ"] {
        let mut left_old = 0;
        for blocks in (0..).step_by(32) {
            sandbox.write("i.db", &old_file);
            let limit = format!("{trap} && ulimit -c 0 && ulimit -f {blocks}");
            let ran = Ran::from(sandbox.after_shell(&limit, "index i.db").output().unwrap());
            let now = state();
            if ran.code == 0 {
                assert_eq!(now.1, new);
                break;
            }
            assert!(
                now == old || (ran.code == -1 && now.1 == new),
                "{blocks}: {ran:?}"
            );
            assert!(
                ran.code == -1 || (ran.code == 2 && ran.err.contains("i.db")),
                "{ran:?}"
            );
            left_old += usize::from(now == old);
        }
        assert!(left_old >= 10, "{left_old}");
        sandbox.assert_index_is_current();
    }
    for blocks in (0..300).step_by(60) {
        sandbox.kill_past(blocks, "index first.db");
        sandbox.run("search --index first.db").exits(2);
    }
    sandbox
        .run("index first.db")
        .exits(0)
        .stdout_has(&["3 added"]);
}
