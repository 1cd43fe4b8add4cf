//! Editing, renaming and removing definitions in the JSON of `config.json`.

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{Error, Refusal, Result};

use crate::constraint::Sentences;
use crate::listed_value::{self, is_listed};
use crate::registration::{first_array, stored_at};
use crate::{DefaultEdit, Definition, Edit, PropertyRegistry, Rule, Type, Unfinished};

/// A change to a property that is registered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Amendment {
    /// Changes its definition. If that names a type, stored values follow.
    Edit(KeyPath, Edit),
    /// Gives it another name within the same parent, and rules and stored values follow. If only the new
    /// name is registered, as after a change by hand, they follow all the same.
    Rename {
        /// The old name.
        from: KeyPath,
        /// The new one.
        to: KeyPath,
    },
    /// Removes its definition and those of its members.
    Remove(KeyPath),
    /// Removes its definition, if it has one, and stored values follow.
    RemoveWithValues(KeyPath),
    /// Changes one of the values that its `one of` lists. Its default, rules and stored values follow.
    RenameValue {
        /// The property.
        name: KeyPath,
        /// The old value, as plain text.
        from: String,
        /// The new one.
        to: String,
    },
    /// Puts back a definition as it was once stored, in place of any that the property has now.
    Restore {
        /// The property.
        name: KeyPath,
        /// Its JSON. Without the key `properties`, its present members stay.
        definition: Map,
        /// The type that stored values are converted to, if that changes.
        converts_to: Option<Type>,
    },
}

impl Amendment {
    /// What stored values must undergo afterwards, if anything.
    pub fn for_values(&self) -> Option<Unfinished> {
        match self {
            Self::Edit(name, edit) => Some(Unfinished::Convert {
                name: name.clone(),
                to: edit.value_type?,
            }),
            Self::Rename { from, to } => Some(Unfinished::Rename {
                from: from.clone(),
                to: to.clone(),
            }),
            Self::Restore {
                name, converts_to, ..
            } => Some(Unfinished::Convert {
                name: name.clone(),
                to: (*converts_to)?,
            }),
            Self::Remove(_) => None,
            Self::RemoveWithValues(name) => Some(Unfinished::Remove { name: name.clone() }),
            Self::RenameValue { name, from, to } => Some(Unfinished::RenameValue {
                name: name.clone(),
                from: from.clone(),
                to: to.clone(),
            }),
        }
    }

    /// Changes `config`, from which `registry` was read.
    pub(crate) fn apply(&self, config: &mut Map, registry: &PropertyRegistry) -> Result<()> {
        match self {
            Self::Edit(name, change) => edit(config, registry, name, change),
            Self::Rename { from, to } => rename(config, registry, from, to),
            Self::RenameValue { name, from, to } => rename_value(config, registry, name, from, to),
            Self::Restore {
                name, definition, ..
            } => {
                let (at, mut definition) = (stored_at(name), definition.clone());
                if !definition.contains_key("properties")
                    && let Some(members) = config.get_path(&at.child("properties"))
                {
                    definition.insert("properties", members.clone());
                }
                config.insert_path(&at, definition.into()).map(drop)
            }
            Self::Remove(name) => {
                definition(registry, name)?;
                config.remove_path(&stored_at(name));
                Ok(())
            }
            Self::RemoveWithValues(name) => {
                config.remove_path(&stored_at(name));
                Ok(())
            }
        }
    }
}

/// Writes only the keys that change, so that all else in the definition stays as it is.
fn edit(config: &mut Map, registry: &PropertyRegistry, name: &KeyPath, edit: &Edit) -> Result<()> {
    let old = definition(registry, name)?;
    let new = edit.applied_to(old)?;
    if new.is_array() && !edit.allow_arrays && !registry.definitions().has_array() {
        return Err(first_array(name));
    }
    let at = stored_at(name);
    let (old, new) = (old.to_json(), new.to_json());
    for key in old.keys() {
        if !new.contains_key(key) {
            config.remove_path(&at.child(key));
        }
    }
    for (key, value) in new {
        // A type that is missing or unknown reads as string, so naming that type changes it too.
        let is_named_type = key == "type" && edit.value_type.is_some();
        if is_named_type || old.get(&key) != Some(&value) {
            config.insert_path(&at.child(key), value)?;
        }
    }
    // Nor is an invalid default part of what was read.
    if edit.default == DefaultEdit::Remove {
        config.remove_path(&at.child("default"));
    }
    Ok(())
}

