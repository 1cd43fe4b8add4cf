//! One line of a checkpoint. The manual has the format, which can never change.

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Algorithm, Digest};
use serde::{Deserialize, Serialize};

/// The first half of a SHA-512 digest, in hexadecimal. Events name each other by SHA-512.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct ShortDigest(String);

/// In the order of the lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    /// The document that switches the history on.
    Document,
    Registry,
    /// The documentation of a packaging format.
    Format,
    #[default]
    Object,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Line {
    #[serde(rename = "type")]
    pub kind: Kind,
    pub id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inventory: Option<ShortDigest>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub versions: Vec<ShortDigest>,
    /// The properties file of an object, or the definitions of a registry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content: Option<ShortDigest>,
    #[serde(skip_serializing_if = "is_false")]
    pub damaged: bool,
    /// The definitions of a registry are not those that its events lead to.
    #[serde(skip_serializing_if = "is_false")]
    pub unrecorded: bool,
    /// The properties of each version; `None` for one without any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub properties: Vec<Option<ShortDigest>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Option<ShortDigest>>,
    #[serde(skip_serializing_if = "is_false")]
    pub broken: bool,
    /// What events were before a redaction, sorted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub redacted: Vec<ShortDigest>,
    /// The files of a format, sorted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<ShortDigest>,
    /// What each event did to `content`. Only the root that is compared needs that, so no file has it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Step {
    pub cause: Cause,
    pub before: Option<ShortDigest>,
    pub after: Option<ShortDigest>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Cause {
    /// An agent changed the content from `before`.
    Write,
    /// An agent vouched for the content, whatever it was before.
    Mending,
    /// The change was only found.
    Outside,
    /// The change was only found, and did nothing but add entries, from the version of this number on.
    OutsideAddition(u32),
}

fn is_false(flag: &bool) -> bool {
    !flag
}

impl Line {
    pub fn new(kind: Kind, id: impl Into<String>) -> Self {
        Self {
            kind,
            id: id.into(),
            ..Self::default()
        }
    }

    /// Lines are sorted by this.
    pub fn subject(&self) -> (Kind, &str) {
        (self.kind, &self.id)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = serde_json::to_vec(self).unwrap_or_default();
        bytes.shrink_to_fit();
        bytes
    }

    /// Takes in the member `redacted` of an event.
    pub fn add_redacted(&mut self, digests: &Map) {
        for (name, digest) in digests.iter() {
            if let Some(Ok(digest)) = digest.as_str().map(str::parse::<Digest>)
                && name.ends_with(".json")
            {
                self.redacted.push(digest.into());
            }
        }
        self.redacted.sort_unstable();
    }
}

impl ShortDigest {
    pub fn of(bytes: &[u8]) -> Self {
        Algorithm::Sha512.digest(bytes).into()
    }

    /// It does not depend on the order of keys or on white space.
    pub fn of_json(value: &Value) -> Self {
        Self::of(sorted(value).to_string().as_bytes())
    }
}

impl From<Digest> for ShortDigest {
    fn from(digest: Digest) -> Self {
        let mut digits = digest.to_string();
        digits.truncate(64);
        Self(digits)
    }
}

fn sorted(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(sorted).collect(),
        Value::Object(members) => {
            let mut members = Vec::from_iter(members.iter());
            members.sort_unstable_by_key(|(key, _)| *key);
            Value::Object(
                members
                    .into_iter()
                    .map(|(key, member)| (key, sorted(member)))
                    .collect(),
            )
        }
        other => other.clone(),
    }
}
