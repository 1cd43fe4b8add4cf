//! Every call is relative to an open directory, and the system itself refuses to follow a link.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
use rustix::io::Errno;

use crate::storage::{EntryKind, FileState, Visitor};

const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);
// Without NONBLOCK, opening a named pipe would wait for ever.
const FILE: OFlags = OFlags::NONBLOCK
    .union(OFlags::NOFOLLOW)
    .union(OFlags::CLOEXEC);

#[derive(Debug)]
pub struct Dir(File);

impl Dir {
    pub fn open(path: &Path) -> io::Result<Self> {
        // A folder above an object may let us pass but not list, which is enough to look for a root.
        #[cfg(target_os = "linux")]
        let flags = FOLDER | OFlags::PATH;
        #[cfg(not(target_os = "linux"))]
        let flags = FOLDER;
        Ok(Self(fs::open(path, flags, Mode::empty())?.into()))
    }

    pub fn handle(&self) -> &File {
        &self.0
    }

    pub fn folder(&self, relative: &str) -> io::Result<Self> {
        let relative = if relative.is_empty() { "." } else { relative };
        Ok(Self(self.below(relative, FOLDER)?.into()))
    }

    pub fn file(&self, relative: &str) -> io::Result<File> {
        self.below(relative, FILE).map(File::from)
    }

    /// By the time of the last status change. Unlike that of modification, a copy does not keep it.
    pub fn state(&self, relative: &str) -> io::Result<FileState> {
        // One call instead of three. Like opening the file, it makes NFS ask its server.
        #[cfg(target_os = "linux")]
        match fs::statx(
            &self.0,
            relative,
            AtFlags::SYMLINK_NOFOLLOW | AtFlags::STATX_FORCE_SYNC,
            fs::StatxFlags::BASIC_STATS,
        ) {
            Ok(status) => {
                let changed = time(status.stx_ctime.tv_sec, status.stx_ctime.tv_nsec.into())?;
                let rest = (status.stx_ino, status.stx_size, status.stx_mtime.tv_sec);
                return Ok(FileState::new(changed, rest));
            }
            Err(Errno::NOSYS) => {}
            Err(error) => return Err(error.into()),
        }
        let status = self.file(relative)?.metadata()?;
        let changed = time(status.ctime(), status.ctime_nsec())?;
        Ok(FileState::new(
            changed,
            (status.ino(), status.size(), status.mtime()),
        ))
    }

    /// Succeeds if something other than a folder is there. A folder counts as not found.
    pub fn probe(&self, relative: &str) -> io::Result<()> {
        // Scans probe a file in every object. Asking for a folder takes two calls where there is a
        // file, while opening it, reading its type and closing it would take three.
        #[cfg(target_os = "linux")]
        match self.in_one_call(relative, FOLDER | OFlags::PATH) {
            Ok(_) | Err(Errno::NOENT) => return Err(io::ErrorKind::NotFound.into()),
            // No link is on the path, but the file that was met may be above its last segment.
            Err(Errno::NOTDIR) => {
                self.type_of(relative)?;
                return Ok(());
            }
            Err(_) => {}
        }
        if self.file(relative)?.metadata()?.is_dir() {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(())
    }

    /// One call instead of one per segment. Older kernels and some sandboxes refuse it.
    #[cfg(target_os = "linux")]
    fn in_one_call(&self, relative: &str, flags: OFlags) -> Result<OwnedFd, Errno> {
        fs::openat2(
            &self.0,
            relative,
            flags,
            Mode::empty(),
            fs::ResolveFlags::NO_SYMLINKS,
        )
    }

    /// Opens a path below this folder, and fails if any of its segments is a link.
    fn below(&self, relative: &str, flags: OFlags) -> io::Result<OwnedFd> {
        let Some(slash) = memchr::memchr(b'/', relative.as_bytes()) else {
            return self.child(relative, flags);
        };
        #[cfg(target_os = "linux")]
        match self.in_one_call(relative, flags) {
            Err(Errno::NOSYS | Errno::PERM | Errno::INVAL | Errno::NAMETOOLONG) => {}
            result => return Ok(result?),
        }
        self.folder(&relative[..slash])?
            .below(&relative[slash + 1..], flags)
    }

    fn child(&self, name: &str, flags: OFlags) -> io::Result<OwnedFd> {
        match fs::openat(&self.0, name, flags | OFlags::NOFOLLOW, Mode::empty()) {
            // Asked for a folder, the system says of a link only that it is none.
            Err(Errno::NOTDIR) if self.type_of(name) == Ok(FileType::Symlink) => {
                Err(Errno::LOOP.into())
            }
            result => Ok(result?),
        }
    }

    fn type_of(&self, name: impl rustix::path::Arg) -> Result<FileType, Errno> {
        fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)
            .map(|stat| FileType::from_raw_mode(stat.st_mode))
    }

