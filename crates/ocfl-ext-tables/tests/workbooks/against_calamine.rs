//! Our readers and calamine's must find the same values in random workbooks.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io::Cursor;

use calamine::{Data, Reader};
use fastrand::Rng;
use jiff::ToSpan;
use jiff::civil::date;
use ocfl_ext_tables::Cell;
use rust_xlsxwriter::{Format, Workbook};

use crate::files::{ods, read, xls, xls_cell, xls_text};

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Text(String),
    Number(f64),
    Boolean(bool),
    /// From 30 December 1899.
    Day(i32),
}

type Values = BTreeMap<(usize, usize), Value>;

const ROWS: usize = 12;
const COLUMNS: usize = 30;

fn random_values(random: &mut Rng) -> Values {
    let parts = [
        "a", "007", "é", "Łódź", "😀", "<&>", "\"", "_x", "x y", "=1",
    ];
    let mut values = Values::new();
    for _ in 0..100 {
        let value = match random.u8(..5) {
            0 => Value::Number(random.i32(..).into()),
            1 => Value::Number(f64::from(random.i32(-99_999..99_999)) / 1000.0),
            2 => Value::Boolean(random.bool()),
            3 => Value::Day(random.i32(61..80_000)),
            _ => Value::Text((0..3).map(|_| parts[random.usize(..parts.len())]).collect()),
        };
        values.insert((random.usize(..ROWS), random.usize(..COLUMNS)), value);
    }
    values
}

fn as_xlsx(values: &Values) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    let day = Format::new().set_num_format("d mmm yyyy");
    for (&(row, column), value) in values {
        let (row, column) = (row as u32, column as u16);
        let written = match value {
            Value::Text(text) => sheet.write(row, column, text),
            Value::Number(number) => sheet.write(row, column, *number),
            Value::Boolean(flag) => sheet.write(row, column, *flag),
            Value::Day(days) => sheet.write_with_format(row, column, *days, &day),
        };
        written.unwrap();
    }
    workbook.save_to_buffer().unwrap()
}

fn as_xls(values: &Values) -> Vec<u8> {
    let mut cells = Vec::new();
    for (&place, value) in values {
        cells.extend(match value {
            Value::Text(text) => xls_text(place, &Vec::from_iter(text.encode_utf16())),
            Value::Number(number) => xls_cell(0x0203, place, 0, &number.to_le_bytes()),
            Value::Boolean(flag) => xls_cell(0x0205, place, 0, &[u8::from(*flag), 0]),
            Value::Day(days) => xls_cell(0x027e, place, 1, &(days << 2 | 2).to_le_bytes()),
        });
    }
    xls("Workbook", 6, &cells)
}

fn as_ods(values: &Values) -> Vec<u8> {
    let mut table = String::new();
    for row in 0..ROWS {
        table += "<table:table-row>";
        let mut next = 0;
        for (&(_, column), value) in values.range((row, 0)..(row + 1, 0)) {
            if column > next {
                let gap = column - next;
                write!(
                    table,
                    r#"<table:table-cell table:number-columns-repeated="{gap}"/>"#
                )
                .unwrap();
            }
            next = column + 1;
            let content = match value {
                Value::Text(text) => format!(
                    r#""string"><text:p>{}</text:p>"#,
                    quick_xml::escape::escape(text)
                ),
                Value::Number(number) => format!(r#""float" office:value="{number}">"#),
                Value::Boolean(flag) => format!(r#""boolean" office:boolean-value="{flag}">"#),
                Value::Day(days) => format!(
                    r#""date" office:date-value="{}">"#,
                    date(1899, 12, 30) + days.days()
                ),
            };
            write!(
                table,
                "<table:table-cell office:value-type={content}</table:table-cell>"
            )
            .unwrap();
        }
        table += "</table:table-row>";
    }
    ods("", &table)
}

fn day(iso: &str) -> Value {
    Value::Day((iso.parse::<jiff::civil::Date>().unwrap() - date(1899, 12, 30)).get_days())
}

fn by_us(file: &[u8]) -> Values {
    let mut values = Values::new();
    for (place, cell) in read(file).unwrap() {
        let value = match cell {
            Cell::Text(text) => Value::Text(text),
            Cell::Number(digits, _) => Value::Number(digits.parse().unwrap()),
            Cell::Boolean(flag) => Value::Boolean(flag),
            Cell::Moment { iso, .. } => day(&iso),
            Cell::Unreadable(why) => panic!("{why}"),
        };
        values.insert(place, value);
    }
    values
}

fn by_calamine(file: &[u8]) -> Values {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(file)).unwrap();
    let range = workbook.worksheet_range_at(0).unwrap().unwrap();
    let (top, left) = range.start().unwrap();
    let mut values = Values::new();
    for (row, column, data) in range.used_cells() {
        let value = match data {
            Data::String(text) => Value::Text(text.clone()),
            Data::Float(number) => Value::Number(*number),
            Data::Int(number) => Value::Number(*number as f64),
            Data::Bool(flag) => Value::Boolean(*flag),
            Data::DateTime(days) => Value::Day(days.as_f64() as i32),
            Data::DateTimeIso(iso) => day(iso),
            other => panic!("{other:?}"),
        };
        values.insert((top as usize + row, left as usize + column), value);
    }
    values
}

#[test]
fn both_read_what_was_written() {
    for seed in 0..30 {
        let values = random_values(&mut Rng::with_seed(seed));
        for (format, file) in [
            ("XLSX", as_xlsx(&values)),
            ("XLS", as_xls(&values)),
            ("ODS", as_ods(&values)),
        ] {
            let ours = by_us(&file);
            assert_eq!(ours, by_calamine(&file), "{format}, seed {seed}");
            assert_eq!(ours, values, "{format}, seed {seed}");
        }
    }
}
