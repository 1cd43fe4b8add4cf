//! The amendments that take back what a run changed in the property registry.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Refusal, Result};

use crate::Writer;
use crate::history::{
    DefinitionChange, Origin, REDACTED, RegistryEvent, RegistryHistory, RunId, ValueChange,
};
use crate::property_registry::{self, Amendment, PropertyRegistry, Type, Unfinished};

impl Writer<'_> {
    /// The amendments that [`undo`](Self::undo) would make for the run `undone`. Those that the
    /// registry already agrees with are left out, unless stored values may have yet to follow.
    ///
    /// # Errors
    /// [`Error::Refused`] if a definition has changed again since, or the run is one that cannot be
    /// undone: a redaction, or a change of the packaging format registry.
    pub fn amendments_to_undo(&self, undone: &RunId) -> Result<Vec<Amendment>> {
        let history = RegistryHistory::open(self.root())?;
        let Some(mut now) = PropertyRegistry::stored_definitions(self.root())? else {
            return PropertyRegistry::open(self.root()).map(|_| Vec::new());
        };
        let mut amendments = Vec::new();
        for (index, event) in history.events().iter().enumerate().rev() {
            if !is_of_run(event, undone) {
                continue;
            }
            let refuse = |why: &str| {
                Err(Error::Refused(
                    Refusal::Conflict,
                    format!("cannot undo the run {undone}: {why}"),
                ))
            };
            if !event.redacted.is_empty() {
                return refuse("it is a redaction");
            }
            if event
                .changes
                .iter()
                .any(|change| change.registry != property_registry::EXTENSION)
            {
                return refuse(
                    "it changed the packaging format registry, from which nothing is ever removed",
                );
            }
            if event.changes.iter().any(is_redacted) {
                return refuse("a definition that it changed is redacted");
            }
            match reverse(event, &history.events()[index + 1..], &now)? {
                Reversal::Amendments(more) => amendments.extend(more),
                Reversal::ChangedSince(name) => {
                    return refuse(&format!(
                        "the definition of \"{name}\" has changed since. Undo that run first, or change the registry yourself"
                    ));
                }
            }
            for DefinitionChange { name, old, .. } in &event.changes {
                match old {
                    Some(old) => now.insert(name, old.clone()),
                    None => now.remove(name),
                };
            }
        }
        Ok(amendments)
    }
}

pub(super) fn is_of_run(event: &RegistryEvent, run: &RunId) -> bool {
    event.run == *run && event.origin == Origin::Write
}

fn is_redacted(change: &DefinitionChange) -> bool {
    change
        .old
        .as_ref()
        .is_some_and(|old| change.name.contains(REDACTED) || old.to_string().contains(REDACTED))
}

/// Whether one of the `later` events takes `run` back, and has not been taken back itself.
fn is_taken_back(run: &RunId, later: &[RegistryEvent]) -> bool {
    later.iter().enumerate().any(|(index, event)| {
        event.undoes.as_ref() == Some(run) && !is_taken_back(&event.run, &later[index + 1..])
    })
}

/// A name in `event` that may mean another property by now, or whose listed values may mean others.
fn reused_name<'a>(event: &RegistryEvent, later: &'a [RegistryEvent]) -> Option<&'a str> {
    let renames_value = |event| matches!(work_of(event), Some(Unfinished::RenameValue { .. }));
    for (index, other) in later.iter().enumerate() {
        let undoes_one_of_these = other.undoes.as_ref().is_some_and(|run| {
            *run == event.run || later.iter().any(|candidate| candidate.run == *run)
        });
        if other.run == event.run
            || undoes_one_of_these
            || is_taken_back(&other.run, &later[index + 1..])
        {
            continue;
        }
        for change in &other.changes {
            let adds_or_removes = change.old.is_none() || change.new.is_none();
            if event
                .changes
                .iter()
                .any(|own| own.registry == change.registry && own.name == change.name)
                && (adds_or_removes || (renames_value(event) && renames_value(other)))
            {
                return Some(&change.name);
            }
        }
    }
    None
}

enum Reversal {
    Amendments(Vec<Amendment>),
    ChangedSince(String),
}

/// What stored values had to undergo after `event`.
pub(super) fn work_of(event: &RegistryEvent) -> Option<Unfinished> {
    event.values.as_ref()?.deserialize_into().ok()
}

/// Whether `change` only made a value follow `work`. The reverse amendment takes that back, also
/// where the value has changed since.
pub(super) fn follows(change: &ValueChange, work: &Unfinished) -> bool {
    match work {
        Unfinished::Rename { from, to } => {
            (change.name == *from && change.new.is_none())
                || (change.name == *to && change.old.is_none())
        }
        Unfinished::Convert { name, .. } | Unfinished::RenameValue { name, .. } => {
            change.name == *name
                && change.old.as_ref().and_then(|old| work.converted(old)) == change.new
        }
        _ => false,
    }
}

