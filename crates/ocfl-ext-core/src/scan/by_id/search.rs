//! One pass over the root, for all the ids that a lookup could not answer.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;

use super::Answer;
use super::finder::Finder;
use crate::lookup::appearance;
use crate::scan::traverse::{self, Entry};
use crate::scan::{Scan, duplicates};
use crate::storage::StorageErrorKind;
use crate::{Error, Finding, Miss, Object, ObjectId, Result, StoragePath, StorageRoot};

enum Sighting {
    /// Its id is wanted, or looks like one that is.
    Object(Object),
    /// Likewise, but the object cannot be used.
    Broken(ObjectId, Finding),
    /// Any id could be here.
    Unreadable(Error),
    /// What is behind it is no part of the root, but it may be what the user means.
    Link(Error),
}

#[derive(Default)]
pub(super) struct Search {
    objects: BTreeMap<ObjectId, Vec<Object>>,
    broken: BTreeMap<ObjectId, Finding>,
    /// The ids in `objects`, by their appearance.
    lookalikes: HashMap<String, ObjectId>,
    /// The first place that could not be read.
    pub unreadable: Option<Error>,
    pub link: Option<Error>,
}

impl Search {
    /// Goes on to the end of the root, since the first object with an id may be a copy.
    pub fn run(root: &StorageRoot, scan: &Scan, ids: &[&ObjectId]) -> Result<Self> {
        let mut wanted: Vec<_> = ids.iter().map(|id| appearance(id.as_str())).collect();
        wanted.sort_unstable();
        let is_wanted = |id: &ObjectId| wanted.binary_search(&appearance(id.as_str())).is_ok();
        let visit = |entry| match entry {
            Entry::NestedRoot(_) => None,
            Entry::Object(Ok(object)) if !is_wanted(object.id()) => None,
            // A clone holds no folder open.
            Entry::Object(Ok(object)) => Some(Sighting::Object(Object::clone(&object))),
            Entry::Object(Err(Error::Storage(error))) if error.kind() == StorageErrorKind::Link => {
                Some(Sighting::Link(error.into()))
            }
            Entry::Object(Err(Error::BrokenObject(finding))) => match finding.object() {
                Some(id) if !is_wanted(id) => None,
                Some(id) => Some(Sighting::Broken(id.clone(), finding)),
                None => Some(Sighting::Unreadable(Error::BrokenObject(finding))),
            },
            Entry::Object(Err(error)) => Some(Sighting::Unreadable(error)),
        };
        let mut search = Self::default();
        traverse::run(root, &scan.widened(), visit, |sighting| {
            search.note(sighting);
            ControlFlow::Continue(())
        })?;
        scan.require_uncancelled()?;
        Ok(search)
    }

    fn note(&mut self, sighting: Sighting) {
        match sighting {
            Sighting::Object(object) => {
                let id = object.id().clone();
                self.lookalikes
                    .insert(appearance(id.as_str()).into_owned(), id.clone());
                self.objects.entry(id).or_default().push(object);
            }
            Sighting::Broken(id, finding) => {
                self.broken.entry(id).or_insert(finding);
            }
            Sighting::Link(error) => {
                self.link.get_or_insert(error);
            }
            Sighting::Unreadable(error) => {
                self.unreadable.get_or_insert(error);
            }
        }
    }

    /// `None` if the id was not seen but may be in a place that could not be read.
    pub fn take_answer(&mut self, id: &ObjectId, finder: &Finder<'_>) -> Option<Answer> {
        // The one that cannot be used may be the original, so a sound copy does not stand in for it.
        if let Some(finding) = self.broken.remove(id) {
            return Some(Answer::Failed(Error::BrokenObject(finding)));
        }
        let mut objects = self.objects.remove(id).unwrap_or_default();
        if objects.len() > 1 {
            let folders: Vec<StoragePath> = objects.iter().map(Object::path).cloned().collect();
            return Some(Answer::Failed(duplicates::refusal(id, &folders)));
        }
        if let Some(object) = objects.pop() {
            return Some(Answer::Found(object));
        }
        if self.unreadable.is_some() {
            return None;
        }
        Some(Answer::Absent(Miss {
            id: id.clone(),
            layout_path: finder.layout_path(id),
            scanned: true,
            similar: self.lookalikes.get(&*appearance(id.as_str())).cloned(),
        }))
    }
}
