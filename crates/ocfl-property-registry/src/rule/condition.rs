//! The condition of a rule.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Refusal, Result};

use super::{never_has, value_or_default};
use crate::{Constraint, Definitions, PropertyRegistry, Type};

/// Which versions a [`Rule::When`](super::Rule::When) is for.
///
/// As in a search, presence is about what is stored, and a comparison also sees a default. An absent
/// property meets no comparison, and any item of an array may meet one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub(crate) name: KeyPath,
    pub(crate) test: Test,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Present,
    Absent,
    Is(Value),
    IsNot(Value),
}

impl Condition {
    /// Reads `NAME`, `!NAME`, `NAME=V` or `NAME!=V`. `V` gets the type that `registry` gives `NAME`.
    ///
    /// # Errors
    /// [`Error::Refused`] for any other text, a name that is not registered, or a value of another type.
    pub fn from_typed(text: &str, registry: &PropertyRegistry) -> Result<Self> {
        let refuse = |why: &str| {
            let message = format!("the condition `{text}` is at fault: {why}");
            Error::Refused(Refusal::InvalidRequest, message)
        };
        let negated = text.strip_prefix('!');
        let (name, rest) = KeyPath::parse_prefix(negated.unwrap_or(text))?;
        let definition = registry
            .definition(&name)
            .map_err(|finding| refuse(finding.message()))?;
        // In `size = 3` the spaces are layout; in `note= a` they are part of the value.
        let is_spaced = text[..text.len() - rest.len()].ends_with(' ');
        let value = |operand: &str| {
            let operand = if is_spaced { operand.trim() } else { operand };
            let converted = definition.value_type.element().convert(operand);
            converted.map_err(|why| refuse(&why.to_string()))
        };
        let test = match (negated, rest.split_once('=')) {
            (None, None) if rest.is_empty() => Test::Present,
            (Some(_), None) if rest.is_empty() => Test::Absent,
            (None, Some(("", operand))) => {
                Test::Is(value(operand.strip_prefix('=').unwrap_or(operand))?)
            }
            (None, Some(("!", operand))) => Test::IsNot(value(operand)?),
            _ => return Err(refuse("write NAME, !NAME, NAME=V or NAME!=V")),
        };
        Ok(Self { name, test })
    }

    /// The property that is tested.
    pub fn name(&self) -> &KeyPath {
        &self.name
    }

    pub(crate) fn holds(&self, properties: &Map, all: &Definitions) -> bool {
        let items = || value_or_default(&self.name, properties, all).map_or(&[][..], Value::items);
        match &self.test {
            Test::Present => properties.get_path(&self.name).is_some(),
            Test::Absent => properties.get_path(&self.name).is_none(),
            Test::Is(operand) => items().iter().any(|item| is_equal(item, operand)),
            Test::IsNot(operand) => items().iter().any(|item| !is_equal(item, operand)),
        }
    }

    /// Why it cannot be tested in the registry `all`, or would always give the same answer.
    pub(super) fn fault(&self, all: &Definitions) -> Option<String> {
        let name = &self.name;
        let Some(definition) = all.get_path(name) else {
            return Some(format!("it names \"{name}\", which is not registered"));
        };
        let (Test::Is(operand) | Test::IsNot(operand)) = &self.test else {
            return None;
        };
        let element = definition.value_type.element();
        if operand.type_name() != element.name() {
            return Some(format!(
                "\"{name}\" is of type {element}, and never {operand}"
            ));
        }
        let checks = definition.checks();
        if checks
            .iter()
            .chain(&definition.recognised())
            .any(Constraint::is_date)
        {
            return Some(format!(
                "\"{name}\" is a date, of which a rule can only test the presence"
            ));
        }
        never_has(definition, operand).map(|fault| format!("\"{name}\" {fault}"))
    }
}

/// A value of the wrong type counts as the one that it spells, so that it cannot hide from a rule.
fn is_equal(stored: &Value, operand: &Value) -> bool {
    let wanted = match (stored, operand) {
        (Value::Number(stored), Value::Number(operand)) => return stored.compare(operand).is_eq(),
        _ if stored.type_name() == operand.type_name() => return stored == operand,
        (_, Value::Number(_)) => Type::Number,
        (_, Value::Bool(_)) => Type::Boolean,
        (_, Value::String(_)) => Type::String,
        _ => return false,
    };
    wanted
        .convert_exactly(stored)
        .is_some_and(|spelled| is_equal(&spelled, operand))
}
