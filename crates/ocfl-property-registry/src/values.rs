//! Checking values against definitions, and filling in defaults.

use ocfl_ext_core::Finding;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use crate::{Definition, Definitions, Type, codes};

/// The way to a value, kept on the stack so that valid values cost no allocation.
#[derive(Clone, Copy)]
struct Trail<'a> {
    parent: Option<&'a Trail<'a>>,
    key: &'a str,
}

impl Trail<'_> {
    fn path(self) -> KeyPath {
        self.parent.map_or_else(
            || KeyPath::new(self.key),
            |parent| parent.path().child(self.key),
        )
    }
}

pub(crate) fn check(values: &Map, definitions: &Definitions) -> Vec<Finding> {
    let mut checker = Checker {
        all: definitions,
        findings: Vec::new(),
    };
    checker.members(None, values, definitions);
    checker.findings
}

pub(crate) fn check_one(name: &str, value: &Value, definition: &Definition) -> Vec<Finding> {
    let mut checker = Checker {
        all: &Definitions::default(),
        findings: Vec::new(),
    };
    checker.value(
        Trail {
            parent: None,
            key: name,
        },
        value,
        definition,
    );
    checker.findings
}

struct Checker<'a> {
    all: &'a Definitions,
    findings: Vec<Finding>,
}

impl Checker<'_> {
    fn members(&mut self, parent: Option<&Trail<'_>>, values: &Map, definitions: &Definitions) {
        for (key, value) in values.iter() {
            match definitions.get(key) {
                Some(definition) => self.value(Trail { parent, key }, value, definition),
                None => self
                    .findings
                    .push(unregistered(&Trail { parent, key }.path(), self.all)),
            }
        }
        for (key, definition) in definitions
            .iter()
            .filter(|(key, definition)| definition.required && values.get(key).is_none())
        {
            let path = Trail { parent, key }.path();
            let finding = Finding::new(
                &codes::REQUIRED_MISSING,
                format!("the required property \"{path}\" is missing"),
            );
            self.findings
                .push(with_constraints(finding.at(path.to_pointer()), definition));
        }
    }

    fn value(&mut self, trail: Trail<'_>, value: &Value, definition: &Definition) {
        let wanted = definition.value_type;
        let wrong = |index: Option<usize>, found: &Value| {
            let (path, verb) = (trail.path(), if index.is_some() { "holds" } else { "is" });
            let pointer = index.iter().fold(path.to_pointer(), |pointer, index| {
                pointer.child(&index.to_string())
            });
            let message = format!(
                "\"{path}\" must be of type {wanted}, but {verb} {}",
                found.describe()
            );
            with_constraints(
                Finding::new(&codes::WRONG_TYPE, message).at(pointer),
                definition,
            )
        };
        match (wanted, value) {
            _ if definition.unclear => {}
            (Type::Object, Value::Object(members)) => {
                self.members(Some(&trail), members, &definition.properties)
            }
            (Type::Array(_), Value::Array(items)) => {
                let misfits = items
                    .iter()
                    .enumerate()
                    .filter(|(_, item)| item.type_name() != wanted.element().name());
                self.findings
                    .extend(misfits.map(|(index, item)| wrong(Some(index), item)));
            }
            _ if value.type_name() == wanted.name() => {}
            _ => self.findings.push(wrong(None, value)),
        }
    }
}

pub(crate) fn with_constraints(finding: Finding, definition: &Definition) -> Finding {
    match definition
        .constraints
        .as_deref()
        .filter(|text| !text.is_empty())
    {
        Some(constraints) => {
            let help = format!(
                "{} The registry's constraints: {constraints}",
                finding.help()
            );
            finding.with_help(help)
        }
        None => finding,
    }
}

pub(crate) fn unregistered(path: &KeyPath, all: &Definitions) -> Finding {
    let (message, code) = (
        format!("\"{path}\" is not a registered property"),
        &codes::UNREGISTERED,
    );
    match nearest(path, all) {
        Some(name) => Finding::new(code, format!("{message}; did you mean \"{name}\"?")).with_help(
            format!("Use \"{name}\", or register the new name with `ocfl-ext registry add`."),
        ),
        None => Finding::new(code, message),
    }
    .at(path.to_pointer())
}

/// The registered name that `path` is most likely a slip for.
fn nearest(path: &KeyPath, all: &Definitions) -> Option<KeyPath> {
    let plain = |path: &KeyPath| {
        path.keys()
            .join(".")
            .to_lowercase()
            .chars()
            .take(200)
            .collect::<String>()
    };
    let typed = plain(path);
    let scored = all.flatten().into_iter().filter_map(|(name, _)| {
        let known = plain(&name);
        let distance = strsim::osa_distance(&typed, &known);
        let close =
            distance <= (typed.len() / 3).max(1) || (typed.len() >= 4 && known.contains(&typed));
        close.then_some((distance, name))
    });
    scored
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| name)
}

pub(crate) fn apply_defaults(values: &mut Map, definitions: &Definitions) {
    for (name, definition) in definitions.iter() {
        if let (None, Some(default)) = (values.get(name), &definition.default) {
            values.insert(name, default.clone());
        }
        if let Some(Value::Object(members)) = values.get_mut(name) {
            apply_defaults(members, &definition.properties);
        }
    }
}
