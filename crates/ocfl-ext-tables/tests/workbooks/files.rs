//! Writes small workbooks, and reads them back as cells.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};
use std::ops::RangeInclusive;

use ocfl_ext_tables::workbook::{self, Merged, Sheet, SheetRow, Visibility, Visitor};
use ocfl_ext_tables::{Cell, Error};
use zip::write::SimpleFileOptions;

/// By row and column, both from 0.
#[derive(Default)]
struct Cells(BTreeMap<(usize, usize), Cell>);

impl Sheet for Cells {
    fn add(&mut self, row: SheetRow) -> io::Result<()> {
        for entry in row.entries {
            self.0.insert((row.number - 1, entry.position), entry.cell);
        }
        Ok(())
    }

    fn hide_columns(&mut self, _: RangeInclusive<usize>) {}

    fn merge(&mut self, _: Merged) {}
}

impl Visitor for Cells {
    type Sheet = Self;

    fn begin(&mut self, _: String, _: Visibility) -> Option<Self> {
        Some(Self::default())
    }

    fn end(&mut self, sheet: Self) -> io::Result<()> {
        *self = sheet;
        Ok(())
    }
}

pub fn read(file: &[u8]) -> Result<BTreeMap<(usize, usize), Cell>, Error> {
    let mut cells = Cells::default();
    assert!(workbook::read(&mut Cursor::new(file), &mut cells)?);
    Ok(cells.0)
}

pub fn zip(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// `table` is the content of its one sheet.
pub fn ods(styles: &str, table: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content>{styles}<office:spreadsheet><table:table table:name=\"One\">{table}\
         </table:table></office:spreadsheet></office:document-content>"
    );
    zip(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &content),
    ])
}

/// Its one cell has `attributes` and `content`, and the number format `format`.
pub fn xlsx_cell(format: usize, attributes: &str, content: &str) -> Vec<u8> {
    let relationship =
        |id, kind, target| format!(r#"<r Id="{id}" Type="/{kind}" Target="{target}"/>"#);
    let parts =
        relationship(1, "worksheet", "sheet.xml") + &relationship(2, "styles", "styles.xml");
    zip(&[
        (
            "_rels/.rels",
            &relationship(1, "officeDocument", "book.xml"),
        ),
        ("_rels/book.xml.rels", &parts),
        ("book.xml", r#"<sheet id="1"/>"#),
        (
            "styles.xml",
            &format!(r#"<cellXfs><xf numFmtId="{format}"/></cellXfs>"#),
        ),
        (
            "sheet.xml",
            &format!("<row><c {attributes}>{content}</c></row>"),
        ),
    ])
}

fn record(kind: u16, data: &[u8]) -> Vec<u8> {
    [
        &kind.to_le_bytes(),
        &(data.len() as u16).to_le_bytes(),
        data,
    ]
    .concat()
}

/// Style 0 is General, and style 1 a day.
pub fn xls_cell(kind: u16, place: (usize, usize), style: u16, data: &[u8]) -> Vec<u8> {
    let head = [place.0 as u16, place.1 as u16, style].map(u16::to_le_bytes);
    record(kind, &[head.as_flattened(), data].concat())
}

pub fn xls_text(place: (usize, usize), units: &[u16]) -> Vec<u8> {
    let mut data = Vec::from((units.len() as u16).to_le_bytes());
    data.push(1);
    data.extend(units.iter().flat_map(|unit| unit.to_le_bytes()));
    xls_cell(0x0204, place, 0, &data)
}

/// `version` is 6 for Excel 97, and 5 for Excel 95.
pub fn xls(stream_name: &str, version: u8, cells: &[u8]) -> Vec<u8> {
    let begin = |kind| {
        record(
            0x0809,
            &[0, version, kind, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        )
    };
    let end = record(0x000a, &[]);
    let mut stream = begin(0x05);
    for format in [0, 14] {
        let mut style = [0; 20];
        style[2] = format;
        stream.extend(record(0x00e0, &style));
    }
    let name = b"\0\0\x03\0One";
    let offset = stream.len() + 4 + 4 + name.len() + end.len();
    stream.extend(record(
        0x0085,
        &[&(offset as u32).to_le_bytes()[..], name].concat(),
    ));
    stream.extend([&end, &begin(0x10), cells, &end].concat());

    let empty = Cursor::new(Vec::new());
    let mut file = cfb::CompoundFile::create_with_version(cfb::Version::V3, empty).unwrap();
    file.create_stream(stream_name)
        .unwrap()
        .write_all(&stream)
        .unwrap();
    file.flush().unwrap();
    file.into_inner().into_inner()
}
