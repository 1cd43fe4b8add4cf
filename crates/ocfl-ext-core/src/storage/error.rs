//! Failures of a back end.

use std::error::Error;
use std::path::Path;
use std::{fmt, io};

use camino::Utf8Path;

use crate::StoragePath;

/// A failure to read or write a path.
///
/// The system's [`io::Error`] behind it is its [`source`](Error::source), and no part of its message.
/// Format it with `{:#}` to print both.
#[derive(Debug)]
pub struct StorageError {
    kind: StorageErrorKind,
    path: StoragePath,
    disk_path: Option<Box<Utf8Path>>,
    /// What failed, where `path` does not say it.
    action: Option<Box<str>>,
    cause: Box<dyn Error + Send + Sync>,
}

impl fmt::Display for StorageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_root() {
            write!(f, "{}: ", self.path)?;
        }
        let is_the_systems = self
            .cause
            .downcast_ref()
            .is_some_and(|error: &io::Error| error.get_ref().is_none());
        match &self.action {
            Some(action) if f.alternate() => write!(f, "{action}: {}", self.cause),
            Some(action) => f.write_str(action),
            None if is_the_systems && !f.alternate() => f.write_str("cannot be read or written"),
            None => self.cause.fmt(f),
        }
    }
}

impl Error for StorageError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        let error = self.cause.downcast_ref::<io::Error>()?;
        match error.get_ref() {
            // A back end has worded this one itself, so it is the message.
            Some(worded) if self.action.is_none() => worded.source(),
            _ => Some(error),
        }
    }
}

/// The kind of a [`StorageError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StorageErrorKind {
    /// The file was not as the write expected, or changed while it was read.
    Conflict,
    /// The path is, or leads through, a symbolic link.
    Link,
    /// A folder is where a file should be, or the reverse.
    WrongKind,
    /// The file is over the size limit.
    TooLarge,
    /// Access was denied.
    Denied,
    /// Anything else: a full disk, a lost connection.
    Other,
    /// Another writer held the lock for as long as the caller would wait.
    Locked,
    /// The storage cannot be written at all.
    ReadOnly,
}

impl StorageError {
    /// An error of this kind at `path`.
    pub fn new(
        kind: StorageErrorKind,
        path: &StoragePath,
        cause: impl Into<Box<dyn Error + Send + Sync>>,
    ) -> Self {
        Self {
            kind,
            path: path.clone(),
            disk_path: None,
            action: None,
            cause: cause.into(),
        }
    }

    /// An I/O error at `path`.
    pub fn io(path: &StoragePath, error: io::Error) -> Self {
        match error.kind() {
            _ if super::platform::is_link_error(&error) => Self::link(path),
            io::ErrorKind::NotADirectory => Self::new(
                StorageErrorKind::WrongKind,
                path,
                "a file is where a folder must be",
            ),
            io::ErrorKind::IsADirectory => Self::not_a_file(path),
            io::ErrorKind::PermissionDenied => Self::new(StorageErrorKind::Denied, path, error),
            _ => Self::new(StorageErrorKind::Other, path, error),
        }
    }

    /// An I/O error with something that is not below the storage root. `what` says what failed.
    pub fn outside(what: impl fmt::Display, error: &io::Error) -> Self {
        let kind = match error.kind() {
            io::ErrorKind::PermissionDenied => StorageErrorKind::Denied,
            _ => StorageErrorKind::Other,
        };
        let cause = io::Error::new(error.kind(), error.to_string());
        Self {
            action: Some(what.to_string().into()),
            ..Self::new(kind, &StoragePath::root(), cause)
        }
    }

    /// An I/O error with a file or folder on disk that is not below the storage root.
    pub fn on_disk(what: &str, path: &Path, error: io::Error) -> Self {
        let disk_path = Utf8Path::from_path(path).map(Box::from);
        Self {
            disk_path,
            ..Self::outside(format!("{what} {}", path.display()), &error)
        }
    }

    /// Another process changed `path` in the meantime.
    pub fn conflict(path: &StoragePath) -> Self {
        Self::new(
            StorageErrorKind::Conflict,
            path,
            "another process keeps changing it; try again",
        )
    }

    /// `path` is, or leads through, a symbolic link.
    pub fn link(path: &StoragePath) -> Self {
        Self::new(
            StorageErrorKind::Link,
            path,
            "a symbolic link is on this path, and was not followed",
        )
    }

    /// Something other than a file is at `path`.
    pub fn not_a_file(path: &StoragePath) -> Self {
        Self::new(
            StorageErrorKind::WrongKind,
            path,
            "this is not a regular file",
        )
    }

    /// The kind of failure.
    pub fn kind(&self) -> StorageErrorKind {
        self.kind
    }

    /// Where it happened.
    pub fn path(&self) -> &StoragePath {
        &self.path
    }

    /// The file or folder on disk, if the failure was outside the storage root and its path is UTF-8.
    pub fn disk_path(&self) -> Option<&Utf8Path> {
        self.disk_path.as_deref()
    }

    /// What the back end reported, such as an [`io::Error`].
    pub fn get_ref(&self) -> &(dyn Error + Send + Sync + 'static) {
        &*self.cause
    }
}
