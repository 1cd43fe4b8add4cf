//! One event, and its file. `property-history.md` describes the format, which can never change.

use std::fmt;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{self, KeyPath, Map, Value};
use ocfl_ext_core::{
    Algorithm, Digest, Error, Finding, ObjectId, ParseError, Refusal, StoragePath, VersionName,
};
use serde::{Serialize, Serializer};

use super::fields::{Fields, must_be};
use super::{RunId, ValueChange};

pub(super) const FORMAT_VERSION: u64 = 1;

pub(super) const SOFTWARE: &str = concat!("ocfl-ext ", env!("CARGO_PKG_VERSION"));

/// An event holds values at most so many levels further down than their file does.
const MORE_LEVELS: u8 = 4;

/// The JSON object in the file of an event.
pub(super) fn parse_json(bytes: &[u8]) -> Result<Map, ParseError> {
    match json::parse_enclosing(bytes, MORE_LEVELS).value {
        Some(Value::Object(map)) => Ok(map),
        _ => Err(ParseError::new("it is not one well-formed JSON object")),
    }
}

/// The bytes of an event that is to be stored in `folder`.
pub(super) fn to_bytes(event: &Map, folder: &StoragePath) -> Result<Vec<u8>, Error> {
    let bytes = format!("{event:#}\n").into_bytes();
    if bytes.len() <= json::MAX_BYTES {
        return Ok(bytes);
    }
    let message = "the event for this change would be over the limit of 64 MiB";
    let help = "An event holds the old and the new values, and an object's first event all its properties. \
        Change fewer values at once. If that does not help, make the properties file smaller by hand, and accept it.";
    let finding = Finding::new(&ocfl_ext_core::codes::LIMIT_EXCEEDED, message);
    Err(Error::Rejected(vec![
        finding.with_help(help).in_file(folder),
    ]))
}

/// The time for a new event, which would keep a wrong one for ever.
pub(super) fn now() -> Result<IsoDate, Error> {
    let now = IsoDate::now();
    if now.year() < 9999 {
        return Ok(now);
    }
    let message = "the system's clock is in the year 9999 or later, so no event can be recorded; set it right";
    Err(Error::Refused(Refusal::InvalidRequest, message.to_owned()))
}

/// An object may change its algorithm, and its history must not.
pub(crate) fn digest(bytes: &[u8]) -> Digest {
    Algorithm::Sha512.digest(bytes)
}

/// One change of an object's properties file. It serializes as it is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The id that the object had.
    pub object: ObjectId,
    /// Its place in the object's history, from 1.
    pub number: u64,
    /// The digest of the event before it.
    pub previous: Option<Digest>,
    /// When it was recorded, by the writer's clock.
    pub time: IsoDate,
    /// Its type in the terms of PREMIS.
    pub event_type: EventType,
    /// How the change came about.
    pub origin: Origin,
    /// The run that it is part of.
    pub run: RunId,
    /// The run that it takes back.
    pub undoes: Option<RunId>,
    /// Who made the change; `None` if it was made outside.
    pub agent: Option<String>,
    /// Why.
    pub message: Option<String>,
    /// The program that recorded it.
    pub software: String,
    /// The digest of the properties file before, if there was one.
    pub file_before: Option<Digest>,
    /// The digest of the properties file after, if there is one.
    pub file_after: Option<Digest>,
    /// In a restore, the name of the file beside the event that has the damaged bytes.
    pub damaged_file: Option<String>,
    /// For each entry, the `created` of the version that it is for, or null if it is for none.
    pub(super) versions: Map,
    /// In the first event, the entries that were there.
    pub initial: Option<Map>,
    /// The entries that were dropped, by key, with what they held.
    pub removed: Map,
    /// The entries that were added, by key, with what they held before `changes`.
    pub added: Map,
    /// The values that changed.
    pub changes: Vec<ValueChange>,
    /// In a restore: other software may have changed the file since the event before, and that is lost.
    pub may_lack_changes: bool,
    /// In a redaction, each file that it rewrote, by name, with the digest that the file had before.
    pub redacted: Map,
}

/// The event type of PREMIS. It displays as the term in that vocabulary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventType {
    /// Any other change.
    MetadataModification,
    /// A version [became deaccessioned](super::is_deaccessioned).
    Deaccession,
}

/// How a change came about. It displays and serializes in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Origin {
    /// The agent made it.
    Write,
    /// It was found in the file, and made at some time since the event before.
    Outside,
    /// It was made by hand, and the agent accepted it.
    Accept,
    /// The agent rebuilt the file from the events.
    Restore,
    /// Nothing changed: the agent started the history.
    Baseline,
}

impl EventType {
    const ALL: [Self; 2] = [Self::MetadataModification, Self::Deaccession];
}

impl fmt::Display for EventType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::MetadataModification => "metadata modification",
            Self::Deaccession => "deaccession",
        })
    }
}

impl Origin {
    pub(super) const ALL: [Self; 5] = [
        Self::Write,
        Self::Outside,
        Self::Accept,
        Self::Restore,
        Self::Baseline,
    ];
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Write => "write",
            Self::Outside => "outside",
            Self::Accept => "accept",
            Self::Restore => "restore",
            Self::Baseline => "baseline",
        })
    }
}

