//! An object's properties file and events as they are, for comparing copies.

use ocfl_ext_core::folder::{self, Reading, Seal};
use ocfl_ext_core::json::{self, Map, Value};
use ocfl_ext_core::{Checked, Digest, Error, Object, Result};

use super::event::digest;
use super::{Depth, Event, HistoryStatus, chain};
use crate::EXTENSION;
use crate::file::{PropertiesFile, Trust};
use crate::plan::file_path;
use crate::state::TRANSIENT;

/// More events than this cannot have gone missing; such a number is a stray file's.
const LONGEST_GAP: u64 = 100_000;

/// One state of an object's properties and history, damaged or not. A write that is under way is
/// wholly in it or not at all. It has the events even if the root keeps no history. Digests are SHA-512.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ObjectDigests {
    /// That of the properties file, if there is one.
    pub file: Option<Digest>,
    /// Whether that file is unusable, or does not match its sidecar.
    pub is_damaged: bool,
    /// Its entries, as far as it can be read.
    pub entries: Map,
    /// The events from the first on, with `None` for one that is missing.
    pub events: Vec<Option<StoredEvent>>,
    /// Whether the chain of events is broken.
    pub is_broken: bool,
}

/// The file of an event.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredEvent {
    /// Its digest.
    pub digest: Digest,
    /// What it says, if it can be read.
    pub event: Option<Event>,
}

impl ObjectDigests {
    /// Reads them.
    ///
    /// # Errors
    /// [`Error::Storage`], and [`Error::Damaged`] if a link or a folder is in the place of a file.
    pub fn read(object: &Object) -> Result<Self> {
        let read = folder::read_until_stable(&TRANSIENT, |reading| match reading {
            Reading::First => Self::read_once(object),
            Reading::Repeated => Self::read_once(&object.reload()?),
        })?;
        read.value.ok_or(Error::Damaged(read.findings))
    }

    fn read_once(object: &Object) -> Result<Checked<Self>> {
        let folder = object.extension(EXTENSION)?;
        let stored = PropertiesFile::read(&folder, object.inventory(), Trust::Sealed)?;
        let mut findings = stored.findings.clone();
        let mut digests = Self::default();
        if object.may_have_logs() {
            let status = HistoryStatus::read(object, &stored, folder.journal()?, Depth::LastEvent)?;
            let chain = chain::read(object, &status, stored.value.as_ref())?;
            match (&status.tail, chain.findings.is_empty()) {
                (Ok(tail), true) => {
                    digests.add_chain(chain.value.unwrap_or_default(), tail.last_digest())
                }
                _ => digests.add_broken_chain(object)?,
            }
            findings.extend(status.findings);
            findings.extend(chain.findings);
        }
        match stored.value {
            Some(stored) if stored.seal != Seal::Broken => {
                digests.file = Some(stored.digest());
                digests.entries = stored.entries;
            }
            None if !stored.has_errors() => {}
            _ => digests.add_damaged_file(object)?,
        }
        Ok(Checked {
            value: Some(digests),
            findings,
        })
    }

    /// Each event has the digest of the one before.
    fn add_chain(&mut self, events: Vec<Event>, last: Option<Digest>) {
        let digests = Vec::from_iter(events.iter().filter_map(|event| event.previous).chain(last));
        for (event, digest) in events.into_iter().zip(digests) {
            self.events.push(Some(StoredEvent {
                digest,
                event: Some(event),
            }));
        }
    }

    fn add_broken_chain(&mut self, object: &Object) -> Result<()> {
        self.is_broken = true;
        for number in chain::list(object, object.storage())?.unwrap_or_default() {
            if number > self.events.len() as u64 + LONGEST_GAP {
                break;
            }
            self.events.resize(number as usize - 1, None);
            let file = object.storage().read(&chain::event_path(object, number)?)?;
            self.events.push(file.map(|file| StoredEvent {
                digest: digest(file.bytes()),
                event: Event::parse(file.bytes()).ok(),
            }));
        }
        Ok(())
    }

    fn add_damaged_file(&mut self, object: &Object) -> Result<()> {
        self.is_damaged = true;
        if let Some(file) = object.storage().read(&file_path(object))? {
            self.file = Some(digest(file.bytes()));
            if let Some(Value::Object(entries)) = json::parse(file.bytes()).value {
                self.entries = entries;
            }
        }
        Ok(())
    }
}
