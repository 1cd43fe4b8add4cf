//! Whether the property registry still says what it said when a command began.

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Refusal, Result, StorageRoot};

use crate::property_registry::{Definition, PropertyRegistry, Rule};

/// Refuses if the definition of one of `names` is no longer as in the registry `then`.
pub(crate) fn require_same_definitions(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
    names: &[KeyPath],
) -> Result<()> {
    if names.is_empty() {
        return Ok(());
    }
    require_same(root, then, names, |_| Vec::new())
}

/// For a write, which also depends on every rule, and on the properties that rules name.
pub(crate) fn require_same_definitions_and_rules(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
    names: &[KeyPath],
) -> Result<()> {
    if names.is_empty() && then.is_none() {
        return Ok(());
    }
    require_same(root, then, names, names_in_rules)
}

fn names_in_rules(registry: &PropertyRegistry) -> Vec<&KeyPath> {
    let mut names = Vec::new();
    for (name, rule) in registry.rules() {
        names.push(name);
        if let Rule::When(condition, _) = rule {
            names.push(condition.name());
        }
    }
    names
}

fn require_same(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
    names: &[KeyPath],
    further_names: fn(&PropertyRegistry) -> Vec<&KeyPath>,
) -> Result<()> {
    if let Some(registry) = then
        && registry.is_current(root)?
    {
        return Ok(());
    }
    let now = PropertyRegistry::validate(root)?.value;
    let moving = newly_moving(then, now.as_ref());
    for name in names.iter().chain(now.iter().flat_map(further_names)) {
        // A member depends on its parents too.
        let top = &name.keys()[0];
        let [old, new] = [then, now.as_ref()].map(|registry| registry?.definitions().get(top));
        if !means_the_same(old, new) || moving.iter().any(|other| other.keys()[0] == *top) {
            return Err(changed_meanwhile(name));
        }
    }
    Ok(())
}

/// Whether what was decided under `old` holds under `new`. Prose and new optional members change nothing.
fn means_the_same(old: Option<&Definition>, new: Option<&Definition>) -> bool {
    let (Some(old), Some(new)) = (old, new) else {
        return old.is_none() && new.is_none();
    };
    for (key, member) in old.properties.iter() {
        if !means_the_same(Some(member), new.properties.get(key)) {
            return false;
        }
    }
    for (key, member) in new.properties.iter() {
        if (member.required || !member.rules().is_empty()) && old.properties.get(key).is_none() {
            return false;
        }
    }
    old.value_type == new.value_type
        && old.required == new.required
        && old.default == new.default
        && old.checks() == new.checks()
        && old.rules() == new.rules()
}

/// Refuses if any property of the registry `then` has been renamed, converted or removed since.
pub(crate) fn require_no_values_moved(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
) -> Result<()> {
    let Some(registry) = then else {
        return Ok(());
    };
    let now = PropertyRegistry::validate(root)?.value;
    let moving = newly_moving(then, now.as_ref());
    for (name, old) in registry.definitions().flatten() {
        let new = now
            .as_ref()
            .and_then(|now| now.definitions().get_path(&name));
        if new.is_none_or(|new| new.value_type != old.value_type) || moving.contains(&&name) {
            return Err(changed_meanwhile(&name));
        }
    }
    Ok(())
}

/// The properties of an amendment that is under way `now`, and was not `then`. After a rename there
/// and back, the definitions alone do not show it.
fn newly_moving<'a>(
    then: Option<&PropertyRegistry>,
    now: Option<&'a PropertyRegistry>,
) -> Vec<&'a KeyPath> {
    match now.and_then(PropertyRegistry::unfinished) {
        Some(work) if Some(work) != then.and_then(PropertyRegistry::unfinished) => work.names(),
        _ => Vec::new(),
    }
}

fn changed_meanwhile(name: &KeyPath) -> Error {
    let message = format!(
        "\"{name}\" was changed in the property registry meanwhile, so the work is incomplete; look at its definition, and start again"
    );
    Error::Refused(Refusal::RegistryChanged, message)
}
