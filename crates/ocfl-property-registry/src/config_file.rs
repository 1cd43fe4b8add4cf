//! Planning and storing a change of `config.json`.

use ocfl_ext_core::folder::{self, ExtensionFolder, Lock, Transaction};
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Checked, Error, Refusal, Result, StorageRoot, WriteMode};

use crate::registry::interpret;
use crate::{CONFIG, EXTENSION, NAME_KEY, Outcome, PropertyRegistry, REGISTRY_KEY, Unfinished};

pub(crate) const DOCUMENT: &str = include_str!("../property-registry.md");

struct ConfigPlan {
    outcome: Outcome,
    /// The file as it was read; `None` for a new registry.
    old: Option<Snapshot>,
    /// What to store; `None` if nothing changes.
    new: Option<Vec<u8>>,
    /// What an earlier amendment has left to do.
    unfinished: Option<Unfinished>,
    has_leftovers: bool,
    /// What stored values must undergo afterwards, which becomes the journal.
    work: Option<Unfinished>,
}

impl folder::Plan for ConfigPlan {
    fn has_work(&self) -> bool {
        self.new.is_some() || self.has_leftovers || self.work.is_some()
    }
}

/// Changes the JSON of `config.json`. It also gets the registry as it was. The findings of its
/// outcome are filled in afterwards.
type Editor<'a> = &'a dyn Fn(&mut Map, Checked<PropertyRegistry>) -> Result<Outcome>;

/// Applies `editor` to `config.json`, so that all else in the file stays as it is, and leaves `work` as the journal.
pub(crate) fn edit(
    root: &StorageRoot,
    mode: WriteMode,
    work: Option<&Unfinished>,
    editor: Editor<'_>,
) -> Result<Outcome> {
    let is_new = !root.extension(EXTENSION)?.contains(CONFIG);
    let make_plan = |lock: Lock<'_, '_>| {
        let folder = match lock {
            Lock::NotHeld => root.extension(EXTENSION)?,
            Lock::Held(transaction) => transaction.folder()?,
        };
        let mut plan = plan(&folder, editor)?;
        if let Some(earlier) = &plan.unfinished
            && (work.is_some_and(|work| work != earlier)
                || !earlier.agrees_with(&plan.outcome.definitions))
        {
            let message = format!("{earlier} is not finished, and this change must wait for that");
            return Err(Error::Refused(Refusal::Unfinished, message));
        }
        plan.work = work.cloned();
        Ok(plan)
    };
    let mut amended = false;
    let commit = |transaction: &mut Transaction<'_>, mut plan: ConfigPlan| {
        store(transaction, &plan)?;
        amended |= plan.outcome.amended;
        plan.outcome.amended = amended;
        if plan.work.is_some() {
            // If the file came late, another writer has taken the journal for a leftover.
            transaction.require_lock()?;
        }
        Ok(plan)
    };
    let plan = root.change(EXTENSION, mode)?.run(make_plan, commit)?;
    if is_new {
        root.add_document(EXTENSION, DOCUMENT, mode)?;
    }
    Ok(plan.outcome)
}

/// What [`edit`] would do if no earlier amendment were unfinished.
pub(crate) fn preview(root: &StorageRoot, editor: Editor<'_>) -> Result<Outcome> {
    Ok(plan(&root.extension(EXTENSION)?, editor)?.outcome)
}

fn store(transaction: &mut Transaction<'_>, plan: &ConfigPlan) -> Result<()> {
    if plan.unfinished.is_none() {
        // A journal that does not count now must not come to count by this change.
        if transaction.folder()?.journal()?.is_some() {
            transaction.end_journal()?;
        }
        if let Some(work) = &plan.work {
            transaction.begin_journal(&work.to_bytes()?)?;
        }
    }
    if let Some(new) = &plan.new {
        let path = transaction.folder()?.path().child(CONFIG);
        transaction.put(&path, &mut new.as_slice(), plan.old.as_ref().into())?;
    }
    Ok(())
}

/// Removes the journal if it is that of `done`, or a leftover.
pub(crate) fn end_journal(root: &StorageRoot, done: Option<&Unfinished>) -> Result<()> {
    root.transact(EXTENSION, |transaction| {
        let folder = transaction.folder()?;
        if folder.journal()?.is_none() {
            return Ok(());
        }
        let file = folder.read(CONFIG)?;
        let registry = interpret(&folder, &folder.parse(CONFIG, file.as_ref())).usable()?;
        let unfinished = unfinished_in(&folder, registry.as_ref())?;
        if unfinished.is_none() || unfinished.as_ref() == done {
            transaction.end_journal()?;
        }
        Ok(())
    })
}

fn unfinished_in(
    folder: &ExtensionFolder<'_>,
    registry: Option<&PropertyRegistry>,
) -> Result<Option<Unfinished>> {
    match registry {
        Some(registry) => Unfinished::read(folder, registry.definitions()),
        None => Ok(None),
    }
}

fn plan(folder: &ExtensionFolder<'_>, editor: Editor<'_>) -> Result<ConfigPlan> {
    let old = folder.read(CONFIG)?;
    let parsed = if folder.is_in_use() {
        folder.parse(CONFIG, old.as_ref())
    } else {
        without_findings(empty_config())
    };
    let before = interpret(folder, &parsed);
    let Some(Value::Object(stored)) = parsed.value else {
        return Err(Error::Damaged(before.findings));
    };
    let old_findings = before.findings.clone();
    let unfinished = unfinished_in(folder, before.value.as_ref())?;

    let mut config = stored.clone();
    let mut outcome = editor(&mut config, before)?;
    let new = if old.is_none() || config != stored {
        Some(config.to_stored_bytes()?)
    } else {
        None
    };
    let after = interpret_edited(folder, config);
    outcome.findings = after.findings;
    if let Some(registry) = after.value {
        outcome.definitions = registry.definitions().clone();
    }

    let mut new_errors = outcome.findings.clone();
    new_errors.retain(|finding| finding.is_error() && !old_findings.contains(finding));
    if !new_errors.is_empty() {
        return Err(Error::Rejected(new_errors));
    }
    Ok(ConfigPlan {
        outcome,
        old,
        new,
        unfinished,
        has_leftovers: folder.is_unfinished(),
        work: None,
    })
}

/// The registry that there would be if `config` were stored.
pub(crate) fn interpret_edited(
    folder: &ExtensionFolder<'_>,
    config: Map,
) -> Checked<PropertyRegistry> {
    interpret(folder, &without_findings(config))
}

fn empty_config() -> Map {
    let mut config = Map::new();
    config.insert(NAME_KEY, EXTENSION);
    config.insert(REGISTRY_KEY, Map::new());
    config
}

fn without_findings(config: Map) -> Checked<Value> {
    Checked {
        value: Some(Value::Object(config)),
        findings: Vec::new(),
    }
}
