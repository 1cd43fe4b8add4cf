//! Failures of a back end.

use std::error::Error;
use std::{fmt, io};

use crate::StoragePath;

/// A failure to read or write a path.
#[derive(Debug, thiserror::Error)]
#[error("{path}{}{cause}", if self.path.is_root() { "" } else { ": " }, path = self.path.as_str())]
pub struct StorageError {
    kind: StorageErrorKind,
    path: StoragePath,
    cause: Box<dyn Error + Send + Sync>,
}

/// The kind of a [`StorageError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
        Self::new(
            kind,
            &StoragePath::root(),
            io::Error::new(error.kind(), format!("{what}: {error}")),
        )
    }

    /// Another process changed `path` in the meantime.
    pub fn conflict(path: &StoragePath) -> Self {
        Self::new(
            StorageErrorKind::Conflict,
            path,
            "another process keeps changing it; try again",
        )
    }

    pub(crate) fn link(path: &StoragePath) -> Self {
        Self::new(
            StorageErrorKind::Link,
            path,
            "a symbolic link is on this path, and was not followed",
        )
    }

    pub(crate) fn not_a_file(path: &StoragePath) -> Self {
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

    /// What the back end reported, such as an [`io::Error`]. The message already includes its text.
    pub fn get_ref(&self) -> &(dyn Error + Send + Sync + 'static) {
        &*self.cause
    }
}
