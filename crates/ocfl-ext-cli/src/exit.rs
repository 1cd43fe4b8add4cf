//! Exit codes.

use std::process::ExitCode;

use ocfl_ext::ocfl_ext_core::storage::StorageErrorKind;
use ocfl_ext::{Error, Refusal, Verdict};

/// Ordered so that the worst of several outcomes is the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    /// Done, or valid.
    Done = 0,
    /// Invalid, refused or not found.
    Refused = 1,
    /// Bad usage, or could not finish.
    Failed = 2,
}

/// A refusal that the command line itself makes.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refused(pub String);

impl Exit {
    pub fn of(error: &anyhow::Error) -> Self {
        match error.downcast_ref::<Error>() {
            Some(Error::Storage(error)) => match error.kind() {
                // These are faults of the archive, and not failures to look at it.
                StorageErrorKind::Link
                | StorageErrorKind::WrongKind
                | StorageErrorKind::TooLarge => Self::Refused,
                _ => Self::Failed,
            },
            Some(
                Error::NotARoot
                | Error::Interrupted
                | Error::Refused(Refusal::RegistryChanged | Refusal::IndexOutdated, _),
            ) => Self::Failed,
            Some(_) => Self::Refused,
            None if error.is::<Refused>() => Self::Refused,
            None => Self::Failed,
        }
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Valid => Self::Done,
            Verdict::Invalid => Self::Refused,
            Verdict::Incomplete => Self::Failed,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        (exit as u8).into()
    }
}
