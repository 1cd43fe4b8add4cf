//! Cells and headings that a spreadsheet spells in its own way.

use ocfl_ext_core::Algorithm;

use super::{A, Sheet, example, set};
use crate::archives::{assert_refused, head, import, open, plain, store};

#[test]
fn a_cell_that_a_spreadsheet_respelled_is_no_edit_and_one_that_it_garbled_is_refused() {
    let archive = open(example());
    let sheet = Sheet::of(&archive);
    assert_eq!(
        import(&archive, sheet.clone().without("ocfl-ext-revision").csv()),
        Ok(0)
    );
    for garbled in ["?ód?", "Lódz", "?ód? east"] {
        let file: Vec<_> = sheet
            .clone()
            .with(4, "note", garbled)
            .csv()
            .chars()
            .map(|c| c as u8)
            .collect();
        assert_refused(import(&archive, file), "has lost characters");
    }
    let misread: String = format!("\u{feff}{}", sheet.csv())
        .bytes()
        .map(char::from)
        .collect();
    assert_eq!(import(&archive, misread), Ok(0));

    set(&archive, "a", "end-date=2040-01-01");
    let respelled = sheet
        .with(2, "open", "TRUE")
        .with(2, "end-date", "1 Oct 2030");
    assert_eq!(import(&archive, respelled.csv()), Ok(0));
}

#[test]
fn a_respelled_heading_is_the_same_column_unless_the_export_had_both_spellings() {
    let archive = open(example());
    let sheet = Sheet::of(&archive)
        .with(2, "end-date", "")
        .with(0, "end-date", "End date");
    assert_eq!(import(&archive, sheet.csv()), Ok(1));
    assert!(!head(&archive, "a").contains("end-date"));

    let storage = plain(["a"]);
    store(&storage, "a", r#"{"v1":{"a-b":"x"},"v2":{"a_b":"y"}}"#);
    let archive = open(storage);
    let sheet = Sheet::of(&archive);
    assert_eq!(import(&archive, sheet.clone().without("a-b").csv()), Ok(0));
    let mut added = sheet.with(2, "a_b", "");
    added.0[0].push("A B".to_owned());
    assert_eq!(import(&archive, added.csv()), Ok(1));
    assert_eq!(head(&archive, "a"), "{}");
}

#[test]
fn an_edit_loses_the_apostrophe_that_the_export_added() {
    let archive = open(example());
    set(&archive, "b", "size=1.234");
    let sheet = Sheet::of(&archive);
    assert_eq!(sheet.0[4][sheet.column("size")], "'1.234");
    let sheet =
        sheet
            .with(2, "note", "'007-b")
            .with(2, "size", "'2")
            .with(4, "note", "'s-Gravenhage 12");
    assert_eq!(import(&archive, sheet.csv()), Ok(2));
    assert_eq!(
        head(&archive, "a"),
        A.replace("007", "007-b").replace("1.10", "2")
    );
    assert!(head(&archive, "b").starts_with(r#"{"note":"'s-Gravenhage 12""#));
}

#[test]
fn another_row_does_not_swap_the_day_and_month_of_an_unedited_one() {
    let archive = open(example());
    let sheet = Sheet::of(&archive).with(2, "end-date", "01/10/2030");
    assert_refused(
        import(
            &archive,
            sheet.clone().with(4, "end-date", "12/31/2072").csv(),
        ),
        "ambiguous",
    );
    assert_eq!(
        import(&archive, sheet.with(4, "end-date", "31/12/2072").csv()),
        Ok(1)
    );
    assert_eq!(head(&archive, "a"), A);
}

#[test]
fn whatever_some_language_would_respell_is_protected() {
    let archive = open(example());
    for (assignment, cell) in [
        ("size=0.125", "'0.125"),
        ("size=-12", "-12"),
        ("note=3 août", "'3 août"),
        ("note=kr 40", "'kr 40"),
        ("note=2031年3月", "'2031年3月"),
        ("note=2031-03-04", "'2031-03-04"),
        ("note=urn:box:12", "urn:box:12"),
        ("note=BagIt/v1.0", "BagIt/v1.0"),
        ("note=open", "open"),
    ] {
        set(&archive, "a", assignment);
        let sheet = Sheet::of(&archive);
        let (name, _) = assignment.split_once('=').unwrap();
        assert_eq!(sheet.0[2][sheet.column(name)], cell);
    }
}

/// The sheet with the revisions of an export that left decimals and dates without an apostrophe.
fn with_first_format(mut sheet: Sheet) -> Sheet {
    for row in &mut sheet.0[1..] {
        let revision = row.pop().unwrap().replacen("r2", "r1", 1);
        let (body, _) = revision.rsplit_once('_').unwrap();
        let check = Algorithm::Sha256.digest(format!("{body}_{}", row[0]).as_bytes());
        row.push(format!("{body}_{}", &check.to_string()[..12]));
    }
    sheet
}

#[test]
fn in_an_older_export_a_respelled_cell_is_refused_and_an_edit_is_not() {
    for (name, stored, respelled, edit) in [
        ("size", "0.375", "375", "0.5"),
        ("size", "-4321.125", "-4321125", "4321"),
        ("note", "3. Juni", "03.06.27", "4. Juni"),
        ("note", "3 août 2031", "03-août-31", "fin août 2031"),
        ("note", "kr 40", "40.00 kr", "kr 45"),
        ("note", "waar", "WAAR", "Waar"),
        ("note", "'t huis 3", "", "'t huis 4"),
    ] {
        let archive = open(example());
        set(&archive, "a", &format!("{name}={stored}"));
        let sheet = with_first_format(Sheet::of(&archive)).with(2, name, stored);
        assert_eq!(import(&archive, sheet.csv()), Ok(0), "{stored}");
        if !respelled.is_empty() {
            let saved = sheet.clone().with(2, name, respelled);
            assert_refused(import(&archive, saved.csv()), "what a spreadsheet made of");
        }
        assert_eq!(
            import(&archive, sheet.with(2, name, edit).csv()),
            Ok(1),
            "{edit}"
        );
        assert!(head(&archive, "a").contains(edit), "{edit}");
    }
}
