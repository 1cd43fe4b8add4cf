//! From the JSON of `config.json` to definitions, with every fault on the way.

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Checked, Code, Finding};

use crate::constraint::Constraints;
use crate::registration::stored_at;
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
    if key == NAME_KEY || key == REGISTRY_KEY {
        return false;
    }
    let Some(map) = value.as_object() else {
        return false;
    };
    let has_text = |key| matches!(map.get(key), Some(Value::String(_)));
    has_text("description") || has_text("type")
}

pub(crate) fn read(config: &Value) -> Checked<Definitions> {
    let mut reader = Reader::default();
    let value = reader.config(config);
    Checked {
        value,
        findings: reader.findings,
    }
}

/// Definitions by name, outside any `config.json`.
pub(crate) fn definitions(map: &Map) -> Result<Definitions, Finding> {
    let mut reader = Reader::default();
    let definitions = reader.definitions(map, &Pointer::root());
    reader.unless_error(definitions)
}

/// One definition, outside any `config.json`. Messages call it "property".
pub(crate) fn definition(value: &Value) -> Result<Definition, Finding> {
    let mut reader = Reader::default();
    let definition = reader.definition("property", value, &Pointer::root());
    reader.unless_error(definition)
}

#[derive(Default)]
struct Reader {
    findings: Vec<Finding>,
}

impl Reader {
    fn unless_error<T>(self, value: T) -> Result<T, Finding> {
        match self.findings.into_iter().find(Finding::is_error) {
            Some(error) => Err(error),
            None => Ok(value),
        }
    }

    fn report(&mut self, code: &'static Code, at: Pointer, message: String) {
        self.findings.push(Finding::new(code, message).at(at));
    }

    fn invalid(&mut self, at: Pointer, what: &str, wanted: &str, found: &Value) {
        let message = format!("{what} must be {wanted}, but is {}", found.describe());
        self.report(&codes::INVALID_VALUE, at, message);
    }

    /// `None` if it is not clear which properties are defined.
    fn config(&mut self, config: &Value) -> Option<Definitions> {
        let Some(config) = config.as_object() else {
            self.invalid(Pointer::root(), "config.json", "an object", config);
            return None;
        };
        self.check_extension_name(config);
        self.check_top_level_keys(config);

        let is_draft = config.iter().any(|(key, value)| is_misplaced(key, value));
        let at = Pointer::root().child(REGISTRY_KEY);
        let found = match config.get(REGISTRY_KEY) {
            Some(Value::Object(map)) => {
                let definitions = self.definitions(map, &at);
                self.check_rules(&definitions);
                return if is_draft { None } else { Some(definitions) };
            }
            Some(Value::Array(items)) if items.is_empty() => "an empty array",
            None => "missing",
            Some(other) => {
                self.invalid(at, REGISTRY_KEY, "an object", other);
                return None;
            }
        };
        if is_draft {
            return None;
        }
        let message = format!("{REGISTRY_KEY} is {found}, and is read as empty");
        self.report(&codes::NO_DEFINITIONS, at, message);
        Some(Definitions::default())
    }

    fn check_extension_name(&mut self, config: &Map) {
        let found = match config.get(NAME_KEY) {
            Some(Value::String(name)) if name == EXTENSION => return,
            Some(other) => other.describe(),
            None => "missing".to_owned(),
        };
        let at = Pointer::root().child(NAME_KEY);
        let message = format!("{NAME_KEY} must be \"{EXTENSION}\", but is {found}");
        self.report(&codes::EXTENSION_NAME, at, message);
    }

    fn check_top_level_keys(&mut self, config: &Map) {
        for (key, value) in config.iter() {
            if key == NAME_KEY || key == REGISTRY_KEY {
                continue;
            }
            let at = Pointer::root().child(key);
            if is_misplaced(key, value) {
                let message = format!("the definition of \"{key}\" is outside {REGISTRY_KEY}");
                self.report(&codes::DRAFT_FORM, at, message);
            } else {
                let message = format!("\"{key}\" is not a key of this extension's config.json");
                self.report(&codes::UNKNOWN_KEY, at, message);
            }
        }
    }

    fn definitions(&mut self, map: &Map, at: &Pointer) -> Definitions {
        let mut definitions = Definitions::default();
        for (name, value) in map.iter() {
            let definition = self.definition(name, value, &at.child(name));
            definitions.insert(name, definition);
        }
        definitions
    }

    fn definition(&mut self, name: &str, value: &Value, at: &Pointer) -> Definition {
        let Some(map) = value.as_object() else {
            let what = format!("the definition of \"{name}\"");
            self.invalid(at.clone(), &what, "an object", value);
            return Definition {
                unclear: true,
                ..Definition::new("", Type::String)
            };
        };
        let mut definition = self.simple_keys(name, map, at);
        self.check_keys_for_type(name, map, &definition, at);
        self.check_checks(name, &definition, at);
        if definition.value_type == Type::Object {
            match self.members(name, map.get("properties"), at.child("properties")) {
                Some(members) => definition.properties = members,
                None => definition.unclear = true,
            }
        }
        if let Some(default) = map.get("default") {
            match default_fault(name, default, &definition) {
                Some(fault) => self.report(&codes::INVALID_DEFAULT, at.child("default"), fault),
                None => definition.default = Some(default.clone()),
            }
        }
        definition
    }

