//! The manifest in `packaging_format_inventory.json`.

use std::collections::HashSet;
use std::fmt;

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Algorithm, Finding};

use crate::codes;
use crate::config::{invalid, object};

pub(crate) const MANIFEST: &str = "manifest";
const ENTRY_KEYS: [&str; 3] = ["name", "version", "summary"];

/// A packaging format. It displays as `name/version`, the text by which versions refer to it.
#[derive(Clone, Debug, PartialEq, Eq)]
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
        ENTRY_KEYS
            .into_iter()
            .zip([&self.name, &self.version, &self.summary].map(|text| text.as_str().into()))
            .collect()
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
    let at = Pointer::root().child(MANIFEST);
    let finding = match object(
        inventory,
        "the inventory",
        &Pointer::root(),
        &[MANIFEST],
        findings,
    )?
    .get(MANIFEST)
    {
        Some(Value::Object(manifest)) => {
            return Some(
                manifest
                    .iter()
                    .map(|(key, value)| (key.to_owned(), entry(key, value, findings)))
                    .collect(),
            );
        }
        Some(other) => invalid(other, "the manifest", "an object", at),
        None => Finding::new(&codes::MISSING_KEY, "the inventory has no manifest").at(at),
    };
    findings.push(finding);
    None
}

fn entry(key: &str, value: &Value, findings: &mut Vec<Finding>) -> Option<Format> {
    let at = pointer(key);
    let entry = object(value, "an entry", &at, &ENTRY_KEYS, findings)?;
    let [name, version, summary] = ENTRY_KEYS.map(|part| {
        findings.push(match entry.get(part) {
            Some(Value::String(text)) => return Some(text),
            Some(other) => invalid(other, part, "a string", at.child(part)),
            None => Finding::new(
                &codes::MISSING_KEY,
                format!("the entry {key} has no {part}"),
            )
            .at(at.child(part)),
        });
        None
    });
    Some(Format::new(
        name?,
        version?,
        summary.cloned().unwrap_or_default(),
    ))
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
            findings.push(
                Finding::new(
                    &codes::REPEATED_FORMAT,
                    format!("\"{format}\" is registered twice"),
                )
                .at(pointer(key)),
            );
        } else if let Some(algorithm) =
            algorithm.filter(|algorithm| !format.has_key(key, *algorithm))
        {
            let message = format!(
                "the key of \"{format}\" must be its {algorithm} digest {}, not {key}",
                format.key(algorithm)
            );
            findings.push(Finding::new(&codes::WRONG_KEY, message).at(pointer(key)));
        }
    }
}
