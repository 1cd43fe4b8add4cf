//! Exit codes.

use std::process::ExitCode;

use ocfl_ext::ocfl_ext_core::storage::StorageErrorKind;
use ocfl_ext::{Error, Verdict};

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
        use StorageErrorKind::{Link, TooLarge, WrongKind};
        match error.downcast_ref() {
            Some(Error::Storage(error)) if !matches!(error.kind(), Link | WrongKind | TooLarge) => {
                Self::Failed
            }
            Some(Error::NotARoot | Error::Interrupted) => Self::Failed,
            None if !error.is::<Refused>() => Self::Failed,
            _ => Self::Refused,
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
