//! From the JSON of `config.json` to definitions, with every fault on the way.

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Checked, Code, Finding};

use crate::{
    Definition, Definitions, EXTENSION, ItemType, NAME_KEY, REGISTRY_KEY, Type, codes, values,
};

const KEYS: [&str; 7] = [
    "description",
    "type",
    "itemType",
    "constraints",
    "required",
    "default",
    "properties",
];
const DRAFT_KEYS: [&str; 3] = ["constraint", "mandatory", "extension"];

/// Whether a top-level member of `config.json` is a definition that belongs in `propertyRegistry`.
pub(crate) fn is_misplaced(key: &str, value: &Value) -> bool {
    let defines = |map: &Map| {
        ["description", "type"]
            .iter()
            .any(|key| map.get(key).and_then(Value::as_str).is_some())
    };
    key != NAME_KEY && key != REGISTRY_KEY && value.as_object().is_some_and(defines)
}

pub(crate) fn read(config: &Value) -> Checked<Definitions> {
    let mut reader = Reader(Vec::new());
    let value = reader.config(config);
    Checked {
        value,
        findings: reader.0,
    }
}

struct Reader(Vec<Finding>);

impl Reader {
    fn report(&mut self, code: &'static Code, at: Pointer, message: String) {
        self.0.push(Finding::new(code, message).at(at));
    }

    fn invalid<T>(&mut self, at: Pointer, what: &str, wanted: &str, found: &Value) -> Option<T> {
        self.report(
            &codes::INVALID_VALUE,
            at,
            format!("{what} must be {wanted}, but is {}", found.describe()),
        );
        None
    }

    fn config(&mut self, config: &Value) -> Option<Definitions> {
        let top = Pointer::root();
        let Some(config) = config.as_object() else {
            return self.invalid(top, "config.json", "an object", config);
        };
        let is_draft = config.iter().any(|(key, value)| is_misplaced(key, value));
        match config.get(NAME_KEY) {
            Some(name) if name.as_str() == Some(EXTENSION) => {}
            name => {
                let found = name.map_or("missing".to_owned(), Value::describe);
                self.report(
                    &codes::EXTENSION_NAME,
                    top.child(NAME_KEY),
                    format!("{NAME_KEY} must be \"{EXTENSION}\", but is {found}"),
                );
            }
        }
        for (key, value) in config
            .iter()
            .filter(|(key, _)| ![NAME_KEY, REGISTRY_KEY].contains(key))
        {
            if is_misplaced(key, value) {
                self.report(
                    &codes::DRAFT_FORM,
                    top.child(key),
                    format!("the definition of \"{key}\" is outside {REGISTRY_KEY}"),
                );
            } else {
                self.report(
                    &codes::UNKNOWN_KEY,
                    top.child(key),
                    format!("\"{key}\" is not a key of this extension's config.json"),
                );
            }
        }
        let at = top.child(REGISTRY_KEY);
        let definitions = match config.get(REGISTRY_KEY) {
            Some(Value::Object(definitions)) => self.definitions(definitions, &at),
            Some(other) if *other != Value::Array(Vec::new()) => {
                self.invalid(at, REGISTRY_KEY, "an object", other)?
            }
            _ if is_draft => return None,
            found => {
                let found = if found.is_some() {
                    "an empty array"
                } else {
                    "missing"
                };
                self.report(
                    &codes::NO_DEFINITIONS,
                    at,
                    format!("{REGISTRY_KEY} is {found}, and is read as empty"),
                );
                Definitions::default()
            }
        };
        (!is_draft).then_some(definitions)
    }

    fn definitions(&mut self, map: &Map, at: &Pointer) -> Definitions {
        Definitions(
            map.iter()
                .map(|(name, value)| {
                    (
                        name.to_owned(),
                        self.definition(name, value, &at.child(name)),
                    )
                })
                .collect(),
        )
    }

