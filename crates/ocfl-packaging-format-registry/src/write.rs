//! Creating and changing the registry.
//!
//! Each change stores a journal first, and [`finish`] brings any journal to its end, whether
//! the process that began it is this one or died long ago. The inventory is the commit point:
//! a folder is complete before the manifest names it, and stays until the manifest does not.

use ocfl_ext_core::folder::{Seal, Transaction};
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::storage::{Precondition, Storage};
use ocfl_ext_core::{
    Algorithm, Checked, Error, Finding, Refusal, Result, StoragePath, StorageRoot, WriteMode,
};

use crate::folders::{self, Tree, within};
use crate::journal::Journal;
use crate::manifest::{self, MANIFEST};
use crate::state::{State, Trust};
use crate::{
    Algorithms, CONFIG, Documentation, EXTENSION, Format, INVENTORY, PackagingFormatRegistry, codes,
};

const DOCUMENT: &str = include_str!("../packaging-format-registry.md");

/// What a write to the registry did, or in a dry run would do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The faults that the registry has afterwards; in a dry run, those it has now.
    pub findings: Vec<Finding>,
    changed: bool,
}

impl Outcome {
    fn new(root: &StorageRoot, changed: bool) -> Result<Self> {
        Ok(Self { findings: State::observe(root, Trust::Sealed)?.findings, changed })
    }

    /// `false` if the registry was already as it was asked to be.
    pub fn changed(&self) -> bool {
        self.changed
    }
}

/// Which of the [`Algorithms`] a rehash changes. `None`, the default, keeps one as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rehash {
    /// The new [`Algorithms::folders`].
    pub folders: Option<Algorithm>,
    /// The new [`Algorithms::sidecar`].
    pub sidecar: Option<Algorithm>,
}

impl PackagingFormatRegistry {
    /// Creates an empty registry and the document that describes the extension. Overwrites
    /// nothing, and returns the files that are new.
    ///
    /// # Errors
    /// [`Error::Damaged`] if there is a registry that cannot be used, and [`Error::Storage`].
    pub fn init(
        root: &StorageRoot,
        algorithms: Algorithms,
        mode: WriteMode,
    ) -> Result<Vec<StoragePath>> {
        let state = State::observe(root, Trust::Sealed)?.usable()?;
        let mut created = Vec::new();
        if state.as_ref().is_none_or(|state| state.config_file.is_none()) {
            let folder = root.extension(EXTENSION)?;
            for name in [CONFIG, INVENTORY, &format!("{INVENTORY}.{}", algorithms.sidecar)] {
                created.push(within(folder.path(), name)?);
            }
        }
        let document = root.add_document(EXTENSION, DOCUMENT, mode)?;
        if mode == WriteMode::Write && state.is_none_or(|state| state.journal.is_some()) {
            root.transact(EXTENSION, |transaction| {
                settled_or_new(transaction, algorithms).map(drop)
            })?;
        }
        Ok(created.into_iter().chain(document).collect())
    }

    /// Registers a format with its documentation, creating the registry if there is none.
    /// Registering the same entry and files again changes nothing.
    ///
    /// # Errors
    /// [`Error::Refused`] if the format is registered differently; [`Error::Damaged`]; [`Error::Storage`].
    pub fn register(
        root: &StorageRoot,
        format: &Format,
        documentation: &Documentation,
        mode: WriteMode,
    ) -> Result<Outcome> {
        if format.name.trim().is_empty() || format.version.trim().is_empty() {
            return Err(Error::Refused(
                Refusal::InvalidRequest,
                "a format needs a name and a version".to_owned(),
            ));
        }
        let documentation = documentation.or_readme(format);
        let is_new = |state: &State| is_new(root.storage(), state, format, &documentation);
        let state = State::observe(root, Trust::Sealed)?.usable()?;
        let changes = state.as_ref().map_or(Ok(true), is_new);
        if state.is_none() {
            root.add_document(EXTENSION, DOCUMENT, mode)?;
        }
        write(root, mode, changes, |transaction| {
            let state = settled_or_new(transaction, Algorithms::default())?;
            if !is_new(&state)? {
                return Ok(false);
            }
            let added = add(transaction, state, format, &documentation);
            // After a failure this takes back the files that were copied, if the storage still allows it.
            let finished = finish(transaction);
            added.and(finished).map(|_| true)
        })
    }