/// Whether the old value of `change`, had it stayed since `time`, would by now have been renamed or
/// be under another name. What it was called then may mean something else today.
pub(super) fn was_renamed_since(
    change: &ValueChange,
    time: IsoDate,
    events: &[RegistryEvent],
) -> bool {
    let Some(old) = &change.old else {
        return false;
    };
    let mut properties = Map::new();
    if properties.insert_path(&change.name, old.clone()).is_err() {
        return true;
    }
    for event in events {
        if event.time.compare(time).is_lt() {
            continue;
        }
        let Some(work) = work_of(event) else {
            continue;
        };
        let (name, value) = match &work {
            Unfinished::Rename { from, to } => (to, properties.remove_path(from)),
            Unfinished::RenameValue { name, .. } => {
                let value = properties.get_path(name);
                (name, value.and_then(|value| work.converted(value)))
            }
            _ => continue,
        };
        if let Some(value) = value
            && properties.insert_path(name, value).is_err()
        {
            return true;
        }
    }
    properties.get_path(&change.name) != Some(old)
}

fn reverse(event: &RegistryEvent, later: &[RegistryEvent], now: &Map) -> Result<Reversal> {
    let has = |name: &KeyPath| now.contains_key(&name.to_string());
    let is_undone = event
        .changes
        .iter()
        .all(|change| now.get(&change.name) == change.old.as_ref());
    // A user may change the registry back by hand, and then undo the run to get its values back.
    let is_removal = event.changes.iter().all(|change| change.new.is_none());
    let may_be_reversed_by_hand = is_removal || (is_undone && event.values.is_some());
    if !may_be_reversed_by_hand && let Some(name) = reused_name(event, later) {
        return Ok(Reversal::ChangedSince(name.to_owned()));
    }
    // A registry that was put back by hand agrees too, but only an amendment makes the values follow.
    let have_values_followed = is_taken_back(&event.run, later);
    let amendments = match work_of(event) {
        _ if is_undone && have_values_followed => Vec::new(),
        Some(Unfinished::Rename { from, to }) => match (has(&from), has(&to)) {
            (true, false) if have_values_followed => Vec::new(),
            (true, false) | (false, true) => vec![Amendment::Rename { from: to, to: from }],
            _ => return Ok(Reversal::ChangedSince(to.to_string())),
        },
        Some(Unfinished::RenameValue { name, from, to }) => vec![Amendment::RenameValue {
            name,
            from: to,
            to: from,
        }],
        Some(Unfinished::Convert { name, .. }) if is_undone => {
            let definition = &now[name.to_string().as_str()];
            vec![Amendment::Restore {
                definition: definition.as_object().cloned().unwrap_or_default(),
                converts_to: type_of(definition),
                name,
            }]
        }
        _ => return reverse_each(&event.changes, now),
    };
    Ok(Reversal::Amendments(amendments))
}

fn reverse_each(changes: &[DefinitionChange], now: &Map) -> Result<Reversal> {
    let mut amendments: Vec<Amendment> = Vec::new();
    // Parents come before their members, and take those along.
    let mut whole: Vec<KeyPath> = Vec::new();
    for change in changes {
        let name: KeyPath = change.name.parse()?;
        let current = now.get(&change.name);
        let is_registered_again = change.new.is_none() && current.is_some();
        if current == change.old.as_ref()
            || is_registered_again
            || whole.iter().any(|parent| name.is_within(parent))
        {
            continue;
        }
        if current != change.new.as_ref() {
            return Ok(Reversal::ChangedSince(change.name.clone()));
        }
        if change.old.is_none() || change.new.is_none() {
            whole.push(name.clone());
        }
        amendments.push(match (&change.old, &change.new) {
            (None, _) => Amendment::Remove(name),
            (Some(old), None) => Amendment::Restore {
                definition: with_members(&name, old, changes)?,
                converts_to: None,
                name,
            },
            (Some(old), Some(new)) => Amendment::Restore {
                definition: old.as_object().cloned().unwrap_or_default(),
                converts_to: type_of(old).filter(|old| Some(*old) != type_of(new)),
                name,
            },
        });
    }
    amendments.reverse();
    Ok(Reversal::Amendments(amendments))
}

/// The `old` definition of `name`, with the members that were removed with it.
fn with_members(name: &KeyPath, old: &Value, changes: &[DefinitionChange]) -> Result<Map> {
    let mut members = Map::new();
    for change in changes {
        let member: KeyPath = change.name.parse()?;
        if let Some(old) = change
            .old
            .as_ref()
            .filter(|_| member.parent().as_ref() == Some(name))
        {
            members.insert(member.split_last().1, with_members(&member, old, changes)?);
        }
    }
    let mut definition = old.as_object().cloned().unwrap_or_default();
    if old["type"].as_str() == Some("object") {
        definition.insert("properties", members);
    }
    Ok(definition)
}

fn type_of(definition: &Value) -> Option<Type> {
    let text = Map::from_iter([("property", definition.clone())]).to_string();
    let registry = PropertyRegistry::parse_with_findings(text.as_bytes())
        .ok()?
        .registry?;
    Some(registry.definitions().get("property")?.value_type)
}
