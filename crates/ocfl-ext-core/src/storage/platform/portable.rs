//! For Windows and others without directory-relative calls: each segment is checked for a link
//! before it is used.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use same_file::Handle;

use crate::storage::{EntryKind, FileState, Visitor};

/// How often an attempt is repeated before a denial is believed, and the pause before each.
const DELETE_RETRIES: usize = 50;
const DELETE_PAUSE: Duration = Duration::from_millis(10);

/// The code with which Windows sometimes reports a name that is being deleted.
const ERROR_DELETE_PENDING: i32 = 303;

#[derive(Debug, thiserror::Error)]
#[error("symbolic link")]
struct LinkError;

#[derive(Debug)]
pub struct Dir(PathBuf);

impl Dir {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self(path.into()).folder("")
    }

    fn below(&self, relative: &str) -> io::Result<PathBuf> {
        let mut path = self.0.clone();
        for segment in relative.split('/').filter(|segment| !segment.is_empty()) {
            // Windows would read these as a separator and a drive.
            if segment.contains(['\\', ':']) {
                return Err(io::ErrorKind::InvalidFilename.into());
            }
            path.push(segment);
            if path.is_symlink() {
                return Err(io::Error::other(LinkError));
            }
        }
        Ok(path)
    }

    pub fn folder(&self, relative: &str) -> io::Result<Self> {
        let path = self.below(relative)?;
        if fs::metadata(&path)?.is_dir() {
            Ok(Self(path))
        } else {
            Err(io::ErrorKind::NotADirectory.into())
        }
    }

    pub fn file(&self, relative: &str) -> io::Result<File> {
        File::open(self.below(relative)?)
    }

    /// The standard library gives no time here that a program cannot set.
    pub fn state(&self, _relative: &str) -> io::Result<FileState> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Succeeds if something other than a folder is there. A folder counts as not found.
    pub fn probe(&self, relative: &str) -> io::Result<()> {
        if fs::metadata(self.below(relative)?)?.is_dir() {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(())
    }

    pub fn list(&self, visit: Visitor<'_>) -> io::Result<()> {
        for entry in fs::read_dir(&self.0)? {
            let entry = entry?;
            let name = entry.file_name();
            let file_type = match entry.file_type() {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                result => result?,
            };
            let kind = match name.to_str() {
                _ if file_type.is_symlink() => EntryKind::Link,
                Some(_) if file_type.is_file() => EntryKind::File,
                Some(_) if file_type.is_dir() => EntryKind::Folder,
                None if file_type.is_dir() => EntryKind::UnnamedFolder,
                _ => EntryKind::Other,
            };
            if visit(&name.to_string_lossy(), kind).is_break() {
                break;
            }
        }
        Ok(())
    }

    pub fn create_folder(&self, name: &str) -> io::Result<()> {
        fs::create_dir(self.below(name)?)
    }

    pub fn create_private_file(&self, name: &str) -> io::Result<File> {
        File::create_new(self.below(name)?)
    }

    pub fn create_lock(&self, name: &str) -> io::Result<File> {
        File::create_new(self.below(name)?)
    }

    pub fn open_lock(&self, name: &str) -> io::Result<File> {
        File::options()
            .read(true)
            .write(true)
            .open(self.below(name)?)
    }

    /// Whether `name` still leads to the open `file`.
    pub fn holds(&self, name: &str, file: &File) -> io::Result<bool> {
        let named = Handle::from_path(self.below(name)?)?;
        let held = Handle::from_file(file.try_clone()?)?;
        Ok(named == held)
    }

    pub fn rename(&self, name: &str, target: &Self, new_name: &str) -> io::Result<()> {
        let from = self.below(name)?;
        let to = target.below(new_name)?;
        despite_read_only(&to, || fs::rename(&from, &to))
    }

    pub fn remove_file(&self, name: &str) -> io::Result<()> {
        let path = self.below(name)?;
        despite_read_only(&path, || fs::remove_file(&path))
    }

    pub fn remove_folder(&self, name: &str) -> io::Result<()> {
        fs::remove_dir(self.below(name)?)
    }

    /// The standard library offers no way to sync a directory here.
    pub fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

pub fn is_link_error(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<LinkError>())
}

/// Windows neither replaces nor removes a read-only file. If that is why `discard` is denied, the
/// file is made writable, and stays read-only only if it cannot be discarded then either.
fn despite_read_only(file: &Path, discard: impl Fn() -> io::Result<()>) -> io::Result<()> {
    let denied = match discard() {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => error,
        result => return result,
    };
    let read_only = match fs::symlink_metadata(file) {
        Ok(found) if found.is_file() && found.permissions().readonly() => found.permissions(),
        _ => return Err(denied),
    };
    let mut writable = read_only.clone();
    #[expect(
        clippy::permissions_set_readonly_false,
        reason = "Unix has its own file"
    )]
    writable.set_readonly(false);
    if fs::set_permissions(file, writable).is_err() {
        return Err(denied);
    }
    let result = discard();
    if result.is_err() {
        fs::set_permissions(file, read_only)?;
    }
    result
}

/// On Windows a deleted file or folder keeps its name until its last handle is closed, and
/// meanwhile access to it is denied. Only a denial that lasts is a real one.
pub fn retry_during_delete<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..DELETE_RETRIES {
        match attempt() {
            Err(error) if may_be_delete_pending(&error) => thread::sleep(DELETE_PAUSE),
            result => return result,
        }
    }
    attempt()
}

fn may_be_delete_pending(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied
        || error.raw_os_error() == Some(ERROR_DELETE_PENDING)
}

/// The closures answer as Windows does, so that these tests mean the same on every system.
#[cfg(test)]
mod tests {
    use std::io::ErrorKind::{NotFound, PermissionDenied};

    use super::*;

    fn is_read_only(file: &Path) -> bool {
        file.metadata().unwrap().permissions().readonly()
    }

    #[test]
    fn a_read_only_file_is_discarded_or_stays_read_only() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("file");
        fs::write(&file, "old").unwrap();
        let mut permissions = file.metadata().unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&file, permissions).unwrap();

        let refused = despite_read_only(&file, || Err(PermissionDenied.into()));
        assert_eq!(refused.unwrap_err().kind(), PermissionDenied);
        assert!(is_read_only(&file));

        let remove = || {
            if is_read_only(&file) {
                return Err(PermissionDenied.into());
            }
            fs::remove_file(&file)
        };
        despite_read_only(&file, remove).unwrap();
        assert!(!file.exists());
    }

    #[test]
    fn only_a_denial_that_lasts_is_reported() {
        let mut answers = [
            Err(PermissionDenied.into()),
            Err(io::Error::from_raw_os_error(ERROR_DELETE_PENDING)),
            Err(NotFound.into()),
            Ok(()),
        ]
        .into_iter();
        let gone = retry_during_delete(|| answers.next().unwrap());
        assert_eq!(gone.unwrap_err().kind(), NotFound);

        let denied = retry_during_delete::<()>(|| Err(PermissionDenied.into()));
        assert_eq!(denied.unwrap_err().kind(), PermissionDenied);
    }
}
