//! An export goes out, is edited while the archive changes, and comes back.

mod respelling;

use std::io::{Cursor, Read};

use ocfl_ext::table::{ExportError, ReadOptions, Remedy, SheetExport, SheetFormat, Table};
use ocfl_ext::{Archive, Map, Query, Scan, Value, Versions, WriteMode};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::files;

use crate::archives::{
    amend, assert_refused, head, import, import_with, open, plain, register, registered, rename,
    store,
};
use crate::import::{any_value, text};
use crate::interleavings::before_locking;

const A: &str = r#"{"note":"007","size":1.10,"open":true,"end-date":"2030-10-01"}"#;
const B: &str = r#"{"note":"Łódź","deaccessioned":{"reason":"Lost"}}"#;

fn example() -> MemoryStorage {
    let storage = registered(["a", "b"]);
    store(
        &storage,
        "a",
        &format!(r#"{{"v1":{{"note":"old"}},"v2":{A}}}"#),
    );
    store(&storage, "b", &format!(r#"{{"v1":{{}},"v2":{B}}}"#));
    storage
}

fn export(archive: &Archive, format: SheetFormat) -> Vec<u8> {
    let mut export = SheetExport::new(archive, format).unwrap();
    for found in archive.matches(&Query::new(), &Scan::new()).unwrap() {
        let found = found.unwrap();
        export
            .add(&found.id, found.version, &found.properties)
            .unwrap();
    }
    let mut file = Vec::new();
    export.finish(&mut file).unwrap();
    file
}

fn set(archive: &Archive, id: &str, assignment: &str) {
    let writer = archive.writer(WriteMode::Write);
    writer
        .set(&id.into(), Versions::Head, &[assignment.parse().unwrap()])
        .unwrap();
}

/// The example's export: the header, and then a v1, a v2, b v1 and b v2.
#[derive(Clone)]
struct Sheet(Vec<Vec<String>>);

impl Sheet {
    fn of(archive: &Archive) -> Self {
        let text = String::from_utf8(export(archive, SheetFormat::Csv)).unwrap();
        let cells = |line: &str| line.split(',').map(str::to_owned).collect();
        Self(
            text.trim_start_matches('\u{feff}')
                .lines()
                .map(cells)
                .collect(),
        )
    }

    fn column(&self, heading: &str) -> usize {
        self.0[0].iter().position(|cell| cell == heading).unwrap()
    }

    fn with(mut self, row: usize, heading: &str, text: &str) -> Self {
        let column = self.column(heading);
        text.clone_into(&mut self.0[row][column]);
        self
    }

    fn without(mut self, heading: &str) -> Self {
        let column = self.column(heading);
        for row in &mut self.0 {
            row.remove(column);
        }
        self
    }

    fn csv(&self) -> String {
        self.0.iter().map(|row| row.join(",") + "\n").collect()
    }
}

#[test]
fn rows_that_were_not_edited_are_skipped_whatever_has_changed() {
    let archive = open(example());
    let sheet = Sheet::of(&archive).with(1, "note", "new");
    set(&archive, "a", "end-date=2040-01-01");
    let writer = archive.writer(WriteMode::Write);
    writer
        .unset(
            &"b".into(),
            Versions::Head,
            &["deaccessioned".parse().unwrap()],
        )
        .unwrap();
    assert_eq!(import(&archive, sheet.csv()), Ok(1));
    assert_eq!(head(&archive, "a"), A.replace("2030-10-01", "2040-01-01"));
    assert_eq!(head(&archive, "b"), r#"{"note":"Łódź"}"#);
    assert_eq!(
        import(&archive, sheet.csv()),
        Ok(0),
        "a second run is no conflict"
    );
    assert_eq!(
        import(&open(registered([])), Sheet::of(&archive).csv()),
        Ok(0)
    );
}

#[test]
fn a_cleared_cell_removes_its_value_and_an_object_goes_with_its_last_member() {
    let archive = open(example());
    let sheet = Sheet::of(&archive)
        .with(2, "size", "")
        .with(4, "deaccessioned.reason", " ");
    assert_eq!(import(&archive, sheet.csv()), Ok(2));
    assert_eq!(head(&archive, "a"), A.replace(r#""size":1.10,"#, ""));
    assert_eq!(head(&archive, "b"), r#"{"note":"Łódź"}"#);
    assert_eq!(import(&archive, sheet.csv()), Ok(0));
}

#[test]
fn an_edit_to_a_version_that_has_changed_is_a_conflict_and_nothing_is_written() {
    for edit in ["5", ""] {
        let storage = example();
        let archive = open(storage.clone());
        let sheet = Sheet::of(&archive)
            .with(2, "size", edit)
            .with(4, "size", "1");
        set(&archive, "a", "note=other");
        let before = files(&storage);
        let problems = import(&archive, sheet.without("note").csv()).unwrap_err();
        let found: Vec<_> = problems.iter().map(|it| (it.row, it.remedy)).collect();
        assert_eq!(found, [(Some(3), Some(Remedy::ExportAgain))]);
        assert_eq!(files(&storage), before);
    }
}

#[test]
fn a_change_between_the_check_and_the_lock_is_a_conflict_too() {
    let storage = example();
    let other = open(storage.clone());
    let table = Sheet::of(&other).with(2, "note", "mine").csv();
    let table = Table::read(table.as_bytes(), None).unwrap();
    let archive = before_locking(storage, move || set(&other, "a", "note=theirs"));
    let writer = archive.writer(WriteMode::Write);
    let plan = writer.plan_import(&table, &Scan::new()).unwrap();
    let mut failures = Vec::new();
    let note = |outcome: ocfl_ext::Result<_>| {
        failures.push(outcome.unwrap_err().to_string());
        std::ops::ControlFlow::Continue(())
    };
    writer.import(&plan, &Scan::new(), note).unwrap();
    assert!(failures[0].starts_with("conflict: v2"), "{failures:?}");
    assert_eq!(head(&archive, "a"), A.replace("007", "theirs"));
}

#[test]
fn a_revision_survives_sorting_and_deleting_rows_and_columns() {
    let archive = open(example());
    let mut sheet = Sheet::of(&archive)
        .with(1, "note", "new")
        .without("size")
        .without("version");
    sheet.0.remove(3);
    sheet.0[1..].reverse();
    for row in &mut sheet.0 {
        row.reverse();
    }
    assert_eq!(import(&archive, sheet.csv()), Ok(1));
    let first = archive.get(&"a".into(), "v1".parse().unwrap()).unwrap();
    assert_eq!(first[0].1.to_string(), r#"{"note":"new"}"#);
    assert_eq!(head(&archive, "a"), A);
}

#[test]
fn a_revision_beside_another_id_or_version_is_refused_and_a_row_without_one_is_plain() {
    let archive = open(example());
    let sheet = Sheet::of(&archive);
    let revision = sheet.0[2].last().unwrap().clone();
    for wrong in [
        sheet.clone().with(2, "id", "b"),
        sheet.clone().with(2, "version", "v1"),
        sheet.clone().with(2, "version", "all"),
        sheet.clone().with(2, "ocfl-ext-revision", &revision[..40]),
    ] {
        assert_refused(
            import(&archive, wrong.csv()),
            "row 3, column ocfl-ext-revision",
        );
    }
    let added = sheet
        .with(2, "ocfl-ext-revision", "")
        .with(2, "note", "")
        .with(2, "size", "4");
    assert_eq!(import(&archive, added.csv()), Ok(1));
    assert_eq!(head(&archive, "a"), A.replace("1.10", "4"));
}

#[test]
fn an_export_that_is_cut_anywhere_writes_nothing() {
    let storage = example();
    let archive = open(storage.clone());
    set(&archive, "b", "note=keep until 2070");
    let before = files(&storage);
    let mut moved = Sheet::of(&archive);
    let note = moved.column("note");
    for row in &mut moved.0 {
        let cell = row.remove(note);
        row.push(cell);
    }
    for whole in [Sheet::of(&archive).csv(), moved.csv()] {
        let start = whole.trim_end().rfind('\n').unwrap() + 1;
        for length in start + 1..whole.len() - 1 {
            assert!(
                import(&archive, &whole[..length]).is_err(),
                "{}",
                &whole[start..length]
            );
        }
    }
    assert_eq!(files(&storage), before);
    assert_eq!(
        import(&archive, Sheet::of(&archive).csv().trim_end()),
        Ok(0)
    );
}

#[test]
fn a_cleared_cell_under_a_retyped_heading_is_not_passed_over() {
    let archive = open(example());
    let sheet = Sheet::of(&archive)
        .with(2, "size", "")
        .with(0, "size", "Extent");
    assert_refused(import(&archive, sheet.csv()), "row 1, column Extent");
    let options = ReadOptions::new().column("Extent", "size");
    assert_eq!(import_with(&archive, sheet.csv(), &options), Ok(1));
    assert!(!head(&archive, "a").contains("size"));
}

#[test]
fn a_sheet_follows_a_rename_if_its_column_is_named() {
    let archive = open(example());
    let cleared = Sheet::of(&archive).with(2, "note", "");
    let edited = cleared.clone().with(4, "size", "3");
    amend(&archive, &rename("note", "remark")).unwrap();
    assert_refused(import(&archive, cleared.csv()), "not a registered property");
    let options = ReadOptions::new().column("note", "remark");
    assert_eq!(import_with(&archive, edited.csv(), &options), Ok(2));
    assert_eq!(head(&archive, "a"), A.replace(r#""note":"007","#, ""));
    assert!(head(&archive, "b").starts_with(r#"{"remark":"Łódź""#));
}

#[test]
fn an_edit_counts_in_a_column_whose_property_has_taken_the_name_of_another() {
    let storage = example();
    store(
        &storage,
        "a",
        r#"{"v1":{},"v2":{"note":"x","end-date":"y"}}"#,
    );
    let archive = open(storage);
    let edited = Sheet::of(&archive).with(2, "end-date", "x");
    amend(&archive, &rename("note", "remark")).unwrap();
    amend(&archive, &rename("end-date", "note")).unwrap();
    let options = ReadOptions::new()
        .column("note", "remark")
        .column("end-date", "note");
    assert_eq!(import_with(&archive, edited.csv(), &options), Ok(1));
    assert_eq!(head(&archive, "a"), r#"{"remark":"x","note":"x"}"#);
}

#[test]
fn unedited_rows_that_differ_from_what_is_stored_are_counted() {
    let archive = open(example());
    let table = Table::read(&export(&archive, SheetFormat::Csv), None).unwrap();
    let differing = |archive: &Archive| {
        let plan = archive
            .writer(WriteMode::DryRun)
            .plan_import(&table, &Scan::new());
        plan.unwrap().differing_unedited_rows()
    };
    assert_eq!(differing(&archive), 0);
    set(&archive, "a", "size=2");
    assert_eq!(differing(&archive), 1);
    // Only `b v1` had no properties, and `a` is missing.
    assert_eq!(differing(&open(registered(["b"]))), 3);
}

#[test]
fn whatever_is_stored_comes_back_unedited() {
    let ids = ["007", "=a", " b"];
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let storage = plain(ids);
        for id in ids {
            let members =
                (0..random.usize(..6)).map(|_| (text(&mut random), any_value(&mut random, 0)));
            let entry = Value::Object(members.collect());
            store(&storage, id, &format!(r#"{{"v1":{{}},"v2":{entry}}}"#));
        }
        for format in [SheetFormat::Csv, SheetFormat::Xlsx] {
            let file = export(&open(storage.clone()), format);
            // Here, every row that counted as edited would be refused for its id.
            assert_eq!(
                import(&open(plain([])), file),
                Ok(0),
                "seed {seed}, {format:?}"
            );
        }
    }
}

/// They are frozen: every later release must know their rows for unedited.
#[test]
fn exports_that_libreoffice_saved_come_back_unedited() {
    let mut count = 0;
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/library/sheets/exports");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let table = Table::read(&std::fs::read(&path).unwrap(), None).unwrap();
        let archive = open(plain([]));
        let plan = archive
            .writer(WriteMode::DryRun)
            .plan_import(&table, &Scan::new())
            .unwrap();
        assert_eq!(
            (plan.objects(), plan.rows_without_revision()),
            (3, 0),
            "{path:?}"
        );
        count += 1;
    }
    assert_eq!(count, 8);
}

#[test]
fn a_workbook_is_made_for_editing() {
    let archive = open(example());
    let choices =
        r#"{"access": {"description": "d", "constraints": "Checked: one of \"01\", \"a, b\"."}}"#;
    register(&archive, choices).unwrap();
    let mut zip = zip::ZipArchive::new(Cursor::new(export(&archive, SheetFormat::Xlsx))).unwrap();
    let mut xml = String::new();
    for part in ["worksheets/sheet1.xml", "styles.xml", "workbook.xml"] {
        zip.by_name(&format!("xl/{part}"))
            .unwrap()
            .read_to_string(&mut xml)
            .unwrap();
    }
    for expected in [
        r#"state="frozen""#,
        r#"<autoFilter ref="A1:K5"/>"#,
        r#"customWidth="1""#,
        r#"numFmtId="49""#,
        "<t>007</t>",
        r#"<formula1>"true,false"</formula1>"#,
        r#"<formula1>"Bag/1"</formula1>"#,
        "'ocfl-ext-lists'!$J$1:$J$2",
        r#"state="hidden""#,
    ] {
        assert!(xml.contains(expected), "{expected} in {xml}");
    }
}

#[test]
fn what_a_workbook_cannot_hold_is_refused() {
    let archive = open(plain([]));
    let id = "a".into();
    let version = "v1".parse().unwrap();
    let mut export = SheetExport::new(&archive, SheetFormat::Xlsx).unwrap();
    let added = (0..1 << 20).take_while(|_| export.add(&id, version, &Map::new()).is_ok());
    assert_eq!(added.count(), 1_048_575);

    let mut export = SheetExport::new(&archive, SheetFormat::Xlsx).unwrap();
    export
        .add(
            &id,
            version,
            &Map::from_iter([("note", "x".repeat(40_000).into())]),
        )
        .unwrap();
    let refusal = export.finish(Vec::new()).unwrap_err();
    assert!(
        matches!(&refusal, ExportError::TooLarge(what) if what.starts_with("note of object \"a\""))
    );
}