    pub fn list(&self, visit: Visitor<'_>) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        let mut buffer = [std::mem::MaybeUninit::uninit(); 32 << 10];
        #[cfg(target_os = "linux")]
        let mut entries = fs::RawDir::new(&self.0, &mut buffer);
        #[cfg(not(target_os = "linux"))]
        let mut entries = fs::Dir::read_from(&self.0)?;
        while let Some(entry) = entries.next().transpose()? {
            let name = entry.file_name();
            if matches!(name.to_bytes(), b"." | b"..") {
                continue;
            }
            let file_type = match entry.file_type() {
                FileType::Unknown => match self.type_of(name) {
                    Err(Errno::NOENT) => continue,
                    result => result?,
                },
                known => known,
            };
            let flow = match (name.to_str(), file_type) {
                (Ok(name), FileType::RegularFile) => visit(name, EntryKind::File),
                (Ok(name), FileType::Directory) => visit(name, EntryKind::Folder),
                (Err(_), FileType::Directory) => {
                    visit(&name.to_string_lossy(), EntryKind::UnnamedFolder)
                }
                (_, FileType::Symlink) => visit(&name.to_string_lossy(), EntryKind::Link),
                _ => visit(&name.to_string_lossy(), EntryKind::Other),
            };
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// With this folder's mode, less the umask.
    pub fn create_folder(&self, name: &str) -> io::Result<()> {
        Ok(fs::mkdirat(&self.0, name, self.mode()? | Mode::RWXU)?)
    }

    fn mode(&self) -> io::Result<Mode> {
        let permissions = self.0.metadata()?.mode() & 0o777;
        Ok(Mode::from_raw_mode(permissions as fs::RawMode))
    }

    fn create(&self, name: &str, mode: Mode) -> io::Result<File> {
        let flags = FILE | OFlags::RDWR | OFlags::CREATE | OFlags::EXCL;
        Ok(fs::openat(&self.0, name, flags, mode)?.into())
    }

    pub fn create_private_file(&self, name: &str) -> io::Result<File> {
        self.create(name, Mode::RUSR | Mode::WUSR)
    }

    pub fn create_lock(&self, name: &str) -> io::Result<File> {
        self.create(name, self.mode()? - (Mode::XUSR | Mode::XGRP | Mode::XOTH))
    }

    /// NFS locks only files open for writing, but another user's lock file may be read-only to us.
    pub fn open_lock(&self, name: &str) -> io::Result<File> {
        match self.below(name, FILE | OFlags::RDWR) {
            Ok(writable) => Ok(writable.into()),
            Err(_) => self.file(name),
        }
    }

    /// Whether `name` still leads to the open `file`.
    pub fn holds(&self, name: &str, file: &File) -> io::Result<bool> {
        let named = fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?;
        let held = fs::fstat(file)?;
        Ok((named.st_dev, named.st_ino) == (held.st_dev, held.st_ino))
    }

    pub fn rename(&self, name: &str, target: &Self, new_name: &str) -> io::Result<()> {
        Ok(fs::renameat(&self.0, name, &target.0, new_name)?)
    }

    pub fn remove_file(&self, name: &str) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::empty())?)
    }

    pub fn remove_folder(&self, name: &str) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::REMOVEDIR)?)
    }

    pub fn sync(&self) -> io::Result<()> {
        match fs::fsync(&self.0) {
            // Some network file systems cannot sync a directory.
            Err(Errno::INVAL | Errno::NOTSUP) => Ok(()),
            result => Ok(result?),
        }
    }
}

fn time(seconds: i64, nanos: i64) -> io::Result<SystemTime> {
    let seconds = u64::try_from(seconds).map_err(io::Error::other)?;
    let nanos = u32::try_from(nanos).map_err(io::Error::other)?;
    let time = UNIX_EPOCH.checked_add(Duration::new(seconds, nanos));
    time.ok_or_else(|| io::ErrorKind::InvalidData.into())
}

pub fn is_link_error(error: &io::Error) -> bool {
    Errno::from_io_error(error) == Some(Errno::LOOP)
}

/// Here a deleted name is gone at once, so one attempt is enough.
pub fn retry_during_delete<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    attempt()
}
