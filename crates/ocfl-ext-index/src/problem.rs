//! What a search reports besides its matches, kept so that the index can report it too.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::{StorageError, StorageErrorKind};
use ocfl_ext_core::{Error, Finding, ObjectId, ParseError, StoragePath};
use serde::{Deserialize, Serialize};

use crate::failure::Attempt;
use crate::record::{Row, text};

/// Sorts after the place of any object. A scan names duplicate ids at its end.
pub(crate) const END: &str = "\u{10FFFF}";

#[derive(Debug)]
pub(crate) enum Problem {
    /// The answer is complete in spite of it.
    Warning(Finding),
    /// A version has no usable entry.
    Unknown(Finding),
    Failure(Error),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Saved {
    Warning(Map),
    Unknown(Map),
    BrokenObject(Map),
    Damaged(Vec<Map>),
    Storage {
        kind: StorageErrorKind,
        path: StoragePath,
        message: String,
    },
}

impl Problem {
    pub fn id(&self) -> Option<&ObjectId> {
        self.finding()?.object()
    }

    pub fn path(&self) -> Option<&StoragePath> {
        match self {
            Self::Failure(Error::Storage(error)) => Some(error.path()),
            _ => self.finding()?.path(),
        }
    }

    fn finding(&self) -> Option<&Finding> {
        match self {
            Self::Warning(finding)
            | Self::Unknown(finding)
            | Self::Failure(Error::BrokenObject(finding)) => Some(finding),
            Self::Failure(Error::Damaged(findings)) => findings.first(),
            Self::Failure(_) => None,
        }
    }

    /// Its columns in `ix_problems`, after the first. `id` is that of its object, if the caller knows it.
    pub fn row(&self, id: Option<&ObjectId>) -> Row {
        let place = match (self, self.path()) {
            (Self::Failure(Error::Damaged(_)), _) | (_, None) => END.to_owned(),
            (_, Some(path)) => path.to_prefix(),
        };
        let message = match self {
            Self::Warning(finding) | Self::Unknown(finding) => finding.to_string(),
            Self::Failure(error) => format!("{error:#}"),
        };
        vec![
            place.into(),
            text(id.or(self.id())),
            text(self.path()),
            (!matches!(self, Self::Warning(_))).into(),
            message.into(),
            text(serde_json::to_string(&self.saved()).ok()),
        ]
    }

    fn saved(&self) -> Saved {
        match self {
            Self::Warning(finding) => Saved::Warning(finding.to_saved()),
            Self::Unknown(finding) => Saved::Unknown(finding.to_saved()),
            Self::Failure(Error::BrokenObject(finding)) => Saved::BrokenObject(finding.to_saved()),
            Self::Failure(Error::Damaged(findings)) => {
                Saved::Damaged(findings.iter().map(Finding::to_saved).collect())
            }
            Self::Failure(Error::Storage(error)) => {
                let message = format!("{error:#}");
                let without_path = message.strip_prefix(&format!("{}: ", error.path()));
                Saved::Storage {
                    kind: error.kind(),
                    path: error.path().clone(),
                    message: without_path.unwrap_or(&message).to_owned(),
                }
            }
            Self::Failure(other) => Saved::Storage {
                kind: StorageErrorKind::Other,
                path: StoragePath::root(),
                message: other.to_string(),
            },
        }
    }

    pub fn from_saved(saved: &str) -> Attempt<Self> {
        Ok(match serde_json::from_str(saved)? {
            Saved::Warning(saved) => Self::Warning(finding(&saved)?),
            Saved::Unknown(saved) => Self::Unknown(finding(&saved)?),
            Saved::BrokenObject(saved) => Self::Failure(Error::BrokenObject(finding(&saved)?)),
            Saved::Damaged(saved) => Self::Failure(Error::Damaged(
                saved.iter().map(finding).collect::<Result<_, _>>()?,
            )),
            Saved::Storage {
                kind,
                path,
                message,
            } => Self::Failure(StorageError::new(kind, &path, message).into()),
        })
    }
}

fn finding(saved: &Map) -> Result<Finding, ParseError> {
    let codes = [
        ocfl_ext_core::codes::ALL,
        ocfl_object_version_properties::codes::ALL,
    ];
    Finding::from_saved(saved, &codes.concat())
}
