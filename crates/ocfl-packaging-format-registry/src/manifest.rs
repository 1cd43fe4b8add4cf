//! The manifest in `packaging_format_inventory.json`.

use std::collections::HashSet;
use std::fmt;

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Algorithm, Finding};
use serde::{Deserialize, Serialize};

use crate::codes;
use crate::shape::{invalid, object};

pub(crate) const MANIFEST: &str = "manifest";
const ENTRY_KEYS: [&str; 3] = ["name", "version", "summary"];

/// A packaging format. It displays as `name/version`, the text by which versions refer to it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Format {
    /// The name, such as `BagIt`.
    pub name: String,
    /// The version, such as `v1.0`.
    pub version: String,
    /// A short description.
    pub summary: String,
}

impl Format {
    /// A format with this name, version and summary.
    pub fn new(
        name: impl Into<String>,
        version: impl Into<String>,
        summary: impl Into<String>,
    ) -> Self {
        Self {
            name: name.into(),
            version: version.into(),
            summary: summary.into(),
        }
    }

    /// The entry as the manifest stores it.
    pub fn to_json(&self) -> Map {
        let mut entry = Map::new();
        entry.insert("name", self.name.as_str());
        entry.insert("version", self.version.as_str());
        entry.insert("summary", self.summary.as_str());
        entry
    }

    pub(crate) fn is(&self, reference: &str) -> bool {
        reference
            .strip_prefix(&self.name)
            .and_then(|rest| rest.strip_prefix('/'))
            == Some(&self.version)
    }

    pub(crate) fn key(&self, algorithm: Algorithm) -> String {
        algorithm.digest(self.to_string().as_bytes()).to_string()
    }

    pub(crate) fn has_key(&self, key: &str, algorithm: Algorithm) -> bool {
        key.eq_ignore_ascii_case(&self.key(algorithm))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.version)
    }
}

/// Each key of the manifest, with its format if the entry names one.
pub(crate) type Entries = Vec<(String, Option<Format>)>;

pub(crate) fn pointer(key: &str) -> Pointer {
    Pointer::root().child(MANIFEST).child(key)
}

pub(crate) fn read(inventory: &Value, findings: &mut Vec<Finding>) -> Option<Entries> {
    let top = Pointer::root();
    let inventory = object(inventory, "the inventory", &top, &[MANIFEST], findings)?;
    let at = top.child(MANIFEST);
    let Some(manifest) = inventory.get(MANIFEST) else {
        findings.push(Finding::new(&codes::MISSING_KEY, "the inventory has no manifest").at(at));
        return None;
    };
    let Value::Object(manifest) = manifest else {
        findings.push(invalid(manifest, "the manifest", "an object", at));
        return None;
    };
    let mut entries = Entries::new();
    for (key, value) in manifest.iter() {
        entries.push((key.to_owned(), entry(key, value, findings)));
    }
    Some(entries)
}

fn entry(key: &str, value: &Value, findings: &mut Vec<Finding>) -> Option<Format> {
    let entry = object(value, "an entry", &pointer(key), &ENTRY_KEYS, findings)?;
    let name = text_of(entry, key, "name", findings);
    let version = text_of(entry, key, "version", findings);
    let summary = text_of(entry, key, "summary", findings);
    Some(Format::new(name?, version?, summary.unwrap_or_default()))
}

/// One part of the entry that the manifest has under `key`.
fn text_of<'a>(
    entry: &'a Map,
    key: &str,
    part: &str,
    findings: &mut Vec<Finding>,
) -> Option<&'a str> {
    let at = pointer(key).child(part);
    match entry.get(part) {
        Some(Value::String(text)) => return Some(text),
        Some(other) => findings.push(invalid(other, part, "a string", at)),
        None => {
            let message = format!("the entry {key} has no {part}");
            findings.push(Finding::new(&codes::MISSING_KEY, message).at(at));
        }
    }
    None
}

pub(crate) fn formats(entries: &Entries) -> impl Iterator<Item = (&str, &Format)> {
    entries
        .iter()
        .filter_map(|(key, format)| Some((key.as_str(), format.as_ref()?)))
}

pub(crate) fn check_keys(
    entries: &Entries,
    algorithm: Option<Algorithm>,
    findings: &mut Vec<Finding>,
) {
    let mut seen = HashSet::new();
    for (key, format) in formats(entries) {
        if !seen.insert(format.to_string()) {
            let message = format!("\"{format}\" is registered twice");
            findings.push(Finding::new(&codes::REPEATED_FORMAT, message).at(pointer(key)));
        } else if let Some(algorithm) = algorithm
            && !format.has_key(key, algorithm)
        {
            let message = format!(
                "the key of \"{format}\" must be its {algorithm} digest {}, not {key}",
                format.key(algorithm)
            );
            findings.push(Finding::new(&codes::WRONG_KEY, message).at(pointer(key)));
        }
    }
}
