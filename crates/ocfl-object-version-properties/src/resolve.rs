//! Tests what an update requires of an object, and narrows it to the versions that match. No I/O.

use std::borrow::Cow;

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Error, Inventory, Refusal, Result};

use crate::Update;
use crate::entries::all_empty;
use crate::update::{Op, Requirements, Step};

/// `update` with its steps narrowed to the versions that match its filter; `None` if none does.
/// It refuses a version that is not as the update expects.
pub(crate) fn resolve<'a>(
    update: &'a Update,
    entries: Option<&Map>,
    inventory: &Inventory,
) -> Result<Option<Cow<'a, Update>>> {
    let entries = entries.map_or_else(|| Cow::Owned(all_empty(inventory)), Cow::Borrowed);
    require_expected(&update.requires, &entries, inventory)?;
    let Some(filter) = &update.requires.filter else {
        return Ok(Some(Cow::Borrowed(update)));
    };
    let matching = filter.in_entries(&entries, inventory).versions;
    if matching.is_empty() {
        return Ok(None);
    }
    let is_filtered = |step: &Step| !update.requires.unfiltered.contains(&step.name);
    let mut narrowed = update.clone();
    narrowed
        .ops
        .retain(|op| !matches!(op, Op::Step(step) if is_filtered(step)));
    for (version, _) in matching {
        for step in update.steps() {
            if is_filtered(step) && inventory.select(step.versions)?.contains(&version) {
                let versions = version.into();
                narrowed = narrowed.with(Op::Step(Step {
                    versions,
                    ..step.clone()
                }));
            }
        }
    }
    Ok(Some(Cow::Owned(narrowed)))
}

fn require_expected(requires: &Requirements, entries: &Map, inventory: &Inventory) -> Result<()> {
    let conflict = |version, how: &str| {
        let id = inventory.id();
        let message = format!(
            "conflict: {version} of object \"{id}\" {how}, so the object was left as it is"
        );
        Err(Error::Refused(Refusal::Conflict, message))
    };
    if let Some(head) = requires.head
        && head.number() != inventory.head().number()
    {
        return conflict(head, "is no longer its head");
    }
    for (version, created) in &requires.created {
        let version = inventory.select((*version).into())?[0];
        if inventory.created(version) != Some(created) {
            return conflict(version, "has been replaced");
        }
    }
    for (version, expected) in &requires.expected {
        let version = inventory.select((*version).into())?[0];
        if entries.get(&version.to_string()).and_then(Value::as_object) != Some(expected) {
            return conflict(version, "is no longer as it was read");
        }
    }
    Ok(())
}
