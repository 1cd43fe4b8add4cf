//! Why an archive or a set of layers cannot be opened.

use std::io;

use camino::{Utf8Path, Utf8PathBuf};

/// A failure to open a packed root. The message names the file and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{path}: {}", .fault.message)]
pub struct PackError {
    path: Utf8PathBuf,
    fault: Fault,
}

/// The kind of a [`PackError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PackErrorKind {
    /// The system could not read the file, or write a temporary one.
    Io,
    /// The archive is truncated or damaged.
    Damaged,
    /// It is no zip or tar file, is encrypted, or uses a feature that is not supported.
    Unsupported,
    /// An entry leads outside the archive.
    UnsafeEntry,
    /// It holds no storage root or object where one is looked for.
    NoRoot,
    /// The folder has no layers, or does not show which of them count.
    UnclearLayers,
}

impl PackError {
    /// The kind of failure.
    pub fn kind(&self) -> PackErrorKind {
        self.fault.kind
    }

    /// The archive, layer or folder.
    pub fn path(&self) -> &Utf8Path {
        &self.path
    }
}

/// A [`PackError`] that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Fault {
    kind: PackErrorKind,
    message: String,
}

impl Fault {
    pub fn new(kind: PackErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    pub fn damaged(why: impl std::fmt::Display) -> Self {
        Self::new(PackErrorKind::Damaged, damage(why))
    }

    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(PackErrorKind::Unsupported, message)
    }

    pub fn volumes() -> Self {
        Self::unsupported(
            "it is one of several volumes, which is not supported; unpack them, and pack the root as one file",
        )
    }

    pub fn in_file(self, path: &Utf8Path) -> PackError {
        PackError {
            path: path.to_owned(),
            fault: self,
        }
    }
}

/// The tar and gzip readers report damage as I/O errors, but without a code from the system.
impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error() {
            Some(_) => Self::new(PackErrorKind::Io, format!("cannot read it: {error}")),
            None => Self::damaged(error),
        }
    }
}

pub(crate) fn damage(why: impl std::fmt::Display) -> String {
    format!("the archive is truncated or damaged ({why}); get another copy of it, in one volume")
}
