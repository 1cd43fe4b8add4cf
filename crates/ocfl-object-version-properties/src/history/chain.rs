//! The folder of events, and reading all of them.

use std::ops::ControlFlow;

use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Storage;
use ocfl_ext_core::{Checked, Error, Finding, Object, Result, StoragePath};

use super::event::digest;
use super::tail::Tail;
use super::{Event, HistoryStatus, NAME};
use crate::codes;
use crate::file::PropertiesFile;

pub(super) fn folder(object: &StoragePath) -> StoragePath {
    object.child("logs").child(NAME)
}

pub(super) const LATEST: &str = "latest.json";

pub(super) fn event_name(number: u64) -> String {
    format!("{number:08}.json")
}

pub(super) fn event_path(object: &Object, number: u64) -> Result<StoragePath> {
    Ok(folder(object.path()).join(&event_name(number))?)
}

/// The number in the name of an event. Other files, such as `.DS_Store`, are passed over.
pub(super) fn number_in(name: &str) -> Option<u64> {
    let digits = name.strip_suffix(".json")?;
    let is_padded = digits.len() == 8 || (digits.len() > 8 && !digits.starts_with('0'));
    if !is_padded || digits.starts_with('+') {
        return None;
    }
    // Within `u32`, so that counting on cannot overflow.
    digits
        .parse::<u32>()
        .ok()
        .filter(|number| *number > 0)
        .map(u64::from)
}

/// The numbers of the stored events, in order; `None` if there is no folder.
pub(super) fn list(object: &Object, storage: &dyn Storage) -> Result<Option<Vec<u64>>> {
    let mut numbers = Vec::new();
    let exists = storage.list(&folder(object.path()), &mut |name, _| {
        numbers.extend(number_in(name));
        ControlFlow::Continue(())
    })?;
    numbers.sort_unstable();
    Ok(exists.then_some(numbers))
}

pub(super) fn broken(object: &Object, path: &StoragePath, why: impl Into<String>) -> Finding {
    Finding::new(&codes::BROKEN_HISTORY, why)
        .in_object(object.id())
        .in_file(path)
}

pub(super) fn missing(object: &Object, number: u64) -> Result<Finding> {
    let path = event_path(object, number)?;
    Ok(broken(object, &path, format!("event {number} is missing")))
}

/// An event with its bytes, of which the next one names the digest.
#[derive(Clone)]
pub(crate) struct Link {
    pub event: Event,
    pub bytes: Vec<u8>,
}

impl Link {
    /// Fails with [`Error::Damaged`] if the event is missing or unreadable.
    pub(super) fn read(object: &Object, number: u64) -> Result<Self> {
        let path = event_path(object, number)?;
        let Some(file) = object.storage().read(&path)? else {
            return Err(Error::Damaged(vec![missing(object, number)?]));
        };
        Self::parse(object, number, file.bytes().to_vec())
    }

    /// Whether the file under its number has its bytes.
    pub(super) fn is_stored(&self, object: &Object) -> Result<bool> {
        let path = event_path(object, self.event.number)?;
        let file = object.storage().read(&path)?;
        Ok(file.is_some_and(|file| file.bytes() == self.bytes))
    }

    fn parse(object: &Object, number: u64, bytes: Vec<u8>) -> Result<Self> {
        let path = event_path(object, number)?;
        let why = match Event::parse(&bytes) {
            Ok(event) if event.number == number => return Ok(Self { event, bytes }),
            Ok(event) => format!("it says that it is event {}", event.number),
            Err(why) => why.to_string(),
        };
        let message = format!("event {number} cannot be read: {why}");
        Err(Error::Damaged(vec![broken(object, &path, message)]))
    }
}

/// Every readable event up to the last one that `status` found, with the breaks between them.
pub(super) fn read(
    object: &Object,
    status: &HistoryStatus,
    stored: Option<&PropertiesFile>,
) -> Result<Checked<Vec<Event>>> {
    let mut walk = Walk::default();
    let last = status.tail.as_ref().ok().map(|tail| tail.last.as_ref());
    let mut numbers = match &status.tail {
        Ok(Tail {
            listed: Some(numbers),
            ..
        }) => numbers.clone(),
        _ => list(object, object.storage())
            .or_else(|error| error.into_findings().map(|_| None))?
            .unwrap_or_default(),
    };
    // The last is read already, and may not be stored yet. Any later ones are another writer's, just now.
    if let Some(last) = last {
        numbers.retain(|number| last.is_some_and(|last| *number < last.event.number));
    }
    for number in numbers {
        let link = match status.journal.rewritten(&event_name(number)) {
            Some(bytes) => Link::parse(object, number, bytes),
            None => Link::read(object, number),
        };
        match link {
            Ok(link) => walk.step(object, link)?,
            Err(error) => walk.findings.extend(error.into_findings()?),
        }
    }
    if let Some(Some(last)) = last {
        walk.step(object, last.clone())?;
        if let Some(stored) = stored
            && walk.findings.is_empty()
            && last.event.file_after == Some(stored.digest())
            && walk.entries != stored.entries
        {
            let path = event_path(object, last.event.number)?;
            let why =
                "the events do not give the values of the file whose digest the last one names";
            walk.findings.push(broken(object, &path, why));
        }
    }
    Ok(Checked {
        value: Some(walk.events),
        findings: walk.findings,
    })
}

/// Every event. Fails with [`Error::Damaged`] if the chain is broken.
pub(super) fn intact(object: &Object, status: &HistoryStatus) -> Result<Vec<Event>> {
    let Checked { value, findings } = read(object, status, None)?;
    if findings.is_empty() {
        Ok(value.unwrap_or_default())
    } else {
        Err(Error::Damaged(findings))
    }
}

pub(super) fn entries_after(events: &[Event]) -> Result<Map> {
    let mut entries = Map::new();
    for event in events {
        event.apply_to(&mut entries)?;
    }
    Ok(entries)
}

/// The entries as all the events leave them.
pub(super) fn replay(object: &Object, status: &HistoryStatus) -> Result<Map> {
    entries_after(&intact(object, status)?)
}

#[derive(Default)]
struct Walk {
    events: Vec<Event>,
    /// The bytes of the last of them.
    previous: Option<Vec<u8>>,
    /// They mean something only while there are no findings.
    entries: Map,
    findings: Vec<Finding>,
}

impl Walk {
    fn step(&mut self, object: &Object, link: Link) -> Result<()> {
        let number = link.event.number;
        let expected = self.events.last().map_or(1, |event| event.number + 1);
        if number != expected {
            let finding = missing(object, expected)?;
            if !self
                .findings
                .iter()
                .any(|known| known.path() == finding.path())
            {
                self.findings.push(finding);
            }
        } else if link.event.previous != self.previous.as_deref().map(digest) {
            let earlier = (number - 1).max(1);
            let why = format!(
                "event {earlier} does not have the digest that event {number} names, so one of them was altered"
            );
            self.findings
                .push(broken(object, &event_path(object, earlier)?, why));
        }
        if self.findings.is_empty()
            && let Err(why) = link.event.apply_to(&mut self.entries)
        {
            let why = format!("event {number} does not follow: {why}");
            self.findings
                .push(broken(object, &event_path(object, number)?, why));
        }
        self.previous = Some(link.bytes);
        self.events.push(link.event);
        Ok(())
    }
}
