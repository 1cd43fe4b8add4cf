//! A finding as JSON from which it can be made again.

use serde::{Deserialize, Serialize};

use super::{Code, Finding, Parts};
use crate::json::{Map, Pointer, Position};
use crate::{ObjectId, ParseError, StoragePath, VersionName};

#[derive(Serialize, Deserialize)]
struct Saved {
    code: String,
    message: String,
    help: Option<String>,
    object: Option<ObjectId>,
    version: Option<VersionName>,
    path: Option<StoragePath>,
    layer: Option<String>,
    pointer: Option<Pointer>,
    position: Option<Position>,
    details: Map,
}

impl Finding {
    /// All of the finding, in a form that only [`from_saved`](Self::from_saved) need understand.
    pub fn to_saved(&self) -> Map {
        let parts = Parts::clone(&self.0);
        let saved = Saved {
            code: parts.code.id().to_owned(),
            message: parts.message,
            help: parts.help,
            object: parts.object,
            version: parts.version,
            path: parts.path,
            layer: parts.layer,
            pointer: parts.pointer,
            position: parts.position,
            details: parts.details,
        };
        Map::from_serialize(&saved).unwrap_or_default()
    }

    /// The finding that [`to_saved`](Self::to_saved) gave `saved` for.
    ///
    /// # Errors
    /// If it is no such thing, or its code is not among `codes`.
    pub fn from_saved(saved: &Map, codes: &[&'static Code]) -> Result<Self, ParseError> {
        let saved: Saved = saved.deserialize_into()?;
        let Some(code) = codes.iter().find(|code| code.id() == saved.code) else {
            return Err(ParseError::new(format!("{} is no known code", saved.code)));
        };
        Ok(Self(Box::new(Parts {
            code,
            message: saved.message,
            help: saved.help,
            object: saved.object,
            version: saved.version,
            path: saved.path,
            layer: saved.layer,
            pointer: saved.pointer,
            position: saved.position,
            details: saved.details,
        })))
    }
}
