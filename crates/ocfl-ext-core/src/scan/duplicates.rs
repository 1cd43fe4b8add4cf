//! Finds the ids that are in several folders with no layout to decide between them.
//!
//! Ten million ids do not fit in the memory that a scan may take, so it keeps a fingerprint of
//! each. Only if one repeats is the root read again, for the real ids and their folders.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;

use super::Scan;
use super::traverse::{self, Entry};
use crate::lookup::Placement;
use crate::{Error, Finding, ObjectId, Result, StoragePath, StorageRoot, codes};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    pub fn of(id: &ObjectId) -> Self {
        let mut hasher = DefaultHasher::new();
        id.hash(&mut hasher);
        Self(hasher.finish())
    }
}

/// The folders of each id that has several.
#[derive(Default)]
pub(super) struct DuplicateIds(BTreeMap<ObjectId, Vec<StoragePath>>);

impl DuplicateIds {
    /// Those of the whole root, whatever share of it `scan` takes.
    pub fn in_root(root: &StorageRoot, scan: &Scan) -> Result<Self> {
        let layout = root.lookup_layout()?;
        let scan = scan.widened();
        let unplaced = |entry: Entry| {
            if let Entry::Object(Ok(object)) = &entry
                && !matches!(Placement::of(object, layout), Ok(Placement::Unplaced))
            {
                return None;
            }
            Some(Fingerprint::of(entry.id_and_folder()?.0))
        };
        let mut seen = Vec::new();
        traverse::run(root, &scan, unplaced, |fingerprint| {
            seen.push(fingerprint);
            ControlFlow::Continue(())
        })?;
        scan.require_uncancelled()?;
        Self::among(root, &scan, seen)
    }

    /// Those among the objects of `scan` whose fingerprints are in `seen`.
    pub fn among(root: &StorageRoot, scan: &Scan, mut seen: Vec<Fingerprint>) -> Result<Self> {
        seen.sort_unstable();
        let repeated: Vec<_> = seen
            .chunk_by(Fingerprint::eq)
            .filter_map(|run| run.get(1).copied())
            .collect();
        drop(seen);
        let mut duplicates = Self::default();
        if repeated.is_empty() {
            return Ok(duplicates);
        }
        let suspect = |entry: Entry| {
            let (id, folder) = entry.id_and_folder()?;
            repeated.binary_search(&Fingerprint::of(id)).ok()?;
            Some((id.clone(), folder.clone()))
        };
        traverse::run(root, scan, suspect, |(id, path)| {
            duplicates.0.entry(id).or_default().push(path);
            ControlFlow::Continue(())
        })?;
        scan.require_uncancelled()?;
        duplicates.0.retain(|_, folders| folders.len() > 1);
        Ok(duplicates)
    }

    pub fn refusal_of(&self, id: &ObjectId) -> Option<Error> {
        Some(refusal(id, self.0.get(id)?))
    }

    pub fn refusals(&self) -> impl Iterator<Item = Error> {
        self.0.iter().map(|(id, folders)| refusal(id, folders))
    }
}

pub(super) fn refusal(id: &ObjectId, folders: &[StoragePath]) -> Error {
    let names: Vec<_> = folders.iter().map(StoragePath::as_str).collect();
    let message = format!(
        "the objects at {} have the same id, and no layout says which of them counts",
        names.join(" and ")
    );
    let mut finding = Finding::new(&codes::DUPLICATE_ID, message).in_object(id);
    if let Some(last) = folders.last() {
        finding = finding.in_file(last);
    }
    Error::Damaged(vec![finding])
}
