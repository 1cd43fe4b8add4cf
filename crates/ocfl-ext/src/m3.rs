//! Houndstooth (M3) profiles as a source of definitions and as a check.

use std::sync::LazyLock;

pub use houndstooth_m3;
use houndstooth_m3::{Class, Property, ValueKind};
use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Check, Code, Finding, Severity};

use crate::property_registry::{Definition, ItemType, Type};

pub(crate) static CODES: LazyLock<Vec<Code>> = LazyLock::new(|| {
    let severity = |code: &houndstooth_m3::Code| {
        if code.severity == houndstooth_m3::Severity::Error {
            Severity::Error
        } else {
            Severity::Warning
        }
    };
    houndstooth_m3::codes::ALL
        .iter()
        .map(|code| {
            Code::new(
                code.id,
                severity(code),
                code.title,
                code.explanation,
                code.help,
            )
        })
        .collect()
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
        let check = |property: &Property| {
            property.check(
                properties
                    .get(&property.name)
                    .map(|value| as_spelled(value, property).to_serde_json())
                    .as_ref(),
            )
        };
        let finding = |violation: houndstooth_m3::Violation| {
            let code = CODES.iter().find(|code| code.id() == violation.code.id)?;
            Some(
                Finding::new(code, violation.message)
                    .at(Pointer::root().child(&violation.property)),
            )
        };
        self.0
            .properties()
            .flat_map(check)
            .filter_map(finding)
            .collect()
    }
}

/// As [`Class::check`], for a record whose numbers have kept their spelling.
pub fn check_record(class: &Class, record: &Map) -> Vec<houndstooth_m3::Violation> {
    let member = |(name, value): (&str, &Value)| {
        let spelled = class
            .property(name)
            .map(|property| as_spelled(value, property));
        (
            name.to_owned(),
            spelled.as_ref().unwrap_or(value).to_serde_json(),
        )
    };
    class.check(&record.iter().map(member).collect())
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
        other => other.clone(),
    }
}

/// A class in the terms of the property registry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    /// The definitions, for [`Writer::register_properties`](crate::Writer::register_properties).
    pub definitions: Vec<(KeyPath, Definition)>,
    /// Each thing that the registry cannot express, with the properties that have it.
    pub not_expressed: Vec<(&'static str, Vec<String>)>,
}

impl Translation {
    /// Translates the properties of `class`.
    pub fn new(class: &Class) -> Self {
        type Applies = fn(&Property) -> bool;
        let losses: [(&str, Applies); 7] = [
            (
                "patterns, which are only described in constraints",
                |property| property.match_regex().is_some(),
            ),
            (
                "datatypes, which are only named in constraints",
                |property| !matches!(property.data_type.xsd_name(), Some("string" | "boolean")),
            ),
            ("that a required array is not empty", |property| {
                property.cardinality == houndstooth_m3::Cardinality::OneOrMore
            }),
            ("display labels", |property| property.definition.is_some()),
            (
                "advice on whether to give a value (requirement)",
                |property| property.requirement.is_some(),
            ),
            ("indexing", |property| !property.indexing.is_empty()),
            ("mappings", |property| property.mappings().next().is_some()),
        ];
        let affected = |applies: Applies| {
            class
                .properties()
                .filter(|property| applies(property))
                .map(|property| property.name.clone())
                .collect::<Vec<_>>()
        };
        Self {
            definitions: class
                .properties()
                .map(|property| (KeyPath::new(&property.name), definition(property)))
                .collect(),
            not_expressed: losses
                .into_iter()
                .map(|(what, applies)| (what, affected(applies)))
                .filter(|(_, names)| !names.is_empty())
                .collect(),
        }
    }
}

fn definition(property: &Property) -> Definition {
    let item = match property.data_type.kind() {
        ValueKind::Number => ItemType::Number,
        ValueKind::Boolean => ItemType::Boolean,
        _ => ItemType::String,
    };
    let value_type = if property.cardinality.is_repeatable() {
        Type::Array(item)
    } else {
        item.into()
    };
    let mut definition = Definition::new(
        property
            .definition
            .as_ref()
            .unwrap_or(&property.display_label)
            .trim(),
        value_type,
    );
    let constraints = [
        property
            .match_regex()
            .map(|pattern| format!("must match the regular expression {pattern}")),
        (property.data_type.xsd_name() != Some("string"))
            .then(|| format!("datatype {}", property.data_type.iri())),
        property
            .usage_guidelines
            .as_deref()
            .map(|text| text.trim().to_owned()),
    ];
    definition.constraints = constraints
        .into_iter()
        .flatten()
        .reduce(|all, next| format!("{all}; {next}"));
    definition.required = property.cardinality.is_required();
    definition
}

/// A resolved property as JSON. `mappings` is keyed by the IRI of each mapping.
pub fn property_to_json(property: &Property) -> Map {
    let text = |text: Option<&str>| text.map_or(Value::Null, Value::from);
    let mappings = property
        .mappings()
        .map(|(iri, targets)| (iri, targets.iter().cloned().collect()));
    Map::from_iter([
        ("name", property.name.as_str().into()),
        ("display_label", property.display_label.as_str().into()),
        ("cardinality", property.cardinality.to_string().into()),
        ("data_type", property.data_type.iri().into()),
        ("mappings", Value::Object(mappings.collect())),
        ("solr_fields", property.solr_fields().into_iter().collect()),
        (
            "available_on",
            property.available_on.iter().cloned().collect(),
        ),
        ("definition", text(property.definition.as_deref())),
        (
            "usage_guidelines",
            text(property.usage_guidelines.as_deref()),
        ),
        ("requirement", text(property.requirement.as_deref())),
        ("match_regex", text(property.match_regex())),
    ])
}
