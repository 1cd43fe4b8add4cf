//! A change of the registry under its lock, and how any journal is brought to its end.
//!
//! The inventory is the commit point: a folder is complete before the manifest names it, and
//! stays until the manifest does not.

use std::collections::BTreeSet;

use ocfl_ext_core::folder::{Seal, Transaction};
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Algorithm, Checked, Error, Refusal, Result, StorageRoot, WriteMode};

use crate::folders::{self, Tree};
use crate::journal::{Journal, Move};
use crate::manifest::MANIFEST;
use crate::state::{State, Trust};
use crate::{Algorithms, CONFIG, EXTENSION, INVENTORY};

/// One attempt at a change.
pub(super) struct Attempt<'a, 't> {
    pub transaction: &'a mut Transaction<'t>,
    history: &'a mut Progress,
}

/// What this attempt and the earlier ones have done.
#[derive(Default)]
struct Progress {
    /// The folders that were filled or emptied.
    touched: BTreeSet<String>,
    /// The algorithms in the `config.json` that was last replaced.
    replaced: Option<Algorithms>,
}

/// Runs `steps` under the lock, and again from the start if the lock is lost on the way.
/// `preview` says without the lock whether they would change anything, and `steps` whether they have.
pub(super) fn run(
    root: &StorageRoot,
    mode: WriteMode,
    preview: Result<bool>,
    mut steps: impl FnMut(&mut Attempt<'_, '_>) -> Result<bool>,
) -> Result<bool> {
    let mut changed = match preview {
        // Without the lock, another writer's folder can look like a stranger's.
        Err(Error::Refused(Refusal::Conflict, _)) if mode == WriteMode::Write => true,
        preview => preview?,
    };
    let has_work = changed || root.extension(EXTENSION)?.is_unfinished();
    let mut history = Progress::default();
    // The steps plan again for themselves, since they must first complete an earlier journal.
    root.change(EXTENSION, mode)?.run(
        |_| Ok(has_work),
        |transaction, _| {
            changed = steps(&mut Attempt {
                transaction,
                history: &mut history,
            })?;
            transaction.require_lock()?;
            Ok(true)
        },
    )?;
    Ok(changed)
}

impl Attempt<'_, '_> {
    pub fn read(&self, trust: Trust) -> Result<Checked<State>> {
        State::read(
            self.transaction.storage(),
            &self.transaction.folder()?,
            trust,
        )
    }

    /// The registry, unless there is none.
    pub fn state(&self) -> Result<Option<State>> {
        self.read(Trust::Sealed)?.usable()
    }

    pub fn begin(&mut self, journal: &Journal) -> Result<()> {
        self.history.touched.extend(journal.folders());
        self.transaction
            .begin_journal(&journal.to_json().to_stored_bytes()?)
    }

    /// Stores `new` as the inventory, or without it keeps the stored bytes, and seals it with `algorithm`.
    pub fn seal(&mut self, state: &State, new: Option<&Map>, algorithm: Algorithm) -> Result<()> {
        let bytes = match (new, &state.inventory_file) {
            (None, Some(file)) => file.bytes().to_vec(),
            _ => new.unwrap_or(&state.inventory).to_stored_bytes()?,
        };
        let old = state.inventory_file.as_ref();
        self.transaction
            .replace_sealed(INVENTORY, old, &bytes, algorithm, || Ok(true))
    }

    /// Ends whatever is unfinished, and returns whether there was a journal.
    pub fn recover(&mut self) -> Result<bool> {
        let resumed = self.finish()?;
        if self.transaction.follows_lost_lock() {
            self.realign()?;
            self.remove_unnamed_folders()?;
        }
        Ok(resumed)
    }

    /// The registry, after creating it if there is none.
    pub fn existing_or_new(&mut self, algorithms: Algorithms) -> Result<State> {
        self.recover()?;
        loop {
            match self.state()? {
                Some(state) if state.journal.is_none() => return Ok(state),
                Some(_) => {}
                None => self.begin(&Journal::Create(algorithms))?,
            }
            self.finish()?;
        }
    }

