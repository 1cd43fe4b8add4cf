//! Finding a text in the files of a history, and replacing it.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use ocfl_ext_core::folder::is_write_record;
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::{EntryKind, Storage};
use ocfl_ext_core::{Digest, Error, ParseError, Refusal, Result, StoragePath};
use regex::bytes::Regex;

use super::chain::{LATEST, event_name, number_in};
use super::event::{digest, parse_json, to_bytes};
use super::rewrite::Rewrite;

/// What stands in a history where a text was [redacted](Redaction).
pub const REDACTED: &str = "[redacted]";

/// The files of a history, by name.
pub(super) type Files = BTreeMap<String, Vec<u8>>;

/// A text to erase from histories. It is compared exactly, with its case and its accents.
#[derive(Clone)]
pub struct Redaction {
    text: String,
    /// As a check or a rule has it, which quotes its values as JSON does.
    escaped: String,
    /// For files that need not be JSON or UTF-8.
    in_any_spelling: Regex,
}

impl Redaction {
    /// Prepares the search for `text`.
    ///
    /// # Errors
    /// If `text` is blank or very long, or might still be there after it has become [`REDACTED`].
    pub fn new(text: &str) -> Result<Self, ParseError> {
        if text.trim().is_empty() || text.contains(['[', ']']) || REDACTED.contains(text) {
            let message = format!(
                "the text to redact must not be blank, have a square bracket, or be a part of {REDACTED}"
            );
            return Err(ParseError::new(message));
        }
        let quoted = Value::from(text).to_string();
        let escaped = &quoted[1..quoted.len() - 1];
        let mut pattern: String = text.chars().map(spellings).collect();
        if escaped != text {
            pattern.push('|');
            pattern.extend(escaped.chars().map(spellings));
        }
        let too_long = |_| ParseError::new("the text to redact is too long; redact it in parts");
        Ok(Self {
            text: text.to_owned(),
            escaped: escaped.to_owned(),
            in_any_spelling: Regex::new(&format!("(?-u){pattern}")).map_err(too_long)?,
        })
    }

    /// Whether a string, a number or a key in `value` has the text.
    pub fn is_in(&self, value: &Value) -> bool {
        self.value(value) != *value
    }

    /// Whether a file has the text, in any spelling that JSON allows, in Latin-1 or in UTF-16.
    pub fn is_in_bytes(&self, bytes: &[u8]) -> bool {
        self.in_any_spelling.is_match(bytes)
    }

    pub(super) fn text(&self, text: &str) -> String {
        text.replace(&self.escaped, REDACTED)
            .replace(&self.text, REDACTED)
    }

    fn value(&self, value: &Value) -> Value {
        match value {
            Value::String(text) => self.text(text).into(),
            Value::Number(number) if number.as_str().contains(&self.text) => {
                self.text(number.as_str()).into()
            }
            Value::Array(items) => items.iter().map(|item| self.value(item)).collect(),
            Value::Object(members) => {
                let members = members
                    .iter()
                    .map(|(key, member)| (self.text(key), self.value(member)));
                Value::Object(members.collect())
            }
            other => other.clone(),
        }
    }

    /// Each member of `map` in `keys`, without the text.
    fn members(&self, map: &mut Map, keys: &[&str]) {
        for key in keys {
            if let Some(value) = map.get_mut(key) {
                *value = self.value(value);
            }
        }
    }

    /// An event of an object or of the registries. What holds the chain together stays.
    fn event(&self, event: &Map) -> Map {
        let mut event = event.clone();
        self.members(&mut event, &["agent", "message", "values"]);
        for key in ["initial", "removed", "added"] {
            if let Some(Value::Object(entries)) = event.get_mut(key) {
                *entries = entries
                    .iter()
                    .map(|(version, entry)| (version, self.value(entry)))
                    .collect();
            }
        }
        if let Some(Value::Array(changes)) = event.get_mut("changes") {
            for change in changes.iter_mut().filter_map(Value::as_object_mut) {
                self.members(change, &["path", "name", "old", "new"]);
            }
        }
        event
    }

