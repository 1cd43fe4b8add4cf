//! Any file can be read as a table and checked against an archive.
#![no_main]

use std::io::{Cursor, Write};
use std::num::NonZeroUsize;
use std::sync::LazyLock;

use ocfl_ext::table::Table;
use ocfl_ext::{Archive, ImportError, Scan, WriteMode};
use zip::CompressionMethod::Stored;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

static ARCHIVE: LazyLock<Archive> = LazyLock::new(|| {
    let root = "/../conformance-fixtures/releases/warning/0.1.0/root";
    Archive::open(env!("CARGO_MANIFEST_DIR").to_owned() + root).unwrap()
});

const XLSX_RELATIONSHIPS: &[u8] = br#"<r><r Id="1" Type="/officeDocument" Target="/book"/>
    <r Id="2" Type="/styles" Target="/book"/><r Id="3" Type="/sharedStrings" Target="/book"/></r>"#;

/// A change to a ZIP file only breaks its checksum, so XML is packed here. For XLSX, the one text
/// stands for the workbook, its styles, its strings and its sheet.
fn packed(input: &[u8]) -> Vec<u8> {
    let parts = match input {
        [b'<', b'w', ..] => vec![
            ("_rels/.rels", XLSX_RELATIONSHIPS),
            ("_rels/book.rels", XLSX_RELATIONSHIPS),
            ("book", input),
        ],
        [b'<', ..] => vec![("content.xml", input)],
        _ => return input.to_vec(),
    };
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(
            name,
            SimpleFileOptions::default().compression_method(Stored),
        )
        .unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(table) = Table::read(&packed(input), None) {
        let plan = ARCHIVE
            .writer(WriteMode::DryRun)
            .plan_import(&table, &Scan::new().jobs(NonZeroUsize::MIN));
        assert!(!matches!(plan, Err(ImportError::Failed(_))), "{plan:?}");
    }
});
