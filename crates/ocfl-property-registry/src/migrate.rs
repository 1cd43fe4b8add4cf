//! Rewrites the forms that early drafts show into the normative one.

use std::fmt;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Refusal, Result};

use crate::read::is_misplaced;
use crate::{EXTENSION, NAME_KEY, REGISTRY_KEY};

/// One change that a migration made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mend {
    /// The definition that changed; `None` for the file as a whole.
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
    let mut log = Log(Vec::new());
    let (misplaced, rest): (Vec<_>, Vec<_>) = std::mem::take(config)
        .into_iter()
        .partition(|(key, value)| is_misplaced(key, value));
    if !rest.iter().any(|(key, _)| key == NAME_KEY) {
        config.insert(NAME_KEY, EXTENSION);
        log.note(None, format!("added {NAME_KEY}"));
    }
    config.extend(rest);
    if config
        .get(REGISTRY_KEY)
        .is_none_or(|found| *found == Value::Array(Vec::new()))
    {
        config.insert(REGISTRY_KEY, Map::new());
        log.note(None, format!("added the object {REGISTRY_KEY}"));
    }
    if let Some(Value::Object(definitions)) = config.get_mut(REGISTRY_KEY) {
        for (name, definition) in misplaced {
            let path = KeyPath::new(&name);
            if definitions.insert(name, definition).is_some() {
                return Err(undecidable(
                    &path,
                    &format!("it is defined both inside and outside {REGISTRY_KEY}"),
                ));
            }
            log.note(Some(&path), format!("moved into {REGISTRY_KEY}"));
        }
        log.definitions(None, definitions)?;
    }
    Ok(log.0)
}

fn undecidable(path: &KeyPath, why: &str) -> Error {
    Error::Refused(
        Refusal::Conflict,
        format!("cannot migrate \"{path}\": {why}. Settle that in the file, and try again"),
    )
}

struct Log(Vec<Mend>);

impl Log {
    fn note(&mut self, property: Option<&KeyPath>, description: impl Into<String>) {
        self.0.push(Mend {
            property: property.cloned(),
            description: description.into(),
        });
    }

    fn definitions(&mut self, parent: Option<&KeyPath>, definitions: &mut Map) -> Result<()> {
        for (name, mut definition) in std::mem::take(definitions) {
            if let Value::Object(definition) = &mut definition {
                self.definition(
                    &parent.map_or_else(|| KeyPath::new(&name), |parent| parent.child(&name)),
                    definition,
                )?;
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
                    definition.insert("properties", keyed(path, list)?);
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
        if definition
            .get("mandatory")
            .zip(definition.get("required"))
            .is_some_and(|(draft, normative)| draft != normative)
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
                    append(
                        definition,
                        "constraints",
                        format!("defined by the extension {}", value.to_plain_text()).into(),
                    );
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
            if !["description", "constraints"].contains(&key.as_str())
                && definition.get(&key).is_some_and(|own| *own != value)
            {
                return Err(undecidable(
                    path,
                    &format!("it and its nameless member have a different {key}"),
                ));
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
    let joined = definition.get(key).filter(|old| **old != value).map(|old| {
        let texts = [old.to_plain_text(), value.to_plain_text()];
        texts
            .into_iter()
            .filter(|text| !text.is_empty())
            .collect::<Vec<_>>()
            .join("; ")
            .into()
    });
    definition.insert(key, joined.unwrap_or(value));
}

fn keyed(path: &KeyPath, list: Vec<Value>) -> Result<Map> {
    let mut members = Map::new();
    for mut member in list {
        let Some(Value::String(name)) = member
            .as_object_mut()
            .and_then(|member| member.remove("name"))
        else {
            return Err(undecidable(
                path,
                "one of its listed properties has no name",
            ));
        };
        if members.insert(&name, member).is_some() {
            return Err(undecidable(path, &format!("it lists \"{name}\" twice")));
        }
    }
    Ok(members)
}
