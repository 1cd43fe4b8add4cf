//! One event of the registries, and its file.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{self, Map, Value};
use ocfl_ext_core::{Digest, ParseError};
use serde::Serialize;

use crate::history::event::{FORMAT_VERSION, SOFTWARE};
use crate::history::fields::{Fields, must_be};
use crate::history::{Origin, Run, RunId};

/// One change of a storage root's registries. It serializes as it is stored, without `formatVersion`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct RegistryEvent {
    /// Its place in the history, from 1.
    pub number: u64,
    /// The digest of the event before it.
    pub previous: Option<Digest>,
    /// When it was recorded, by the writer's clock.
    pub time: IsoDate,
    /// A write, a change that was found, or the start of the history.
    pub origin: Origin,
    /// The run that it is part of.
    pub run: RunId,
    /// The run that it takes back.
    pub undoes: Option<RunId>,
    /// Who made the change; `None` if it was only found.
    pub agent: Option<String>,
    /// Why.
    pub message: Option<String>,
    /// The program that recorded it.
    pub software: String,
    /// The definitions that changed.
    pub changes: Vec<DefinitionChange>,
    /// What stored values had to undergo, as the property registry's journal says it.
    pub values: Option<Map>,
    /// The agent's write was interrupted, and these are the changes that were found after it.
    pub was_interrupted: bool,
    /// In a redaction, each file that it rewrote, by name, with the digest that the file had before.
    pub redacted: Map,
}

/// One entry of a registry, before and after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DefinitionChange {
    /// The name of the registry's extension.
    pub registry: String,
    /// The dotted name of a property, or the `name/version` of a format.
    pub name: String,
    /// What it was, if it was there.
    pub old: Option<Value>,
    /// What it became, unless it was removed.
    pub new: Option<Value>,
}

impl RegistryEvent {
    /// Without changes, and without a place in the chain.
    pub(super) fn new(origin: Origin, time: IsoDate) -> Self {
        Self {
            number: 1,
            previous: None,
            time,
            origin,
            run: RunId::new(),
            undoes: None,
            agent: None,
            message: None,
            software: SOFTWARE.to_owned(),
            changes: Vec::new(),
            values: None,
            was_interrupted: false,
            redacted: Map::new(),
        }
    }

    pub(super) fn of_run(run: &Run, time: IsoDate) -> Self {
        Self {
            run: run.id().clone(),
            undoes: run.undoes().cloned(),
            agent: Some(run.agent().to_owned()),
            message: run.message().map(str::to_owned),
            ..Self::new(Origin::Write, time)
        }
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut fields = Fields::of_event(bytes)?;
        let mut changes = Vec::new();
        for change in fields.list("changes")? {
            let Value::Object(change) = change else {
                return Err(must_be("each change", "an object"));
            };
            let mut change = Fields(change);
            changes.push(DefinitionChange {
                registry: change.required("registry")?,
                name: change.required("name")?,
                old: change.take("old").filter(|old| !old.is_null()),
                new: change.take("new").filter(|new| !new.is_null()),
            });
        }
        Ok(Self {
            number: fields.number("number")?,
            previous: fields.optional("previous")?,
            time: fields.required("time")?,
            origin: fields.one_of("origin", &Origin::ALL)?,
            run: fields.required("run")?,
            undoes: fields.optional("undoes")?,
            agent: fields.optional("agent")?,
            message: fields.optional("message")?,
            software: fields.required("software")?,
            changes,
            values: fields.optional_map("values")?,
            was_interrupted: fields.flag("wasInterrupted"),
            redacted: fields.map("redacted")?,
        })
    }

    pub(super) fn to_json(&self) -> Result<Map, ParseError> {
        let mut map = Map::from_iter([("formatVersion", FORMAT_VERSION.into())]);
        if let Value::Object(members) = json::to_value(self)? {
            map.extend(members);
        }
        Ok(map)
    }

    /// What happened, one phrase for each definition. It quotes them, unescaped.
    pub fn in_words(&self) -> Vec<String> {
        let mut words = Vec::new();
        if self.origin == Origin::Baseline {
            words.push("started the history of the registries".to_owned());
        }
        if !self.redacted.is_empty() {
            words.push(format!(
                "redacted a text, and rewrote {} file(s) of this history",
                self.redacted.len()
            ));
        }
        let values = self.values.clone().unwrap_or_default();
        let renamed = values["change"].as_str() == Some("rename");
        let [from, to] = ["from", "to"].map(|key| values[key].as_str().filter(|_| renamed));
        if let (Some(from), Some(to)) = (from, to) {
            words.push(format!("renamed {from} to {to}"));
        }
        for change in &self.changes {
            let is_move = (change.new.is_none() || change.old.is_none()) && from.is_some();
            if !is_move {
                words.push(change.in_words());
            }
        }
        words
    }
}

impl DefinitionChange {
    fn in_words(&self) -> String {
        let name = &self.name;
        let (old, new) = match (&self.old, &self.new) {
            (Some(Value::Object(old)), Some(Value::Object(new))) => (old, new),
            (Some(old), Some(new)) => return format!("changed {name} to {new} (was {old})"),
            (Some(old), None) => return format!("removed {name} (was {old})"),
            (None, Some(new)) => return format!("registered {name}: {new}"),
            (None, None) => return name.clone(),
        };
        let mut parts = Vec::new();
        for key in new
            .keys()
            .chain(old.keys().filter(|key| !new.contains_key(key)))
        {
            match (old.get(key), new.get(key)) {
                (Some(old), Some(new)) if old != new => {
                    parts.push(format!("{key} = {new} (was {old})"))
                }
                (None, Some(new)) => parts.push(format!("{key} = {new}")),
                (Some(old), None) => parts.push(format!("no {key} (was {old})")),
                _ => {}
            }
        }
        format!("edited {name}: {}", parts.join(", "))
    }
}
