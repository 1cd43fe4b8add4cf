//! The back ends keep the contract, and the disk keeps its own promises.

use std::sync::Arc;
use std::time::Duration;

use ocfl_ext_core::storage::{DiskStorage, LockWait, MemoryStorage, Storage, StorageErrorKind};
use ocfl_ext_core::testing::{put, storage_contract};
use ocfl_ext_core::{Error, StoragePath, StorageRoot};

fn disk(folder: &std::path::Path) -> DiskStorage {
    DiskStorage::new(folder).unwrap()
}

#[test]
fn memory_keeps_the_contract() {
    storage_contract(MemoryStorage::new);
    storage_contract(|| Box::new(MemoryStorage::new()) as Box<dyn Storage>);
}

#[test]
fn disk_keeps_the_contract() {
    let parent = tempfile::tempdir().unwrap();
    storage_contract(|| disk(&tempfile::tempdir_in(&parent).unwrap().keep()));
}

#[test]
fn the_caller_chooses_how_long_to_wait_for_a_lock() {
    let folder = tempfile::tempdir().unwrap();
    let storages: [Box<dyn Storage>; 2] = [
        Box::new(MemoryStorage::new()),
        Box::new(disk(folder.path())),
    ];
    for storage in storages {
        put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
        let root = StorageRoot::new(storage).unwrap();
        let held = root
            .storage()
            .lock(&"extensions/ours".parse().unwrap())
            .unwrap();
        let cancelled = LockWait::default().cancel_on(Arc::new(true.into()));
        let waits = [LockWait::at_most(Duration::from_millis(20)), cancelled];
        let write = |wait: &LockWait| {
            root.clone()
                .with_lock_wait(wait.clone())
                .transact("ours", |_| Ok(()))
        };
        for wait in &waits {
            assert!(
                matches!(write(wait), Err(Error::Storage(error)) if error.kind() == StorageErrorKind::Locked)
            );
        }
        drop(held);
        assert!(waits.iter().all(|wait| write(wait).is_ok()));
    }
}

#[test]
fn a_read_only_file_is_replaced_and_removed() {
    let root = tempfile::tempdir().unwrap();
    let file = root.path().join("file");
    std::fs::write(&file, "old").unwrap();
    let mut permissions = file.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&file, permissions).unwrap();

    let storage = disk(root.path());
    put(&storage, "file", "new");
    assert_eq!(std::fs::read(&file).unwrap(), b"new");
    assert!(file.metadata().unwrap().permissions().readonly());

    let mut writer = storage.lock(&StoragePath::root()).unwrap();
    writer.delete(&"file".parse().unwrap()).unwrap();
    assert!(!file.exists());
}

#[cfg(unix)]
mod unix {
    use std::fs;
    use std::os::unix::fs::symlink;
    #[cfg(not(ocfl_ext_portable))]
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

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
            assert_eq!(
                storage.open(&path).unwrap_err().kind(),
                StorageErrorKind::Link
            );
            assert_eq!(
                storage.exists(&path).unwrap_err().kind(),
                StorageErrorKind::Link
            );
            assert_eq!(
                storage.near(&path).unwrap_err().kind(),
                StorageErrorKind::Link
            );
            assert_eq!(
                storage.lock(&path).err().unwrap().kind(),
                StorageErrorKind::Link
            );
            assert_eq!(
                writer
                    .put(&path, &mut &b"x"[..], Precondition::Absent)
                    .unwrap_err()
                    .kind(),
                StorageErrorKind::Link
            );
        }
        assert_eq!(
            files(&disk(outside.path())),
            [("file".to_owned(), b"outside".to_vec())].into()
        );
    }

    #[test]
    #[cfg(not(ocfl_ext_portable))]
    fn a_replaced_file_keeps_its_mode_and_owner() {
        let root = tempfile::tempdir().unwrap();
        let file = root.path().join("file");
        fs::write(&file, "old").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o440)).unwrap();
        let _only_as_root = chown(&file, Some(1234), Some(5678));
        let access = || {
            fs::metadata(&file)
                .map(|file| (file.mode(), file.uid(), file.gid()))
                .unwrap()
        };
        let before = access();
        put(&disk(root.path()), "file", "new");
        assert_eq!(
            (access(), fs::read(&file).unwrap()),
            (before, b"new".to_vec())
        );
    }

    /// The ACL `user::rwx,user:1234:rwx,group::r--,mask::rwx,other::---`, as Linux stores it.
    #[cfg(all(target_os = "linux", not(ocfl_ext_portable)))]
    fn acl_for_one_more_user() -> Vec<u8> {
        let mut acl = 2_u32.to_le_bytes().to_vec();
        let nobody = u32::MAX;
        for (tag, rights, id) in [
            (1, 7, nobody),
            (2, 7, 1234),
            (4, 4, nobody),
            (16, 7, nobody),
            (32, 0, nobody),
        ] {
            acl.extend([tag, 0, rights, 0]);
            acl.extend(id.to_le_bytes());
        }
        acl
    }

    #[test]
    #[cfg(all(target_os = "linux", not(ocfl_ext_portable)))]
    fn an_acls_mask_never_becomes_the_rights_of_the_group() {
        const ACL: &str = "system.posix_acl_access";
        let (root, acl) = (tempfile::tempdir().unwrap(), acl_for_one_more_user());
        let path = |name| root.path().join(name);
        fs::write(path("file"), "old").unwrap();
        fs::write(path("plain"), "old").unwrap();
        xattr::set(path("file"), ACL, &acl).expect("a temporary folder that has ACLs");
        xattr::set(path("file"), "user.checked", b"2024").unwrap();
        put(&disk(root.path()), "file", "new");
        assert_eq!(xattr::get(path("file"), ACL).unwrap().unwrap(), acl);
        assert_eq!(
            xattr::get(path("file"), "user.checked").unwrap().unwrap(),
            b"2024"
        );

        for (folder, kind) in [("own", ACL), ("default", "system.posix_acl_default")] {
            fs::create_dir(path(folder))
                .and_then(|()| xattr::set(path(folder), kind, &acl))
                .unwrap();
            put(&disk(root.path()), &format!("{folder}/new/file"), "new");
            assert_eq!(
                xattr::get(path(folder).join("new"), ACL).unwrap().unwrap(),
                acl
            );
            let file = path(folder).join("new/file");
            assert_eq!(
                xattr::get(&file, ACL).unwrap().unwrap()[12..28],
                acl[12..28]
            );
            assert_eq!(fs::metadata(file).unwrap().mode() & 0o777, 0o660);
        }

        xattr::set(root.path(), "system.posix_acl_default", &acl).unwrap();
        put(&disk(root.path()), "plain", "new");
        assert_eq!(xattr::get(path("plain"), ACL).unwrap(), None);
    }

    #[test]
    fn what_a_killed_writer_left_blocks_nobody() {
        let root = tempfile::tempdir().unwrap();
        for leftover in [".ocfl-ext.lock", ".ocfl-ext.tmp"] {
            fs::write(root.path().join(leftover), "left").unwrap();
        }
        put(&disk(root.path()), "file", "new");
        assert_eq!(
            Vec::from_iter(files(&disk(root.path())).into_keys()),
            ["file"]
        );
    }
}
