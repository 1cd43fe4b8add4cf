//! Taking a run back.

use std::collections::BTreeSet;

use ocfl_ext_core::json::Value;
use ocfl_ext_core::{Check, Inventory, Notice, Object, Result, VersionName, WriteMode};

use super::standing::{is_same_moment, version_named};
use super::{Event, History, Run, RunId, ValueChange};
use crate::plan::Plan;
use crate::request::Request;
use crate::{Outcome, Update, VersionProperties};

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
    /// a later version that has inherited one of the values keeps it; both get a [`Notice::Doubt`].
    ///
    /// # Errors
    /// As [`History::open`] and [`update`](Self::update).
    pub fn undo(
        &self,
        object: &Object,
        undone: &RunId,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Option<Outcome>> {
        let history = History::open(object)?;
        let events = history.events();
        let is_undone = |event: &Event| event.run == *undone && event.object == *object.id();
        if !events.iter().any(is_undone) {
            return Ok(None);
        }
        let mut update = Update::new();
        for (position, event) in events
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, event)| is_undone(event))
        {
            for change in event.changes.iter().rev() {
                let created = event.versions.get(&change.version.to_string());
                update.reversals.push(Reversal {
                    change: change.clone(),
                    created: created.cloned().unwrap_or(Value::Null),
                    is_superseded: is_superseded(change, undone, &events[position + 1..]),
                });
            }
        }
        let request = Request {
            undoes: Some(undone),
            ..self.request(object, mode)
        };
        let outcome =
            request.write(&|current, observed| Plan::update(current, observed, &update, check))?;
        let stored = VersionProperties::validate(&object.reload()?, None)?.value;
        for event in events.iter().filter(|event| is_undone(event)) {
            for remainder in remainders(event, stored.as_ref()) {
                object
                    .root()
                    .notify(Notice::Doubt(format!("{} {remainder}", object.id())));
            }
        }
        Ok(Some(outcome))
    }
}

/// Whether a `later` event of another run has touched the value, and was not itself undone.
fn is_superseded(change: &ValueChange, run: &RunId, later: &[Event]) -> bool {
    let overlaps = |other: &ValueChange| {
        other.version.number() == change.version.number()
            && (other.name.is_within(&change.name) || change.name.is_within(&other.name))
    };
    let mut standing = Vec::new();
    for event in later {
        if event.run == *run || !event.changes.iter().any(overlaps) {
            continue;
        }
        if event.undoes.is_some() && event.undoes.as_ref() == standing.last().copied() {
            standing.pop();
        } else if standing.last() != Some(&&event.run) {
            standing.push(&event.run);
        }
    }
    !standing.is_empty()
}

/// The effects of `event` that an undo does not reach, in words.
fn remainders(event: &Event, stored: Option<&VersionProperties>) -> Vec<String> {
    let mut remainders = Vec::new();
    for (key, entry) in event.removed.iter() {
        if !event.added.iter().any(|(_, other)| other == entry) {
            remainders.push(format!(
                "{key}: the entry that was dropped stays so. It held {entry}"
            ));
        }
    }
    for (heir, properties) in stored.into_iter().flat_map(VersionProperties::iter) {
        if event.versions.contains_key(&heir.to_string()) {
            continue;
        }
        let inherited = event.changes.iter().filter(|change| {
            change.version.number() < heir.number()
                && properties.get_path(&change.name) == change.new.as_ref()
        });
        for name in BTreeSet::from_iter(inherited.map(|change| &change.name)) {
            remainders.push(format!(
                "{heir} has inherited the undone change of {name}, and is left as it is"
            ));
        }
    }
    remainders
}
