//! Adding definitions to the JSON of `config.json`.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Refusal, Result};
use serde::{Deserialize, Serialize};

use crate::definition::flatten_into;
use crate::{Definition, Definitions, Outcome, REGISTRY_KEY, Type};

/// Whether a registry that has no array property may get its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Arrays {
    /// Refuse, since software that follows the specification before 1.1.0 would reject the registry.
    Refuse,
    /// Allow, as its release 1.1.0 does.
    Allow,
}

/// Adds `definitions` and their members to `config`, which defines `known` so far.
pub(crate) fn add_all(
    config: &mut Map,
    mut known: Definitions,
    definitions: &[(KeyPath, Definition)],
    arrays: Arrays,
) -> Result<Outcome> {
    let mut wanted = Vec::new();
    for (path, definition) in definitions {
        flatten_into(path.clone(), definition, &mut wanted);
    }
    let arrays_allowed = known.has_array() || arrays == Arrays::Allow;

    let mut outcome = Outcome::default();
    for (path, definition) in wanted {
        if outcome
            .kept
            .iter()
            .any(|kept| path.keys().starts_with(kept.keys()))
        {
            continue;
        }
        if let Some(stored) = known.get_path(&path)
            && stored != definition
            && definition.earlier.0.contains(stored)
        {
            outcome.kept.push(path);
            continue;
        }
        let is_new = add(config, &mut known, &path, definition.without_members())?;
        if !is_new {
            continue;
        }
        if definition.is_array() && !arrays_allowed {
            return Err(first_array(&path));
        }
        // No stored version has a parent that is new, so none lacks its members.
        let is_parent = |added: &KeyPath| path.keys().starts_with(added.keys());
        if definition.required && !outcome.added.iter().any(is_parent) {
            outcome.now_required.push(path.clone());
        }
        outcome.added.push(path);
    }
    Ok(outcome)
}

/// Adds a definition that has no members to both the JSON and the model. Returns whether it is new.
fn add(
    config: &mut Map,
    known: &mut Definitions,
    path: &KeyPath,
    definition: Definition,
) -> Result<bool> {
    let (parents, name) = path.split_last();
    let mut level = known;
    for parent in parents {
        level = match level.get_mut(parent) {
            Some(found) if found.value_type == Type::Object => &mut found.properties,
            _ => return Err(missing_parent(path, parent)),
        };
    }
    if let Some(stored) = level.get(name) {
        let stored = stored.without_members();
        if stored != definition {
            return Err(registered_differently(path, &stored));
        }
        return Ok(false);
    }
    if !matches!(config.get(REGISTRY_KEY), Some(Value::Object(_))) {
        config.insert(REGISTRY_KEY, Map::new());
    }
    config.insert_path(&stored_at(path), definition.to_json().into())?;
    level.insert(name, definition);
    Ok(true)
}

pub(crate) fn first_array(path: &KeyPath) -> Error {
    let message = format!(
        "\"{path}\" would be this registry's first array. The specification has arrays only since 1.1.0, so other \
         software may reject the registry. To accept that, allow arrays"
    );
    Error::Refused(Refusal::NeedsConsent, message)
}

fn missing_parent(path: &KeyPath, parent: &str) -> Error {
    let message = format!(
        "cannot register \"{path}\": first register \"{parent}\" with the type object \
         (or write \\. for a dot within a name)"
    );
    Error::Refused(Refusal::Missing, message)
}

fn registered_differently(path: &KeyPath, stored: &Definition) -> Error {
    let message = format!(
        "\"{path}\" is already registered differently, as {}. Stored values rely on that; \
         use another name, or edit the definition",
        stored.to_json()
    );
    Error::Refused(Refusal::Conflict, message)
}

/// Where `config.json` has the definition of `name`.
pub(crate) fn stored_at(name: &KeyPath) -> KeyPath {
    let (parents, key) = name.split_last();
    let mut at = KeyPath::new(REGISTRY_KEY);
    for parent in parents {
        at = at.child(parent).child("properties");
    }
    at.child(key)
}
