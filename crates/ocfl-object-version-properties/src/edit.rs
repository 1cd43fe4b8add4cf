//! Applies an update to the entries of a file, and decides whether the result may be stored.

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Check, Error, Finding, Inventory, Refusal, Result, StoragePath, VersionName};

use crate::entries::{entry, of_object, placed, version_of};
use crate::history::{Reversal, ValueChange};
use crate::update::{Action, Conversion};
use crate::{Change, Update};

/// Whether errors that were there before an edit may stay.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OldErrors {
    Excused,
    Refused,
}

/// The entries of a file with an update applied, in memory.
pub(crate) struct Edit<'a> {
    pub entries: Map,
    pub changes: Vec<Change>,
    /// What could not be undone.
    pub left: Vec<ValueChange>,
    inventory: &'a Inventory,
    path: &'a StoragePath,
    /// For each version that changed, the properties that it had or was due to inherit.
    before: BTreeMap<VersionName, Map>,
}

impl<'a> Edit<'a> {
    pub fn apply(
        entries: Map,
        inventory: &'a Inventory,
        path: &'a StoragePath,
        update: &Update,
    ) -> Result<Self> {
        let mut edit = Self {
            entries,
            changes: Vec::new(),
            left: Vec::new(),
            inventory,
            path,
            before: BTreeMap::new(),
        };
        edit.match_keys(update);
        // Before copying forward, so that no version inherits what is being taken back.
        for reversal in &update.reversals {
            edit.reverse(reversal)?;
        }
        for (from, to) in &update.renames {
            for &version in inventory.versions() {
                edit.rename(version, from, to)?;
            }
        }
        edit.copy_forward(&update.not_copied)?;
        for step in &update.steps {
            for &version in inventory.select(step.versions)? {
                edit.step(version, &step.name, &step.action)?;
            }
        }
        Ok(edit)
    }

    fn properties(&self, version: VersionName) -> Result<&Map> {
        entry(&self.entries, version, self.path)
            .map_err(|finding| Error::Damaged(vec![finding.in_object(self.inventory.id())]))
    }

    /// Mends the padding of keys, and prunes those of no version if `update` asks for it.
    /// Mending comes first, so that `v1` is not pruned while `v001` starts out empty.
    fn match_keys(&mut self, update: &Update) {
        let old = std::mem::take(&mut self.entries);
        for (key, entry) in old.iter() {
            if let Some(version) = self.version_with_number_of(key)
                && !has_entry(&old, version)
                && !has_entry(&self.entries, version)
            {
                self.entries.insert(version.to_string(), entry.clone());
                self.changes.push(Change::Renamed {
                    key: key.to_owned(),
                    version,
                });
            } else if update.prune && version_of(key, self.inventory).is_none() {
                self.changes.push(Change::Pruned {
                    key: key.to_owned(),
                    entry: entry.clone(),
                });
            } else {
                self.entries.insert(key, entry.clone());
            }
        }
    }

    /// The object's version with the number in `key`, however either is padded.
    fn version_with_number_of(&self, key: &str) -> Option<VersionName> {
        let version: VersionName = key.parse().ok()?;
        self.inventory.select(version.into()).ok()?.first().copied()
    }

    /// Gives each version without an entry the properties of the one before.
    fn copy_forward(&mut self, not_copied: &[KeyPath]) -> Result<()> {
        let mut previous = None;
        for &version in self.inventory.versions() {
            if !has_entry(&self.entries, version) {
                self.add_entry(version, previous, not_copied)?;
            }
            previous = Some(version);
        }
        Ok(())
    }

    fn add_entry(
        &mut self,
        version: VersionName,
        copied_from: Option<VersionName>,
        not_copied: &[KeyPath],
    ) -> Result<()> {
        let mut properties = match copied_from {
            Some(source) => self.properties(source)?.clone(),
            None => Map::new(),
        };
        self.before.insert(version, properties.clone());
        for name in not_copied {
            properties.remove_path(name);
        }
        self.entries.insert(version.to_string(), properties.clone());
        self.changes.push(Change::Added {
            version,
            copied_from,
            properties,
        });
        Ok(())
    }

