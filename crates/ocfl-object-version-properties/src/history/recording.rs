//! The events that a write is going to add.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Digest, Error, Object, Result};

use super::end::FileState;
use super::event::digest;
use super::standing::disagreement;
use super::{Origin, Standing, chain};
use crate::Change;
use crate::stored::Stored;

/// One state of the properties file.
#[derive(Clone, Default)]
pub(crate) struct Content {
    /// `None` if there is no file.
    pub(super) digest: Option<Digest>,
    pub(super) entries: Map,
}

impl Content {
    pub fn new(bytes: &[u8], entries: Map) -> Self {
        Self {
            digest: Some(digest(bytes)),
            entries,
        }
    }

    pub fn of(stored: Option<&Stored>) -> Self {
        match stored {
            Some(stored) => Self::new(stored.file.bytes(), stored.entries.clone()),
            None => Self::default(),
        }
    }
}

/// An event that has no place in the chain yet.
#[derive(Clone)]
pub(super) struct Transition {
    pub origin: Origin,
    pub before: Content,
    pub after: Content,
    /// The entries that the write makes anew, as they are before it changes their values.
    pub fresh: Map,
    /// The bytes of a damaged file that is replaced.
    pub damaged: Option<Vec<u8>>,
}

impl Transition {
    pub fn new(origin: Origin, before: Content, after: Content) -> Self {
        Self {
            origin,
            before,
            after,
            fresh: Map::new(),
            damaged: None,
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Recording {
    /// What others did since the last event.
    pub(super) outside: Option<Transition>,
    /// What this write does.
    pub(super) own: Option<Transition>,
}

impl Recording {
    /// Returns whether others have changed the file. It refuses one that is gone.
    pub fn catch_up(
        &mut self,
        object: &Object,
        standing: &Standing,
        stored: Option<&Stored>,
    ) -> Result<bool> {
        let Some(last) = standing.last_event()? else {
            return Ok(false);
        };
        let Some(finding) = disagreement(object, last, standing.file) else {
            return Ok(false);
        };
        if standing.file == FileState::Absent {
            return Err(Error::Damaged(vec![finding]));
        }
        let before = Content {
            digest: last.file_after,
            entries: chain::replay(object, standing)?,
        };
        self.outside = Some(Transition::new(
            Origin::Outside,
            before,
            Content::of(stored),
        ));
        Ok(true)
    }

    pub fn add_write(&mut self, before: Content, after: Content, changes: &[Change]) {
        let mut transition = Transition::new(Origin::Write, before, after);
        for change in changes {
            match change {
                Change::Added {
                    version,
                    properties,
                    ..
                } => {
                    transition
                        .fresh
                        .insert(version.to_string(), properties.clone());
                }
                Change::Renamed { key, version } => {
                    let entry = transition.before.entries.get(key).cloned();
                    transition
                        .fresh
                        .extend(entry.map(|entry| (version.to_string(), entry)));
                }
                _ => {}
            }
        }
        self.own = Some(transition);
    }

    pub fn add_baseline(&mut self, content: Content) {
        self.own = Some(Transition::new(Origin::Baseline, content.clone(), content));
    }

    /// For a file that was edited or removed by hand. Returns whether there is anything to record.
    pub fn add_acceptance(
        &mut self,
        object: &Object,
        standing: &Standing,
        found: Content,
    ) -> Result<bool> {
        let before = match standing.last_event()? {
            Some(last) if last.file_after == found.digest => return Ok(false),
            Some(last) => Content {
                digest: last.file_after,
                entries: chain::replay(object, standing)?,
            },
            None if found.digest.is_none() => return Ok(false),
            // Nothing is known of the file before the edit.
            None => found.clone(),
        };
        self.own = Some(Transition::new(Origin::Accept, before, found));
        Ok(true)
    }
}
