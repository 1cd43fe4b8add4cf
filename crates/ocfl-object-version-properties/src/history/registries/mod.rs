//! The history of the registries: one chain of events for the whole storage root.
//!
//! This crate knows neither registry. Its caller says what they hold, as a JSON object with a member
//! for each registry that can be read, and in that a member for each definition.

mod event;
mod recorder;

use ocfl_ext_core::folder::{self, ExtensionFolder};
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::{Checked, Digest, Error, Finding, Result, StoragePath, StorageRoot};

pub use self::event::{DefinitionChange, RegistryEvent};
use super::chain::{LATEST, event_name, number_in};
use super::event::digest;
use super::redaction::{Files, read_files};
use super::rewrite::Rewrite;
use crate::codes;

/// Within a folder that other clients already know, and outside those that it must outlive.
const FOLDER: &str = "object-version-properties/registry-history";

/// The events of a storage root's registries, oldest first.
#[derive(Clone, Debug, Default)]
pub struct RegistryHistory {
    folder: StoragePath,
    files: Files,
    events: Vec<RegistryEvent>,
    /// What the registries hold after the events.
    definitions: Map,
    last_digest: Option<Digest>,
    has_writer: bool,
    findings: Vec<Finding>,
}

impl RegistryHistory {
    /// Reads and checks every event. Without a history, there are none.
    ///
    /// # Errors
    /// [`Error::Storage`], and [`Error::Damaged`] if its folder cannot be entered.
    pub fn read(root: &StorageRoot) -> Result<Self> {
        let read = folder::read_until_stable(&[&codes::BROKEN_HISTORY], |_| {
            let history = Self::in_folder(root.storage(), &root.extension(FOLDER)?)?;
            Ok(Checked {
                findings: history.findings.clone(),
                value: Some(history),
            })
        })?;
        read.value.ok_or(Error::Damaged(read.findings))
    }

    /// As [`read`](Self::read), but only a whole chain.
    ///
    /// # Errors
    /// Also [`Error::Damaged`] if it is broken.
    pub fn open(root: &StorageRoot) -> Result<Self> {
        Self::read(root)?.whole()
    }

    fn whole(self) -> Result<Self> {
        if self.findings.iter().any(Finding::is_error) {
            return Err(Error::Damaged(self.findings));
        }
        Ok(self)
    }

    fn in_folder(storage: &dyn Storage, folder: &ExtensionFolder<'_>) -> Result<Self> {
        let path = folder.path();
        let mut history = Self {
            folder: path.clone(),
            findings: folder.review(|_| true),
            ..Self::default()
        };
        if !folder.is_in_use() {
            return Ok(history);
        }
        history.files = read_files(storage, path)?;
        if let Some(journal) = folder.journal()? {
            match Rewrite::pending(&journal, storage, path)? {
                Some(rewrite) => history.take_files(&rewrite),
                None => history.has_writer = RegistryEvent::parse(journal.bytes()).is_ok(),
            }
        }
        let latest = history
            .files
            .get(LATEST)
            .and_then(|bytes| RegistryEvent::parse(bytes).ok());
        let numbers = history.files.keys().filter_map(|name| number_in(name));
        let highest = numbers
            .chain(latest.as_ref().map(|event| event.number))
            .max();
        for number in 1..=highest.unwrap_or(0) {
            if let Err(why) = history.follow(number, latest.as_ref()) {
                let file = path.join(&event_name(number))?;
                let finding = Finding::new(
                    &codes::BROKEN_HISTORY,
                    format!("event {number} of the registries {why}"),
                );
                let help = "Bring the file back from a backup. Failing that, move registry-history out of the storage root, and a new history starts.";
                history
                    .findings
                    .push(finding.in_file(&file).with_help(help));
                break;
            }
        }
        if history.findings.is_empty() && history.due_in_latest().is_some() {
            let message = "latest.json is not yet a copy of the newest event of the registries";
            let finding = Finding::new(&ocfl_ext_core::codes::UNFINISHED_WRITE, message);
            history.findings.push(finding.in_file(&path.child(LATEST)));
        }
        Ok(history)
    }