    fn definition(&mut self, name: &str, value: &Value, at: &Pointer) -> Definition {
        let mut definition = Definition::new("", Type::String);
        let Some(map) = value.as_object() else {
            self.invalid::<()>(
                at.clone(),
                &format!("the definition of \"{name}\""),
                "an object",
                value,
            );
            return Definition {
                unclear: true,
                ..definition
            };
        };
        let mut item_type = ItemType::String;
        for (key, value) in map.iter() {
            let mut invalid = |wanted| {
                _ = self.invalid::<()>(
                    at.child(key),
                    &format!("{key} of \"{name}\""),
                    wanted,
                    value,
                )
            };
            match (key, value) {
                ("description", Value::String(text)) => definition.description = text.clone(),
                ("constraints", Value::String(text)) => definition.constraints = Some(text.clone()),
                ("description" | "constraints", _) => invalid("a string"),
                ("required", Value::Bool(flag)) => definition.required = *flag,
                ("required", _) => invalid("true or false"),
                ("type", _) => match value.as_str() {
                    Some("string") => {}
                    Some("number") => definition.value_type = Type::Number,
                    Some("boolean") => definition.value_type = Type::Boolean,
                    Some("object") => definition.value_type = Type::Object,
                    Some("array") => definition.value_type = Type::Array(ItemType::String),
                    _ => {
                        invalid("string, number, boolean or object");
                        definition.unclear = true;
                    }
                },
                ("itemType", _) => match value.as_str() {
                    Some("string") => {}
                    Some("number") => item_type = ItemType::Number,
                    Some("boolean") => item_type = ItemType::Boolean,
                    _ => {
                        invalid("string, number or boolean");
                        definition.unclear = true;
                    }
                },
                _ if KEYS.contains(&key) => {}
                _ if DRAFT_KEYS.contains(&key) => {
                    self.report(
                        &codes::DRAFT_FORM,
                        at.child(key),
                        format!("\"{name}\" uses the draft key \"{key}\""),
                    );
                }
                _ => {
                    let message = format!(
                        "\"{key}\" is not a key of a definition; those are {}",
                        KEYS.join(", ")
                    );
                    self.report(&codes::UNKNOWN_KEY, at.child(key), message);
                }
            }
        }
        if let Type::Array(item) = &mut definition.value_type {
            *item = item_type;
        }
        self.keys_for_type(name, map, &definition, at);
        if definition.value_type == Type::Object {
            match self.members(name, map.get("properties"), at.child("properties")) {
                Some(members) => definition.properties = members,
                None => definition.unclear = true,
            }
        }
        definition.default = map
            .get("default")
            .and_then(|default| self.default(name, default, &definition, at.child("default")));
        definition
    }

    fn keys_for_type(&mut self, name: &str, map: &Map, definition: &Definition, at: &Pointer) {
        let type_name = definition.value_type.name();
        let needed = ["description", "type"]
            .into_iter()
            .chain((type_name == "object").then_some("properties"));
        for key in needed.filter(|key| map.get(key).is_none()) {
            self.report(
                &codes::MISSING_KEY,
                at.child(key),
                format!("the definition of \"{name}\" has no {key}"),
            );
        }
        for (key, owner) in [("properties", "object"), ("itemType", "array")] {
            if map.get(key).is_some() && type_name != owner && !definition.unclear {
                self.report(
                    &codes::MISPLACED_KEY,
                    at.child(key),
                    format!("\"{name}\" has {key}, but is of type {type_name}, not {owner}"),
                );
            }
        }
        if type_name == "array" {
            self.report(
                &codes::ARRAY_TYPE,
                at.child("type"),
                format!("\"{name}\" is an array, which the specification allows only since 1.1.0"),
            );
            if map.get("itemType").is_none() {
                self.report(
                    &codes::NO_ITEM_TYPE,
                    at.child("itemType"),
                    format!("the array \"{name}\" has no itemType"),
                );
            }
        }
    }

    fn members(&mut self, name: &str, members: Option<&Value>, at: Pointer) -> Option<Definitions> {
        match members? {
            Value::Object(members) => Some(self.definitions(members, &at)),
            Value::Array(_) => {
                self.report(
                    &codes::DRAFT_FORM,
                    at,
                    format!("the properties of \"{name}\" are a list, not an object"),
                );
                None
            }
            other => self.invalid(at, &format!("properties of \"{name}\""), "an object", other),
        }
    }

    fn default(
        &mut self,
        name: &str,
        default: &Value,
        definition: &Definition,
        at: Pointer,
    ) -> Option<Value> {
        let message = match values::check_one(name, default, definition).first() {
            _ if definition.required => {
                format!("\"{name}\" is required, so it cannot have a default")
            }
            Some(fault) => format!("the default is not valid: {}", fault.message()),
            None => return Some(default.clone()),
        };
        self.report(&codes::INVALID_DEFAULT, at, message);
        None
    }
}
