//! Checking values against definitions, and filling in defaults.

use ocfl_ext_core::Finding;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use crate::similar::Suggestions;
use crate::{Definition, Definitions, Type, codes};

/// The way to a value, kept on the stack so that valid values cost no allocation.
#[derive(Clone, Copy)]
struct Trail<'a> {
    parent: Option<&'a Trail<'a>>,
    key: &'a str,
}

impl Trail<'_> {
    fn path(self) -> KeyPath {
        match self.parent {
            Some(parent) => parent.path().child(self.key),
            None => KeyPath::new(self.key),
        }
    }
}

pub(crate) fn check(
    values: &Map,
    definitions: &Definitions,
    suggestions: &Suggestions,
) -> Vec<Finding> {
    let mut checker = Checker {
        all: definitions,
        suggestions,
        findings: Vec::new(),
    };
    checker.members(None, values, definitions);
    checker.findings
}

pub(crate) fn check_one(name: &str, value: &Value, definition: &Definition) -> Vec<Finding> {
    let mut checker = Checker {
        all: &Definitions::default(),
        suggestions: &Suggestions::default(),
        findings: Vec::new(),
    };
    let trail = Trail {
        parent: None,
        key: name,
    };
    checker.value(trail, value, definition);
    checker.findings
}

struct Checker<'a> {
    all: &'a Definitions,
    suggestions: &'a Suggestions,
    findings: Vec<Finding>,
}

impl Checker<'_> {
    fn members(&mut self, parent: Option<&Trail<'_>>, values: &Map, definitions: &Definitions) {
        for (key, value) in values.iter() {
            let trail = Trail { parent, key };
            match definitions.get(key) {
                Some(definition) => self.value(trail, value, definition),
                None => self
                    .findings
                    .push(unregistered(&trail.path(), self.all, self.suggestions)),
            }
        }
        for (key, definition) in definitions.iter() {
            if definition.required && values.get(key).is_none() {
                let path = Trail { parent, key }.path();
                self.findings.push(missing(&path, definition));
            }
        }
    }

    fn value(&mut self, trail: Trail<'_>, value: &Value, definition: &Definition) {
        if definition.unclear {
            return;
        }
        let wanted = definition.value_type;
        match (wanted, value) {
            (Type::Object, Value::Object(members)) => {
                self.members(Some(&trail), members, &definition.properties);
            }
            (Type::Array(_), Value::Array(items)) => {
                for (index, item) in items.iter().enumerate() {
                    if item.type_name() != wanted.element().name() {
                        let finding = wrong_item(&trail.path(), index, item, definition);
                        self.findings.push(finding);
                    }
                }
            }
            _ => {
                if value.type_name() != wanted.name() {
                    let finding = wrong_type(&trail.path(), value, definition);
                    self.findings.push(finding);
                }
            }
        }
    }
}

fn missing(path: &KeyPath, definition: &Definition) -> Finding {
    let message = format!("the required property \"{path}\" is missing");
    let finding = Finding::new(&codes::REQUIRED_MISSING, message).at(path.to_pointer());
    with_constraints(finding, definition)
}

fn wrong_type(path: &KeyPath, value: &Value, definition: &Definition) -> Finding {
    let wanted = definition.value_type;
    let found = value.describe();
    let message = format!("\"{path}\" must be of type {wanted}, but is {found}");
    let finding = Finding::new(&codes::WRONG_TYPE, message).at(path.to_pointer());
    with_constraints(finding, definition)
}

fn wrong_item(path: &KeyPath, index: usize, item: &Value, definition: &Definition) -> Finding {
    let wanted = definition.value_type;
    let found = item.describe();
    let message = format!("\"{path}\" must be of type {wanted}, but holds {found}");
    let pointer = path.to_pointer().child(&index.to_string());
    let finding = Finding::new(&codes::WRONG_TYPE, message).at(pointer);
    with_constraints(finding, definition)
}

/// Adds what the registry says about the values to the finding's help.
pub(crate) fn with_constraints(finding: Finding, definition: &Definition) -> Finding {
    let constraints = definition.constraints.as_deref().unwrap_or_default();
    if constraints.is_empty() {
        return finding;
    }
    let help = format!(
        "{} The registry's constraints: {constraints}",
        finding.help()
    );
    finding.with_help(help)
}

pub(crate) fn unregistered(
    path: &KeyPath,
    all: &Definitions,
    suggestions: &Suggestions,
) -> Finding {
    let message = format!("\"{path}\" is not a registered property");
    let Some(name) = suggestions.nearest_name(path, all) else {
        return Finding::new(&codes::UNREGISTERED, message).at(path.to_pointer());
    };
    let message = format!("{message}; did you mean \"{name}\"?");
    let help = format!("Use \"{name}\", or register the new name.");
    Finding::new(&codes::UNREGISTERED, message)
        .with_help(help)
        .at(path.to_pointer())
}

pub(crate) fn apply_defaults(values: &mut Map, definitions: &Definitions) {
    for (name, definition) in definitions.iter() {
        if let Some(default) = &definition.default
            && values.get(name).is_none()
        {
            values.insert(name, default.clone());
        }
        if let Some(Value::Object(members)) = values.get_mut(name) {
            apply_defaults(members, &definition.properties);
        }
    }
}
