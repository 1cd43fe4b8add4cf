//! What tar programs write.

use ocfl_ext_core::storage::{EntryKind, Storage, StorageErrorKind};
use ocfl_ext_packed::PackErrorKind;
use tar::{EntryType, Header};

use crate::packing::{
    Folder, RECORD, Tar, assert_refused, gzip, path, read, sample, shown, tar, unpacked,
};

#[track_caller]
fn assert_shows(tar: Tar, added: &[(&str, &str)]) {
    let mut expected = shown();
    expected.extend(crate::packing::some(added));
    let bytes = tar.finish();
    assert_eq!(unpacked(&bytes), expected);
    assert_eq!(unpacked(&gzip(&bytes)), expected);
}

#[test]
fn long_names_are_read_in_gnu_pax_and_ustar_form() {
    let [gnu, pax, ustar] =
        ["gnu", "pax", "ustar"].map(|form| format!("{}/{form}", "é".repeat(60)));
    let mut tar = Tar::of(&sample()).file(&gnu, "1");
    let records = [("path", pax.as_bytes()), ("mtime", b"1.5")];
    tar.0.append_pax_extensions(records).unwrap();
    tar = tar.file("cut short", "2");
    let mut header = Header::new_ustar();
    header.set_size(1);
    tar.0.append_data(&mut header, &ustar, &b"3"[..]).unwrap();
    assert_shows(tar, &[(&gnu, "1"), (&pax, "2"), (&ustar, "3")]);
}

#[test]
fn folder_entries_and_global_headers_change_nothing() {
    let tar = Tar::of(&sample())
        .entry(
            EntryType::XGlobalHeader,
            b"/tmp/GlobalHead.1",
            "",
            b"13 comment=a\n",
        )
        .link(EntryType::Directory, "./", "")
        .link(EntryType::Directory, "a/object/", "")
        .file("a/", "");
    assert_shows(tar, &[]);
}

#[test]
fn of_a_path_that_is_there_twice_the_last_wins() {
    let tar = Tar::of(&sample()).file(format!("./{RECORD}"), "newer");
    assert_shows(tar, &[(RECORD, "newer")]);
}

#[test]
fn a_hard_link_has_the_bytes_that_its_target_had_then() {
    let content = "a/object/v1/content/file";
    let tar = Tar::of(&sample())
        .file("file", "old")
        .link(EntryType::Link, "to-file", "./file")
        .link(EntryType::Link, "to-link", "to-file")
        .file("file", "new")
        .file(content, "first")
        .link(EntryType::Link, "to-first", content)
        .file(content, "second")
        .link(EntryType::Link, content, content)
        .link(EntryType::Link, "to-second", content)
        .link(EntryType::Link, "to-second", "to-second");
    let added = [
        ("file", "new"),
        ("to-file", "old"),
        ("to-link", "old"),
        ("to-first", "first"),
        ("to-second", "second"),
    ];
    assert_shows(tar, &added);
}

#[test]
fn a_hard_link_to_nothing_or_to_the_outside_is_refused() {
    let with_link = |target| Tar::of(&sample()).link(EntryType::Link, "link", target);
    assert_refused(
        &with_link("none").finish(),
        PackErrorKind::Damaged,
        "\"none\"",
    );
    assert_refused(
        &with_link("../up").finish(),
        PackErrorKind::UnsafeEntry,
        "../up",
    );
}

#[test]
fn links_and_special_files_are_listed_and_never_followed() {
    let tar = Tar::of(&sample())
        .link(EntryType::Symlink, "odd/link", "../a")
        .file("odd/link/below", "text")
        .link(EntryType::Symlink, "odd/link", "../a")
        .link(EntryType::Fifo, "odd/pipe", "")
        .file(b"odd/\xff/file", "");
    let folder = Folder::new();
    let storage: &dyn Storage = &folder.open(&tar.finish()).unwrap();
    let entries = storage.entries(&path("odd")).unwrap().unwrap();
    assert_eq!(
        Vec::from_iter(entries.into_iter().map(|(_, kind)| kind)),
        [EntryKind::Link, EntryKind::Other, EntryKind::UnnamedFolder]
    );
    for file in [
        "odd/link",
        "odd/link/below",
        "odd/link/object/inventory.json",
    ] {
        let error = read(storage, file).unwrap_err();
        assert_eq!(error.kind(), StorageErrorKind::Link);
    }
    let error = read(storage, "odd/pipe").unwrap_err();
    assert_eq!(error.kind(), StorageErrorKind::WrongKind);
}