fn rename(
    config: &mut Map,
    registry: &PropertyRegistry,
    from: &KeyPath,
    to: &KeyPath,
) -> Result<()> {
    let (parents, new_key) = to.split_last();
    if parents != from.split_last().0 {
        let message = format!(
            "cannot rename \"{from}\" to \"{to}\": a property stays in its parent, so only the part after the last dot may differ"
        );
        return Err(Error::Refused(Refusal::InvalidRequest, message));
    }
    edit_sentences(config, registry, |_, sentences| {
        for condition in sentences.rules.iter_mut().filter_map(Rule::condition_mut) {
            if let Some(members) = condition.name.keys().strip_prefix(from.keys()) {
                condition.name = members.iter().fold(to.clone(), |name, key| name.child(key));
            }
        }
    })?;
    if registry.definitions().get_path(to).is_none() {
        definition(registry, from)?;
        config.rename_path(&stored_at(from), new_key);
    } else if registry.definitions().get_path(from).is_some() {
        let message = format!("cannot rename \"{from}\": \"{to}\" is registered already");
        return Err(Error::Refused(Refusal::Conflict, message));
    }
    Ok(())
}

/// If only the new value is listed, as after a change by hand, all else follows all the same.
fn rename_value(
    config: &mut Map,
    registry: &PropertyRegistry,
    name: &KeyPath,
    from: &str,
    to: &str,
) -> Result<()> {
    let old = definition(registry, name)?;
    let refuse = |refusal, why: &str| {
        let message = format!("cannot rename the value \"{from}\" of \"{name}\": {why}");
        Err(Error::Refused(refusal, message))
    };
    match (is_listed(old, from), is_listed(old, to)) {
        (false, false) => return refuse(Refusal::Missing, "no check `one of` lists it"),
        (true, true) => {
            let why = format!(
                "\"{to}\" is listed already. To merge the two, update the versions first, and then shorten the list"
            );
            return refuse(Refusal::Conflict, &why);
        }
        _ if to.trim().is_empty() || old.value_type.element().convert(to).is_err() => {
            return refuse(
                Refusal::InvalidRequest,
                "the new value is empty, or of another type",
            );
        }
        _ => {}
    }
    if let Some(mut default) = old.default.clone() {
        listed_value::rename_value(&mut default, from, to);
        config.insert_path(&stored_at(name).child("default"), default)?;
    }
    edit_sentences(config, registry, |owner, sentences| {
        if owner == name {
            listed_value::rename_in_lists(sentences, from, to);
        }
        listed_value::rename_in_conditions(sentences, name, from, to);
    })
}

/// Passes the constraints of each definition to `change`, and rewrites those that it changes.
fn edit_sentences(
    config: &mut Map,
    registry: &PropertyRegistry,
    change: impl Fn(&KeyPath, &mut Sentences),
) -> Result<()> {
    for (name, definition) in registry.definitions().flatten() {
        let mut sentences = definition.sentences();
        change(&name, &mut sentences);
        if sentences != definition.sentences()
            && let Some(text) = sentences.to_text()
        {
            config.insert_path(&stored_at(&name).child("constraints"), text.into())?;
        }
    }
    Ok(())
}

fn definition<'a>(registry: &'a PropertyRegistry, name: &KeyPath) -> Result<&'a Definition> {
    registry
        .definition(name)
        .map_err(|finding| Error::Refused(Refusal::Missing, finding.message().to_owned()))
}
