//! The constraints of a whole registry, read once and applied to many values.

use ocfl_ext_core::Finding;
use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};

use super::Constraint;
use crate::{Definitions, Type, codes, nearest};

#[derive(Clone, Debug, Default)]
pub(crate) struct Constraints(Vec<Entry>);

#[derive(Clone, Debug)]
struct Entry {
    name: KeyPath,
    value_type: Type,
    constraint: Constraint,
    source: Source,
}

#[derive(Clone, Copy, Debug)]
enum Source {
    Checked,
    Recognised,
}

impl Constraints {
    pub fn of(definitions: &Definitions) -> Self {
        let mut entries = Vec::new();
        for (name, definition) in definitions.flatten() {
            let mut add = |constraint, source| {
                entries.push(Entry {
                    name: name.clone(),
                    value_type: definition.value_type,
                    constraint,
                    source,
                });
            };
            for constraint in definition.checks() {
                add(constraint, Source::Checked);
            }
            if let Some(constraint) = definition.recognised() {
                add(constraint, Source::Recognised);
            }
        }
        Self(entries)
    }

    /// [`Constraint::Date`] or [`Constraint::DateTime`], if either is checked or recognised for `name`.
    pub fn date_constraint(&self, name: &KeyPath) -> Option<&Constraint> {
        let is_wanted = |entry: &&Entry| entry.constraint.is_date() && entry.name == *name;
        Some(&self.0.iter().find(is_wanted)?.constraint)
    }

    /// Adds the breaches in `properties` to `findings`. A value of the wrong type has its finding already.
    pub fn check(&self, properties: &Map, findings: &mut Vec<Finding>) {
        for entry in &self.0 {
            let Some(value) = properties.get_path(&entry.name) else {
                continue;
            };
            for (index, item) in value.items().iter().enumerate() {
                if entry.constraint.accepts(item) || !entry.has_right_type(value, item) {
                    continue;
                }
                let mut at = entry.name.to_pointer();
                if value.as_array().is_some() {
                    at = at.child(&index.to_string());
                }
                findings.push(entry.breach(item, at));
            }
        }
    }
}

impl Entry {
    fn has_right_type(&self, value: &Value, item: &Value) -> bool {
        value.type_name() == self.value_type.name()
            && item.type_name() == self.value_type.element().name()
    }

    fn breach(&self, value: &Value, at: Pointer) -> Finding {
        let (code, verb) = match self.source {
            Source::Checked => (&codes::BREACH, "must"),
            Source::Recognised => (&codes::RECOGNISED_BREACH, "should"),
        };
        let demand = self.constraint.as_demand();
        let found = match self.value_type {
            Type::Array(_) => "holds",
            _ => "is",
        };
        let name = &self.name;
        let mut message = format!(
            "\"{name}\" {verb} {demand:.300}, but {found} {}",
            value.describe()
        );
        if let Constraint::OneOf(choices) = &self.constraint
            && let Value::String(text) = value
            && let Some(choice) = nearest(text, choices.iter().filter_map(Value::as_str))
        {
            message += &format!("; did you mean \"{choice}\"?");
        }
        let finding = Finding::new(code, message).at(at);
        match self.source {
            Source::Checked => finding,
            Source::Recognised => finding
                .with_detail("name", name.to_string())
                .with_detail("constraint", self.constraint.to_string()),
        }
    }
}
