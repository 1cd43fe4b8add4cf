//! The errors that all the crates share.

use crate::storage::{StorageError, StorageErrorKind};
use crate::{Finding, ObjectId, VersionName, codes};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation did not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The storage could not be read or written.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// The location holds neither a storage root nor an object.
    #[error(
        "not an OCFL storage root or object: there is no 0=ocfl_1.1, 0=ocfl_1.0 or \
         0=ocfl_object_* file in it. Name the folder that holds that file"
    )]
    NotARoot,
    /// No object has this id.
    #[error("object \"{0}\" not found in this storage root; ids are compared exactly")]
    ObjectNotFound(ObjectId),
    /// The object has no such version.
    #[error("version {version} of object \"{object}\" not found; its head is {head}")]
    #[non_exhaustive]
    VersionNotFound {
        /// The object that was asked for.
        object: ObjectId,
        /// The version that was asked for.
        version: VersionName,
        /// The newest version that it has.
        head: VersionName,
    },
    /// A folder is an object, but its declaration or inventory cannot be read.
    #[error("{0}")]
    BrokenObject(Finding),
    /// What is stored cannot be trusted or understood, so it was neither used nor rewritten.
    #[error("the stored files have errors: {}", join(.0))]
    Damaged(Vec<Finding>),
    /// The write would have added these errors. Nothing changed.
    #[error("refused, and nothing changed: {}", join(.0))]
    Rejected(Vec<Finding>),
    /// The request was refused for the reason in the message. Nothing changed.
    #[error("{1}")]
    Refused(Refusal, String),
    /// The job was cancelled before it had seen every object.
    #[error("interrupted before the end; what is done stays done, so run it again for the rest")]
    Interrupted,
}

/// The kind of an [`Error::Refused`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// Something different is already stored under that name.
    Conflict,
    /// The request has a consequence that the caller must accept with an option.
    NeedsConsent,
    /// The request cannot be applied as it stands.
    InvalidRequest,
    /// The request needs something that the storage root does not have.
    Missing,
    /// A date has two meanings, and no [`DateOrder`](crate::date::DateOrder) was given.
    AmbiguousDate,
    /// A change of a definition would turn stored values into errors.
    WouldInvalidate,
    /// A property cannot go while values of it are stored.
    ValuesStored,
    /// Stored values have not yet followed a change of the property registry.
    Unfinished,
    /// The request needs a history, and the storage root keeps none.
    NoHistory,
    /// A definition that the request relies on changed while it ran, so it stopped. Unlike after
    /// other refusals, what a job over many objects had written by then stays written.
    RegistryChanged,
    /// Properties wait for a version that a client is committing, or whose commit was interrupted.
    Waiting,
    /// An index is not there, or is too old to answer from.
    IndexOutdated,
}

impl Error {
    /// Turns an error about the state of the archive into findings.
    ///
    /// # Errors
    /// Gives the error back if it is of another kind, such as a failure to look.
    pub fn into_findings(self) -> Result<Vec<Finding>> {
        match self {
            Self::BrokenObject(finding) => Ok(vec![finding]),
            Self::Damaged(findings) | Self::Rejected(findings) => Ok(findings),
            Self::Storage(error) => {
                let code = match error.kind() {
                    StorageErrorKind::Link => &codes::SYMBOLIC_LINK,
                    StorageErrorKind::WrongKind => &codes::WRONG_KIND,
                    StorageErrorKind::TooLarge => &codes::LIMIT_EXCEEDED,
                    _ => return Err(error.into()),
                };
                Ok(vec![
                    Finding::new(code, error.get_ref().to_string()).in_file(error.path()),
                ])
            }
            other => Err(other),
        }
    }

    pub(crate) fn is_conflict(&self) -> bool {
        matches!(self, Self::Storage(error) if error.kind() == StorageErrorKind::Conflict)
    }
}

fn join(findings: &[Finding]) -> String {
    findings
        .iter()
        .map(Finding::to_string)
        .collect::<Vec<_>>()
        .join("; ")
}

/// Text that does not spell a value of the wanted type. The message says what would.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(String);

impl ParseError {
    /// An error with this message.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

/// Text that cannot be parsed makes an invalid request.
impl From<ParseError> for Error {
    fn from(error: ParseError) -> Self {
        Self::Refused(Refusal::InvalidRequest, error.0)
    }
}
