//! A cell comes as it was shown, or as unreadable with the true cause.

use ocfl_ext_tables::{Cell, workbook};
use rust_xlsxwriter::{Format, Workbook};

use crate::files::{ods, read, xls, xls_cell, xls_text, xlsx_cell, zip};

/// What the first cell shows, or why it or the file is refused.
fn first(file: &[u8]) -> String {
    match read(file).map(|mut cells| cells.pop_first()) {
        Ok(Some((_, Cell::Unreadable(why)))) => why,
        Ok(Some((_, cell))) => cell.shown().unwrap().to_owned(),
        Ok(None) => "nothing".to_owned(),
        Err(error) => error.to_string(),
    }
}

#[track_caller]
fn assert_gives(file: &[u8], expected: &str) {
    let found = first(file);
    assert!(found.contains(expected), "{found}");
}

#[test]
fn in_xlsx_the_format_tells_a_day_from_a_month() {
    for (days, code, expected) in [
        (50_000, r#"[$-411]ggge"年"m"月"d"日""#, "2036-11-21"),
        (50_000, "[$-419]d mmmm yyyy", "2036-11-21"),
        (50_000, "dddd mmmm yyyy", "not a whole day"),
        (50_000, r#"yyyy"年"m"月""#, "not a whole day"),
        (61, "yyyy-mm-dd", "1900-03-01"),
        (59, "yyyy-mm-dd", "before March 1900"),
        (-400, "yyyy-mm-dd", "before March 1900"),
    ] {
        let mut workbook = Workbook::new();
        let format = Format::new().set_num_format(code);
        workbook
            .add_worksheet()
            .write_with_format(0, 0, days, &format)
            .unwrap();
        assert_gives(&workbook.save_to_buffer().unwrap(), expected);
    }
    assert_gives(&xlsx_cell(31, "", "<v>50000</v>"), "2036-11-21");
    assert_gives(&xlsx_cell(57, "", "<v>50000</v>"), "in one language");
    assert_gives(
        &xlsx_cell(14, r#"t="d""#, "<v>1850-05-06</v>"),
        "1850-05-06",
    );
    assert_gives(
        &xlsx_cell(17, r#"t="d""#, "<v>2036-11-01</v>"),
        "not a whole day",
    );
}

#[test]
fn in_ods_the_format_tells_a_day_from_a_month() {
    let styles = r#"
        <date-style name="day"><day/><month/><year/></date-style>
        <date-style name="month"><day-of-week/><month/><year/></date-style>
        <style name="Day" family="table-cell" data-style-name="day"/>
        <style name="Month" family="table-cell" data-style-name="month"/>
        <style name="Bold" family="table-cell" parent-style-name="Month"/>"#;
    for (of_column, of_cell, shown, expected) in [
        ("Month", r#"style-name="Day""#, "1 июня 2040", "2040-06-01"),
        ("Day", "", "2040年6月1日", "2040-06-01"),
        (
            "Day",
            r#"style-name="Month""#,
            "août 2040",
            "not a whole day",
        ),
        (
            "Day",
            r#"style-name="Bold""#,
            "Fr Juni 2040",
            "not a whole day",
        ),
        ("Month", "", "Fr Juni 2040", "not a whole day"),
    ] {
        let table = format!(
            r#"<table-column default-cell-style-name="{of_column}"/><table-row>
            <table-cell {of_cell} value-type="date" date-value="2040-06-01"><p>{shown}</p></table-cell></table-row>"#
        );
        assert_gives(&ods(styles, &table), expected);
    }
}

#[test]
fn a_formula_counts_only_with_a_result_that_can_be_trusted() {
    let formula = |content| {
        format!(r#"<table-row><table-cell formula="=A9">{content}</table-cell></table-row>"#)
    };
    assert_gives(&ods("", &formula("<p/>")), "nothing");
    assert_gives(&ods("", &formula("")), "no saved result");
    let result = |number: f64| {
        xls(
            "Workbook",
            6,
            &xls_cell(0x0006, (0, 0), 0, &number.to_le_bytes()),
        )
    };
    assert_gives(&result(12.0), "12");
    assert_gives(&result(0.0), "may stand for any text");
}

#[test]
fn characters_beyond_16_bits_are_joined_and_half_of_one_spoils_nothing_else() {
    let escaped = xlsx_cell(0, r#"t="str""#, "<v>_xD83C__xDF0D_ _x005F_x0041_</v>");
    assert_eq!(first(&escaped), "🌍 _x0041_");
    let cut = xls("Workbook", 6, &xls_text((0, 0), &[0x61, 0xd83c]));
    assert_eq!(first(&cut), "a\u{fffd}");
}

#[test]
fn a_file_that_is_not_read_is_called_what_it_is() {
    let cell = xls_text((0, 0), &[0x61]);
    assert_eq!(first(&xls("Book", 6, &cell)), "a");
    assert_gives(&xls("Book", 5, &cell), "Excel 95 or earlier");
    assert_gives(b"\x09\x04\x06\x00\x00\x00\x10\x00", "Excel 95 or earlier");
    let binary = r#"<r Id="1" Type="/officeDocument" Target="xl/workbook.bin"/>"#;
    assert_gives(&zip(&[("_rels/.rels", binary)]), "XLSB");
    for (start, kind) in [
        ("\n<TABLE border=1>", "HTML"),
        ("<?xml?><office:document><table:table>", "flat ODS"),
        (
            "<Workbook xmlns='urn:schemas-microsoft-com:office:spreadsheet'><Table>",
            "Excel 2003",
        ),
    ] {
        let refusal = workbook::refuse_markup(start).unwrap_err();
        assert!(refusal.to_string().contains(kind), "{refusal}");
    }
    assert!(workbook::refuse_markup("id,note\na,<table>").is_ok());
}
