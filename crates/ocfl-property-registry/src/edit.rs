//! Changing `config.json`: first as a trial without the lock, then under it.

use ocfl_ext_core::folder::ExtensionFolder;
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Checked, Error, Result, StorageRoot, WriteMode};

use crate::registry::interpret;
use crate::{CONFIG, EXTENSION, NAME_KEY, Outcome, PropertyRegistry, REGISTRY_KEY};

pub(crate) const DOCUMENT: &str = include_str!("../property-registry.md");

struct Plan {
    outcome: Outcome,
    /// The file as it was read; `None` for a new registry.
    old: Option<Snapshot>,
    /// What to store; `None` if nothing changes.
    new: Option<Vec<u8>>,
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
        let Plan { outcome, old, new } = plan(&transaction.folder()?, &change)?;
        if let Some(new) = new {
            let path = folder.path().child(CONFIG);
            transaction.put(&path, &mut new.as_slice(), old.as_ref().into())?;
        }
        Ok(outcome)
    })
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

    let mut config = stored.clone();
    let mut outcome = change(&mut config, before)?;
    let new = if old.is_none() || config != stored {
        Some(config.to_stored_bytes()?)
    } else {
        None
    };
    outcome.findings = interpret_edited(folder, config).findings;

    let mut new_errors = outcome.findings.clone();
    new_errors.retain(|finding| finding.is_error() && !old_findings.contains(finding));
    if !new_errors.is_empty() {
        return Err(Error::Rejected(new_errors));
    }
    Ok(Plan { outcome, old, new })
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