    fn take_files(&mut self, rewrite: &Rewrite) {
        for (name, bytes) in rewrite.files() {
            self.files.insert(name.to_owned(), bytes);
        }
    }

    /// Whether the events would still follow from each other after `rewrite`.
    fn survives(&self, rewrite: &Rewrite) -> bool {
        let mut rewritten = Self {
            files: self.files.clone(),
            ..Self::default()
        };
        rewritten.take_files(rewrite);
        (1..=self.events.len() as u64).all(|number| rewritten.follow(number, None).is_ok())
    }

    /// Takes in the next event. The error says what is wrong with it.
    fn follow(&mut self, number: u64, latest: Option<&RegistryEvent>) -> Result<(), String> {
        let bytes = self.files.get(&event_name(number)).ok_or("is missing")?;
        let event = RegistryEvent::parse(bytes).map_err(|why| format!("cannot be read: {why}"))?;
        if event.number != number || event.previous != self.last_digest {
            return Err(
                "does not have the digest of the one before, so one of them was altered".to_owned(),
            );
        }
        if latest.is_some_and(|latest| latest.number == number)
            && self.files.get(LATEST) != Some(bytes)
        {
            return Err("and latest.json disagree, so one of them was altered".to_owned());
        }
        for change in &event.changes {
            let mut registry = match self.definitions.remove(&change.registry) {
                Some(Value::Object(registry)) => registry,
                _ => Map::new(),
            };
            let old = match &change.new {
                Some(new) => registry.insert(&change.name, new.clone()),
                None => registry.remove(&change.name),
            };
            if old != change.old {
                return Err(format!(
                    "does not start from what the events before it left of {}",
                    change.name
                ));
            }
            self.definitions.insert(&change.registry, registry);
        }
        self.last_digest = Some(digest(bytes));
        self.events.push(event);
        Ok(())
    }

    /// The events, as far as the chain is whole.
    pub fn events(&self) -> &[RegistryEvent] {
        &self.events
    }

    /// The SHA-512 of the file of each of the [`events`](Self::events), and then of those after a break.
    pub fn digests(&self) -> impl Iterator<Item = Digest> {
        let numbered = self
            .files
            .iter()
            .filter(|(name, _)| number_in(name).is_some());
        numbered.map(|(_, bytes)| digest(bytes))
    }

    /// Whether a run has begun to change a registry, and has yet to store its event.
    pub fn has_writer(&self) -> bool {
        self.has_writer
    }

    /// The first break in the chain, and an unfinished write.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The warning that the registries, which hold `now`, are not as a whole and finished history left them.
    pub fn disagreement(&self, now: &Map) -> Option<Finding> {
        let last = self.events.last()?;
        if self.has_writer || self.findings.iter().any(Finding::is_error) {
            return None;
        }
        let changed = self.changes_to(now).into_iter().next()?;
        let message = format!(
            "{} in {} has changed since event {} of {}, without an event",
            changed.name, changed.registry, last.number, last.time
        );
        Some(Finding::new(&codes::REGISTRY_CHANGED_OUTSIDE, message).in_file(&self.folder))
    }

    fn changes_to(&self, now: &Map) -> Vec<DefinitionChange> {
        let mut changes = Vec::new();
        let empty = Map::new();
        for (registry, new) in now.iter() {
            let old = self.definitions[registry].as_object().unwrap_or(&empty);
            let new = new.as_object().unwrap_or(&empty);
            for name in old
                .keys()
                .filter(|name| !new.contains_key(name))
                .chain(new.keys())
            {
                let [old, new] = [old, new].map(|all| {
                    all.get(name)
                        .filter(|value| **value != Value::Null)
                        .cloned()
                });
                if old != new {
                    changes.push(DefinitionChange {
                        registry: registry.to_owned(),
                        name: name.to_owned(),
                        old,
                        new,
                    });
                }
            }
        }
        changes
    }
}
