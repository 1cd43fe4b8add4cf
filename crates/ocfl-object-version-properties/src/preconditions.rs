//! The parts of an update that depend on what is stored when it is made.

use std::borrow::Cow;

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Error, Inventory, Refusal, Result};

use crate::update::Step;
use crate::{Update, entries};

/// `update` as it applies to these entries, or to an object without any; `None` if its filter
/// matches no version.
pub(crate) fn resolve<'a>(
    update: &'a Update,
    entries: Option<&Map>,
    inventory: &Inventory,
) -> Result<Option<Cow<'a, Update>>> {
    if update.expected.is_empty() && update.filter.is_none() {
        return Ok(Some(Cow::Borrowed(update)));
    }
    let empty = entries::all_empty(inventory);
    let entries = entries.unwrap_or(&empty);
    for (version, expected) in &update.expected {
        let version = inventory.select((*version).into())?[0];
        let found = entries.get(&version.to_string()).and_then(Value::as_object);
        if found != Some(expected) {
            let id = inventory.id();
            let message = format!(
                "conflict: {version} of object \"{id}\" is no longer as it was read, so the object was left as it is"
            );
            return Err(Error::Refused(Refusal::Conflict, message));
        }
    }
    let Some(filter) = &update.filter else {
        return Ok(Some(Cow::Borrowed(update)));
    };
    let matching = filter.in_entries(entries, inventory).versions;
    if matching.is_empty() {
        return Ok(None);
    }
    let mut steps = Vec::new();
    for (version, _) in matching {
        for step in &update.steps {
            if inventory.select(step.versions)?.contains(&version) {
                steps.push(Step {
                    versions: version.into(),
                    ..step.clone()
                });
            }
        }
    }
    Ok(Some(Cow::Owned(Update {
        steps,
        ..update.clone()
    })))
}
