//! Owners, modes, ACLs and extended attributes.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use xattr::FileExt;

use super::acl::Acl;
use crate::storage::platform::Dir;

const ACL: &str = "system.posix_acl_access";
const DEFAULT_ACL: &str = "system.posix_acl_default";

/// These vouch for the content that a file had, or give it powers as a program.
const NOT_COPIED: [&str; 3] = ["security.capability", "security.evm", "security.ima"];

const PERMISSIONS: u32 = 0o7777;
const READ_AND_WRITE: u32 = 0o666;
const OWNER_WRITE: u32 = 0o200;

/// Gives `new` the owner, group, mode, ACL and extended attributes of `old`, as far as we may.
pub fn copy(old: &File, new: &File) -> io::Result<()> {
    copy_attributes(old, new);
    set_acl(new, attribute(old, ACL))?;
    let old = old.metadata()?;
    set_owner_and_mode(new, &old, old.mode())
}

/// Copies the extended attributes, other than the ACL, where the file system has any.
fn copy_attributes(old: &File, new: &File) {
    let Ok(names) = old.list_xattr() else {
        return;
    };
    for name in names {
        if name == ACL || NOT_COPIED.iter().any(|other| name == *other) {
            continue;
        }
        if let Ok(Some(value)) = old.get_xattr(&name) {
            // Some attributes are for privileged processes only.
            let _ = new.set_xattr(&name, &value);
        }
    }
}

/// Gives a new file the access of the folder that it goes into, without the right to execute.
pub fn inherit_file(parent: &Dir, new: &File) -> io::Result<()> {
    inherit(parent.handle(), new, READ_AND_WRITE)
}

/// Gives a new folder the access of `predecessor`, or else of the folder that it is in.
pub fn inherit_folder(parent: &Dir, predecessor: Option<&Dir>, new: &Dir) -> io::Result<()> {
    match predecessor {
        Some(predecessor) => copy(predecessor.handle(), new.handle()),
        None => inherit(parent.handle(), new.handle(), PERMISSIONS),
    }
}

fn inherit(parent: &File, new: &File, allowed: u32) -> io::Result<()> {
    let folder = parent.metadata()?;
    let acl = attribute(parent, DEFAULT_ACL).or_else(|| attribute(parent, ACL));
    let has_acl = acl.is_some();
    set_acl(new, acl)?;
    // Setting an ACL sets the mode too.
    let mode = if has_acl {
        new.metadata()?.mode()
    } else {
        folder.mode()
    };
    set_owner_and_mode(new, &folder, mode & allowed)
}

/// Runs `change` on the entries of `folder`. If that is read-only and ours, it is writable meanwhile.
pub fn with_write_permission<T>(folder: &Dir, change: impl Fn() -> io::Result<T>) -> io::Result<T> {
    let denied = match change() {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => error,
        result => return result,
    };
    let folder = folder.handle();
    let before = folder.metadata()?.permissions();
    let writable = Permissions::from_mode(before.mode() | OWNER_WRITE);
    if folder.set_permissions(writable).is_err() {
        return Err(denied);
    }
    let result = change();
    folder.set_permissions(before)?;
    result
}

/// `None` also where the file system has no such attributes.
fn attribute(file: &File, name: &str) -> Option<Vec<u8>> {
    file.get_xattr(name).ok().flatten()
}

/// With an ACL, the group bits of a mode are its mask. Without it they would be the group's rights.
fn set_acl(file: &File, acl: Option<Vec<u8>>) -> io::Result<()> {
    match acl {
        Some(acl) => file.set_xattr(ACL, &acl),
        None if attribute(file, ACL).is_some() => file.remove_xattr(ACL),
        None => Ok(()),
    }
}

fn set_owner_and_mode(file: &File, owner: &Metadata, mode: u32) -> io::Result<()> {
    let made = file.metadata()?;
    // Only root may give a file away; others may still be able to set its group.
    let is_owned_alike = (owner.uid(), owner.gid()) == (made.uid(), made.gid())
        || fchown(file, Some(owner.uid()), Some(owner.gid())).is_ok();
    if !is_owned_alike {
        let _ = fchown(file, None, Some(owner.gid()));
    }
    if mode & PERMISSIONS != made.mode() & PERMISSIONS {
        set_mode(file, mode)?;
    }
    if !is_owned_alike {
        name_former_owners(file, owner)?;
    }
    Ok(())
}

fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    match file.set_permissions(Permissions::from_mode(mode & PERMISSIONS)) {
        // Some mounts, such as those of SMB shares, decide on modes themselves.
        Err(error) if is_refusal(&error) => Ok(()),
        result => result,
    }
}

/// Keeps the rights of an owner or group that we could not set, through entries in the ACL.
fn name_former_owners(file: &File, former: &Metadata) -> io::Result<()> {
    let now = file.metadata()?;
    let stored = attribute(file, ACL).and_then(|bytes| Acl::from_bytes(&bytes));
    let group_has_own_rights = stored.is_some() || now.mode() >> 3 & 0o7 != now.mode() & 0o7;
    let loses_group = now.gid() != former.gid() && group_has_own_rights;
    // Without an ACL we write as one of the group, and the former owner is taken to be in it too.
    let loses_owner = now.uid() != former.uid() && stored.is_some();
    if !loses_group && !loses_owner {
        return Ok(());
    }
    let mut acl = stored.unwrap_or_else(|| Acl::from_mode(now.mode()));
    if loses_group {
        acl.name_former_group(former.gid());
    }
    if loses_owner {
        acl.name_former_owner(former.uid());
    }
    // Not every file system has ACLs.
    let _ = file.set_xattr(ACL, &acl.to_bytes());
    Ok(())
}

fn is_refusal(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::PermissionDenied | io::ErrorKind::Unsupported
    )
}
