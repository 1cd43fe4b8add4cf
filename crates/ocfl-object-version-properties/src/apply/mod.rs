//! Applies an update to the entries of a file, and decides whether the result may be stored. No I/O.

mod new_entries;
mod revert;

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{
    Check, Error, Finding, Inventory, Refusal, Result, StoragePath, VersionName, Versions,
};

use crate::entries::{check_successors, entry, of_object, placed, version_of};
use crate::history::ValueChange;
use crate::update::{Action, BothNames, Callback, Op, Step};
use crate::{Change, Update};

/// Whether errors that were there before an edit may stay.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OldErrors {
    Excused,
    Refused,
}

/// The entries of a file with an update applied, in memory.
pub(crate) struct Applied<'a> {
    pub entries: Map,
    pub changes: Vec<Change>,
    /// What could not be undone.
    pub left: Vec<ValueChange>,
    inventory: &'a Inventory,
    path: &'a StoragePath,
    not_inherited: Vec<&'a KeyPath>,
    same_in_all_versions: Vec<&'a KeyPath>,
    /// For each version that changed, the properties that it had or was due to inherit.
    before: BTreeMap<VersionName, Map>,
}

pub(crate) fn apply<'a>(
    entries: Map,
    inventory: &'a Inventory,
    path: &'a StoragePath,
    update: &Update,
    check: Option<&'a dyn Check>,
) -> Result<Applied<'a>> {
    let mut applied = Applied {
        entries,
        changes: Vec::new(),
        left: Vec::new(),
        inventory,
        path,
        not_inherited: check.map(Check::not_inherited).unwrap_or_default(),
        same_in_all_versions: check.map(Check::same_in_all_versions).unwrap_or_default(),
        before: BTreeMap::new(),
    };
    // First, so that `v1` is not pruned while `v001` starts out empty.
    applied.mend_padding();
    for op in &update.ops {
        match op {
            Op::Prune => applied.prune(),
            Op::Revert(reversal) => applied.revert(reversal)?,
            Op::Rename {
                from,
                to,
                both_names,
                ..
            } => applied.rename(from, to, *both_names)?,
            Op::Inherit { except } => applied.inherit(inventory.versions(), except)?,
            Op::Record(record) => applied.record(record)?,
            Op::Step(step) => applied.step(step)?,
        }
    }
    Ok(applied)
}

impl Applied<'_> {
    fn properties(&self, version: VersionName) -> Result<&Map> {
        entry(&self.entries, version, self.path)
            .map_err(|finding| Error::Damaged(vec![finding.in_object(self.inventory.id())]))
    }

    /// The properties of `version` to change. What they were before the first change is kept.
    fn properties_mut(&mut self, version: VersionName) -> Option<&mut Map> {
        let Value::Object(properties) = self.entries.get_mut(&version.to_string())? else {
            return None;
        };
        self.before
            .entry(version)
            .or_insert_with(|| properties.clone());
        Some(properties)
    }

    fn mend_padding(&mut self) {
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
            } else {
                self.entries.insert(key, entry.clone());
            }
        }
    }

    fn prune(&mut self) {
        for (key, entry) in std::mem::take(&mut self.entries) {
            if version_of(&key, self.inventory).is_some() {
                self.entries.insert(key, entry);
            } else {
                self.changes.push(Change::Pruned { key, entry });
            }
        }
    }

    /// The object's version with the number in `key`, however either is padded.
    fn version_with_number_of(&self, key: &str) -> Option<VersionName> {
        let version: VersionName = key.parse().ok()?;
        self.inventory.select(version.into()).ok()?.first().copied()
    }

    fn rename(&mut self, from: &KeyPath, to: &KeyPath, both_names: BothNames) -> Result<()> {
        for &version in self.inventory.versions() {
            let Ok(current) = self.properties(version) else {
                continue;
            };
            let Some(value) = current.get_path(from).cloned() else {
                continue;
            };
            match current.get_path(to) {
                _ if from == to => {}
                Some(other) if *other != value && both_names == BothNames::Skip => {}
                Some(other) if *other != value => {
                    let id = self.inventory.id();
                    let message = format!(
                        "{version} of object \"{id}\" has both {from} = {value} and {to} = {other}; unset one of them"
                    );
                    return Err(Error::Refused(Refusal::Conflict, message));
                }
                _ => self.move_value(version, from, to, value)?,
            }
        }
        Ok(())
    }

    fn move_value(
        &mut self,
        version: VersionName,
        from: &KeyPath,
        to: &KeyPath,
        value: Value,
    ) -> Result<()> {
        let (parents, new_key) = to.split_last();
        let mut in_place = self.properties(version)?.clone();
        let keeps_place = parents == from.split_last().0 && in_place.rename_path(from, new_key);
        self.act(version, from, &Action::Unset)?;
        self.act(version, to, &Action::Set(value))?;
        if keeps_place {
            self.entries.insert(version.to_string(), in_place);
        }
        Ok(())
    }

    fn step(
        &mut self,
        Step {
            versions,
            name,
            action,
        }: &Step,
    ) -> Result<()> {
        let needs_entry = *versions != Versions::All || matches!(action, Action::Set(_));
        for &version in self.inventory.select(*versions)? {
            if needs_entry || has_entry(&self.entries, version) {
                self.act(version, name, action)?;
            }
        }
        Ok(())
    }

    fn act(&mut self, version: VersionName, name: &KeyPath, action: &Action) -> Result<()> {
        let current = self.properties(version)?;
        let old = current.get_path(name).cloned();
        let new = match (action, &old) {
            (Action::Set(new), _) => Some(new.clone()),
            (Action::Fill(new), None) if has_parent(current, name) => Some(new.clone()),
            (Action::Convert(Callback(convert)), Some(old)) => {
                Some(convert(old).unwrap_or_else(|| old.clone()))
            }
            (Action::Fill(_) | Action::Convert(_), _) => return Ok(()),
            (Action::Unset, _) => None,
        };
        if old != new
            && let Some(properties) = self.properties_mut(version)
        {
            let name = name.clone();
            if let Some(new) = new {
                properties.insert_path(&name, new.clone())?;
                self.changes.push(Change::Set {
                    version,
                    name,
                    old,
                    new,
                });
            } else if let Some(old) = properties.remove_path(&name) {
                self.changes.push(Change::Unset { version, name, old });
            }
        }
        Ok(())
    }

    /// Refuses the edit if `check` finds an error in a version that changed. An old error is
    /// never excused in a version that gets its first properties. `stored` has the entries before the edit.
    pub fn refuse_errors(
        &self,
        stored: &Map,
        check: &dyn Check,
        old_errors: OldErrors,
    ) -> Result<()> {
        let [excused, mut errors] = [stored, &self.entries]
            .map(|entries| check_successors(entries, self.inventory, self.path, check));
        errors.retain(|finding| finding.is_error() && !excused.contains(finding));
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