impl Event {
    /// Reads the file of an event.
    ///
    /// # Errors
    /// If it is not one, or is in a later format.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut fields = Fields::of_event(bytes)?;
        Ok(Self {
            object: fields.required("object")?,
            number: fields.number("number")?,
            previous: fields.optional("previous")?,
            time: fields.required("time")?,
            event_type: fields.one_of("type", &EventType::ALL)?,
            origin: fields.one_of("origin", &Origin::ALL)?,
            run: fields.required("run")?,
            undoes: fields.optional("undoes")?,
            agent: fields.optional("agent")?,
            message: fields.optional("message")?,
            software: fields.required("software")?,
            file_before: fields.optional("fileBefore")?,
            file_after: fields.optional("fileAfter")?,
            damaged_file: fields.optional("damagedFile")?,
            versions: fields.map("versions")?,
            initial: fields.optional_map("initial")?,
            removed: fields.map("removed")?,
            added: fields.map("added")?,
            changes: fields
                .list("changes")?
                .into_iter()
                .map(read_change)
                .collect::<Result<_, _>>()?,
            may_lack_changes: fields.flag("mayLackChanges"),
            redacted: fields.map("redacted").unwrap_or_default(),
        })
    }

    /// The event with only what it says about `version`.
    #[must_use]
    pub fn for_version(&self, version: VersionName) -> Self {
        let key = version.to_string();
        let only = |entries: &Map| {
            Map::from_iter(entries.get(&key).map(|entry| (key.clone(), entry.clone())))
        };
        let changes = self
            .changes
            .iter()
            .filter(|change| change.version == version);
        Self {
            object: self.object.clone(),
            run: self.run.clone(),
            undoes: self.undoes.clone(),
            agent: self.agent.clone(),
            message: self.message.clone(),
            software: self.software.clone(),
            damaged_file: self.damaged_file.clone(),
            versions: only(&self.versions),
            initial: self.initial.as_ref().map(only),
            removed: only(&self.removed),
            added: only(&self.added),
            changes: changes.cloned().collect(),
            redacted: self.redacted.clone(),
            ..*self
        }
    }

    /// The event as it is stored.
    pub fn to_json(&self) -> Map {
        let text = |value: Option<&String>| value.map_or(Value::Null, |text| text.as_str().into());
        let digest =
            |digest: Option<Digest>| text(digest.map(|digest| format!("{digest:#}")).as_ref());
        let mut json = Map::from_iter([
            ("formatVersion", FORMAT_VERSION.into()),
            ("object", self.object.as_str().into()),
            ("number", self.number.into()),
            ("previous", digest(self.previous)),
            ("time", self.time.to_string().into()),
            ("type", self.event_type.to_string().into()),
            ("origin", self.origin.to_string().into()),
            ("run", self.run.to_string().into()),
            (
                "undoes",
                text(self.undoes.as_ref().map(RunId::to_string).as_ref()),
            ),
            ("agent", text(self.agent.as_ref())),
            ("message", text(self.message.as_ref())),
            ("software", self.software.as_str().into()),
            ("fileBefore", digest(self.file_before)),
            ("fileAfter", digest(self.file_after)),
            ("damagedFile", text(self.damaged_file.as_ref())),
            ("versions", self.versions.clone().into()),
            (
                "initial",
                self.initial.clone().map_or(Value::Null, Value::from),
            ),
            ("removed", self.removed.clone().into()),
            ("added", self.added.clone().into()),
            ("changes", self.changes.iter().map(stored_change).collect()),
        ]);
        if self.may_lack_changes {
            json.insert("mayLackChanges", true);
        }
        if !self.redacted.is_empty() {
            json.insert("redacted", self.redacted.clone());
        }
        json
    }
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

/// `null` is a value too, so an absent one is left out.
fn stored_change(change: &ValueChange) -> Map {
    let mut map = Map::from_iter([
        ("version", change.version.to_string().into()),
        ("path", change.name.keys().iter().cloned().collect()),
    ]);
    for (key, value) in [("old", &change.old), ("new", &change.new)] {
        if let Some(value) = value {
            map.insert(key, value.clone());
        }
    }
    map
}

fn read_change(value: Value) -> Result<ValueChange, ParseError> {
    let Value::Object(map) = value else {
        return Err(must_be("each change", "an object"));
    };
    let mut fields = Fields(map);
    let not_a_path = || must_be("path", "a list of names");
    let path = fields.list("path")?;
    if path.len() > json::MAX_DEPTH {
        return Err(not_a_path());
    }
    let mut keys = path.iter().map(|key| key.as_str().ok_or_else(not_a_path));
    let mut name = KeyPath::new(keys.next().ok_or_else(not_a_path)??);
    for key in keys {
        name = name.child(key?);
    }
    Ok(ValueChange {
        version: fields.required("version")?,
        name,
        old: fields.take("old"),
        new: fields.take("new"),
    })
}