    /// A late inventory, sidecar or `config.json` can be of other algorithms than the other two, which then decide.
    fn realign(&mut self) -> Result<()> {
        let Some(state) = self.state()? else {
            return Ok(());
        };
        let fits = |algorithms: &Algorithms| {
            state.moves(algorithms.folders).is_empty()
                && state.seal == Seal::Intact(algorithms.sidecar)
        };
        if fits(&state.algorithms) {
            return Ok(());
        }
        let target = self
            .history
            .replaced
            .filter(fits)
            .unwrap_or(state.algorithms);
        let moves = state.moves(target.folders);
        for Move { new, .. } in &moves {
            if !self.history.touched.contains(new)
                && state.is_taken(self.transaction.storage(), new)?
            {
                return Ok(());
            }
        }
        self.begin(&Journal::Rehash { target, moves })?;
        self.finish().map(drop)
    }

    /// A late file can bring back a folder that another writer has removed.
    fn remove_unnamed_folders(&mut self) -> Result<()> {
        let Some(state) = self.state()? else {
            return Ok(());
        };
        let mut unnamed = Vec::new();
        for key in self.history.touched.iter().filter(|key| !state.names(key)) {
            if Tree::read(self.transaction.storage(), &state.folder_of(key)?)?.exists {
                unnamed.push(key.clone());
            }
        }
        if !unnamed.is_empty() {
            self.begin(&Journal::Fill(unnamed))?;
            self.finish()?;
        }
        Ok(())
    }

    /// Brings the change in the journal to its end, and returns whether there was one. It makes no
    /// difference whether the process that began it is this one or died long ago.
    pub fn finish(&mut self) -> Result<bool> {
        let Some(state) = self.state()? else {
            return Ok(false);
        };
        let Some(journal) = &state.journal else {
            return Ok(false);
        };
        let mut folders = journal.folders();
        let mut keys: Vec<_> = state.entries.iter().map(|(key, _)| key.clone()).collect();
        self.history.touched.extend(folders.clone());
        if let Some(target) = journal.target() {
            // A journal that arrived late does not list the formats that were registered since.
            let moves = state.moves(target.folders);
            for Move { old, new } in &moves {
                self.history.touched.extend([old.clone(), new.clone()]);
                folders.insert(old.clone());
            }
            keys = self.move_folders(&state, &moves, journal.moves(), target)?;
            self.write_config(&state, target)?;
        }
        for key in folders.iter().filter(|key| !keys.contains(key)) {
            folders::remove(self.transaction, &state.folder_of(key)?)?;
        }
        self.transaction.end_journal()?;
        Ok(true)
    }

    /// Copies the folders that are still to move and commits their new keys. Returns the manifest's keys.
    fn move_folders(
        &mut self,
        state: &State,
        remaining: &[Move],
        planned: &[Move],
        target: Algorithms,
    ) -> Result<Vec<String>> {
        // A rehash that committed long ago must not remove originals whose copies have since been lost.
        let committed = planned
            .iter()
            .filter(|done| remaining.is_empty() && state.names(&done.new));
        for Move { old, new } in remaining.iter().chain(committed) {
            folders::copy(
                self.transaction,
                &state.folder_of(old)?,
                &state.folder_of(new)?,
            )?;
        }
        let renamed = |key: &str| match remaining.iter().find(|moved| moved.old == key) {
            Some(moved) => moved.new.clone(),
            None => key.to_owned(),
        };
        if !remaining.is_empty() {
            let mut inventory = state.inventory.clone();
            if let Some(Value::Object(manifest)) = inventory.get_mut(MANIFEST) {
                let entries = std::mem::take(manifest).into_iter();
                *manifest = entries.map(|(key, entry)| (renamed(&key), entry)).collect();
            }
            self.seal(state, Some(&inventory), target.sidecar)?;
        } else if state.seal != Seal::Intact(target.sidecar) {
            self.seal(state, None, target.sidecar)?;
        }
        Ok(state.entries.iter().map(|(key, _)| renamed(key)).collect())
    }

    fn write_config(&mut self, state: &State, target: Algorithms) -> Result<()> {
        let config = target.written_into(state.config.as_ref());
        if state.config.as_ref() == Some(&config) {
            return Ok(());
        }
        self.history.replaced = state
            .config
            .clone()
            .and_then(|old| Algorithms::read(&old.into()));
        let bytes = config.to_stored_bytes()?;
        let condition = state.config_file.as_ref().into();
        self.transaction
            .put(&state.path.child(CONFIG), &mut bytes.as_slice(), condition)
    }
}
