//! Rewrites the forms that early drafts show into the normative one.

use std::fmt;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Refusal, Result};
use serde::{Deserialize, Serialize};

use crate::read::is_misplaced;
use crate::{EXTENSION, NAME_KEY, REGISTRY_KEY};

/// One change that a migration made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mend {
    /// The definition that changed; `None` for the file as a whole. In serde it is `name`.
    #[serde(rename = "name")]
    pub property: Option<KeyPath>,
    /// The change, in words.
    pub description: String,
}

impl fmt::Display for Mend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.property {
            Some(property) => write!(f, "{property}: {}", self.description),
            None => f.write_str(&self.description),
        }
    }
}

/// Mends what is a draft form, and leaves any other fault for validation to report.
pub(crate) fn mend(config: &mut Map) -> Result<Vec<Mend>> {
    let mut migration = Migration(Vec::new());
    let old = std::mem::take(config);
    if old.get(NAME_KEY).is_none() {
        config.insert(NAME_KEY, EXTENSION);
        migration.note(None, format!("added {NAME_KEY}"));
    }
    let mut misplaced = Vec::new();
    for (key, value) in old {
        if is_misplaced(&key, &value) {
            misplaced.push((key, value));
        } else {
            config.insert(key, value);
        }
    }
    let lacks_registry = match config.get(REGISTRY_KEY) {
        None => true,
        Some(Value::Array(items)) => items.is_empty(),
        Some(_) => false,
    };
    if lacks_registry {
        config.insert(REGISTRY_KEY, Map::new());
        migration.note(None, format!("added the object {REGISTRY_KEY}"));
    }
    if let Some(Value::Object(definitions)) = config.get_mut(REGISTRY_KEY) {
        for (name, definition) in misplaced {
            let path = KeyPath::new(&name);
            if definitions.insert(name, definition).is_some() {
                let why = format!("it is defined both inside and outside {REGISTRY_KEY}");
                return Err(undecidable(&path, &why));
            }
            migration.note(Some(&path), format!("moved into {REGISTRY_KEY}"));
        }
        migration.definitions(None, definitions)?;
    }
    Ok(migration.0)
}

fn undecidable(path: &KeyPath, why: &str) -> Error {
    Error::Refused(
        Refusal::Conflict,
        format!("cannot migrate \"{path}\": {why}. Correct that in the file, and try again"),
    )
}

/// Mends definitions, and notes each change.
struct Migration(Vec<Mend>);

impl Migration {
    fn note(&mut self, property: Option<&KeyPath>, description: impl Into<String>) {
        self.0.push(Mend {
            property: property.cloned(),
            description: description.into(),
        });
    }

    fn definitions(&mut self, parent: Option<&KeyPath>, definitions: &mut Map) -> Result<()> {
        for (name, mut definition) in std::mem::take(definitions) {
            if let Value::Object(definition) = &mut definition {
                let path = match parent {
                    Some(parent) => parent.child(&name),
                    None => KeyPath::new(&name),
                };
                self.definition(&path, definition)?;
            }
            definitions.insert(name, definition);
        }
        Ok(())
    }

    fn definition(&mut self, path: &KeyPath, definition: &mut Map) -> Result<()> {
        self.draft_keys(path, definition)?;
        if let Some(Value::Array(list)) = definition.get("properties").cloned() {
            match list.as_slice() {
                [Value::Object(only)] if only.get("name").is_none() => {
                    self.absorb(path, definition, only.clone())?
                }
                _ => {
                    definition.insert("properties", keyed_by_name(path, list)?);
                    self.note(
                        Some(path),
                        "turned the list of properties into an object keyed by name",
                    );
                }
            }
        }
        if definition.get("type").is_none() {
            let implied = if definition.get("properties").is_some() {
                "object"
            } else {
                "string"
            };
            definition.insert("type", implied);
            self.note(Some(path), format!("added the type {implied}"));
        }
        match definition.get_mut("properties") {
            Some(Value::Object(members)) => self.definitions(Some(path), members),
            _ => Ok(()),
        }
    }

    fn draft_keys(&mut self, path: &KeyPath, definition: &mut Map) -> Result<()> {
        if let Some(draft) = definition.get("mandatory")
            && let Some(normative) = definition.get("required")
            && draft != normative
        {
            return Err(undecidable(path, "mandatory and required disagree"));
        }
        for (key, value) in std::mem::take(definition) {
            let change = match key.as_str() {
                "mandatory" => {
                    definition.insert("required", value);
                    "renamed mandatory to required"
                }
                "constraint" => {
                    append(definition, "constraints", value);
                    "renamed constraint to constraints"
                }
                "extension" => {
                    let text = format!("defined by the extension {}", value.to_plain_text());
                    append(definition, "constraints", text.into());
                    "moved extension into the text of constraints"
                }
                _ => {
                    append(definition, &key, value);
                    continue;
                }
            };
            self.note(Some(path), change);
        }
        Ok(())
    }

    /// An object whose only member has no name stands for that member's value.
    fn absorb(&mut self, path: &KeyPath, definition: &mut Map, mut member: Map) -> Result<()> {
        self.draft_keys(path, &mut member)?;
        definition.remove("properties");
        definition.insert(
            "type",
            member.remove("type").unwrap_or_else(|| "string".into()),
        );
        // The member was required only where the object was present, which the object's own flag decides.
        member.remove("required");
        for (key, value) in member {
            let can_be_joined = key == "description" || key == "constraints";
            let differs = definition.get(&key).is_some_and(|own| *own != value);
            if differs && !can_be_joined {
                let why = format!("it and its nameless member have a different {key}");
                return Err(undecidable(path, &why));
            }
            append(definition, &key, value);
        }
        self.note(
            Some(path),
            "took the type and the texts of its one nameless member",
        );
        Ok(())
    }
}

/// Sets `key`, joining the texts if it has another already.
fn append(definition: &mut Map, key: &str, value: Value) {
    let joined = match definition.get(key) {
        Some(old) if *old != value => {
            let mut texts = vec![old.to_plain_text(), value.to_plain_text()];
            texts.retain(|text| !text.is_empty());
            texts.join("; ").into()
        }
        _ => value,
    };
    definition.insert(key, joined);
}

fn keyed_by_name(path: &KeyPath, list: Vec<Value>) -> Result<Map> {
    let mut members = Map::new();
    for mut member in list {
        let name = member.as_object_mut().and_then(|map| map.remove("name"));
        let Some(Value::String(name)) = name else {
            let why = "one of its listed properties has no name";
            return Err(undecidable(path, why));
        };
        if members.insert(&name, member).is_some() {
            return Err(undecidable(path, &format!("it lists \"{name}\" twice")));
        }
    }
    Ok(members)
}
