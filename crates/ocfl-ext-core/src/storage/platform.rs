//! A directory handle that never follows links, for each operating system.

pub(super) use system::{Dir, is_link_error};

#[cfg(unix)]
mod system {
    use std::fs::File;
    use std::io;
    use std::os::fd::OwnedFd;
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
    use rustix::io::Errno;

    use crate::storage::{EntryKind, Visitor};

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
            Ok(Self(
                self.below(if relative.is_empty() { "." } else { relative }, FOLDER)?
                    .into(),
            ))
        }

        pub fn file(&self, relative: &str) -> io::Result<File> {
            self.below(relative, FILE).map(File::from)
        }

        /// Succeeds if something is there. A handle for the path alone is much cheaper than an open file.
        pub fn probe(&self, relative: &str) -> io::Result<()> {
            #[cfg(target_os = "linux")]
            if let known @ (Ok(_) | Err(Errno::NOENT)) =
                self.in_one_call(relative, OFlags::PATH | OFlags::CLOEXEC)
            {
                return Ok(known.map(drop)?);
            }
            self.file(relative).map(drop)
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

        fn below(&self, relative: &str, flags: OFlags) -> io::Result<OwnedFd> {
            let Some((first, rest)) = relative.split_once('/') else {
                return match fs::openat(&self.0, relative, flags | OFlags::NOFOLLOW, Mode::empty())
                {
                    Err(Errno::NOTDIR) if self.type_of(relative) == Ok(FileType::Symlink) => {
                        Err(Errno::LOOP.into())
                    }
                    result => Ok(result?),
                };
            };
            #[cfg(target_os = "linux")]
            match self.in_one_call(relative, flags) {
                Err(Errno::NOSYS | Errno::PERM | Errno::INVAL | Errno::NAMETOOLONG) => {}
                result => return Ok(result?),
            }
            self.folder(first)?.below(rest, flags)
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
            Ok(Mode::from_raw_mode(
                (self.0.metadata()?.mode() & 0o777) as fs::RawMode,
            ))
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
            Ok(self
                .below(name, FILE | OFlags::RDWR)
                .or_else(|_| self.below(name, FILE))?
                .into())
        }

        pub fn holds(&self, name: &str, file: &File) -> io::Result<bool> {
            let (named, held) = (
                fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?,
                fs::fstat(file)?,
            );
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

    pub fn is_link_error(error: &io::Error) -> bool {
        Errno::from_io_error(error) == Some(Errno::LOOP)
    }
}

/// Without directory-relative calls, each segment is checked for a link before it is used.
#[cfg(not(unix))]
mod system {
    use std::fs::{self, File};
    use std::io;
    use std::path::{Path, PathBuf};

    use same_file::Handle;

    use crate::storage::{EntryKind, Visitor};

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

        pub fn probe(&self, relative: &str) -> io::Result<()> {
            fs::metadata(self.below(relative)?).map(drop)
        }

        pub fn list(&self, visit: Visitor<'_>) -> io::Result<()> {
            for entry in fs::read_dir(&self.0)? {
                let entry = entry?;
                let (name, file_type) = (entry.file_name(), entry.file_type()?);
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

        pub fn holds(&self, name: &str, file: &File) -> io::Result<bool> {
            Ok(Handle::from_path(self.below(name)?)? == Handle::from_file(file.try_clone()?)?)
        }

        pub fn rename(&self, name: &str, target: &Self, new_name: &str) -> io::Result<()> {
            fs::rename(self.below(name)?, target.below(new_name)?)
        }

        pub fn remove_file(&self, name: &str) -> io::Result<()> {
            fs::remove_file(self.below(name)?)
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
}
