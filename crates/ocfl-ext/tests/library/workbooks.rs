//! What is imported from a workbook is what the person saw in it, or the cell is refused.

use std::io::{Cursor, Write};

use ocfl_ext::table::{Problem, ReadOptions, Remedy};
use rust_xlsxwriter::{Format, Formula, Workbook};
use zip::write::SimpleFileOptions;

use crate::archives::{
    assert_refused, head, import, import_with, open, read_table, register, registered, store,
};

/// One workbook as LibreOffice saves it in each format. Each sheet is a case.
const SAVED: [&[u8]; 3] = [
    include_bytes!("sheets/cases.xlsx"),
    include_bytes!("sheets/cases.ods"),
    include_bytes!("sheets/cases.xls"),
];

/// The head of `a`, which stores a midnight before, and then that of `007`.
fn imported(file: &[u8], sheet: &str) -> Result<String, Vec<Problem>> {
    let storage = registered(["a", "b", "7", "007"]);
    store(
        &storage,
        "a",
        r#"{"v1":{},"v2":{"end-date":"2030-10-01T00:00:00"}}"#,
    );
    let archive = open(storage);
    import_with(&archive, file, &ReadOptions::new().sheet(sheet))?;
    let both = head(&archive, "a") + &head(&archive, "007");
    Ok(both.replace(r#""end-date":"2030-10-01T00:00:00""#, "…"))
}

#[test]
fn each_format_gives_what_its_cells_show() {
    let long = format!(r#"{{…,"note":"{}"}}{{}}"#, "aŁ".repeat(5000));
    for (sheet, expected) in [
        (
            "plain",
            r#"{…,"note":"café  & <b>\nbar","size":-1234.5,"open":true}{"size":70000000000}"#,
        ),
        ("padded", r#"{…}{"note":"00042"}"#),
        ("currency", r#"{…,"size":1234.5}{}"#),
        ("accounting", r#"{…,"size":0}{}"#),
        ("midnight", r#"{…}{"end-date":"2030-10-02T00:00:00"}"#),
        ("day", r#"{…}{"end-date":"2030-10-01"}"#),
        ("formulas", r#"{…,"note":"B12","size":0.3}{}"#),
        ("long", &long),
        ("hidden", r#"{…,"note":"old"}{}"#),
    ] {
        for (index, file) in SAVED.into_iter().enumerate() {
            assert_eq!(
                imported(file, sheet).as_deref(),
                Ok(expected),
                "{sheet} in {index}"
            );
        }
    }
}

#[test]
fn each_format_refuses_what_its_cells_show_otherwise() {
    for (sheet, cause) in [
        ("decimals", "may not be what was typed or shown"),
        ("percent", "shows something else"),
        ("rounded", "shows something else"),
        ("thousands", "shows something else"),
        ("time", "not a whole day"),
        ("month", "not a whole day"),
        ("error", "spreadsheet error"),
        ("merged", "merged"),
        ("absent", "name one of \"plain\", "),
    ] {
        for file in SAVED {
            assert_refused(imported(file, sheet).map(|_| 0), cause);
        }
    }
}

#[test]
fn hidden_rows_and_columns_get_a_warning() {
    for file in SAVED {
        let table = read_table(file, &ReadOptions::new().sheet("filtered")).unwrap();
        let [rows, columns] = table.warnings() else {
            panic!("{:?}", table.warnings());
        };
        assert!(
            rows.starts_with("2 hidden rows are imported too, from row 3"),
            "{rows}"
        );
        assert!(columns.ends_with(": size"), "{columns}");
        let problems = read_table(file, &ReadOptions::new()).unwrap_err();
        assert_eq!(problems[0].remedy, Some(Remedy::NameSheet));
    }
}

#[test]
fn a_hidden_sheet_is_read_only_if_it_is_named() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Read me").unwrap();
    let old = workbook.add_worksheet().set_hidden(true);
    old.write_row_matrix(0, 0, [["id", "note"], ["a", "old"]])
        .unwrap();
    let archive = open(registered(["a"]));
    assert_refused(
        import(&archive, workbook.save_to_buffer().unwrap()),
        "\"Sheet2\" (hidden)",
    );
    workbook
        .add_worksheet()
        .write_row_matrix(0, 0, [["id", "note"], ["a", "new"]])
        .unwrap();
    assert_eq!(import(&archive, workbook.save_to_buffer().unwrap()), Ok(1));
    assert_eq!(head(&archive, "a"), r#"{"note":"new"}"#);
}

#[test]
fn the_results_of_a_program_that_cannot_calculate_are_refused() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet
        .write_row_matrix(0, 0, [["id", "size"], ["a", ""]])
        .unwrap();
    sheet.write(1, 1, Formula::new("1+1")).unwrap();
    let file = workbook.save_to_buffer().unwrap();
    assert_refused(import(&open(registered(["a"])), file), "recalculate");
}

#[test]
fn a_constraint_says_whether_midnight_is_a_day() {
    let archive = open(registered(["a"]));
    let dates = r#"{"day": {"description": "d", "constraints": "Checked: a date (YYYY-MM-DD)."}, "time": {"description": "d", "constraints": "Checked: a date and time (YYYY-MM-DDThh:mm:ss)."}}"#;
    register(&archive, dates).unwrap();
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet
        .write_row(0, 0, ["id", "day", "time"])
        .unwrap()
        .write(1, 0, "a")
        .unwrap();
    for (column, format) in [(1, "yyyy-mm-dd hh:mm"), (2, "d/m/yy")] {
        sheet
            .write_with_format(1, column, 47757, &Format::new().set_num_format(format))
            .unwrap();
    }
    assert_eq!(import(&archive, workbook.save_to_buffer().unwrap()), Ok(1));
    assert_eq!(
        head(&archive, "a"),
        r#"{"day":"2030-10-01","time":"2030-10-01T00:00:00"}"#
    );
}

/// An ODS file whose one sheet has `rows` so many times after its header.
fn ods(rows: &str, times: usize) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file(
        "content.xml",
        SimpleFileOptions::default().compression_level(Some(1)),
    )
    .unwrap();
    let header = "<table-row><table-cell><p>id</p></table-cell><table-cell><p>note</p></table-cell></table-row>";
    write!(zip, "<spreadsheet><table>{header}").unwrap();
    for _ in 0..times {
        zip.write_all(rows.as_bytes()).unwrap();
    }
    write!(zip, "</table></spreadsheet>").unwrap();
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_small_file_that_grows_large_is_refused() {
    let repeated = r#"<table-row><table-cell number-columns-repeated="9999999"><p>a</p></table-cell></table-row>"#;
    let long_rows = repeated.replace("<table-row>", r#"<table-row number-rows-repeated="9999">"#);
    let long_rows = long_rows
        .replace("9999999", "2")
        .replace("<p>a", r#"<p>a<s c="99999"/>"#);
    for (file, cause) in [
        (ods(&" ".repeat(1 << 20), 65), "unpacked"),
        (ods(repeated, 1), "16,384 cells"),
        (ods(&long_rows, 1), "unpacked"),
        (ods(&" ".repeat(1 << 20), 5), "4 MiB"),
        (ods("<table-row-group>", 1000), "nested"),
    ] {
        assert_refused(import(&open(registered(["a"])), file), cause);
    }
}

#[test]
fn a_damaged_workbook_is_refused_or_read_and_never_panics() {
    let mut random = fastrand::Rng::with_seed(17);
    let options = ReadOptions::new().sheet("plain");
    let mut refused = 0;
    for _ in 0..300 {
        let mut file = random.choice(SAVED).unwrap().to_vec();
        for _ in 0..4 {
            let at = random.usize(8..file.len());
            file[at] = random.u8(..);
        }
        refused += usize::from(read_table(file, &options).is_err());
    }
    assert!((1..300).contains(&refused), "{refused}");
}
