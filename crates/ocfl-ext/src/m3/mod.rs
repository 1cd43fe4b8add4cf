//! Houndstooth (M3) profiles as a source of definitions and as a check.

mod translation;

use std::sync::LazyLock;

pub use houndstooth_m3;
use houndstooth_m3::{Class, Property, ValueKind};
use ocfl_ext_core::json::{self, Map, Pointer, Value};
use ocfl_ext_core::{Check, Code, Finding, Severity};
pub use translation::Translation;

pub(crate) static CODES: LazyLock<Vec<Code>> = LazyLock::new(|| {
    let mut codes = Vec::new();
    for code in houndstooth_m3::codes::ALL {
        let severity = match code.severity {
            houndstooth_m3::Severity::Error => Severity::Error,
            _ => Severity::Warning,
        };
        codes.push(Code::new(
            code.id,
            severity,
            code.title,
            code.explanation,
            code.help,
        ));
    }
    codes
});

/// Enforces a class on the properties that it defines, and leaves all others alone.
#[derive(Clone, Debug)]
pub struct ClassCheck(Class);

impl ClassCheck {
    /// The check for `class`, to pass to [`Archive::with_check`](crate::Archive::with_check).
    pub fn new(class: Class) -> Self {
        Self(class)
    }
}

impl Check for ClassCheck {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let mut findings = Vec::new();
        for property in self.0.properties() {
            let stored = properties.get(&property.name);
            let value = stored.map(|value| as_spelled(value, property).to_serde_json());
            for violation in property.check(value.as_ref()) {
                let Some(code) = CODES.iter().find(|code| code.id() == violation.code.id) else {
                    continue;
                };
                let pointer = Pointer::root().child(&violation.property);
                findings.push(Finding::new(code, violation.message).at(pointer));
            }
        }
        findings
    }
}

/// Checks a record against `class`, with each number as it was spelled.
pub fn check_record(class: &Class, record: &Map) -> Vec<houndstooth_m3::Violation> {
    let spelled = all_as_spelled(record, |name| class.property(name));
    let entries = spelled
        .iter()
        .map(|(name, value)| (name.to_owned(), value.to_serde_json()));
    class.check(&entries.collect())
}

fn all_as_spelled<'a>(values: &Map, property_named: impl Fn(&str) -> Option<&'a Property>) -> Map {
    let spelled = |(name, value)| match property_named(name) {
        Some(property) => (name, as_spelled(value, property)),
        None => (name, value.clone()),
    };
    values.iter().map(spelled).collect()
}

/// Turns numbers into their lexical form, so that a pattern sees `1.10` and not `1.1`.
fn as_spelled(value: &Value, property: &Property) -> Value {
    match value {
        Value::Number(number) if property.data_type.kind() == ValueKind::Number => {
            number.as_str().into()
        }
        Value::Array(items) => items
            .iter()
            .map(|item| as_spelled(item, property))
            .collect(),
        Value::Object(row) => Value::Object(all_as_spelled(row, |name| property.member(name))),
        other => other.clone(),
    }
}

/// A resolved property as JSON, as it serializes. `mappings` is keyed by the IRI of each mapping.
pub fn property_to_json(property: &Property) -> Map {
    match json::to_value(property) {
        Ok(Value::Object(fields)) => fields,
        // A property holds nothing but texts, in lists and maps.
        _ => Map::new(),
    }
}
