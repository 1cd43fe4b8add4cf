//! Houndstooth (M3) profiles as a source of definitions and as a check.

use std::sync::LazyLock;

pub use houndstooth_m3;
use houndstooth_m3::{Class, Property, ValueKind};
use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Check, Code, Finding, Severity};
use serde::{Serialize, Serializer};

use crate::property_registry::{Definition, ItemType, Type};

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

/// As [`Class::check`], for a record whose numbers have kept their spelling.
pub fn check_record(class: &Class, record: &Map) -> Vec<houndstooth_m3::Violation> {
    let member = |(name, value): (&str, &Value)| {
        let value = match class.property(name) {
            Some(property) => as_spelled(value, property).to_serde_json(),
            None => value.to_serde_json(),
        };
        (name.to_owned(), value)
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

type HasIt = fn(&Property) -> bool;

/// What the registry cannot express, each with a test of whether a property has it.
const NOT_EXPRESSIBLE: [(&str, HasIt); 7] = [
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

/// A class in the terms of the property registry. Both fields serialize as maps, in their order.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Translation {
    /// The definitions, for [`Writer::register_properties`](crate::Writer::register_properties).
    #[serde(serialize_with = "definitions_as_map")]
    pub definitions: Vec<(KeyPath, Definition)>,
    /// Each thing that the registry cannot express, with the properties that have it.
    #[serde(serialize_with = "not_expressed_as_map")]
    pub not_expressed: Vec<(&'static str, Vec<String>)>,
}

impl Translation {
    /// Translates the properties of `class`.
    ///
    /// ```
    /// use ocfl_ext::m3::Translation;
    /// use ocfl_ext::m3::houndstooth_m3::Profile;
    ///
    /// let yaml = br#"
    /// m3_version: "1.0"
    /// classes: { map: }
    /// properties:
    ///   shelf: { available_on: [map], cardinality: { maximum: 1 }, indexing: [symbol] }
    /// "#;
    /// let profile = Profile::parse(yaml).profile.ok_or("the profile has errors")?;
    /// let translation = Translation::new(profile.class("map").ok_or("no such class")?);
    ///
    /// let json = serde_json::to_value(&translation)?;
    /// assert_eq!(json["definitions"]["shelf"]["type"], "string");
    /// assert_eq!(json["not_expressed"]["indexing"][0], "shelf");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new(class: &Class) -> Self {
        let definitions = class
            .properties()
            .map(|property| (KeyPath::new(&property.name), definition(property)))
            .collect();
        let mut not_expressed = Vec::new();
        for (what, has_it) in NOT_EXPRESSIBLE {
            let affected = class.properties().filter(|property| has_it(property));
            let names: Vec<_> = affected.map(|property| property.name.clone()).collect();
            if !names.is_empty() {
                not_expressed.push((what, names));
            }
        }
        Self {
            definitions,
            not_expressed,
        }
    }
}

fn definitions_as_map<S: Serializer>(
    definitions: &[(KeyPath, Definition)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(
        definitions
            .iter()
            .map(|(name, definition)| (name, definition.to_json())),
    )
}

fn not_expressed_as_map<S: Serializer>(
    not_expressed: &[(&str, Vec<String>)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(not_expressed.iter().map(|(what, names)| (what, names)))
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
    let description = property
        .definition
        .as_ref()
        .unwrap_or(&property.display_label);
    let mut definition = Definition::new(description.trim(), value_type);
    definition.constraints = constraints(property);
    definition.required = property.cardinality.is_required();
    definition
}

/// The rules of `property` in words, if it has any.
fn constraints(property: &Property) -> Option<String> {
    let mut rules = Vec::new();
    if let Some(pattern) = property.match_regex() {
        rules.push(format!("must match the regular expression {pattern}"));
    }
    if property.data_type.xsd_name() != Some("string") {
        rules.push(format!("datatype {}", property.data_type.iri()));
    }
    if let Some(guidelines) = &property.usage_guidelines {
        rules.push(guidelines.trim().to_owned());
    }
    if rules.is_empty() {
        return None;
    }
    Some(rules.join("; "))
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