    /// Changes either algorithm or neither, and brings keys, folders, sidecar and
    /// `config.json` in line. If it is interrupted, the next write completes it.
    ///
    /// # Errors
    /// [`Error::Refused`] if there is no registry; [`Error::Damaged`] if a fault in it could
    /// cost a file; [`Error::Storage`].
    pub fn rehash(root: &StorageRoot, wanted: Rehash, mode: WriteMode) -> Result<Outcome> {
        let plan = |checked: Checked<State>| plan_rehash(root.storage(), checked, wanted);
        let changes = plan(State::observe(root, Trust::Sealed)?).map(|journal| journal.is_some());
        write(root, mode, changes, |transaction| {
            let resumed = finish(transaction)?;
            let Some(journal) = plan(read(transaction, Trust::Sealed)?)? else {
                return Ok(resumed);
            };
            transaction.begin_journal(&journal.to_json().to_stored_bytes()?)?;
            finish(transaction)
        })
    }

    /// Completes an interrupted write.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the registry cannot be used, and [`Error::Storage`].
    pub fn repair(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        State::observe(root, Trust::Sealed)?.usable()?;
        let unfinished = root.extension(EXTENSION)?.is_unfinished();
        if unfinished && mode == WriteMode::Write {
            root.transact(EXTENSION, finish)?;
        }
        Outcome::new(root, unfinished)
    }

    /// Gives an inventory that was edited by hand a new sidecar.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the edited registry has errors, and [`Error::Storage`].
    pub fn accept(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        let unsealed = |Checked { value, findings }: Checked<State>| match value {
            Some(State { seal: Seal::Intact(_), .. }) => Ok(None),
            _ if findings.iter().any(Finding::is_error) => Err(Error::Rejected(findings)),
            state => Ok(state.filter(|state| state.inventory_file.is_some())),
        };
        let needed = unsealed(State::observe(root, Trust::Edited)?)?.is_some();
        if needed && mode == WriteMode::Write {
            root.transact(EXTENSION, |transaction| {
                match unsealed(read(transaction, Trust::Edited)?)? {
                    Some(state) => seal(transaction, &state, None, state.algorithms.sidecar),
                    None => Ok(()),
                }
            })?;
        }
        Outcome::new(root, needed)
    }
}

