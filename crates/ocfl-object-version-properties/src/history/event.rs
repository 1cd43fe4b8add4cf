//! One event, and its file. `property-history.md` describes the format, which can never change.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{self, KeyPath, Map, Value};
use ocfl_ext_core::{Algorithm, Digest, ObjectId, ParseError};
use serde::{Serialize, Serializer};

use super::{RunId, ValueChange};

const FORMAT_VERSION: u64 = 1;

/// An object may change its algorithm, and its history must not.
pub(super) fn digest(bytes: &[u8]) -> Digest {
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
    const ALL: [Self; 5] = [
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
        let Some(Value::Object(map)) = json::parse(bytes).value else {
            return Err(ParseError::new("it is not one well-formed JSON object"));
        };
        let mut fields = Fields(map);
        let format = fields.number("formatVersion")?;
        if format != FORMAT_VERSION {
            let message = format!("it is in format {format}, which needs later software");
            return Err(ParseError::new(message));
        }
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
        })
    }

    /// The event as it is stored.
    pub fn to_json(&self) -> Map {
        let text = |value: Option<&String>| value.map_or(Value::Null, |text| text.as_str().into());
        let digest =
            |digest: Option<Digest>| text(digest.map(|digest| format!("{digest:#}")).as_ref());
        Map::from_iter([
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
        ])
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

fn must_be(key: &str, what: &str) -> ParseError {
    ParseError::new(format!("{key} must be {what}"))
}

/// The members of an object, each of which is read once. Unknown ones are passed over.
struct Fields(Map);

impl Fields {
    fn take(&mut self, key: &str) -> Option<Value> {
        Some(std::mem::replace(self.0.get_mut(key)?, Value::Null))
    }

    fn optional<T: FromStr<Err: fmt::Display>>(&self, key: &str) -> Result<Option<T>, ParseError> {
        match self.0.get(key) {
            Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => match text.parse() {
                Ok(value) => Ok(Some(value)),
                Err(why) => Err(ParseError::new(format!("{key}: {why:.300}"))),
            },
            _ => Err(must_be(key, "text")),
        }
    }

    fn required<T: FromStr<Err: fmt::Display>>(&self, key: &str) -> Result<T, ParseError> {
        self.optional(key)?.ok_or_else(|| must_be(key, "text"))
    }

    fn one_of<T: Copy + ToString>(&self, key: &str, all: &[T]) -> Result<T, ParseError> {
        let text = self.0.get(key).and_then(Value::as_str);
        let found = all.iter().find(|known| text == Some(&known.to_string()));
        found
            .copied()
            .ok_or_else(|| must_be(key, "one of the known words"))
    }

    fn number(&self, key: &str) -> Result<u64, ParseError> {
        let number = self.0.get(key).and_then(Value::as_u64);
        number
            .filter(|number| *number > 0)
            .ok_or_else(|| must_be(key, "a whole number above 0"))
    }

    fn optional_map(&mut self, key: &str) -> Result<Option<Map>, ParseError> {
        match self.take(key) {
            Some(Value::Null) => Ok(None),
            Some(Value::Object(map)) => Ok(Some(map)),
            _ => Err(must_be(key, "an object")),
        }
    }

    fn map(&mut self, key: &str) -> Result<Map, ParseError> {
        self.optional_map(key)?
            .ok_or_else(|| must_be(key, "an object"))
    }

    fn list(&mut self, key: &str) -> Result<Vec<Value>, ParseError> {
        match self.take(key) {
            Some(Value::Array(items)) => Ok(items),
            _ => Err(must_be(key, "a list")),
        }
    }
}
