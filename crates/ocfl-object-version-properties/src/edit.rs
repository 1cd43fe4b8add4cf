//! Applies an update to the entries of a file, and decides whether the result may be stored.

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Check, Error, Finding, Inventory, Result, StoragePath, VersionName};

use crate::stored::{entry, of_object, placed, version_of};
use crate::update::Action;
use crate::{Change, Update};

pub(crate) struct Edit<'a> {
    pub entries: Map,
    pub changes: Vec<Change>,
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
            inventory,
            path,
            before: BTreeMap::new(),
        };
        edit.match_keys(update.prune);
        edit.copy_forward(&update.not_copied)?;
        for (versions, name, action) in &update.steps {
            inventory
                .select(*versions)?
                .iter()
                .try_for_each(|version| edit.step(*version, name, action))?;
        }
        Ok(edit)
    }

    fn properties(&self, version: VersionName) -> Result<&Map> {
        entry(&self.entries, version, self.path)
            .map_err(|finding| Error::Damaged(vec![finding.in_object(self.inventory.id())]))
    }

    /// Mends the padding of keys first, so that `v1` is not pruned while `v001` starts out empty.
    fn match_keys(&mut self, prune: bool) {
        let old = std::mem::take(&mut self.entries);
        for (key, entry) in old.iter() {
            let meant = key
                .parse::<VersionName>()
                .ok()
                .and_then(|version| Some(self.inventory.select(version.into()).ok()?[0]));
            let is_free = |version: &VersionName| {
                [&old, &self.entries]
                    .iter()
                    .all(|map| map.get(&version.to_string()).is_none())
            };
            if let Some(version) = meant.filter(is_free) {
                self.entries.insert(version.to_string(), entry.clone());
                self.changes.push(Change::Renamed {
                    key: key.to_owned(),
                    version,
                });
            } else if prune && version_of(key, self.inventory).is_none() {
                self.changes.push(Change::Pruned {
                    key: key.to_owned(),
                    entry: entry.clone(),
                });
            } else {
                self.entries.insert(key, entry.clone());
            }
        }
    }

    fn copy_forward(&mut self, not_copied: &[KeyPath]) -> Result<()> {
        let mut previous = None;
        for &version in self.inventory.versions() {
            let copied_from = previous.replace(version);
            if self.entries.get(&version.to_string()).is_none() {
                let mut properties = copied_from
                    .map(|source| self.properties(source).cloned())
                    .transpose()?
                    .unwrap_or_default();
                self.before.insert(version, properties.clone());
                not_copied
                    .iter()
                    .for_each(|name| _ = properties.remove_path(name));
                self.entries.insert(version.to_string(), properties.clone());
                self.changes.push(Change::Added {
                    version,
                    copied_from,
                    properties,
                });
            }
        }
        Ok(())
    }

    fn step(&mut self, version: VersionName, name: &KeyPath, action: &Action) -> Result<()> {
        let current = self.properties(version)?;
        let old = current.get_path(name).cloned();
        let has_parent = || {
            name.split_last()
                .0
                .iter()
                .try_fold(current, |map, key| map.get(key)?.as_object())
                .is_some()
        };
        let mut properties = current.clone();
        let change = match (action, old) {
            (Action::Set(new), Some(old)) if *new == old => return Ok(()),
            (Action::Fill(_), Some(_)) | (Action::Unset, None) => return Ok(()),
            (Action::Fill(_), None) if !has_parent() => return Ok(()),
            (Action::Set(new) | Action::Fill(new), old) => {
                properties.insert_path(name, new.clone())?;
                Change::Set {
                    version,
                    name: name.clone(),
                    old,
                    new: new.clone(),
                }
            }
            (Action::Unset, Some(old)) => {
                properties.remove_path(name);
                Change::Unset {
                    version,
                    name: name.clone(),
                    old,
                }
            }
        };
        if let Some(Value::Object(before)) = self.entries.insert(version.to_string(), properties) {
            self.before.entry(version).or_insert(before);
        }
        self.changes.push(change);
        Ok(())
    }

    /// Refuses the errors that were not there before. None is excused in a version that gets
    /// its first properties, or in an object that is being adopted.
    pub fn judge(&self, check: &dyn Check, adopting: bool) -> Result<()> {
        let mut added = Vec::new();
        for (&version, before) in &self.before {
            let after = self.properties(version)?;
            let is_first = adopting || (before.is_empty() && !after.is_empty());
            let excused = if is_first {
                Vec::new()
            } else {
                check.check(before)
            };
            let is_old = |finding: &Finding| {
                let unchanged = finding
                    .pointer()
                    .is_none_or(|at| at.resolve(before) == at.resolve(after));
                unchanged && excused.contains(finding)
            };
            let errors = check
                .check(after)
                .into_iter()
                .filter(|finding| finding.is_error() && !is_old(finding));
            added.extend(errors.map(|finding| placed(finding, version, self.path)));
        }
        if added.is_empty() {
            Ok(())
        } else {
            Err(Error::Rejected(of_object(added, self.inventory)))
        }
    }
}
