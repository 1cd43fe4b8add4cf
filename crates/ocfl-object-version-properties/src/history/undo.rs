//! Taking a run back.

use ocfl_ext_core::json::Value;
use ocfl_ext_core::{Check, Inventory, Notice, Object, Result, VersionName, WriteMode};

use super::standing::{is_same_moment, version_named};
use super::{Event, History, Run, RunId, ValueChange};
use crate::plan::Plan;
use crate::request::Request;
use crate::{Outcome, Update};

/// A change to take back.
#[derive(Clone, Debug)]
pub(crate) struct Reversal {
    pub change: ValueChange,
    /// The `created` of the version in which it was made.
    created: Value,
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
    /// A value that has changed since is [left](Outcome::left). An entry that the run added keeps
    /// what it inherited, and one that it dropped stays dropped. A later version that has inherited
    /// one of the values keeps it too, which gets a [`Notice::Doubt`].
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
        let Some(first) = events.iter().position(is_undone) else {
            return Ok(None);
        };
        let mut update = Update::new();
        for event in events.iter().rev().filter(|event| is_undone(event)) {
            for change in event.changes.iter().rev() {
                let created = event.versions.get(&change.version.to_string());
                update.reversals.push(Reversal {
                    change: change.clone(),
                    created: created.cloned().unwrap_or(Value::Null),
                });
            }
        }
        let request = Request {
            undoes: Some(undone),
            ..self.request(object, mode)
        };
        let outcome =
            request.write(&|current, observed| Plan::update(current, observed, &update, check))?;
        for doubt in heirs(&events[first + 1..], &update.reversals) {
            object
                .root()
                .notify(Notice::Doubt(format!("{} {doubt}", object.id())));
        }
        Ok(Some(outcome))
    }
}

/// Names each version that got its entry in a `later` event, with the effect of a reversed change in it.
fn heirs(later: &[Event], reversals: &[Reversal]) -> Vec<String> {
    let mut doubts = Vec::new();
    for (key, entry) in later.iter().flat_map(|event| event.added.iter()) {
        let (Ok(heir), Some(inherited)) = (key.parse::<VersionName>(), entry.as_object()) else {
            continue;
        };
        for Reversal { change, .. } in reversals {
            let name = &change.name;
            let doubt =
                format!("{heir} has inherited the undone change of {name}, and is left as it is");
            if heir.number() > change.version.number()
                && inherited.get_path(name) == change.new.as_ref()
                && !doubts.contains(&doubt)
            {
                doubts.push(doubt);
            }
        }
    }
    doubts
}
