//! The names that one property has had, so that a log can follow it through renames.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::KeyPath;

use crate::history::{Event, RegistryEvent, ValueChange};
use crate::property_registry::Unfinished;

#[derive(Clone)]
pub(super) struct FormerNames(Vec<Name>);

#[derive(Clone)]
struct Name {
    name: KeyPath,
    /// When it was registered again, for another property.
    until: Option<IsoDate>,
}

impl FormerNames {
    /// `name`, and those that the registry's `events` have renamed to it.
    pub fn of(name: &KeyPath, events: &[RegistryEvent]) -> Self {
        let mut names = Self(vec![Name {
            name: name.clone(),
            until: None,
        }]);
        for (position, event) in events.iter().enumerate().rev() {
            let work = event
                .values
                .as_ref()
                .and_then(|work| work.deserialize_into().ok());
            if let Some(Unfinished::Rename { from, to }) = work {
                let registers_anew = |later: &&RegistryEvent| {
                    let mut changes = later.changes.iter();
                    changes.any(|change| change.old.is_none() && change.name == from.to_string())
                };
                let until = events[position + 1..].iter().find(registers_anew);
                names.follow(&from, &to, until.map(|later| later.time));
            }
        }
        names
    }

    /// Also the renames that an object's `events` show. The registry has no event of an early one.
    pub fn with_moves_in(&self, events: &[Event]) -> Self {
        let mut names = self.clone();
        for event in events.iter().rev() {
            for pair in event
                .changes
                .chunk_by(|one, other| one.version == other.version)
            {
                if let [
                    ValueChange {
                        name: from,
                        old,
                        new: None,
                        ..
                    },
                    ValueChange {
                        name: to,
                        old: None,
                        new,
                        ..
                    },
                ] = pair
                    && old == new
                    && from.parent() == to.parent()
                    && self.0.iter().all(|known| !known.name.is_within(from))
                {
                    names.follow(from, to, None);
                }
            }
        }
        names
    }

    fn follow(&mut self, from: &KeyPath, to: &KeyPath, until: Option<IsoDate>) {
        for Name { name, .. } in self.0.clone() {
            if let Some(members) = name.keys().strip_prefix(to.keys()) {
                let name = members
                    .iter()
                    .fold(from.clone(), |name, key| name.child(key));
                if self.0.iter().all(|known| known.name != name) {
                    self.0.push(Name { name, until });
                }
            }
        }
    }

    pub fn at(&self, time: IsoDate) -> impl Iterator<Item = &KeyPath> {
        let applies =
            move |name: &&Name| name.until.is_none_or(|until| time.compare(until).is_lt());
        self.0.iter().filter(applies).map(|name| &name.name)
    }
}
