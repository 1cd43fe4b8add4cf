//! What can be said about an id that was not found.

use std::borrow::Cow;
use std::fmt;

use unicode_normalization::UnicodeNormalization;

use crate::{ObjectId, StoragePath};

/// An id that was not found. It displays as advice to whoever gave the id.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Miss {
    /// The id that was asked for.
    pub id: ObjectId,
    /// Where the root's layout puts that id.
    pub layout_path: Option<StoragePath>,
    /// Whether every folder was searched.
    pub scanned: bool,
    /// An id in the root that differs only in outer white space or in Unicode normalisation.
    pub similar: Option<ObjectId>,
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(similar) = &self.similar {
            let difference = if similar.as_str().trim() == self.id.as_str().trim() {
                "the white space around it"
            } else {
                "Unicode normalisation, so copy it from the result of a search"
            };
            write!(
                f,
                "Did you mean \"{similar}\"? It differs only in {difference}. "
            )?;
        }
        if self.scanned {
            return f.write_str("Every folder was searched.");
        }
        match &self.layout_path {
            Some(path) => write!(f, "The layout puts this id at {path}, and it is not there."),
            None => f.write_str("The layout has no place for this id."),
        }
    }
}

/// The same text for all ids that look alike.
pub(crate) fn appearance(id: &str) -> Cow<'_, str> {
    let id = id.trim();
    if id.is_ascii() {
        id.into()
    } else {
        id.nfc().collect::<String>().into()
    }
}

/// The other ids that look like this one, as far as they can be listed.
pub(crate) fn lookalikes(id: &ObjectId) -> Vec<ObjectId> {
    let trimmed = id.as_str().trim();
    let mut others = Vec::new();
    for text in [
        trimmed.to_owned(),
        trimmed.nfc().collect(),
        trimmed.nfd().collect(),
    ] {
        let other = ObjectId::from(text);
        if other != *id && !others.contains(&other) {
            others.push(other);
        }
    }
    others
}
