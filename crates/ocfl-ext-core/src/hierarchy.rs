//! The folders below a storage root that are no part of it, and so are never searched for objects.

use crate::{Finding, StoragePath, codes};

/// Where file systems, file servers and desktops keep snapshots, deleted files and indexes.
const FILE_SYSTEM_FOLDERS: [&str; 24] = [
    "#recycle",
    "#snapshot",
    "$RECYCLE.BIN",
    ".@__thumb",
    ".AppleDouble",
    ".DocumentRevisions-V100",
    ".Spotlight-V100",
    ".TemporaryItems",
    ".Trash",
    ".Trashes",
    ".ckpt",
    ".fseventsd",
    ".recycle",
    ".snap",
    ".snapshot",
    ".snapshots",
    ".zfs",
    "@Recently-Snapshot",
    "@Recycle",
    "@eaDir",
    "@sharesnap",
    "System Volume Information",
    "lost+found",
    "~snapshot",
];

pub(crate) fn is_file_system_folder(name: &str) -> bool {
    name.get(..7)
        .is_some_and(|start| start.eq_ignore_ascii_case(".Trash-"))
        || FILE_SYSTEM_FOLDERS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(name))
}

/// The outermost such folder on the way to `path`, or `path` itself if it is one.
pub(crate) fn file_system_folder(path: &StoragePath) -> Option<StoragePath> {
    let depth = path.as_str().split('/').position(is_file_system_folder)?;
    Some(
        path.folders_above()
            .nth(depth)
            .unwrap_or_else(|| path.clone()),
    )
}

pub(crate) fn nested_root(folder: &StoragePath) -> Finding {
    let message = format!("{folder} is a storage root of its own, and was skipped");
    Finding::new(&codes::NESTED_ROOT, message).in_file(folder)
}