fn write(
    root: &StorageRoot,
    mode: WriteMode,
    changes: Result<bool>,
    change: impl FnMut(&mut Transaction<'_>) -> Result<bool>,
) -> Result<Outcome> {
    let changes = match changes {
        // Without the lock, another writer's folder can look like a stranger's.
        Err(Error::Refused(Refusal::Conflict, _)) if mode == WriteMode::Write => true,
        other => other?,
    };
    let needs_lock =
        mode == WriteMode::Write && (changes || root.extension(EXTENSION)?.is_unfinished());
    let changed = if needs_lock { root.transact(EXTENSION, change)? } else { changes };
    Outcome::new(root, changed)
}

fn read(transaction: &Transaction<'_>, trust: Trust) -> Result<Checked<State>> {
    State::read(transaction.storage(), &transaction.folder()?, trust)
}

/// Stores `new` as the inventory, or without it keeps the stored bytes, and seals it with `algorithm`.
fn seal(
    transaction: &mut Transaction<'_>,
    state: &State,
    new: Option<&Map>,
    algorithm: Algorithm,
) -> Result<()> {
    let bytes = match (new, &state.inventory_file) {
        (None, Some(file)) => file.bytes().to_vec(),
        _ => new.unwrap_or(&state.inventory).to_stored_bytes()?,
    };
    transaction
        .replace_sealed(INVENTORY, state.inventory_file.as_ref(), &bytes, algorithm, || Ok(true))
}

fn settled_or_new(transaction: &mut Transaction<'_>, algorithms: Algorithms) -> Result<State> {
    loop {
        match read(transaction, Trust::Sealed)?.usable()? {
            Some(state) if state.journal.is_none() => return Ok(state),
            Some(_) => {}
            None => {
                let journal =
                    Journal { creates: true, target: Some(algorithms), folders: Vec::new() };
                transaction.begin_journal(&journal.to_json().to_stored_bytes()?)?;
            }
        }
        finish(transaction)?;
    }
}

fn is_new(
    storage: &dyn Storage,
    state: &State,
    format: &Format,
    documentation: &Documentation,
) -> Result<bool> {
    let refuse = |why: String| {
        Err(Error::Refused(Refusal::Conflict, format!("cannot register \"{format}\": {why}")))
    };
    let reference = format.to_string();
    let Some((key, stored)) =
        manifest::formats(&state.entries).find(|(_, stored)| stored.is(&reference))
    else {
        let key = format.key(state.algorithms.folders);
        return match is_taken(storage, state, &key)? {
            true => refuse(format!(
                "something else has its key or its folder {key}; run `ocfl-ext validate` and mend that first"
            )),
            false => Ok(true),
        };
    };
    let differs = |what: &str| {
        refuse(format!(
            "it is already registered with {what}. A registered format does not change; use a new version"
        ))
    };
    if stored != format {
        return differs(&format!("the entry {}", stored.to_json()));
    }
    let folder = state.folder_of(key)?;
    for (name, content) in documentation.files() {
        if !folders::holds(storage, &within(&folder, name)?, content?)? {
            return differs(&format!("another or no file {name}"));
        }
    }
    if Tree::read(storage, &folder)?.files.len() != documentation.files().len() {
        differs("more files")
    } else {
        Ok(false)
    }
}

/// A folder that no change of ours made is somebody's data: it must never get into a journal.
fn is_taken(storage: &dyn Storage, state: &State, key: &str) -> Result<bool> {
    let is_ours = state
        .journal
        .as_ref()
        .is_some_and(|journal| journal.folders.iter().any(|folder| folder == key));
    Ok(state.entries.iter().any(|(other, _)| other == key)
        || (!is_ours && Tree::read(storage, &state.folder_of(key)?)?.exists))
}

fn add(
    transaction: &mut Transaction<'_>,
    state: State,
    format: &Format,
    documentation: &Documentation,
) -> Result<()> {
    let key = format.key(state.algorithms.folders);
    let folder = state.folder_of(&key)?;
    transaction.begin_journal(
        &Journal { folders: vec![key.clone()], ..Journal::default() }
            .to_json()
            .to_stored_bytes()?,
    )?;
    for (name, content) in documentation.files() {
        transaction.put(&within(&folder, name)?, &mut content?, Precondition::Absent)?;
    }
    let mut inventory = state.inventory.clone();
    inventory.insert_path(&KeyPath::new(MANIFEST).child(key), format.to_json().into())?;
    seal(transaction, &state, Some(&inventory), state.algorithms.sidecar)
}

/// The old and the new key of each format that `algorithm` gives another.
fn moves(state: &State, algorithm: Algorithm) -> impl Iterator<Item = (&str, String)> {
    let moving = manifest::formats(&state.entries)
        .filter(move |(key, format)| !format.has_key(key, algorithm));
    moving.map(move |(key, format)| (key, format.key(algorithm)))
}

fn plan_rehash(
    storage: &dyn Storage,
    checked: Checked<State>,
    Rehash { folders, sidecar }: Rehash,
) -> Result<Option<Journal>> {
    let is_harmless = |finding: &&Finding| {
        let core = [&ocfl_ext_core::codes::SIDECAR_ALGORITHM];
        let ours = [
            &codes::EXTENSION_NAME,
            &codes::UNKNOWN_KEY,
            &codes::WRONG_KEY,
            &codes::FOLDER_WITHOUT_ENTRY,
        ];
        !finding.is_error() || core.contains(&finding.code()) || ours.contains(&finding.code())
    };
    let obstacles: Vec<_> =
        checked.findings.iter().filter(|finding| !is_harmless(finding)).cloned().collect();
    if !obstacles.is_empty() {
        return Err(Error::Damaged(obstacles));
    }
    let missing = || {
        Error::Refused(
            Refusal::Missing,
            "this root has no packaging format registry; run `ocfl-ext init`".to_owned(),
        )
    };
    let state = checked.usable()?.ok_or_else(missing)?;
    let current =
        state.journal.as_ref().and_then(|journal| journal.target).unwrap_or(state.algorithms);
    let target = Algorithms {
        folders: folders.unwrap_or(current.folders),
        sidecar: sidecar.unwrap_or(current.sidecar),
    };
    let mut journal = Journal { creates: false, target: Some(target), folders: Vec::new() };
    for (old, new) in moves(&state, target.folders) {
        let oddities = Tree::read(storage, &state.folder_of(old)?)?.oddities;
        if !oddities.is_empty() {
            return Err(Error::Damaged(oddities));
        }
        if is_taken(storage, &state, &new)? {
            let message = format!(
                "cannot move {old} to {new}, which is taken; run `ocfl-ext validate` and mend that first"
            );
            return Err(Error::Refused(Refusal::Conflict, message));
        }
        journal.folders.extend([old.to_owned(), new]);
    }
    let in_line = state.seal == Seal::Intact(target.sidecar)
        && state.config == Some(target.written_into(state.config.as_ref()));
    Ok((!in_line || !journal.folders.is_empty()).then_some(journal))
}

/// Brings the change in the journal to its end, and returns whether there was one.
fn finish(transaction: &mut Transaction<'_>) -> Result<bool> {
    let Some(state) = read(transaction, Trust::Sealed)?.usable()? else { return Ok(false) };
    let Some(journal) = &state.journal else { return Ok(false) };
    let mut keys: Vec<_> = state.entries.iter().map(|(key, _)| key.clone()).collect();
    if let Some(target) = journal.target {
        let mut moved = false;
        for (old, new) in moves(&state, target.folders) {
            folders::copy(transaction, &state.folder_of(old)?, &state.folder_of(&new)?)?;
            keys.iter_mut().filter(|key| *key == old).for_each(|key| key.clone_from(&new));
            moved = true;
        }
        let mut inventory = state.inventory.clone();
        if let Some(Value::Object(manifest)) = inventory.get_mut(MANIFEST) {
            *manifest = keys
                .iter()
                .zip(std::mem::take(manifest))
                .map(|(key, (_, entry))| (key, entry))
                .collect();
        }
        // A rehash that committed long ago must not remove originals whose copies have since been lost.
        for pair in journal.folders.chunks_exact(2).filter(|pair| !moved && keys.contains(&pair[1]))
        {
            folders::copy(transaction, &state.folder_of(&pair[0])?, &state.folder_of(&pair[1])?)?;
        }
        if moved || state.seal != Seal::Intact(target.sidecar) {
            seal(transaction, &state, moved.then_some(&inventory), target.sidecar)?;
        }
        let config = target.written_into(state.config.as_ref());
        if state.config.as_ref() != Some(&config) {
            transaction.put(
                &state.path.child(CONFIG),
                &mut config.to_stored_bytes()?.as_slice(),
                state.config_file.as_ref().into(),
            )?;
        }
    }
    for key in journal.folders.iter().filter(|key| !keys.contains(key)) {
        folders::remove(transaction, &state.folder_of(key)?)?;
    }
    transaction.end_journal()?;
    Ok(true)
}
