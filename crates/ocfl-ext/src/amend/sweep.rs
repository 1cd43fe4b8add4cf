//! Making stored values follow an amendment.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Error, Object, Result, Scan, StorageRoot, Versions, WriteMode, codes};

use super::{Amending, Sink};
use crate::history::Run;
use crate::property_registry::{Definitions, PropertyRegistry, Unfinished};
use crate::version_properties::{Outcome, Update, VersionProperties};

/// Does `work` on every object and ends its journal. Returns how many objects changed.
pub(super) fn run(
    root: &StorageRoot,
    work: &Unfinished,
    run: &Run,
    mode: WriteMode,
    scan: &Scan,
    sink: Sink<'_>,
) -> Result<u64> {
    let changed = all_objects(root, work, run, mode, scan, sink)?;
    if mode == WriteMode::DryRun {
        return Ok(changed);
    }
    PropertyRegistry::finish(root, work)?;
    // Another writer may have finished this work and amended the property again, before the
    // last of our writes arrived.
    if changed > 0
        && let Some(reversal) = reversal(work, &definitions(root)?)
    {
        all_objects(root, &reversal, run, mode, scan, sink)?;
    }
    Ok(changed)
}

fn all_objects(
    root: &StorageRoot,
    work: &Unfinished,
    run: &Run,
    mode: WriteMode,
    scan: &Scan,
    sink: Sink<'_>,
) -> Result<u64> {
    let mut changed = 0;
    let mut is_complete = true;
    let scan = scan.clone().check_ids_first();
    root.scan(
        &scan,
        |found| object(found, work, run, mode),
        |result| {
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
        },
    )?;
    if is_complete {
        Ok(changed)
    } else {
        Err(Error::Interrupted)
    }
}

/// `None` for an object with nothing to change, which is not written at all.
pub(super) fn object(
    object: &Object,
    work: &Unfinished,
    run: &Run,
    mode: WriteMode,
) -> Result<Option<Outcome>> {
    let checked = VersionProperties::validate(object, None)?;
    let was_interrupted = checked
        .findings
        .iter()
        .any(|finding| *finding.code() == codes::UNFINISHED_WRITE);
    let Some(stored) = checked.usable()? else {
        return Ok(None);
    };
    if !stored
        .iter()
        .any(|(_, properties)| is_affected(properties, work))
    {
        if was_interrupted {
            return run.repair(object, mode).map(Some);
        }
        return Ok(None);
    }
    // A sweep takes hours, in which others may finish it and use the name anew.
    if mode == WriteMode::Write && !work.agrees_with(&definitions(object.root())?) {
        return Ok(None);
    }
    run.update(object, &update_for(work), None, mode).map(Some)
}

fn is_affected(properties: &Map, work: &Unfinished) -> bool {
    match work {
        Unfinished::Rename { from: name, .. } | Unfinished::Remove { name } => {
            properties.get_path(name).is_some()
        }
        Unfinished::Convert { name, to } => properties
            .get_path(name)
            .is_some_and(|old| to.convert_exactly(old).is_some_and(|new| new != *old)),
        _ => false,
    }
}

fn update_for(work: &Unfinished) -> Update {
    match work.clone() {
        Unfinished::Rename { from, to } => Update::new().rename(from, to),
        Unfinished::Convert { name, to } => {
            Update::new().convert(name, move |old| to.convert_exactly(old))
        }
        Unfinished::Remove { name } => Update::new().unset(Versions::All, name),
        _ => Update::new(),
    }
}

/// What brings values that have undergone `work` in line with `definitions`, if they are not.
fn reversal(work: &Unfinished, definitions: &Definitions) -> Option<Unfinished> {
    let reversal = match work.clone() {
        Unfinished::Rename { from, to } => Unfinished::Rename { from: to, to: from },
        Unfinished::Convert { name, .. } => Unfinished::Convert {
            to: definitions.get_path(&name)?.value_type,
            name,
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
