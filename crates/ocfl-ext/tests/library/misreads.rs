//! What is imported from text is what its author meant, or the cell is refused.

use std::sync::{Arc, Mutex};

use ocfl_ext::table::{ReadOptions, Table};
use ocfl_ext::{Archive, DateOrder, Scan, StorageRoot, WriteMode};
use rust_xlsxwriter::{Format, Workbook};

use crate::archives::{
    assert_refused, head, import, import_with, open, plain, read_table, register, registered, store,
};

/// The head of `a` after the import.
#[track_caller]
fn imported(file: &str) -> String {
    let archive = open(registered(["a", "b", "c"]));
    import(&archive, file).unwrap();
    head(&archive, "a")
}

#[track_caller]
fn is_refused(file: &str, cause: &str) {
    assert_refused(import(&open(registered(["a", "b", "c"])), file), cause);
}

#[test]
fn a_column_has_one_decimal_mark() {
    for separator in [',', ';', '\t', '|'] {
        let file = |cells: [&str; 3]| {
            let [a, b, c] = cells;
            format!("id_size\na_\"{a}\"\nb_\"{b}\"\nc_\"{c}\"\n")
                .replace('_', &separator.to_string())
        };
        assert_eq!(imported(&file(["1.500", "12,5", ""])), r#"{"size":1500}"#);
        assert_eq!(
            imported(&file(["1.500", "1.234.567", ""])),
            r#"{"size":1500}"#
        );
        assert_eq!(imported(&file(["1,500", "12.5", ""])), r#"{"size":1500}"#);
        assert_eq!(imported(&file(["1,500", "12,5", ""])), r#"{"size":1.500}"#);
        is_refused(&file(["1.500", "12,5", "0.25"]), "one decimal mark");
    }
}

#[test]
fn what_is_read_but_may_be_meant_otherwise_gets_a_warning() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet
        .write_row_matrix(0, 0, [["id", "end-date"], ["a", ""]])
        .unwrap();
    sheet
        .write_with_format(1, 1, 47757.5, &Format::new().set_num_format("yyyy-mm-dd"))
        .unwrap();
    let with_hidden_time = workbook.save_to_buffer().unwrap();
    let cases: [(&[u8], &str); 9] = [
        (b"id,tags\na,x|y\n", r#"write ["x","y"]"#),
        (
            b"id\tsize\tnote\na\t1.500\t'007\n",
            "read as a decimal mark",
        ),
        (b"id\tsize\tnote\na\t1.500\t'007\n", "with its apostrophe"),
        (b"id\tsize\na\t1.500\n", "read as a decimal mark"),
        (b"id\tsize\na\t1.5\n", ""),
        (b"id,size\na,1.500\n", ""),
        (b"id,note\na,'007\n", "with its apostrophe"),
        (
            b"id,note,ocfl-ext-revision\na,stale,\n",
            "row 2 has no revision",
        ),
        (&with_hidden_time, "shows only the day"),
    ];
    for (file, expected) in cases {
        let storage = registered(["a"]);
        store(&storage, "a", r#"{"v1":{},"v2":{"note":"x"}}"#);
        let notices = Arc::new(Mutex::new(String::new()));
        let seen = notices.clone();
        let root = StorageRoot::new(storage).unwrap();
        let root = root.on_notice(move |notice| *seen.lock().unwrap() += &notice.to_string());
        assert_eq!(import(&Archive::new(root), file), Ok(1));
        let notices = notices.lock().unwrap();
        assert!(
            notices.contains(expected) && notices.is_empty() == expected.is_empty(),
            "{expected}: {notices}"
        );
    }
}

#[test]
fn dates_with_one_meaning_are_read_and_a_column_may_settle_the_order() {
    for (cells, expected) in [
        (["20200304", ""], "2020-03-04"),
        (["2020–03–04", ""], "2020-03-04"),
        (["04/03/2020", "31/12/2020"], "2020-03-04"),
        (["04/03/2020", "12/31/2020"], "2020-04-03"),
        (["2020-03", ""], "2020-03"),
    ] {
        let file = format!("id,end-date\na,{}\nb,{}\n", cells[0], cells[1]);
        assert_eq!(imported(&file), format!(r#"{{"end-date":"{expected}"}}"#));
    }
    is_refused(
        "id,end-date\na,04/03/2020\nb,31/12/2020\nc,12/31/2020\n",
        "ambiguous",
    );
    is_refused("id,end-date,note\na,04/03/2020,31/12/2020\n", "ambiguous");
    is_refused("id,end-date\na,03.04.2030\nb,12/31/2030\n", "ambiguous");
    is_refused("id,end-date\na,31122030\n", "not an ISO 8601 date");
    let archive = open(registered(["a", "b"])).with_date_order(DateOrder::MonthFirst);
    assert_refused(
        import(&archive, "id,end-date\na,04/03/2020\nb,31/12/2020\n"),
        "order mdy",
    );
}

#[test]
fn a_month_is_no_day_and_an_impossible_day_is_not_called_ambiguous() {
    for month in ["March 2020", "Mar-20", "03/2020", "2020/3"] {
        is_refused(&format!("id,end-date\na,{month}\n"), "names a month");
    }
    for day in [
        "31/02/2020",
        "20300230",
        "30 Feb 30",
        "32.13.45",
        "2020-13-45",
        "00/00/00",
    ] {
        is_refused(&format!("id,end-date\na,{day}\n"), "does not exist");
    }
}

#[test]
fn a_placeholder_creates_no_object() {
    for placeholder in ["n/a", "N.A.", "-", "–", "?", "None", "no", "NULL", "0"] {
        let file = format!("id,deaccessioned.reason\na,{placeholder}\n");
        is_refused(&file, "looks like \"nothing\"");
        assert_refused(
            import(&open(plain(["a"])), file.replace(".reason", "")),
            "nothing",
        );
    }
    assert_eq!(imported("id,note\na,n/a\n"), r#"{"note":"n/a"}"#);
    let archive = open(plain(["a"]));
    assert_eq!(
        import(&archive, "id,loan.to,loan.until\na,Museum,n/a\n"),
        Ok(1)
    );
    assert_eq!(import(&archive, "id,loan.to\na,-\n"), Ok(1));
}

#[test]
fn headings_are_known_in_other_spellings() {
    for id in ["Object ID", "object_id", "Identifier"] {
        let file = format!(
            "{id},End date,PACKAGING_FORMAT,open,Deaccessioned reason\na,2030-01-01,Bag/1,N,Lost\n"
        );
        let expected = r#"{"end-date":"2030-01-01","packagingFormat":"Bag/1","open":false,"deaccessioned":{"reason":"Lost"}}"#;
        assert_eq!(imported(&file), expected);
    }
    for file in [
        "Identifier,note\nb,en\na,id\n",
        "Identifier,12\nid,note\na,id\n",
    ] {
        assert_eq!(imported(file), r#"{"note":"id"}"#);
    }
    assert_eq!(
        imported(r#"[{"Object ID": "a", "Open": "Y"}]"#),
        r#"{"open":true}"#
    );

    let archive = open(registered(["a"]));
    register(
        &archive,
        r#"{"identifier": {"description": "d"}, "end_date": {"description": "d"}}"#,
    )
    .unwrap();
    assert_eq!(import(&archive, "Identifier,id\nb,a\n"), Ok(1));
    assert_eq!(head(&archive, "a"), r#"{"identifier":"b"}"#);
    assert_refused(
        import(&archive, "id,End date\na,2030-01-01\n"),
        "not a registered",
    );
}

#[test]
fn columns_can_be_named_and_ignored() {
    let options = ReadOptions::new()
        .column("ref", "id")
        .column("Land", "note")
        .ignore_column("Remarks");
    for file in [
        "Ref,Land,Remarks,remarks\na,ID,x,y\n,,only a remark,\n",
        r#"{"Ref": "a", "Land": "ID", "Remarks": 1}"#,
        r#"{"Ref": "a", "properties": {"Land": "ID", "Remarks": 1}}"#,
    ] {
        let archive = open(registered(["a"]));
        assert_eq!(import_with(&archive, file, &options), Ok(1), "{file}");
        assert_eq!(head(&archive, "a"), r#"{"note":"ID"}"#);
        let slip = options.clone().ignore_column("Remark");
        assert_refused(import_with(&archive, file, &slip), "no column \"Remark\"");
    }
}

#[test]
fn a_guessed_encoding_is_a_warning_with_a_sample() {
    let table = read_table(b"id,note\na,\xa3\xf3d\x9f\n", &ReadOptions::new()).unwrap();
    assert!(
        table.warnings()[0].contains("line 2 has \"£ódŸ\""),
        "{:?}",
        table.warnings()
    );
}

#[test]
fn a_plain_sheet_counts_what_it_replaces_and_what_it_leaves() {
    let storage = registered(["a"]);
    store(
        &storage,
        "a",
        r#"{"v1":{"note":"x","size":1},"v2":{"note":"x","size":2}}"#,
    );
    let file = b"id,version,note,size,open\na,1,y,,yes\na,2,x,3,\n";
    let archive = open(storage);
    let plan = archive
        .writer(WriteMode::DryRun)
        .plan_import(&Table::read(file, None).unwrap(), &Scan::new());
    let plan = plan.unwrap();
    assert_eq!(
        (plan.replaced_values(), plan.empty_cells_over_values()),
        (2, 1)
    );
}

#[test]
fn an_error_is_known_in_any_language() {
    for error in [
        "#NV",
        "#WERT!",
        "#¿NOMBRE?",
        "#Н/Д",
        "#DEEL/0!",
        "Fout:522",
        "Err :502",
        "#####",
    ] {
        is_refused(&format!("id,note\na,{error}\n"), "spreadsheet error");
    }
    for text in ["#1", "#FFAA00", "#MeToo", "#", "hdl:502", "Box:12"] {
        assert_eq!(
            imported(&format!("id,note\na,{text}\n")),
            format!(r#"{{"note":"{text}"}}"#)
        );
    }
}

#[test]
fn a_column_without_a_heading_goes_by_its_number() {
    let file = ",id,,note\n7,a,3,x\n";
    is_refused(file, "by its number, 1");
    let archive = open(registered(["a"]));
    let options = ReadOptions::new().ignore_column("1").column("3", "size");
    assert_eq!(import_with(&archive, file, &options), Ok(1));
    assert_eq!(head(&archive, "a"), r#"{"size":3,"note":"x"}"#);
}

#[test]
fn what_cannot_be_seen_is_no_part_of_a_heading() {
    let file = "\u{200e}id,note\u{200b},si\u{ad}ze\na,x,3\n";
    assert_eq!(imported(file), r#"{"note":"x","size":3}"#);
    let archive = open(plain(["a"]));
    import(&archive, "id,shelf\u{200b}\na,x\n").unwrap();
    assert_eq!(head(&archive, "a"), r#"{"shelf":"x"}"#);
}

#[test]
fn lines_are_counted_whatever_ends_them() {
    for end in ["\r", "\n", "\r\n"] {
        let file = [format!("id,note{end}a,x{end}b,caf").as_bytes(), b"\xe9"].concat();
        let table = read_table(file, &ReadOptions::new()).unwrap();
        assert!(table.warnings()[0].contains("line 3 "), "{end:?}");
    }
}
