//! The difference between two states of a properties file, and applying it again.

use std::fmt;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ParseError, VersionName};
use serde::Serialize;

use super::{Event, Origin};

pub(super) const DEACCESSIONED: &str = "deaccessioned";

/// Whether properties mark their version as deaccessioned: `deaccessioned` is there, and is not `false`.
pub fn is_deaccessioned(properties: &Map) -> bool {
    means_deaccessioned(properties.get(DEACCESSIONED))
}

fn means_deaccessioned(value: Option<&Value>) -> bool {
    value.is_some_and(|value| *value != Value::Bool(false))
}

/// One value of one version, before and after. An object that was there before and after is
/// compared member by member. In serde, an absent value is `null`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ValueChange {
    /// The version.
    pub version: VersionName,
    /// The property.
    pub name: KeyPath,
    /// What it was, if it was there.
    pub old: Option<Value>,
    /// What it became, unless it was removed.
    pub new: Option<Value>,
}

impl ValueChange {
    /// Whether it makes its version [deaccessioned](is_deaccessioned).
    pub fn deaccessions(&self) -> bool {
        self.name.keys() == [DEACCESSIONED]
            && !means_deaccessioned(self.old.as_ref())
            && means_deaccessioned(self.new.as_ref())
    }

    /// Whether [`REDACTED`](super::REDACTED) is in its old value, or in the name that had one.
    pub fn has_redacted_old_value(&self) -> bool {
        let old = self.old.as_ref();
        old.is_some_and(|old| format!("{} {old}", self.name).contains(super::REDACTED))
    }

    /// Whether it changes the value of `name`, which may be within this property or around it.
    pub fn concerns(&self, name: &KeyPath) -> bool {
        let Some(inner) = name.keys().strip_prefix(self.name.keys()) else {
            return self.name.is_within(name);
        };
        let [old, new] = [&self.old, &self.new].map(|value| {
            inner
                .iter()
                .try_fold(value.as_ref()?, |value, key| value.as_object()?.get(key))
        });
        old != new
    }
}

/// For example, `v2: set pages = 13 (was 12)`.
impl fmt::Display for ValueChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            version,
            name,
            old,
            new,
        } = self;
        match new {
            Some(new) => write!(f, "{version}: set {name} = {new}")?,
            None => write!(f, "{version}: unset {name}")?,
        }
        match old {
            Some(old) => write!(f, " (was {old})"),
            None => Ok(()),
        }
    }
}

#[derive(Default)]
pub(super) struct Difference {
    pub removed: Map,
    pub added: Map,
    pub changes: Vec<ValueChange>,
}

impl Difference {
    /// `fresh` has the entries that the write made anew, as they were before it changed their values.
    pub fn between(before: &Map, after: &Map, fresh: &Map) -> Self {
        let mut difference = Self::default();
        for (key, old) in before.iter() {
            let stays = after
                .get(key)
                .is_some_and(|new| old == new || comparable(key, old, new).is_some());
            if !stays || fresh.contains_key(key) {
                difference.removed.insert(key, old.clone());
            }
        }
        for (key, new) in after.iter() {
            let old = match before.get(key) {
                Some(old) if !difference.removed.contains_key(key) => old.clone(),
                _ => {
                    let start = fresh
                        .get(key)
                        .cloned()
                        .or_else(|| presumed_start(key, before, after));
                    let start = start.unwrap_or_else(|| new.clone());
                    difference.added.insert(key, start.clone());
                    start
                }
            };
            if let Some((version, old, new)) = comparable(key, &old, new) {
                difference.compare(version, None, old, new);
            }
        }
        difference
    }

    pub fn compare(
        &mut self,
        version: VersionName,
        parent: Option<&KeyPath>,
        old: &Map,
        new: &Map,
    ) {
        let gone = old.keys().filter(|key| !new.contains_key(key));
        for key in gone.chain(new.keys()) {
            let (old, new) = (old.get(key), new.get(key));
            if old == new {
                continue;
            }
            let name = match parent {
                Some(parent) => parent.child(key),
                None => KeyPath::new(key),
            };
            if let (Some(Value::Object(old)), Some(Value::Object(new))) = (old, new) {
                self.compare(version, Some(&name), old, new);
            } else {
                self.changes.push(ValueChange {
                    version,
                    name,
                    old: old.cloned(),
                    new: new.cloned(),
                });
            }
        }
    }
}

