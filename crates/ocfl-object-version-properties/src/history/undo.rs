//! Taking a run back.

use std::collections::{BTreeSet, HashMap};

use ocfl_ext_core::json::Value;
use ocfl_ext_core::{Check, Inventory, Notice, Object, Result, VersionName, WriteMode};

use super::status::{is_same_moment, version_named};
use super::{Event, History, Run, RunId, ValueChange};
use crate::update::Op;
use crate::{Outcome, Update, VersionProperties, Warning};

/// A change to take back.
#[derive(Clone, Debug)]
pub(crate) struct Reversal {
    pub change: ValueChange,
    /// The `created` of the version in which it was made.
    created: Value,
    /// Another run has changed it since, if only to the same value again.
    pub is_superseded: bool,
}

impl Reversal {
    /// The version as the inventory names it; `None` if it was rolled back since.
    pub fn version_in(&self, inventory: &Inventory) -> Option<VersionName> {
        let (version, created) = version_named(&self.change.version.to_string(), inventory)?;
        is_same_moment(&self.created, created).then_some(version)
    }
}

impl Run {
    /// Gives each value that the run `undone` changed in `object` its old value, as part of this
    /// run. `None` if that run has no event there.
    ///
    /// A value that has changed since is [left](Outcome::left), unless that change was undone. An
    /// entry that the run added keeps what it inherited. An entry that it dropped stays dropped, and
    /// a later version that has inherited one of the values keeps it; both get a [`Warning`],
    /// and a [`Notice::Doubt`]. A version without an entry stays without one.
    ///
    /// # Errors
    /// Those of [`History::open`] and [`update`](Self::update).
    pub fn undo(
        &self,
        object: &Object,
        undone: &RunId,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Option<Outcome>> {
        History::open(object)?.undo_with(undone, |update| self.update(object, update, check, mode))
    }
}

impl History {
    /// Does the work of [`Run::undo`], but passes the update to `commit`, which may add to it first.
    ///
    /// # Errors
    /// Those of `commit`, and [`Error::Storage`](crate::Error::Storage).
    pub fn undo_with(
        &self,
        undone: &RunId,
        commit: impl FnOnce(&Update) -> Result<Outcome>,
    ) -> Result<Option<Outcome>> {
        let mut update = Update::without_inheriting();
        update.undoes = Some(undone.clone());
        let mut events = Vec::new();
        for (position, event) in self.events.iter().enumerate().rev() {
            if event.run != *undone || event.object != *self.object.id() {
                continue;
            }
            events.insert(0, event);
            let later = LaterChanges::of_other_runs(undone, &self.events[position + 1..]);
            for change in event.changes.iter().rev() {
                let created = event.versions.get(&change.version.to_string());
                update = update.with(Op::Revert(Reversal {
                    change: change.clone(),
                    created: created.cloned().unwrap_or(Value::Null),
                    is_superseded: later.supersede(change),
                }));
            }
        }
        if events.is_empty() {
            return Ok(None);
        }
        let mut outcome = commit(&update)?;
        let stored = VersionProperties::validate(&self.object.reload()?, None)?.value;
        for event in events {
            for warning in not_undone(event, stored.as_ref()) {
                self.object
                    .root()
                    .notify(Notice::Doubt(warning.to_string()));
                outcome.warnings.push(warning);
            }
        }
        Ok(Some(outcome))
    }
}

/// The changes after an event, oldest first, by the number of their version and their top-level property.
struct LaterChanges<'a>(HashMap<(u32, &'a str), Vec<(&'a Event, &'a ValueChange)>>);

impl<'a> LaterChanges<'a> {
    fn of_other_runs(run: &RunId, events: &'a [Event]) -> Self {
        let mut changes: HashMap<_, Vec<_>> = HashMap::new();
        for event in events.iter().filter(|event| event.run != *run) {
            for change in &event.changes {
                changes
                    .entry(Self::key(change))
                    .or_default()
                    .push((event, change));
            }
        }
        Self(changes)
    }

    fn key(change: &ValueChange) -> (u32, &str) {
        (change.version.number(), &change.name.keys()[0])
    }

    /// Whether a run has touched the value of `change` since, and was not itself undone.
    fn supersede(&self, change: &'a ValueChange) -> bool {
        let mut events = Vec::new();
        for (event, other) in self.0.get(&Self::key(change)).into_iter().flatten() {
            if other.name.is_within(&change.name) || change.name.is_within(&other.name) {
                events.push(*event);
            }
        }
        events.dedup_by_key(|event| event.number);
        let mut in_effect = Vec::new();
        for event in events {
            if event.undoes.is_some() && event.undoes.as_ref() == in_effect.last().copied() {
                in_effect.pop();
            } else if in_effect.last() != Some(&&event.run) {
                in_effect.push(&event.run);
            }
        }
        !in_effect.is_empty()
    }
}

/// The effects of `event` that an undo does not reach.
fn not_undone(event: &Event, stored: Option<&VersionProperties>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (key, entry) in event.removed.iter() {
        if !event.added.iter().any(|(_, other)| other == entry) {
            warnings.push(Warning::EntryStaysDropped {
                id: event.object.clone(),
                key: key.to_owned(),
                entry: entry.clone(),
            });
        }
    }
    for (version, properties) in stored.into_iter().flat_map(VersionProperties::iter) {
        if event.versions.contains_key(&version.to_string()) {
            continue;
        }
        let inherited = event.changes.iter().filter(|change| {
            change.version.number() < version.number()
                && properties.get_path(&change.name) == change.new.as_ref()
        });
        for name in BTreeSet::from_iter(inherited.map(|change| &change.name)) {
            warnings.push(Warning::InheritedValueStays {
                id: event.object.clone(),
                version,
                name: name.clone(),
            });
        }
    }
    warnings
}
