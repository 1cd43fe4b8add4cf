//! What a new version needs of its own, and how it outdates an exported row.

use ocfl_ext::table::{SheetExport, SheetFormat};
use ocfl_ext_core::testing::SampleObject;

use super::{assert_refused, grow_to, run_all, with_rules, without_rules};
use crate::sandbox::Sandbox;

#[test]
fn each_new_version_needs_its_own_value_of_what_is_required_and_not_inherited() {
    let sandbox = with_rules();
    run_all(
        &sandbox,
        &[
            "set o --version all archival-date=2026-01-01",
            "registry edit archival-date --required",
        ],
    );
    grow_to(&sandbox, 4);
    for line in [
        "sync",
        "set o archival-date=2026-02-02",
        "set o --version v3 archival-date=2026-02-02",
    ] {
        assert_refused(&sandbox, line, &["R022"]);
    }
    sandbox.write(
        "table.csv",
        "id,version,archival-date\no,v3,2026-03-03\no,v4,2026-04-04\n",
    );
    run_all(&sandbox, &["import table.csv", "validate --strict"]);
}

#[test]
fn an_edited_row_is_a_conflict_once_its_version_is_not_the_head_or_was_replaced() {
    let sandbox = without_rules();
    sandbox.run("set o access=open").exits(0);
    for (file, filter) in [("head.csv", "--head"), ("all.csv", "")] {
        let sheet = sandbox.run(&format!("export {filter} -o -")).exits(0).out;
        sandbox.write(file, sheet.replace(",open,", ",closed,"));
    }
    grow_to(&sandbox, 3);
    sandbox.run("sync").exits(0);
    assert_refused(
        &sandbox,
        "import head.csv",
        &["conflict", "the head is now v3"],
    );
    sandbox.run("import all.csv --dry-run").exits(0);
    sandbox.run("set o --version v2 access=closed").exits(0);
    assert_refused(&sandbox, "import head.csv", &["the head is now v3"]);
    run_all(
        &sandbox,
        &[
            "set o access=closed",
            "import head.csv",
            "set o --version v2 access=open",
        ],
    );
    sandbox.write("older.csv", older_sheet(&sandbox));
    sandbox
        .run("import older.csv --dry-run")
        .exits(0)
        .stderr_has(&["older export", "the head is now v3"]);

    let replaced = SampleObject::new("o", 2).head_created("2031-01-01T00:00:00Z");
    replaced.write(&sandbox.storage(), "o");
    std::fs::remove_dir_all(sandbox.path("archive/o/logs")).unwrap();
    for line in ["import head.csv", "import all.csv"] {
        assert_refused(&sandbox, line, &["conflict", "v2 has been replaced"]);
    }
}

/// An edited row for v2, whose revision does not say where that version stood.
fn older_sheet(sandbox: &Sandbox) -> String {
    let archive = ocfl_ext::Archive::open(sandbox.path("archive")).unwrap();
    let mut export = SheetExport::new(&archive, SheetFormat::Csv).unwrap();
    let properties = r#"{"access": "open"}"#.parse().unwrap();
    export
        .add(&"o".into(), "v2".parse().unwrap(), &properties)
        .unwrap();
    let mut file = Vec::new();
    export.finish(&mut file).unwrap();
    String::from_utf8(file)
        .unwrap()
        .replace(",open,", ",closed,")
}