/// What an entry that others added would have inherited, so that the rest shows as their changes.
fn presumed_start(key: &str, before: &Map, after: &Map) -> Option<Value> {
    let number = key.parse::<VersionName>().ok()?.number();
    after.get(key)?.as_object()?;
    // It may only have been given other padding.
    let source =
        properties_numbered(before, number).or_else(|| properties_numbered(after, number - 1));
    Some(source.cloned().unwrap_or_default().into())
}

/// The properties of the version with this number, however it is padded.
pub(super) fn properties_numbered(entries: &Map, number: u32) -> Option<&Map> {
    let has_number = |key: &str| {
        key.parse()
            .is_ok_and(|version: VersionName| version.number() == number)
    };
    entries
        .iter()
        .find(|(key, _)| has_number(key))?
        .1
        .as_object()
}

/// Two entries can be compared value by value if they are the properties of a version.
fn comparable<'a>(
    key: &str,
    old: &'a Value,
    new: &'a Value,
) -> Option<(VersionName, &'a Map, &'a Map)> {
    Some((key.parse().ok()?, old.as_object()?, new.as_object()?))
}

impl Event {
    /// What happened, one phrase for each entry and value. It quotes the values, unescaped.
    pub fn in_words(&self) -> Vec<String> {
        let mut words = Vec::new();
        match self.origin {
            Origin::Restore => words.push("restored the file from the history".to_owned()),
            Origin::Accept => words.push("accepted a change made by hand".to_owned()),
            Origin::Baseline => words.push("started the history".to_owned()),
            Origin::Write | Origin::Outside => {}
        }
        if self.may_lack_changes {
            words.push("changes by other software since the event before may be lost".to_owned());
        }
        if !self.redacted.is_empty() {
            words.push(format!(
                "redacted a text, and rewrote {} file(s) of this history",
                self.redacted.len()
            ));
        }
        for (key, entry) in self.removed.iter() {
            words.push(format!("{key}: dropped the entry {entry}"));
        }
        for (key, entry) in self.added.iter() {
            words.push(format!("{key}: added the entry {entry}"));
        }
        for change in &self.changes {
            words.push(change.to_string());
        }
        if words.is_empty() {
            words.push("no value changed".to_owned());
        }
        words
    }

    /// Turns the entries as they were before this event into those after it.
    ///
    /// # Errors
    /// If `entries` do not hold what the event says was there.
    pub fn apply_to(&self, entries: &mut Map) -> Result<(), ParseError> {
        let misfit =
            |what: &str| ParseError::new(format!("{what} is not as the events before it left it"));
        if let Some(initial) = &self.initial {
            if self.number != 1 {
                return Err(ParseError::new("only the first event may have initial"));
            }
            entries.clone_from(initial);
        }
        for (key, entry) in self.removed.iter() {
            if entries.remove(key).as_ref() != Some(entry) {
                return Err(misfit(key));
            }
        }
        for (key, entry) in self.added.iter() {
            if entries.insert(key, entry.clone()).is_some() {
                return Err(misfit(key));
            }
        }
        for change in &self.changes {
            if !change.apply_to(entries) {
                return Err(misfit(&format!("{} of {}", change.name, change.version)));
            }
        }
        Ok(())
    }
}

impl ValueChange {
    /// Returns whether the old value was there.
    fn apply_to(&self, entries: &mut Map) -> bool {
        let (parents, key) = self.name.split_last();
        let mut place = entries.get_mut(&self.version.to_string());
        for parent in parents {
            place = place.and_then(|value| value.as_object_mut()?.get_mut(parent));
        }
        let Some(Value::Object(map)) = place else {
            return false;
        };
        let old = match &self.new {
            Some(new) => map.insert(key, new.clone()),
            None => map.remove(key),
        };
        old == self.old
    }
}