    /// The names of the files from which the text would go.
    pub(super) fn places(&self, files: &Files) -> Vec<String> {
        let mut names = Vec::new();
        for (name, bytes) in files {
            let is_event = name == LATEST || number_in(name).is_some();
            let is_copy =
                name == LATEST && files.values().filter(|other| *other == bytes).count() > 1;
            // An event that cannot be read counts, so that its chain is looked at and refused.
            let stays_as_it_is =
                || is_event && parse_json(bytes).is_ok_and(|event| self.event(&event) == event);
            if !is_copy && self.is_in_bytes(bytes) && !stays_as_it_is() {
                names.push(name.clone());
            }
        }
        names
    }

    /// For a whole chain with no unfinished write. `new_event` gets the digest of the last event,
    /// and those that the rewritten files had. `None` if no file has the text.
    pub(super) fn rewrite(
        &self,
        files: &Files,
        folder: &StoragePath,
        new_event: impl FnOnce(Option<Digest>, Map) -> Result<Map>,
    ) -> Result<Option<Rewrite>> {
        let mut changed = Vec::new();
        let mut previous: Option<Digest> = None;
        let mut number = 1;
        while let Some((name, old)) = files.get_key_value(&event_name(number)) {
            let stored = parse_json(old)?;
            let mut event = self.event(&stored);
            event.insert(
                "previous",
                previous.map_or(Value::Null, |digest| format!("{digest:#}").into()),
            );
            previous = Some(digest(old));
            if event != stored {
                let new = to_bytes(&event, folder)?;
                previous = Some(digest(&new));
                changed.push((name, old, new));
            }
            number += 1;
        }
        for (name, old) in files {
            if name != LATEST && number_in(name).is_none() && self.is_in_bytes(old) {
                changed.push((
                    name,
                    old,
                    self.in_any_spelling
                        .replace_all(old, REDACTED.as_bytes())
                        .into(),
                ));
            }
        }
        if changed.is_empty() {
            return Ok(None);
        }
        let mut rewrite = Rewrite::default();
        let mut digests = Map::new();
        for (name, old, new) in changed {
            digests.insert(name, format!("{:#}", digest(old)));
            rewrite.add(name, Some(old), &new);
        }
        let event = to_bytes(&self.event(&new_event(previous, digests)?), folder)?;
        rewrite.add(LATEST, files.get(LATEST).map(Vec::as_slice), &event);
        rewrite.add(&event_name(number), None, &event);
        Ok(Some(rewrite))
    }
}

/// It does not show the text.
impl fmt::Debug for Redaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Redaction").finish_non_exhaustive()
    }
}

/// A pattern for the bytes that can stand for `character`.
fn spellings(character: char) -> String {
    let mut units = [0; 2];
    let units = &*character.encode_utf16(&mut units);
    let mut encodings: Vec<Vec<u8>> = vec![
        units.iter().flat_map(|unit| unit.to_le_bytes()).collect(),
        units.iter().flat_map(|unit| unit.to_be_bytes()).collect(),
        character.to_string().into(),
    ];
    encodings.extend(u8::try_from(character).map(|byte| vec![byte]));
    if let Some(position) = "\"\\/\u{8}\u{c}\n\r\t".find(character) {
        encodings.push(vec![b'\\', b"\"\\/bfnrt"[position]]);
    }
    let mut pattern = "(?:".to_owned();
    for unit in units {
        let _ = write!(pattern, r"\\u(?i:{unit:04x})");
    }
    // The longest first, so that no part of an escape is left over.
    encodings.sort_by_key(|bytes| std::cmp::Reverse(bytes.len()));
    for bytes in encodings {
        pattern.push('|');
        for byte in bytes {
            let _ = write!(pattern, r"\x{byte:02x}");
        }
    }
    pattern + ")"
}

/// Every file in `folder`, but for those of a write that is under way.
pub(super) fn read_files(storage: &dyn Storage, folder: &StoragePath) -> Result<Files> {
    let mut files = Files::new();
    for (name, kind) in storage.entries(folder)?.unwrap_or_default() {
        if kind == EntryKind::File
            && !name.starts_with(".ocfl-ext")
            && !is_write_record(&name)
            && let Some(file) = storage.read(&folder.join(&name)?)?
        {
            files.insert(name, file.bytes().to_vec());
        }
    }
    Ok(files)
}

pub(super) fn names_collide(folder: &StoragePath) -> Error {
    let message = format!(
        "two property names in {folder} would become the same; give a text that includes one \
         more character of the name"
    );
    Error::Refused(Refusal::Conflict, message)
}
