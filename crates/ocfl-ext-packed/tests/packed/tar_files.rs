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
        .link(EntryType::Link, "to-second", content);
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
    let padded = [whole.as_slice(), &[0; 10_240]].concat();
    assert_eq!(unpacked(&padded), shown());
    // A download into a file that was given its size first.
    let unfilled = [&whole[..1024], &vec![0; 17 << 20]].concat();
    assert_refused(&unfilled, PackErrorKind::Damaged, "zeros");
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
