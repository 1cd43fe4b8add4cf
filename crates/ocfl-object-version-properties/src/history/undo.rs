//! Taking a run back.

use std::collections::HashMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{
    Check, Error, Inventory, Notice, Object, Refusal, Result, VersionName, WriteMode,
};

use super::status::{is_same_moment, version_named};
use super::{Event, History, Run, RunId, ValueChange};
use crate::update::Op;
use crate::{Outcome, Update, Warning};

/// What [`History::undo_selectively`] does with one change of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Undoing {
    /// It takes the change back, unless the value has changed since.
    TakeBack,
    /// It reports the change as [left](Outcome::left), unless the old value is there already.
    Leave,
    /// It says nothing of the change, which the caller takes back in another way.
    Skip,
}

/// A change to take back.
#[derive(Clone, Debug)]
pub(crate) struct Reversal {
    pub change: ValueChange,
    /// The `created` of the version in which it was made.
    created: Value,
    /// Another run has changed it since, if only to the same value again. Or its old value must not come back.
    pub is_superseded: bool,
    /// Another run has moved the value to another name.
    pub was_renamed: bool,
    pub reach: Reach,
}

/// How a change has reached the version of a [`Reversal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    Direct,
    Inherited,
    /// The version did not inherit the property, and has the change only if an undo has put it there.
    Perhaps,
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
    /// The copies that later versions have inherited are taken back too. A value that has changed
    /// since is [left](Outcome::left), unless that change was undone. An entry that the run added
    /// keeps what it inherited. An entry that it dropped stays dropped, with a [`Warning`] and a
    /// [`Notice::Doubt`]. A version without an entry stays without one. A redacted value is never stored.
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
    /// Those of `commit`, and [`Error::Storage`].
    pub fn undo_with(
        &self,
        undone: &RunId,
        commit: impl FnOnce(&Update) -> Result<Outcome>,
    ) -> Result<Option<Outcome>> {
        self.undo_selectively(undone, |_, _| Undoing::TakeBack, commit)
    }

    /// As [`undo_with`](Self::undo_with), but `choose` decides about each change of the run's
    /// events. `None` also if it skips them all.
    ///
    /// # Errors
    /// Those of [`undo_with`](Self::undo_with).
    pub fn undo_selectively(
        &self,
        undone: &RunId,
        choose: impl Fn(&Event, &ValueChange) -> Undoing,
        commit: impl FnOnce(&Update) -> Result<Outcome>,
    ) -> Result<Option<Outcome>> {
        let mut update = Update::without_inheriting();
        update.undoes = Some(undone.clone());
        let mut events = Vec::new();
        for (position, event) in self.events.iter().enumerate().rev() {
            if event.run != *undone || event.object != *self.object.id() {
                continue;
            }
            if !event.redacted.is_empty() {
                let message = format!("the run {undone} is a redaction, which cannot be undone");
                return Err(Error::Refused(Refusal::InvalidRequest, message));
            }
            let is_skipped = |change: &ValueChange| choose(event, change) == Undoing::Skip;
            if !event.changes.is_empty() && event.changes.iter().all(is_skipped) {
                continue;
            }
            events.insert(0, event);
            let was_redacted = self.events[position..]
                .iter()
                .any(|later| !later.redacted.is_empty());
            let later = LaterChanges::of_other_runs(undone, &self.events[position + 1..]);
            for change in event.changes.iter().rev() {
                let is_left = match choose(event, change) {
                    Undoing::TakeBack => was_redacted && change.has_redacted_old_value(),
                    Undoing::Leave => true,
                    Undoing::Skip => continue,
                };
                for mut reversal in later.reversals_of(event, change) {
                    reversal.is_superseded |= is_left;
                    update = update.with(Op::Revert(reversal));
                }
            }
        }
        if events.is_empty() {
            return Ok(None);
        }
        let mut outcome = commit(&update)?;
        for event in events {
            for warning in not_undone(event) {
                self.object
                    .root()
                    .notify(Notice::Doubt(warning.to_string()));
                outcome.warnings.push(warning);
            }
        }
        Ok(Some(outcome))
    }
}

/// What happened to an object after an event.
struct LaterChanges<'a> {
    /// By the number of their version and their top-level property, oldest first.
    changes: HashMap<(u32, &'a str), Vec<(&'a Event, &'a ValueChange)>>,
    new_entries: Vec<NewEntry<'a>>,
}

/// An entry that a version got from an earlier one.
struct NewEntry<'a> {
    event: &'a Event,
    version: VersionName,
    source: VersionName,
    inherited: &'a Map,
}

