//! What a failed request means, and an error for it that holds no secret.
//!
//! object_store keeps the status and the body of an answer only in the text of an error. Each
//! case here is pinned by a test in `tests/over_http` that goes through the real client.

use object_store::Error;
use object_store::client::{HttpError, HttpErrorKind};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{StorageError, StorageErrorKind};

use crate::settings::ProviderError;

const BEFORE_STATUS: &str = "Server returned non-2xx status code: ";

/// Our own error code, for an answer to a listing that is no whole page.
pub(crate) const INCOMPLETE_LISTING: &str = "IncompleteListing";

/// What [`StorageError::get_ref`] gives if the store lacks conditional writes or checksums. See
/// [`S3Options::single_writer`](crate::S3Options::single_writer) and
/// [`S3Options::checksums`](crate::S3Options::checksums).
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnsuitableStore(pub(crate) String);

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Absent,
    /// The request's condition did not hold.
    Refused,
    /// The store has not carried the request out, and may do so if it is sent again.
    Busy,
    /// There was no connection, so nothing was sent.
    Unreachable,
    /// Nobody knows whether the request was carried out, or still will be.
    Unanswered,
    NoBucket,
    Archived,
    Denied,
    WrongRegion,
    WrongClock,
    IncompleteListing,
    Unsupported,
    Other,
}

/// The store's answer, as far as there was one.
#[derive(Default)]
struct Answer {
    status: Option<u16>,
    code: String,
}

fn causes(error: &Error) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error as &dyn std::error::Error), |cause| {
        (*cause).source()
    })
}

impl Answer {
    fn of(error: &Error) -> Option<Self> {
        let text = causes(error)
            .map(ToString::to_string)
            .find(|text| text.starts_with(BEFORE_STATUS))?;
        let status = text[BEFORE_STATUS.len()..].split(' ').next()?.parse().ok();
        let code = text
            .split_once("<Code>")
            .and_then(|(_, rest)| rest.split('<').next());
        Some(Self {
            status,
            code: code.unwrap_or_default().to_owned(),
        })
    }
}

impl Failure {
    pub fn of(error: &Error) -> Self {
        if let Some(broken) = causes(error).find_map(|cause| cause.downcast_ref::<HttpError>()) {
            let is_unsent = broken.kind() == HttpErrorKind::Connect;
            return if is_unsent {
                Self::Unreachable
            } else {
                Self::Unanswered
            };
        }
        let answer = Answer::of(error).unwrap_or_default();
        match (answer.status, answer.code.as_str(), error) {
            (_, "NoSuchBucket", _) => Self::NoBucket,
            (_, "InvalidObjectState", _) => Self::Archived,
            (_, "AuthorizationHeaderMalformed", _) => Self::WrongRegion,
            (_, "RequestTimeTooSkewed", _) => Self::WrongClock,
            (_, INCOMPLETE_LISTING, _) => Self::IncompleteListing,
            (Some(401 | 403), ..) | (_, "ExpiredToken" | "InvalidToken", _) => Self::Denied,
            (Some(408 | 429), ..)
            | (_, "SlowDown" | "ConditionalRequestConflict" | "OperationAborted", _) => Self::Busy,
            (Some(501), ..) => Self::Unsupported,
            // A gateway gives these while the store behind it may still be at work.
            (Some(500..), ..) => Self::Unanswered,
            (Some(412), ..) | (.., Error::AlreadyExists { .. } | Error::Precondition { .. }) => {
                Self::Refused
            }
            (.., Error::NotFound { .. }) => Self::Absent,
            _ => Self::Other,
        }
    }

    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Busy | Self::Unreachable | Self::Unanswered)
    }

    fn summary(&self) -> &'static str {
        match self {
            Self::NoBucket => "the bucket does not exist; check its name and the endpoint",
            Self::Archived => {
                "this key is in an archive storage class; restore it (aws s3api restore-object), and try again"
            }
            Self::Denied => "access denied; check the credentials and the bucket's policy",
            Self::WrongRegion => "the bucket is in another region; set AWS_REGION",
            Self::WrongClock => {
                "the clocks of this machine and the store are too far apart; set the one that is wrong"
            }
            Self::IncompleteListing => {
                "the store answered with something else than a listing, or with a part that does not say \
                 where the rest is; check the endpoint, and any proxy before it"
            }
            Self::Busy => {
                "the store is throttling requests or is unavailable; try again with fewer jobs"
            }
            Self::Unsupported => {
                "the store does not support this request. If it lacks conditional writes, declare a single \
                 writer; if it lacks checksums, switch them off"
            }
            Self::Unreachable | Self::Unanswered => {
                "the connection to the store failed, or the store is unavailable; check the endpoint and the network"
            }
            Self::Absent | Self::Refused | Self::Other => "the request to the store failed",
        }
    }
}

pub(crate) fn storage_error(path: &StoragePath, error: &Error, secrets: &[String]) -> StorageError {
    if let Some(provider) = causes(error).find_map(|cause| cause.downcast_ref::<ProviderError>()) {
        return StorageError::new(
            StorageErrorKind::Denied,
            &StoragePath::root(),
            provider.to_string(),
        );
    }
    let failure = Failure::of(error);
    let kind = match failure {
        Failure::Denied => StorageErrorKind::Denied,
        _ => StorageErrorKind::Other,
    };
    // An error's XML body can echo the signed request, token included, so only its code is kept.
    let text = error.to_string();
    let mut detail = text
        .split('<')
        .next()
        .unwrap_or_default()
        .trim_end_matches([' ', ':'])
        .to_owned();
    let innermost = causes(error)
        .last()
        .map(ToString::to_string)
        .unwrap_or_default();
    match Answer::of(error) {
        Some(answer) if !answer.code.is_empty() => detail = format!("{}: {detail}", answer.code),
        None if !text.contains(&innermost) => detail = format!("{detail}: {innermost}"),
        _ => {}
    }
    for secret in secrets {
        detail = detail.replace(secret, "[secret]");
    }
    let message = format!("{} ({detail:.500})", failure.summary());
    match failure {
        Failure::Unsupported => StorageError::new(kind, path, UnsuitableStore(message)),
        _ => StorageError::new(kind, path, message),
    }
}
