//! Whether values may have moved to another name or type since the index was refreshed.
//!
//! An old value is an honest answer from an old index. But after a rename, "none found" under the
//! new name never was true.

use std::collections::{BTreeMap, BTreeSet};

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{Result, StorageRoot};
use ocfl_property_registry::{Constraint, PropertyRegistry, Type};
use serde::{Deserialize, Serialize};

/// As much of the property registry as says where and how values are stored.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct KnownDefinitions {
    properties: BTreeMap<KeyPath, Property>,
    /// Those whose values had yet to follow a change of their definition.
    moving: Vec<KeyPath>,
    /// Those whose values may have moved before a refresh of only some objects.
    #[serde(default)]
    outdated: BTreeSet<KeyPath>,
}

#[derive(Serialize, Deserialize)]
struct Property {
    description: String,
    value_type: Type,
    listed_values: Vec<String>,
}

impl KnownDefinitions {
    pub fn read(root: &StorageRoot) -> Result<Self> {
        let mut known = Self::default();
        let Some(registry) = PropertyRegistry::validate(root)?.value else {
            return Ok(known);
        };
        for (name, definition) in registry.definitions().flatten() {
            let mut listed_values = Vec::new();
            for check in definition.checks() {
                if let Constraint::OneOf(values) = check {
                    listed_values.extend(values.iter().map(Value::to_plain_text));
                }
            }
            let property = Property {
                description: definition.description.clone(),
                value_type: definition.value_type,
                listed_values,
            };
            known.properties.insert(name, property);
        }
        if let Some(work) = registry.unfinished() {
            known.moving.extend(work.names().into_iter().cloned());
        }
        Ok(known)
    }

    /// What holds for the index once some of its objects are read again, under the definitions of `now`.
    pub fn mixed_with(&self, mut now: Self) -> Self {
        let mut outdated = self.outdated.clone();
        let registered = self.properties.keys().chain(now.properties.keys());
        for name in registered.chain(&self.moving) {
            if self.may_have_moved(name, &now) {
                outdated.insert(name.clone());
            }
        }
        now.outdated = outdated;
        now
    }

    /// Whether the values of `name` may be elsewhere or otherwise `now` than they were under these definitions.
    pub fn may_have_moved(&self, name: &KeyPath, now: &Self) -> bool {
        let is_related = |other: &KeyPath| name.is_within(other) || other.is_within(name);
        let was_moving = self.moving != now.moving && self.moving.iter().any(is_related);
        if was_moving || self.outdated.iter().any(|other| name.is_within(other)) {
            return true;
        }
        for (other, old) in &self.properties {
            let has_moved = match now.properties.get(other) {
                // A new name may be the one that it was renamed to.
                None => is_related(other) || !self.properties.contains_key(name),
                Some(new) => is_related(other) && !new.keeps_values_of(old),
            };
            if has_moved || now.has_under_another_name(other, old, name) {
                return true;
            }
        }
        false
    }

    /// Whether the definition `old` has moved from `old_name` to another name, and `name` is within
    /// either. A rename keeps the description, which shows it even if the old name is in use again.
    fn has_under_another_name(&self, old_name: &KeyPath, old: &Property, name: &KeyPath) -> bool {
        let is_like_old = |property: &Property| property.description == old.description;
        if self.properties.get(old_name).is_some_and(is_like_old) {
            return false;
        }
        self.properties.iter().any(|(new_name, new)| {
            is_like_old(new) && (name.is_within(new_name) || name.is_within(old_name))
        })
    }
}

impl Property {
    fn keeps_values_of(&self, old: &Self) -> bool {
        let is_listed = |value| self.listed_values.is_empty() || self.listed_values.contains(value);
        self.value_type == old.value_type && old.listed_values.iter().all(is_listed)
    }
}