impl<'a> LaterChanges<'a> {
    fn of_other_runs(run: &RunId, events: &'a [Event]) -> Self {
        let mut changes: HashMap<_, Vec<_>> = HashMap::new();
        for event in events.iter().filter(|event| event.run != *run) {
            for change in &event.changes {
                changes
                    .entry((change.version.number(), change.name.keys()[0].as_str()))
                    .or_default()
                    .push((event, change));
            }
        }
        Self {
            changes,
            new_entries: events.iter().flat_map(NewEntry::all_in).collect(),
        }
    }

    /// What takes back `change` of `event`: in its own version, and in each that has inherited it.
    fn reversals_of(&self, event: &Event, change: &'a ValueChange) -> Vec<Reversal> {
        let reversal = |event: &Event, version: VersionName, reach| Reversal {
            change: ValueChange {
                version,
                ..change.clone()
            },
            created: event.versions[version.to_string().as_str()].clone(),
            is_superseded: self.superseded_at(version, change).is_some(),
            was_renamed: self.was_renamed(version, &change.name),
            reach,
        };
        let mut reversals = vec![reversal(event, change.version, Reach::Direct)];
        for entry in &self.new_entries {
            let has_source = reversals
                .iter()
                .any(|other| other.change.version.number() == entry.source.number());
            let was_left_out =
                change.new.is_some() && entry.inherited.get_path(&change.name).is_none();
            if has_source
                && self
                    .superseded_at(entry.source, change)
                    .is_none_or(|number| number >= entry.event.number)
            {
                let reach = if was_left_out {
                    Reach::Perhaps
                } else {
                    Reach::Inherited
                };
                reversals.push(reversal(entry.event, entry.version, reach));
            }
        }
        reversals
    }

    /// The changes of `name` in `version`, and those of its parents and members.
    fn touching(
        &self,
        version: VersionName,
        name: &'a KeyPath,
    ) -> impl Iterator<Item = (&'a Event, &'a ValueChange)> {
        let changes = self
            .changes
            .get(&(version.number(), name.keys()[0].as_str()));
        let overlaps = |(_, other): &(_, &ValueChange)| {
            other.name.is_within(name) || name.is_within(&other.name)
        };
        changes.into_iter().flatten().copied().filter(overlaps)
    }

    /// Whether one event has removed the value of `name`, and stored it under a new name.
    fn was_renamed(&self, version: VersionName, name: &'a KeyPath) -> bool {
        self.touching(version, name).any(|(event, removal)| {
            let takes_over = |other: &ValueChange| {
                other.version == removal.version && other.old.is_none() && other.new == removal.old
            };
            removal.new.is_none() && event.undoes.is_none() && event.changes.iter().any(takes_over)
        })
    }

    /// The number of the first event that has touched the property of `change` in `version`, and
    /// was not itself undone.
    fn superseded_at(&self, version: VersionName, change: &'a ValueChange) -> Option<u64> {
        let touching = self.touching(version, &change.name);
        let mut events = Vec::from_iter(touching.map(|(event, _)| event));
        events.dedup_by_key(|event| event.number);
        let mut in_effect: Vec<&Event> = Vec::new();
        for event in events {
            let last_run = in_effect.last().map(|last| &last.run);
            match &event.undoes {
                Some(undone) if Some(undone) == last_run => _ = in_effect.pop(),
                // It has taken back a copy, which left no change of its own here.
                Some(_) if last_run.is_none() && version.number() != change.version.number() => {}
                _ if last_run == Some(&event.run) => {}
                _ => in_effect.push(event),
            }
        }
        in_effect.first().map(|event| event.number)
    }
}

impl<'a> NewEntry<'a> {
    /// Oldest version first. The source of each is the nearest earlier version that had an entry.
    fn all_in(event: &'a Event) -> Vec<Self> {
        let mut entries = Vec::new();
        for (key, start) in event.added.iter() {
            let others = event
                .versions
                .keys()
                .filter_map(|key| key.parse::<VersionName>().ok());
            if let (Ok(version), Some(inherited)) = (key.parse::<VersionName>(), start.as_object())
                && let Some(source) = others
                    .filter(|other| other.number() < version.number())
                    .max()
            {
                entries.push(Self {
                    event,
                    version,
                    source,
                    inherited,
                });
            }
        }
        entries.sort_by_key(|entry| entry.version);
        entries
    }
}

/// The effects of `event` that an undo does not reach.
fn not_undone(event: &Event) -> Vec<Warning> {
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
    warnings
}
