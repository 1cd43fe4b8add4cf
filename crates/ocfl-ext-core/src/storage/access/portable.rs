//! The system itself passes a folder's ACL on to what is created in it.

use std::fs::File;
use std::io;

use crate::storage::platform::Dir;

pub fn copy(old: &File, new: &File) -> io::Result<()> {
    new.set_permissions(old.metadata()?.permissions())
}

pub fn inherit_file(_parent: &Dir, _new: &File) -> io::Result<()> {
    Ok(())
}

pub fn inherit_folder(_parent: &Dir, _predecessor: Option<&Dir>, _new: &Dir) -> io::Result<()> {
    Ok(())
}

pub fn with_write_permission<T>(
    _folder: &Dir,
    change: impl Fn() -> io::Result<T>,
) -> io::Result<T> {
    change()
}