    fn reverse(&mut self, reversal: &Reversal) -> Result<()> {
        let ValueChange { name, old, new, .. } = &reversal.change;
        if let Some(version) = reversal.version_in(self.inventory)
            && let Ok(properties) = self.properties(version)
        {
            let current = properties.get_path(name);
            if current == old.as_ref() {
                return Ok(());
            }
            // Putting a member back must not bring back its parent, such as a deaccession.
            if current == new.as_ref() && !reversal.is_superseded && has_parent(properties, name) {
                let action = old.clone().map_or(Action::Unset, Action::Set);
                return self.step(version, name, &action);
            }
        }
        self.left.push(reversal.change.clone());
        Ok(())
    }

    fn rename(&mut self, version: VersionName, from: &KeyPath, to: &KeyPath) -> Result<()> {
        let Ok(current) = self.properties(version) else {
            return Ok(());
        };
        let Some(value) = current.get_path(from).cloned().filter(|_| from != to) else {
            return Ok(());
        };
        if let Some(other) = current.get_path(to).filter(|other| **other != value) {
            let id = self.inventory.id();
            let message = format!(
                "{version} of object \"{id}\" has both {from} = {value} and {to} = {other}; unset one of them"
            );
            return Err(Error::Refused(Refusal::Conflict, message));
        }
        let (parents, new_key) = to.split_last();
        let mut in_place = current.clone();
        let keeps_place = parents == from.split_last().0 && in_place.rename_path(from, new_key);
        self.step(version, from, &Action::Unset)?;
        self.step(version, to, &Action::Set(value))?;
        if keeps_place {
            self.entries.insert(version.to_string(), in_place);
        }
        Ok(())
    }

    fn step(&mut self, version: VersionName, name: &KeyPath, action: &Action) -> Result<()> {
        let current = self.properties(version)?;
        let old = current.get_path(name).cloned();
        let mut properties = current.clone();
        let change = match action {
            Action::Set(new) if old.as_ref() == Some(new) => return Ok(()),
            Action::Fill(_) if old.is_some() || !has_parent(current, name) => return Ok(()),
            Action::Set(new) | Action::Fill(new) => {
                properties.insert_path(name, new.clone())?;
                Change::Set {
                    version,
                    name: name.clone(),
                    old,
                    new: new.clone(),
                }
            }
            Action::Convert(Conversion(convert)) => {
                return match old.and_then(|old| convert(&old)) {
                    Some(new) => self.step(version, name, &Action::Set(new)),
                    None => Ok(()),
                };
            }
            Action::Unset => {
                let Some(old) = old else {
                    return Ok(());
                };
                properties.remove_path(name);
                Change::Unset {
                    version,
                    name: name.clone(),
                    old,
                }
            }
        };
        let replaced = self.entries.insert(version.to_string(), properties);
        if let Some(Value::Object(before)) = replaced {
            self.before.entry(version).or_insert(before);
        }
        self.changes.push(change);
        Ok(())
    }

    /// Refuses the edit if `check` finds an error in a version that changed. An old error is
    /// never excused in a version that gets its first properties.
    pub fn refuse_errors(&self, check: &dyn Check, old_errors: OldErrors) -> Result<()> {
        let mut errors = Vec::new();
        for (&version, before) in &self.before {
            let after = self.properties(version)?;
            let gets_first_properties = before.is_empty() && !after.is_empty();
            let excused = if old_errors == OldErrors::Refused || gets_first_properties {
                Vec::new()
            } else {
                check.check(before)
            };
            for finding in check.check(after) {
                let is_old = excused.contains(&finding) && is_untouched(&finding, before, after);
                if finding.is_error() && !is_old {
                    errors.push(placed(finding, version, self.path));
                }
            }
        }
        if errors.is_empty() {
            return Ok(());
        }
        Err(Error::Rejected(of_object(errors, self.inventory)))
    }
}

fn has_entry(entries: &Map, version: VersionName) -> bool {
    entries.get(&version.to_string()).is_some()
}

/// Whether the objects that lead to `name` are there.
fn has_parent(properties: &Map, name: &KeyPath) -> bool {
    let (parents, _) = name.split_last();
    let mut map = properties;
    for key in parents {
        let Some(Value::Object(inner)) = map.get(key) else {
            return false;
        };
        map = inner;
    }
    true
}

/// Whether the value that `finding` is about is the same before and after.
fn is_untouched(finding: &Finding, before: &Map, after: &Map) -> bool {
    match finding.pointer() {
        Some(pointer) => pointer.resolve(before) == pointer.resolve(after),
        None => true,
    }
}
