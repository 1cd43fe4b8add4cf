//! Giving a new version its entry: what it inherits, or the properties that waited for it.

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{Error, Refusal, Result, VersionName};

use super::{Applied, has_entry};
use crate::Change;
use crate::update::{Action, Record};

impl Applied<'_> {
    pub(super) fn record(
        &mut self,
        Record {
            waiting, version, ..
        }: &Record,
    ) -> Result<()> {
        let (id, versions) = (self.inventory.id(), self.inventory.versions());
        let version = self.inventory.select((*version).into())?[0];
        if !waiting.may_be_for(version) {
            let message = format!(
                "{version} of object \"{id}\" is older than the waiting properties; name a newer version"
            );
            return Err(Error::Refused(Refusal::InvalidRequest, message));
        }
        let old_versions = &versions[..versions.len() - waiting.new_versions(self.inventory).len()];
        self.inherit(old_versions, &[])?;
        let previous = old_versions.last().copied();
        let mut wanted = waiting.properties.clone();
        if let Some(previous) = previous {
            // A fact about the object may have changed while the properties waited.
            for name in &self.same_in_all_versions {
                // A value that was given stays, and is refused if the rule came later and it differs.
                if wanted.get_path(name) != waiting.previous.get_path(name) {
                    continue;
                }
                match self.properties(previous)?.get_path(name) {
                    Some(value) => wanted.insert_path(name, value.clone())?,
                    None => wanted.remove_path(name),
                };
            }
        }
        if !has_entry(&self.entries, version) {
            return self.add_entry_with(version, previous, &wanted);
        }
        // An interrupted commit may have got this far.
        if *self.properties(version)? == wanted {
            return Ok(());
        }
        let message = format!(
            "{version} of object \"{id}\" already has other properties than the waiting {wanted}; abandon the commit, and set those that it should have"
        );
        Err(Error::Refused(Refusal::Conflict, message))
    }

    /// Copies first and then changes what differs, so that a history shows what was inherited.
    fn add_entry_with(
        &mut self,
        version: VersionName,
        previous: Option<VersionName>,
        wanted: &Map,
    ) -> Result<()> {
        self.add_entry(version, previous, &[])?;
        // No error is excused in a committed version, even if it was inherited.
        self.before.insert(version, Map::new());
        for key in self.properties(version)?.clone().keys() {
            if !wanted.contains_key(key) {
                self.act(version, &KeyPath::new(key), &Action::Unset)?;
            }
        }
        for (key, value) in wanted.iter() {
            self.act(version, &KeyPath::new(key), &Action::Set(value.clone()))?;
        }
        Ok(())
    }

    /// Gives each of `versions` without an entry the properties of the one before.
    pub(super) fn inherit(&mut self, versions: &[VersionName], except: &[KeyPath]) -> Result<()> {
        let mut previous = None;
        for &version in versions {
            if !has_entry(&self.entries, version) {
                self.add_entry(version, previous, except)?;
            }
            previous = Some(version);
        }
        Ok(())
    }

    fn add_entry(
        &mut self,
        version: VersionName,
        copied_from: Option<VersionName>,
        except: &[KeyPath],
    ) -> Result<()> {
        let mut properties = match copied_from {
            Some(source) => self.properties(source)?.clone(),
            None => Map::new(),
        };
        // What is left out of one new version is missing from the next too, and is no old error there.
        let due = match self.changes.last() {
            Some(Change::Added { version: last, .. }) if Some(*last) == copied_from => {
                &self.before[last]
            }
            _ => &properties,
        };
        self.before.insert(version, due.clone());
        for name in except.iter().chain(self.not_inherited.iter().copied()) {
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
}
