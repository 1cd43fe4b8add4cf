//! Tables as people save them give the same result as a clean one, or a message with the cause.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use crate::archives::{assert_refused, head, import, open, registered, store};

const CLEAN: &str = "id,version,note,size,open,end-date\na,v2,café,1234.5,true,2030-10-01\nb,,007,,false,\nc,,1.10,,,\n";
const EXPECTED: [&str; 3] = [
    r#"{"note":"café","size":1234.5,"open":true,"end-date":"2030-10-01"}"#,
    r#"{"note":"007","open":false}"#,
    r#"{"note":"1.10"}"#,
];

#[track_caller]
fn reads_as_clean(file: impl AsRef<[u8]>) {
    let archive = open(registered(["a", "b", "c"]));
    assert_eq!(import(&archive, file), Ok(3));
    assert_eq!(["a", "b", "c"].map(|id| head(&archive, id)), EXPECTED);
}

#[track_caller]
fn is_refused(file: impl AsRef<[u8]>, cause: &str) {
    let storage = registered(["a"]);
    store(&storage, "a", r#"{"v1":{},"v2":{"note":"1.10"}}"#);
    assert_refused(import(&open(storage), file), cause);
}

fn workbook(fill: impl FnOnce(&mut Worksheet) -> Result<&mut Worksheet, XlsxError>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook
        .add_worksheet()
        .write(0, 0, "Read me first")
        .unwrap();
    fill(workbook.add_worksheet()).unwrap();
    workbook.save_to_buffer().unwrap()
}

#[test]
fn encodings() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        reads_as_clean(&text);
        reads_as_clean(Vec::from_iter(
            text.encode_utf16().flat_map(u16::to_le_bytes),
        ));
        reads_as_clean(Vec::from_iter(
            text.encode_utf16().flat_map(u16::to_be_bytes),
        ));
    }
    reads_as_clean(Vec::from_iter(CLEAN.chars().map(|c| c as u8)));
    is_refused(b"id,note\na,caf\xc3\xa9 caf\xe9\n", "mixes encodings");
    is_refused(b"\xff\xfei\0d", "not valid UTF-16LE");
    assert_eq!(
        ocfl_ext::table::decode(b"\xb3\xf3d\x9f", Some("windows-1250"))
            .unwrap()
            .text,
        "łódź"
    );
}

#[test]
fn separators_and_decimal_commas() {
    let semicolons = CLEAN.replace(',', ";");
    for text in [
        CLEAN.replace(',', "\t"),
        semicolons.replace("1234.5", "1234,5"),
        semicolons.replace("1234.5", "1.234,5"),
        format!("sep=;\n{semicolons}"),
    ] {
        reads_as_clean(text);
    }
    reads_as_clean(CLEAN.replace("1234.5", "\"1,234.5\""));
    is_refused("id;size\na;1.234\n", "may be 1.234 or 1234");
    is_refused("id,size\na,\"1,234\"\n", "may be 1234 or 1.234");
    is_refused("id,size\na,1,5\n", "under no heading");
}

#[test]
fn line_ends_blank_rows_and_a_title() {
    for text in [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace('\n', "\n\n,,,,,\n"),
        format!("Decisions of \"May, by id\n\n{CLEAN}"),
    ] {
        reads_as_clean(text);
    }
    is_refused("Title\n\nid,size\n\na,x\n", "row 5, column size");
}

#[test]
fn header_case_padding_and_booleans() {
    reads_as_clean(CLEAN.replace("id,version,note", " ID ,Version,\u{a0}NOTE"));
    reads_as_clean(CLEAN.replace(',', " , "));
    reads_as_clean(CLEAN.replace("true", "TRUE").replace("false", "No"));
    reads_as_clean(CLEAN.replace("true", "yes").replace("false", "FALSE"));
    is_refused("id,note,note\na,1,2\n", "twice");
    is_refused("object,note\na,1\n", "no header");
    is_refused("id,note\na,\"open\na,x\n", "never closed");
}