#[test]
fn the_end_marker_must_be_there_and_be_the_end() {
    let whole = tar(&sample());
    for missing in [512, 1024] {
        let cut = &whole[..whole.len() - missing];
        assert_refused(cut, PackErrorKind::Damaged, "no end marker");
        assert_refused(&gzip(cut), PackErrorKind::Damaged, "no end marker");
    }
    assert_refused(
        &whole.repeat(2),
        PackErrorKind::Damaged,
        "after its end marker",
    );
}

#[test]
fn zeros_may_fill_a_record_and_no_more() {
    let filled_to = |start: &[u8], length| [start, &vec![0; length - start.len()]].concat();
    let whole = tar(&sample());
    for record in [10_240, 126 * 512, 1 << 16, 1 << 20] {
        let padded = filled_to(&whole, whole.len().next_multiple_of(record));
        assert_eq!(unpacked(&padded), shown());
    }
    // A download into a file that was given its size first.
    for (arrived, length) in [(1024, 30_720), (1024, 32 << 20), (0, 1 << 20)] {
        let unfilled = filled_to(&whole[..arrived], length);
        assert_refused(&unfilled, PackErrorKind::Damaged, "more zeros");
    }
}

#[test]
fn pax_records_may_have_line_breaks_and_give_the_size() {
    let mut tar = Tar::of(&sample());
    let records = [
        ("SCHILY.acl.access", &b"user::rw-\n14 path=wrong\n"[..]),
        ("path", b"two\nlines"),
        ("size", b"4"),
    ];
    tar.0.append_pax_extensions(records).unwrap();
    let mut header = Header::new_ustar();
    header.set_size(0);
    tar.0.append_data(&mut header, "x", &b"text"[..]).unwrap();
    assert_shows(tar, &[("two\nlines", "text")]);
}

#[test]
fn a_sparse_file_is_read_only_if_it_has_no_holes() {
    let sparse = |map: &str, size: &str| {
        let mut tar = Tar::of(&sample());
        let records = [("GNU.sparse.name", RECORD), ("GNU.sparse.realsize", size)];
        let records = records.map(|(key, value)| (key, value.as_bytes()));
        tar.0.append_pax_extensions(records).unwrap();
        tar.file("GNUSparseFile.0/record.json", format!("{map:\0<512}text"))
    };
    assert_shows(sparse("1\n0\n4\n", "4"), &[(RECORD, "text")]);
    let folder = Folder::new();
    let storage = folder.open(&sparse("1\n512\n4\n", "516").finish()).unwrap();
    let error = read(&storage, RECORD).unwrap_err();
    assert!(error.to_string().contains("holes"), "{error}");
}

#[test]
fn a_file_may_not_hide_a_folder() {
    let tar = Tar::of(&sample()).file("a/object", "").finish();
    assert_refused(
        &tar,
        PackErrorKind::Unsupported,
        "\"a/object\" takes the place",
    );
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let whole = tar(&sample());
    let (first, second) = whole.split_at(700);
    let members = [gzip(first), gzip(second), vec![0; 100]].concat();
    assert_eq!(unpacked(&members), shown());
}

#[test]
fn a_name_that_would_fill_the_memory_is_refused() {
    let tar = Tar::of(&sample()).file("n".repeat(17 << 20), "").finish();
    assert_refused(&tar, PackErrorKind::Damaged, "over 16 MiB");
}

#[test]
fn a_file_over_the_limit_is_refused_when_it_is_asked_for() {
    let tar = Tar::of(&sample()).file(RECORD, vec![0; 65 << 20]).finish();
    for bytes in [gzip(&tar), tar] {
        let folder = Folder::new();
        let error = folder
            .open(&bytes)
            .unwrap()
            .open(&path(RECORD))
            .err()
            .unwrap();
        assert_eq!(error.kind(), StorageErrorKind::TooLarge);
    }
}
