//! Registering one format.

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::{Precondition, Storage};
use ocfl_ext_core::{Error, Refusal, Result};

use super::change::Attempt;
use crate::folders::{self, Tree, within};
use crate::journal::Journal;
use crate::manifest::{self, MANIFEST};
use crate::state::State;
use crate::{Algorithms, Documentation, Format};

pub(super) struct Registration<'a> {
    format: &'a Format,
    documentation: Documentation,
    /// Whether this registration has put its entry in the manifest.
    pub is_committed: bool,
    /// The file that was on its way when the lock was lost.
    late_file: Option<String>,
}

impl<'a> Registration<'a> {
    pub fn new(format: &'a Format, documentation: &Documentation) -> Self {
        let documentation = documentation.or_readme(format);
        Self {
            format,
            documentation,
            is_committed: false,
            late_file: None,
        }
    }

    /// One attempt, under the lock.
    pub fn apply(&mut self, change: &mut Attempt<'_, '_>) -> Result<()> {
        if self.is_committed {
            self.restore_files(change)?;
            return change.recover().map(drop);
        }
        let state = change.existing_or_new(Algorithms::default())?;
        if !self.is_new(change.transaction.storage(), &state)? {
            return Ok(());
        }
        let added = self.add(change, &state);
        // After a failure this takes back the files that were copied, if the storage still allows it.
        let finished = change.finish();
        added.and(finished).map(drop)
    }

    fn add(&mut self, change: &mut Attempt<'_, '_>, state: &State) -> Result<()> {
        let key = self.format.key(state.algorithms.folders);
        let folder = state.folder_of(&key)?;
        change.begin(&Journal::Fill(vec![key.clone()]))?;
        for (name, content) in self.documentation.files() {
            change
                .transaction
                .put(&within(&folder, name)?, &mut content?, Precondition::Absent)?;
            if let Err(lost) = change.transaction.require_lock() {
                self.late_file = Some(name.to_owned());
                return Err(lost);
            }
        }
        let mut inventory = state.inventory.clone();
        inventory.insert_path(
            &KeyPath::new(MANIFEST).child(key),
            self.format.to_json().into(),
        )?;
        change.seal(state, Some(&inventory), state.algorithms.sidecar)?;
        self.is_committed = true;
        Ok(())
    }

    /// If the entry arrived late, another writer has taken the files back in the meantime.
    fn restore_files(&self, change: &mut Attempt<'_, '_>) -> Result<()> {
        let Some(state) = change.state()? else {
            return Ok(());
        };
        let Some((key, _)) = self.entry_in(&state) else {
            return Ok(());
        };
        let folder = state.folder_of(key)?;
        for (name, content) in self.documentation.files() {
            let path = within(&folder, name)?;
            if !change.transaction.storage().exists(&path)? {
                change
                    .transaction
                    .put(&path, &mut content?, Precondition::Absent)?;
            }
        }
        Ok(())
    }

    fn entry_in<'s>(&self, state: &'s State) -> Option<(&'s str, &'s Format)> {
        let reference = self.format.to_string();
        manifest::formats(&state.entries).find(|(_, stored)| stored.is(&reference))
    }

    /// `false` if the format is registered in just this way.
    pub fn is_new(&self, storage: &dyn Storage, state: &State) -> Result<bool> {
        let Some((key, stored)) = self.entry_in(state) else {
            let key = self.format.key(state.algorithms.folders);
            if state.is_taken(storage, &key)? {
                return Err(self.refusal(&format!(
                    "something else has its key or its folder {key}; validate the root, and mend that first"
                )));
            }
            return Ok(true);
        };
        if stored != self.format {
            return Err(self.registered_with(&format!("the entry {}", stored.to_json())));
        }
        let folder = state.folder_of(key)?;
        for (name, content) in self.documentation.files() {
            if !folders::holds(storage, &within(&folder, name)?, content?)? {
                return Err(self.registered_with(&format!("another or no file {name}")));
            }
        }
        if Tree::read(storage, &folder)?.files.len() != self.documentation.files().len() {
            return Err(self.registered_with("more files"));
        }
        Ok(false)
    }

    fn registered_with(&self, what: &str) -> Error {
        let mut why = format!(
            "it is already registered with {what}. Edit that to correct its summary or add files, or else use a new version"
        );
        // Nothing shows whose file it is now, so it is left in place.
        if let Some(name) = &self.late_file {
            why += &format!(
                ". This attempt was held up, and may have added its file {name} to that registration"
            );
        }
        self.refusal(&why)
    }

    fn refusal(&self, why: &str) -> Error {
        Error::Refused(
            Refusal::Conflict,
            format!("cannot register \"{}\": {why}", self.format),
        )
    }
}
