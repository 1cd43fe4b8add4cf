//! Correcting the summary of a registered format, and adding to its documentation.

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::{Precondition, Storage};
use ocfl_ext_core::{Error, Refusal, Result, StoragePath};

use super::change::Attempt;
use crate::Documentation;
use crate::folders::{self, Tree, within};
use crate::journal::Journal;
use crate::manifest::{self, MANIFEST};
use crate::state::State;

pub(super) struct Correction<'a> {
    pub reference: &'a str,
    pub summary: Option<&'a str>,
    pub documentation: &'a Documentation,
}

/// What of a correction is still to do.
pub(super) struct Remaining<'a> {
    key: String,
    summary: Option<&'a str>,
    /// Sorted.
    files: Vec<&'a str>,
}

impl Remaining<'_> {
    pub fn is_empty(&self) -> bool {
        self.summary.is_none() && self.files.is_empty()
    }
}

impl<'a> Correction<'a> {
    /// One attempt, under the lock. Sets `changed` before the first write.
    pub fn apply(&self, change: &mut Attempt<'_, '_>, changed: &mut bool) -> Result<()> {
        change.recover()?;
        let state = change.state()?.ok_or_else(|| self.unregistered())?;
        let remaining = self.remaining(change.transaction.storage(), &state)?;
        if remaining.is_empty() {
            return Ok(());
        }
        *changed = true;
        // With the journal, a file that arrives after a rehash has moved the folder is taken back.
        change.begin(&Journal::Fill(vec![remaining.key.clone()]))?;
        let written = self.write(change, &state, &remaining);
        let finished = change.finish();
        written.and(finished).map(drop)
    }

    fn write(
        &self,
        change: &mut Attempt<'_, '_>,
        state: &State,
        remaining: &Remaining<'_>,
    ) -> Result<()> {
        let folder = state.folder_of(&remaining.key)?;
        for (name, content) in self.documentation.files() {
            if remaining.files.binary_search(&name).is_ok() {
                let path = within(&folder, name)?;
                change
                    .transaction
                    .put(&path, &mut content?, Precondition::Absent)?;
            }
        }
        if let Some(summary) = remaining.summary {
            let mut inventory = state.inventory.clone();
            let at = KeyPath::new(MANIFEST)
                .child(&remaining.key)
                .child("summary");
            inventory.insert_path(&at, summary.into())?;
            change.seal(state, Some(&inventory), state.algorithms.sidecar)?;
        }
        Ok(())
    }

    pub fn remaining(&self, storage: &dyn Storage, state: &State) -> Result<Remaining<'a>> {
        let (key, stored) = manifest::formats(&state.entries)
            .find(|(_, stored)| stored.is(self.reference))
            .ok_or_else(|| self.unregistered())?;
        let folder = state.folder_of(key)?;
        let present = Tree::read(storage, &folder)?.files;
        let mut files = Vec::new();
        for (name, content) in self.documentation.files() {
            let is_present = present
                .binary_search_by(|other| other.as_str().cmp(name))
                .is_ok();
            if !is_present {
                files.push(name);
            } else if !folders::holds(storage, &within(&folder, name)?, content?)? {
                return Err(self.in_the_way(name));
            }
        }
        // A file where a folder is needed, or the other way round.
        for name in &present {
            let path = within(&StoragePath::root(), name)?;
            if self
                .documentation
                .in_the_way_of(&path)
                .is_some_and(|other| *other != path)
            {
                return Err(self.in_the_way(name));
            }
        }
        files.sort_unstable();
        Ok(Remaining {
            key: key.to_owned(),
            summary: self.summary.filter(|summary| *summary != stored.summary),
            files,
        })
    }

    pub fn unregistered(&self) -> Error {
        let message = format!(
            "\"{}\" is not a registered packaging format",
            self.reference
        );
        Error::Refused(Refusal::Missing, message)
    }

    fn in_the_way(&self, name: &str) -> Error {
        let message = format!(
            "cannot add to \"{}\": it has another file {name}, and documentation is never replaced; give the new one another name",
            self.reference
        );
        Error::Refused(Refusal::Conflict, message)
    }
}