#[test]
fn what_a_spreadsheet_may_have_changed_is_not_guessed() {
    for (date, cause) in [
        ("01/02/2030", "ambiguous"),
        ("1.2.30", "ambiguous"),
        ("45838", "ambiguous"),
        ("2030-02-30", "does not exist"),
    ] {
        is_refused(format!("id;end-date\na;{date}\n"), cause);
        is_refused(format!(r#"{{"id":"a","end-date":"{date}"}}"#), cause);
    }
    for date in ["2031/03/04", "4 Mar 2031", "March 4, 2031"] {
        let archive = open(registered(["a"]));
        assert_eq!(import(&archive, format!("id;end-date\na;{date}\n")), Ok(1));
        assert_eq!(head(&archive, "a"), r#"{"end-date":"2031-03-04"}"#);
    }
    for text in [
        "2030",
        "2030-02",
        "unknown",
        "2030-01-01/2031-01-01",
        "2030-01-01T10-00-00",
    ] {
        assert_eq!(
            import(&open(registered(["a"])), format!("id,end-date\na,{text}\n")),
            Ok(1)
        );
    }
    is_refused("id,note\na,#N/A\n", "spreadsheet error");
    is_refused(
        "id,note\na,1.1\n",
        "what a spreadsheet makes of the stored text \"1.10\"",
    );
}

#[test]
fn json_lines() {
    let lines = [
        r#"{"id":"a","version":"v2","properties":{"note":"café","size":"1234.5","open":true,"end-date":"2030-10-01"}}"#,
        "",
        r#"{"ID":"b","note":"007","open":"no"}"#,
        r#"{"id":"c","version":2,"note":1.10}"#,
    ];
    reads_as_clean(format!("\u{feff}{}", lines.join("\r\n")));
    reads_as_clean(lines.join("\r"));
    let objects = [lines[0], lines[2], lines[3]];
    reads_as_clean(format!("[{}]", objects.join(",")));
    reads_as_clean(format!("[\n {}\n]\n", objects.join(" ,\n ")));
    reads_as_clean(objects.join("\n").replace('{', "{\n  "));
    is_refused(
        r#"[{"id":"a"}, {"id":"a","note":"}"#,
        "row 2: the JSON array is cut short",
    );
    is_refused(r#"[{"id":"a"}] [{"id":"a"}]"#, "more after the JSON array");
    is_refused("{\"id\":\"a\"}\n{\"id\":\"a\",}", "row 2");
}

#[test]
fn workbooks() {
    let date = Format::new().set_num_format("dd/mm/yyyy");
    reads_as_clean(workbook(|sheet| {
        sheet
            .merge_range(0, 1, 0, 4, "Decisions", &Format::new())?
            .write_row(2, 1, ["ID", "Version", "note", "size", "open", "end-date"])?;
        sheet
            .write(3, 1, "a")?
            .write(3, 2, 2)?
            .write(3, 3, "café")?
            .write(3, 4, 1234.5)?
            .write(3, 5, true)?;
        sheet.write_datetime_with_format(3, 6, ExcelDateTime::from_ymd(2030, 10, 1)?, &date)?;
        sheet
            .write_row(5, 1, ["b", "", "007", "", "no"])?
            .write_row(6, 1, ["c", "", "1.10"])
    }));
    let archive = open(registered(["a"]));
    let with_time = |sheet: &mut Worksheet| {
        sheet
            .write_datetime_with_format(
                1,
                1,
                ExcelDateTime::parse_from_str("2030-10-01T09:30:05")?,
                &date,
            )
            .map(drop)
    };
    import(
        &archive,
        workbook(|sheet| {
            with_time(sheet).and(sheet.write_row(0, 0, ["id", "end-date"])?.write(1, 0, "a"))
        }),
    )
    .unwrap();
    assert_eq!(head(&archive, "a"), r#"{"end-date":"2030-10-01T09:30:05"}"#);

    is_refused(
        workbook(|sheet| {
            sheet
                .write_row(0, 0, ["id", "note"])?
                .write(1, 0, "a")?
                .write(1, 1, 1.1)
        }),
        "format it as text",
    );
    is_refused(
        workbook(|sheet| {
            sheet
                .write_row(0, 0, ["id", "end-date"])?
                .write(1, 0, "a")?
                .write(1, 1, 47757)
        }),
        "as a date",
    );
    is_refused(
        workbook(|sheet| {
            sheet
                .write_row(0, 0, ["id", "note"])?
                .write(1, 0, "a")?
                .merge_range(1, 1, 2, 1, "x", &Format::new())
        }),
        "merged",
    );
    is_refused(b"PK\x03\x04 cut short", "not a readable XLSX");
    is_refused(b"\xd0\xcf\x11\xe0", ".xls that is damaged");
}
