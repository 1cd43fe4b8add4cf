//! Whether an object that a scan met is the one that its id means.

use super::{appearance, at_known_paths};
use crate::{Error, Finding, Layout, Object, Result, StoragePath, codes};

pub(crate) enum Placement {
    /// At the layout's path.
    InPlace,
    /// Where a known client puts it, so that a lookup finds it too.
    ClientsPath,
    /// A lookup finds another folder, to which this path leads.
    CopyOf(StoragePath),
    /// A lookup finds nothing, so only the other objects can show whether the id is unique.
    Unplaced,
}

impl Placement {
    pub fn of(object: &Object, layout: Option<&Layout>) -> Result<Self> {
        let Some(layout) = layout else {
            return Ok(Self::Unplaced);
        };
        if layout.path(object.id()).as_ref() == Some(object.path()) {
            return Ok(Self::InPlace);
        }
        match at_known_paths(object.root(), layout, object.id()) {
            Ok(None) => Ok(Self::Unplaced),
            Ok(Some(found)) if is_same_folder(object, found.path())? => Ok(Self::ClientsPath),
            Ok(Some(found)) => Ok(Self::CopyOf(found.path().clone())),
            // A copy does not stand in for an original that is damaged.
            Err(Error::BrokenObject(finding)) => {
                Ok(Self::CopyOf(finding.path().cloned().unwrap_or_default()))
            }
            Err(error) => Err(error),
        }
    }

    /// Of an object that was found by its id, and so is no copy.
    pub fn of_found(object: &Object, layout: Option<&Layout>) -> Self {
        let Some(layout) = layout else {
            return Self::Unplaced;
        };
        if layout.path(object.id()).as_ref() == Some(object.path()) {
            Self::InPlace
        } else if layout.known_paths(object.id()).contains(object.path()) {
            Self::ClientsPath
        } else {
            Self::Unplaced
        }
    }

    /// What validation says about `object`, which has this placement.
    pub fn finding(&self, object: &Object, layout: Option<&Layout>) -> Option<Finding> {
        let path = object.path();
        let finding = match self {
            Self::InPlace => return None,
            Self::CopyOf(original) => Finding::new(
                &codes::DUPLICATE_ID,
                format!("{path} has the id of the object at {original}, and was skipped as a copy"),
            ),
            Self::Unplaced => misplaced(object, layout?),
            Self::ClientsPath => misplaced(object, layout?).with_help(
                "Some OCFL clients read the layout this way, and ocfl-ext finds the object by id. \
                 Move it only if the client that wrote it no longer uses this root.",
            ),
        };
        Some(finding.in_object(object.id()).in_file(path))
    }
}

fn misplaced(object: &Object, layout: &Layout) -> Finding {
    let path = object.path();
    let message = match layout.path(object.id()) {
        Some(expected) => format!("the object is at {path}, but the layout puts it at {expected}"),
        None => format!("the object is at {path}, but the layout has no place for its id"),
    };
    Finding::new(&codes::MISPLACED_OBJECT, message)
}

/// A file system that ignores case opens one folder by several names, and it is no copy of itself.
fn is_same_folder(object: &Object, other: &StoragePath) -> Result<bool> {
    let folded = |path: &StoragePath| appearance(path.as_str()).to_lowercase();
    if object.path() == other {
        return Ok(true);
    }
    Ok(folded(object.path()) == folded(other)
        && object
            .root()
            .storage()
            .exists(&other.child("INVENTORY.JSON"))?)
}
