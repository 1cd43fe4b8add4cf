//! The events that a write is going to add.

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Digest, Error, Object, Result};

use super::event::digest;
use super::status::{Replaced, disagreement};
use super::tail::FileState;
use super::{Event, HistoryStatus, Origin, chain};
use crate::Change;
use crate::file::PropertiesFile;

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

    pub fn of(stored: Option<&PropertiesFile>) -> Self {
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
    pub may_lack_changes: bool,
}

impl Transition {
    pub fn new(origin: Origin, before: Content, after: Content) -> Self {
        Self {
            origin,
            before,
            after,
            fresh: Map::new(),
            damaged: None,
            may_lack_changes: false,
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
        status: &HistoryStatus,
        stored: Option<&PropertiesFile>,
    ) -> Result<bool> {
        let Some(last) = status.last_event()? else {
            return Ok(false);
        };
        let Some(finding) = disagreement(object, last, status.file) else {
            return Ok(false);
        };
        if status.file == FileState::Absent {
            return Err(Error::Damaged(vec![finding]));
        }
        let before = Content {
            digest: last.file_after,
            entries: chain::replay(object, status)?,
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

    /// Takes the entries of replaced versions for those of the present ones, if they have been
    /// changed outside since our last write. Returns their keys.
    pub fn add_corrections(
        &mut self,
        object: &Object,
        status: &HistoryStatus,
        found: Content,
    ) -> Result<Vec<String>> {
        if status.replaced.is_empty() {
            return Ok(Vec::new());
        }
        let mut events = chain::intact(object, status)?;
        let is_ours = |event: &Event| matches!(event.origin, Origin::Write | Origin::Baseline);
        events.truncate(events.iter().rposition(is_ours).unwrap_or(0) + 1);
        let as_written = chain::entries_after(&events)?;

        let mut transition = Transition::new(Origin::Accept, found.clone(), found);
        for Replaced { key, .. } in &status.replaced {
            // An entry that is new since, and like one of these, is only its copy.
            let is_stale = |entry: &&Value| {
                status
                    .replaced
                    .iter()
                    .any(|other| as_written.get(&other.key) == Some(entry))
            };
            if let Some(entry) = transition
                .after
                .entries
                .get(key)
                .filter(|entry| !is_stale(entry))
            {
                transition.fresh.insert(key, entry.clone());
            }
        }
        let keys: Vec<_> = transition.fresh.keys().map(str::to_owned).collect();
        if !keys.is_empty() {
            self.own = Some(transition);
        }
        Ok(keys)
    }

    pub fn has_own_event(&self) -> bool {
        self.own.is_some()
    }

    /// For a file that was edited or removed by hand.
    pub fn add_acceptance(
        &mut self,
        object: &Object,
        status: &HistoryStatus,
        found: Content,
    ) -> Result<()> {
        let before = match status.last_event()? {
            Some(last) if last.file_after == found.digest => return Ok(()),
            Some(last) => Content {
                digest: last.file_after,
                entries: chain::replay(object, status)?,
            },
            None if found.digest.is_none() => return Ok(()),
            // Nothing is known of the file before the edit.
            None => found.clone(),
        };
        self.own = Some(Transition::new(Origin::Accept, before, found));
        Ok(())
    }
}
