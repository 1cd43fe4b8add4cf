//! The back ends keep the contract, and the disk keeps its own promises.

use ocfl_ext_core::storage::{DiskStorage, MemoryStorage};
use ocfl_ext_core::testing::storage_contract;

fn disk(folder: &std::path::Path) -> DiskStorage {
    DiskStorage::new(folder).unwrap()
}

#[test]
fn memory_keeps_the_contract() {
    storage_contract(MemoryStorage::new);
    storage_contract(|| Box::new(MemoryStorage::new()) as Box<dyn ocfl_ext_core::storage::Storage>);
}

#[test]
fn disk_keeps_the_contract() {
    let parent = tempfile::tempdir().unwrap();
    storage_contract(|| disk(&tempfile::tempdir_in(&parent).unwrap().keep()));
}

#[cfg(unix)]
mod unix {
    use std::fs;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

    use ocfl_ext_core::storage::{Precondition, Storage, StorageErrorKind};
    use ocfl_ext_core::testing::{files, put};

    use super::disk;

    #[test]
    fn links_are_neither_followed_nor_written_through() {
        let (root, outside) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        fs::write(outside.path().join("file"), "outside").unwrap();
        symlink(outside.path(), root.path().join("folder")).unwrap();
        symlink(outside.path().join("file"), root.path().join("file")).unwrap();
        let storage = disk(root.path());
        let mut writer = storage.lock(&"ours".parse().unwrap()).unwrap();
        for path in ["file", "folder", "folder/file", "folder/new/file"] {
            let path = path.parse().unwrap();
            assert_eq!(storage.open(&path).unwrap_err().kind(), StorageErrorKind::Link);
            assert_eq!(storage.exists(&path).unwrap_err().kind(), StorageErrorKind::Link);
            assert_eq!(storage.near(&path).unwrap_err().kind(), StorageErrorKind::Link);
            assert_eq!(storage.lock(&path).err().unwrap().kind(), StorageErrorKind::Link);
            assert_eq!(
                writer.put(&path, &mut &b"x"[..], Precondition::Absent).unwrap_err().kind(),
                StorageErrorKind::Link
            );
        }
        assert_eq!(files(&disk(outside.path())), [("file".to_owned(), b"outside".to_vec())].into());
    }

    #[test]
    fn a_replaced_file_keeps_its_mode_and_owner() {
        let root = tempfile::tempdir().unwrap();
        let file = root.path().join("file");
        fs::write(&file, "old").unwrap();
        let usual_mode = fs::metadata(&file).unwrap().mode();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o440)).unwrap();
        let _only_as_root = chown(&file, Some(1234), Some(5678));
        let access =
            || fs::metadata(&file).map(|file| (file.mode(), file.uid(), file.gid())).unwrap();
        let before = access();
        put(&disk(root.path()), "file", "new");
        put(&disk(root.path()), "fresh", "new");
        assert_eq!((access(), fs::read(&file).unwrap()), (before, b"new".to_vec()));
        assert_eq!(fs::metadata(root.path().join("fresh")).unwrap().mode(), usual_mode);
    }

    #[test]
    fn what_a_killed_writer_left_blocks_nobody() {
        let root = tempfile::tempdir().unwrap();
        for leftover in [".ocfl-ext.lock", ".ocfl-ext.tmp"] {
            fs::write(root.path().join(leftover), "left").unwrap();
        }
        put(&disk(root.path()), "file", "new");
        assert_eq!(Vec::from_iter(files(&disk(root.path())).into_keys()), ["file"]);
    }
}
