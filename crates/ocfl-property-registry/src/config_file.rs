//! Changing `config.json`: first as a trial without the lock, then under it.

use ocfl_ext_core::folder::{ExtensionFolder, Transaction};
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Checked, Error, Refusal, Result, StorageRoot, WriteMode};

use crate::registry::interpret;
use crate::{CONFIG, EXTENSION, NAME_KEY, Outcome, PropertyRegistry, REGISTRY_KEY, Unfinished};

pub(crate) const DOCUMENT: &str = include_str!("../property-registry.md");

struct Plan {
    outcome: Outcome,
    /// The file as it was read; `None` for a new registry.
    old: Option<Snapshot>,
    /// What to store; `None` if nothing changes.
    new: Option<Vec<u8>>,
    /// What an earlier amendment has left to do.
    unfinished: Option<Unfinished>,
}

/// Applies `change` to the JSON of `config.json`, so that all else in it stays as it is.
///
/// `change` also gets the registry as it was. The findings of its outcome are filled in here.
pub(crate) fn edit(
    root: &StorageRoot,
    mode: WriteMode,
    change: impl Fn(&mut Map, Checked<PropertyRegistry>) -> Result<Outcome>,
) -> Result<Outcome> {
    let folder = root.extension(EXTENSION)?;
    let preview = plan(&folder, &change)?;
    if preview.old.is_none() {
        root.add_document(EXTENSION, DOCUMENT, mode)?;
    }
    let has_work = preview.new.is_some() || folder.is_unfinished();
    if mode == WriteMode::DryRun || !has_work {
        return Ok(preview.outcome);
    }
    root.transact(EXTENSION, |transaction| {
        let plan = plan(&transaction.folder()?, &change)?;
        store(transaction, &plan, None)?;
        Ok(plan.outcome)
    })
}

/// As [`edit`], for a change that stored values must follow. Leaves `work` as the journal.
pub(crate) fn edit_with_journal(
    root: &StorageRoot,
    mode: WriteMode,
    work: &Unfinished,
    change: impl Fn(&mut Map, Checked<PropertyRegistry>) -> Result<Outcome>,
) -> Result<Outcome> {
    let plan_alone = |folder: &ExtensionFolder<'_>| {
        let plan = plan(folder, &change)?;
        match &plan.unfinished {
            Some(other) if other != work => Err(must_wait_for(other)),
            _ => Ok(plan),
        }
    };
    let preview = plan_alone(&root.extension(EXTENSION)?)?;
    if mode == WriteMode::DryRun {
        return Ok(preview.outcome);
    }
    let mut amended = false;
    root.transact(EXTENSION, |transaction| {
        let mut plan = plan_alone(&transaction.folder()?)?;
        store(transaction, &plan, Some(work))?;
        amended |= plan.outcome.amended;
        // If the file came late, another writer has taken the journal for a leftover.
        transaction.require_lock()?;
        plan.outcome.amended = amended;
        Ok(plan.outcome)
    })
}

fn store(transaction: &mut Transaction<'_>, plan: &Plan, work: Option<&Unfinished>) -> Result<()> {
    if plan.unfinished.is_none() {
        // A journal that does not count now must not come to count by this change.
        if transaction.folder()?.journal()?.is_some() {
            transaction.end_journal()?;
        }
        if let Some(work) = work {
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

fn must_wait_for(unfinished: &Unfinished) -> Error {
    let message = format!("{unfinished} is not finished, and this change must wait for that");
    Error::Refused(Refusal::Unfinished, message)
}

fn plan(
    folder: &ExtensionFolder<'_>,
    change: impl Fn(&mut Map, Checked<PropertyRegistry>) -> Result<Outcome>,
) -> Result<Plan> {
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
    let mut outcome = change(&mut config, before)?;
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
    if let Some(unfinished) = &unfinished
        && !unfinished.agrees_with(&outcome.definitions)
    {
        return Err(must_wait_for(unfinished));
    }

    let mut new_errors = outcome.findings.clone();
    new_errors.retain(|finding| finding.is_error() && !old_findings.contains(finding));
    if !new_errors.is_empty() {
        return Err(Error::Rejected(new_errors));
    }
    Ok(Plan {
        outcome,
        old,
        new,
        unfinished,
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
