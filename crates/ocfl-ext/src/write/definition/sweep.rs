//! Making stored values follow an amendment.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{
    Error, Finding, Object, Refusal, Result, Scan, StorageRoot, Versions, WriteMode,
};

use super::{Amending, Sink};
use crate::history::Run;
use crate::property_registry::{Definitions, PropertyRegistry, Unfinished};
use crate::version_properties::VersionProperties;
use crate::write::Changed;
use crate::write::job::Job;
use crate::{Outcome, Update, Writer};

/// Does `pending` on every object and ends its journal. Returns how many objects changed.
pub(super) fn run(
    writer: &Writer<'_>,
    pending: &[Unfinished],
    scan: &Scan,
    sink: Sink<'_>,
) -> Result<u64> {
    writer.note_unindexed(Changed::WholeRoot);
    let changed = all_objects(writer, pending, scan, sink)?;
    if writer.mode == WriteMode::DryRun {
        return Ok(changed);
    }
    for work in pending {
        PropertyRegistry::finish(writer.root(), work)?;
        // Another writer may have finished this work and amended the property again, before the
        // last of our writes arrived.
        if let Some(reversal) = reversal(work, &definitions(writer.root())?) {
            all_objects(writer, &[reversal], scan, sink)?;
        }
    }
    Ok(changed)
}

fn all_objects(
    writer: &Writer<'_>,
    pending: &[Unfinished],
    scan: &Scan,
    sink: Sink<'_>,
) -> Result<u64> {
    let mut changed = 0;
    let mut is_complete = true;
    let write = |found: &Object| object(found, pending, &writer.run, writer.mode);
    Job::without_rules(writer).for_each(scan, write, |result| {
        let step = match result {
            Ok(Some(outcome)) if outcome.changed() => {
                changed += 1;
                Amending::Rewritten(outcome)
            }
            Ok(_) => Amending::Unaffected,
            Err(error) => {
                is_complete = false;
                Amending::Failure(error)
            }
        };
        let flow = sink(step);
        is_complete &= flow.is_continue();
        flow
    })?;
    if is_complete {
        Ok(changed)
    } else {
        Err(Error::Interrupted)
    }
}

/// `None` for an object with nothing to change, which is not written at all.
pub(super) fn object(
    object: &Object,
    pending: &[Unfinished],
    run: &Run,
    mode: WriteMode,
) -> Result<Option<Outcome>> {
    let checked = VersionProperties::validate(object, None)?;
    // Whoever holds the lock may have read the old registry, so the update must wait for its write.
    let may_be_locked = checked.findings.iter().any(Finding::is_unfinished_write);
    let stored = checked.usable()?;
    let mut entries = stored.iter().flat_map(VersionProperties::iter);
    if !may_be_locked && entries.all(|(_, properties)| followed(properties, pending) == *properties)
    {
        return Ok(None);
    }
    let mut update = Update::without_inheriting();
    for work in pending {
        update = with_work(update, work.clone(), object.root().clone());
    }
    match run.update(object, &update, None, mode) {
        Err(Error::Refused(Refusal::RegistryChanged, _)) => Ok(None),
        result => result.map(Some),
    }
}

/// The properties as they are after `pending`.
pub(super) fn followed(properties: &Map, pending: &[Unfinished]) -> Map {
    let mut properties = properties.clone();
    for work in pending {
        let (name, value) = match work {
            Unfinished::Rename { from, to } => (to, properties.remove_path(from)),
            Unfinished::Convert { name, .. } | Unfinished::RenameValue { name, .. } => (
                name,
                properties
                    .get_path(name)
                    .and_then(|old| work.converted(old)),
            ),
            Unfinished::Remove { name } => {
                properties.remove_path(name);
                continue;
            }
            _ => continue,
        };
        if let Some(value) = value {
            // Its parent is there, since the value was just read from it.
            let _ = properties.insert_path(name, value);
        }
    }
    properties
}

fn with_work(update: Update, work: Unfinished, root: StorageRoot) -> Update {
    let update = match work.clone() {
        Unfinished::Rename { from, to } => update.rename(from, to),
        Unfinished::Convert { name, .. } | Unfinished::RenameValue { name, .. } => {
            let work = work.clone();
            update.convert(name, move |old| work.converted(old))
        }
        Unfinished::Remove { name } => update.unset(Versions::All, name),
        _ => update,
    };
    // A sweep takes hours, in which others may finish it and use the name anew.
    update.requiring(move || {
        if work.agrees_with(&definitions(&root)?) {
            return Ok(());
        }
        Err(Error::Refused(
            Refusal::RegistryChanged,
            format!("{work} is over"),
        ))
    })
}

/// What brings values that have undergone `work` in line with `definitions`, if they are not.
fn reversal(work: &Unfinished, definitions: &Definitions) -> Option<Unfinished> {
    let reversal = match work.clone() {
        Unfinished::Rename { from, to } => Unfinished::Rename { from: to, to: from },
        Unfinished::Convert { name, .. } => Unfinished::Convert {
            to: definitions.get_path(&name)?.value_type,
            name,
        },
        Unfinished::RenameValue { name, from, to } => Unfinished::RenameValue {
            name,
            from: to,
            to: from,
        },
        _ => return None,
    };
    (reversal != *work && reversal.agrees_with(definitions)).then_some(reversal)
}

fn definitions(root: &StorageRoot) -> Result<Definitions> {
    match PropertyRegistry::open(root)? {
        Some(registry) => Ok(registry.definitions().clone()),
        None => Ok(Definitions::default()),
    }
}