    /// Reads all but `properties` and `default`, whose meaning depends on the type.
    fn simple_keys(&mut self, name: &str, map: &Map, at: &Pointer) -> Definition {
        let mut definition = Definition::new("", Type::String);
        let mut item_type = ItemType::String;
        for (key, value) in map.iter() {
            let mut invalid = |wanted| {
                let what = format!("{key} of \"{name}\"");
                self.invalid(at.child(key), &what, wanted, value);
            };
            match (key, value) {
                ("description", Value::String(text)) => definition.description = text.clone(),
                ("constraints", Value::String(text)) => definition.constraints = Some(text.clone()),
                ("description" | "constraints", _) => invalid("a string"),
                ("required", Value::Bool(flag)) => definition.required = *flag,
                ("required", _) => invalid("true or false"),
                ("type", _) => match value.as_str().and_then(Type::from_name) {
                    Some(named) => definition.value_type = named,
                    None => {
                        invalid("string, number, boolean or object");
                        definition.unclear = true;
                    }
                },
                ("itemType", _) => match value.as_str().and_then(ItemType::from_name) {
                    Some(named) => item_type = named,
                    None => {
                        invalid("string, number or boolean");
                        definition.unclear = true;
                    }
                },
                ("properties" | "default", _) => {}
                _ => self.unknown_key(name, key, at.child(key)),
            }
        }
        if let Type::Array(item) = &mut definition.value_type {
            *item = item_type;
        }
        definition
    }

    fn unknown_key(&mut self, name: &str, key: &str, at: Pointer) {
        if DRAFT_KEYS.contains(&key) {
            let message = format!("\"{name}\" uses the draft key \"{key}\"");
            self.report(&codes::DRAFT_FORM, at, message);
        } else {
            let keys = KEYS.join(", ");
            let message = format!("\"{key}\" is not a key of a definition; those are {keys}");
            self.report(&codes::UNKNOWN_KEY, at, message);
        }
    }

    fn check_keys_for_type(
        &mut self,
        name: &str,
        map: &Map,
        definition: &Definition,
        at: &Pointer,
    ) {
        let type_name = definition.value_type.name();
        let needed: &[&str] = match definition.value_type {
            Type::Object => &["description", "type", "properties"],
            _ => &["description", "type"],
        };
        for key in needed {
            if map.get(key).is_none() {
                let message = format!("the definition of \"{name}\" has no {key}");
                self.report(&codes::MISSING_KEY, at.child(key), message);
            }
        }
        for (key, owner) in [("properties", "object"), ("itemType", "array")] {
            if map.get(key).is_some() && type_name != owner && !definition.unclear {
                let message =
                    format!("\"{name}\" has {key}, but is of type {type_name}, not {owner}");
                self.report(&codes::MISPLACED_KEY, at.child(key), message);
            }
        }
        if let Type::Array(_) = definition.value_type {
            let message =
                format!("\"{name}\" is an array, which the specification allows only since 1.1.0");
            self.report(&codes::ARRAY_TYPE, at.child("type"), message);
            if map.get("itemType").is_none() {
                let message = format!("the array \"{name}\" has no itemType");
                self.report(&codes::NO_ITEM_TYPE, at.child("itemType"), message);
            }
        }
    }

    /// Reports what stands after `Checked:` and yet is not enforced.
    fn check_checks(&mut self, name: &str, definition: &Definition, at: &Pointer) {
        let sentences = definition.sentences();
        if let Some(fault) = sentences.fault {
            let message = format!("the checks of \"{name}\" cannot be read: {fault}");
            self.report(&codes::UNREADABLE_CHECK, at.child("constraints"), message);
        }
        let value_type = definition.value_type;
        for check in sentences.checks {
            if !check.fits(value_type) && !definition.unclear {
                let message =
                    format!("\"{name}\" is of type {value_type}, so `{check}` is not checked");
                self.report(&codes::MISFIT_CHECK, at.child("constraints"), message);
            }
        }
    }

    /// Reports the rules that are not enforced.
    fn check_rules(&mut self, all: &Definitions) {
        for (name, definition) in all.flatten() {
            let at = || stored_at(&name).child("constraints").to_pointer();
            let sentences = definition.sentences();
            for rule in sentences.unreadable_rules {
                let message = format!("a rule of \"{name}\" cannot be read: {}", rule.fault);
                self.report(&codes::UNREADABLE_RULE, at(), message);
            }
            for rule in sentences.rules {
                if let Some(fault) = rule.fault(&name, all) {
                    let message = format!("the rule `{rule}` of \"{name}\" does not fit: {fault}");
                    self.report(&codes::MISFIT_RULE, at(), message);
                }
            }
        }
    }

    fn members(&mut self, name: &str, members: Option<&Value>, at: Pointer) -> Option<Definitions> {
        match members? {
            Value::Object(members) => Some(self.definitions(members, &at)),
            Value::Array(_) => {
                let message = format!("the properties of \"{name}\" are a list, not an object");
                self.report(&codes::DRAFT_FORM, at, message);
                None
            }
            other => {
                self.invalid(at, &format!("properties of \"{name}\""), "an object", other);
                None
            }
        }
    }
}

/// Why `default` cannot be the default of this definition; `None` if it can.
fn default_fault(name: &str, default: &Value, definition: &Definition) -> Option<String> {
    if definition.required {
        return Some(format!(
            "\"{name}\" is required, so it cannot have a default"
        ));
    }
    let mut faults = values::check_one(name, default, definition);
    let mut alone = Definitions::default();
    alone.insert(name, definition.clone());
    Constraints::of(&alone).check(&Map::from_iter([(name, default.clone())]), &mut faults);
    let fault = faults.iter().find(|fault| fault.is_error())?;
    Some(format!("the default is not valid: {}", fault.message()))
}
