//! What can go wrong with the file, and how the user is told.

use ocfl_ext_core::storage::{StorageError, StorageErrorKind};
use ocfl_ext_core::{Error, ParseError, Refusal, StoragePath};
use rusqlite::ErrorCode;

use crate::Index;

pub(crate) type Attempt<T> = Result<T, Failure>;

/// [`Index::error`] turns it into an error that names the file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    /// The file holds something that no refresh stores.
    #[error(transparent)]
    Damaged(#[from] ParseError),
    #[error(transparent)]
    Other(#[from] Error),
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        ParseError::new(error.to_string()).into()
    }
}

impl Index {
    pub(crate) fn error(&self, failure: Failure) -> Error {
        let remedy = match &failure {
            Failure::Sqlite(error) => match error.sqlite_error_code() {
                Some(ErrorCode::NotADatabase) => return self.no_index(),
                Some(ErrorCode::DatabaseBusy) => {
                    "another refresh is still running, so try again later"
                }
                Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                    "it is as it was before. See that there is room beside it and in the temporary folder"
                }
                Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
                    "see that you may use the file, and write to its folder"
                }
                _ => "delete it, and build it again",
            },
            _ => "delete it, and build it again",
        };
        if let Failure::Other(error) = failure {
            return error;
        }
        let message = format!("the index {}: {failure}; {remedy}", self.path.display());
        StorageError::new(StorageErrorKind::Other, &StoragePath::root(), message).into()
    }

    pub(crate) fn outdated(&self, why: &str) -> Error {
        let message = format!("the index {} {why}", self.path.display());
        Error::Refused(Refusal::IndexOutdated, message)
    }

    pub(crate) fn no_index(&self) -> Error {
        self.not_ours("is no index")
    }

    pub(crate) fn of_another_root(&self, location: &str) -> Error {
        self.not_ours(&format!("is the index of another storage root, {location}"))
    }

    pub(crate) fn not_ours(&self, what: &str) -> Error {
        let path = self.path.display();
        let message =
            format!("{path} {what}, and is left as it is; name another file, or delete this one");
        Error::Refused(Refusal::Conflict, message)
    }
}
