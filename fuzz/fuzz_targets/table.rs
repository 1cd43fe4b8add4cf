//! Any file can be read as a table and checked against an archive.
#![no_main]

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use ocfl_ext::table::Table;
use ocfl_ext::{Archive, ImportError, Scan, WriteMode};

static ARCHIVE: LazyLock<Archive> = LazyLock::new(|| {
    let root = "/../conformance-fixtures/releases/warning/0.1.0/root";
    Archive::open(env!("CARGO_MANIFEST_DIR").to_owned() + root).unwrap()
});

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Ok(table) = Table::read(file, None) {
        let plan = ARCHIVE
            .writer(WriteMode::DryRun)
            .plan_import(&table, &Scan::new().jobs(NonZeroUsize::MIN));
        assert!(!matches!(plan, Err(ImportError::Failed(_))), "{plan:?}");
    }
});
