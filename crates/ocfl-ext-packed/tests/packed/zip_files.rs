//! What zip programs write.

use ocfl_ext_core::storage::{Storage, StorageErrorKind};
use ocfl_ext_packed::PackErrorKind;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System};

use crate::packing::{
    Folder, RECORD, assert_refused, path, read, renamed, sample, shown, unpacked, zip, zip_with,
};

/// Offsets in a record of the central directory.
const FLAGS: usize = 8;
const METHOD: usize = 10;
const SIZE: usize = 24;
const NAME: usize = 46;

/// The sample, with a field of one entry's record changed.
fn with_field(name: &str, offset: usize, value: &[u8]) -> Vec<u8> {
    let mut bytes = zip(&sample());
    let mut windows = bytes.windows(name.len());
    let record = windows
        .rposition(|window| window == name.as_bytes())
        .unwrap()
        - NAME;
    bytes[record + offset..][..value.len()].copy_from_slice(value);
    bytes
}

#[test]
fn stored_and_zip64_entries_are_read() {
    let plain = SimpleFileOptions::default();
    for options in [
        plain.compression_method(CompressionMethod::Stored),
        plain.large_file(true),
    ] {
        assert_eq!(unpacked(&zip_with(&sample(), options)), shown());
    }
}

#[test]
fn backslashes_separate_folders_unless_unix_made_them_part_of_a_name() {
    let backslashed = renamed(&sample(), |path| path.replace('/', "\\"));
    for system in [System::Dos, System::Unix] {
        let options = SimpleFileOptions::default().system(system);
        assert_eq!(unpacked(&zip_with(&backslashed, options)), shown());
    }
    let mut files = sample();
    files.insert("a/object/v1/content/..\\name".to_owned(), Vec::new());
    let from = |system| zip_with(&files, SimpleFileOptions::default().system(system));
    assert_eq!(unpacked(&from(System::Unix)), shown());
    assert_refused(&from(System::Dos), PackErrorKind::UnsafeEntry, "outside");
}

#[test]
fn encryption_and_other_compression_are_refused_by_name() {
    for (offset, value, words) in [
        (FLAGS, 1, "is encrypted"),
        (METHOD, 9, "Deflate64"),
        (METHOD, 12, "bzip2"),
        (METHOD, 14, "LZMA"),
        (METHOD, 93, "Zstandard"),
        (METHOD, 77, "77"),
    ] {
        let bytes = with_field(RECORD, offset, &[value]);
        assert_refused(&bytes, PackErrorKind::Unsupported, words);
        assert_refused(&bytes, PackErrorKind::Unsupported, RECORD);
    }
}

#[test]
fn content_may_be_compressed_in_any_way() {
    let bytes = with_field("a/object/v2/content/page.tif", METHOD, &[9]);
    assert_eq!(unpacked(&bytes), shown());
}

#[test]
fn a_file_is_not_unpacked_past_the_limit_or_past_the_size_it_states() {
    let folder = Folder::new();
    let huge = with_field(RECORD, SIZE, &(65_u32 << 20).to_le_bytes());
    let error = folder
        .open(&huge)
        .unwrap()
        .open(&path(RECORD))
        .err()
        .unwrap();
    assert_eq!(error.kind(), StorageErrorKind::TooLarge);
    let understated = folder.open(&with_field(RECORD, SIZE, &[2])).unwrap();
    let error = read(&understated, RECORD).unwrap_err();
    assert!(error.to_string().contains("damaged"), "{error}");
}

#[test]
fn a_directory_that_hides_entries_is_damage() {
    let mut bytes = zip(&sample());
    let end = bytes.len() - 22;
    bytes[end + 8] -= 1;
    bytes[end + 10] -= 1;
    assert_refused(&bytes, PackErrorKind::Damaged, "more entries");
    bytes[end + 8] = 0;
    bytes[end + 10] = 0;
    assert_refused(&bytes, PackErrorKind::Damaged, "more entries");
    let twice = zip(&sample()).repeat(2);
    assert_refused(&twice, PackErrorKind::Damaged, "after its end");
}

#[test]
fn a_truncated_file_is_not_taken_for_a_zip_file_in_its_content() {
    let mut files = sample();
    files.insert("z/v1/content/deposit.zip".to_owned(), zip(&sample()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let whole = zip_with(&files, stored);
    let inner_end = whole
        .windows(4)
        .position(|mark| mark == b"PK\x05\x06")
        .unwrap();
    assert_refused(&whole[..inner_end + 30], PackErrorKind::Damaged, "damaged");
}
