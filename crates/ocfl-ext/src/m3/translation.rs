//! From a class of a profile to definitions for the property registry.

use houndstooth_m3::{Cardinality, Class, DataType, Property, ValueKind};
use ocfl_ext_core::json::KeyPath;
use serde::{Serialize, Serializer};

use crate::property_registry::{Constraint, Definition, ItemType, Type};

const COMPOUNDS: &str = "compounds that repeat or have no fixed members, which are left out";

type HasIt = fn(&Property) -> bool;

/// What the registry cannot express, each with a test of whether a property has it.
const NOT_EXPRESSIBLE: [(&str, HasIt); 9] = [
    (
        "patterns, which are only described in constraints",
        |property| property.match_regex().is_some() && pattern_check(property).is_none(),
    ),
    (
        "datatypes, which are only named in constraints",
        |property| {
            !matches!(property.data_type.xsd_name(), Some("string" | "boolean"))
                && datatype_checks(&property.data_type).is_empty()
        },
    ),
    ("lists of values that do not fit the datatype", |property| {
        !property.controlled_values.values.is_empty() && list_check(property).is_none()
    }),
    ("outside authorities, which are not checked", |property| {
        !property.controlled_values.sources.is_empty()
    }),
    ("that a required array is not empty", |property| {
        property.cardinality == Cardinality::OneOrMore
    }),
    ("display labels", |property| property.definition.is_some()),
    (
        "advice on whether to give a value (requirement)",
        |property| property.requirement.is_some(),
    ),
    ("indexing", |property| !property.indexing.is_empty()),
    ("mappings", |property| property.mappings().next().is_some()),
];

/// A class in the terms of the property registry. It serializes as two maps, `definitions` and
/// `not_expressed`, in their order.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Translation {
    /// The definitions, for [`Writer::register_properties`](crate::Writer::register_properties).
    #[serde(serialize_with = "definitions_as_map")]
    pub definitions: Vec<(KeyPath, Definition)>,
    /// Each thing that the registry cannot express, with the properties that have it.
    #[serde(serialize_with = "not_expressed_as_map")]
    pub not_expressed: Vec<(&'static str, Vec<String>)>,
    /// The compounds that get no definition, since the registry has no type for them.
    #[serde(skip)]
    pub left_out: Vec<KeyPath>,
}

impl Translation {
    /// Translates the properties of `class`. Dates, lists, patterns and whole numbers become checks.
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
        let mut translation = Self {
            definitions: Vec::new(),
            not_expressed: Vec::new(),
            left_out: Vec::new(),
        };
        // Members of the compounds that are registered count too, by their path.
        let mut translated = Vec::new();
        for property in class.properties() {
            let name = KeyPath::new(&property.name);
            let Some(mut definition) = definition(property) else {
                translation.left_out.push(name);
                continue;
            };
            for earlier in earlier_forms(property) {
                definition = definition.with_earlier_form(earlier);
            }
            translation.definitions.push((name, definition));
            translated.push((property.name.clone(), property));
            for member in property.members() {
                translated.push((format!("{}.{}", property.name, member.name), member));
            }
        }
        let left_out = translation.left_out.iter().flat_map(KeyPath::keys);
        translation.note(COMPOUNDS, left_out.cloned().collect());
        for (what, has_it) in NOT_EXPRESSIBLE {
            let affected = translated.iter().filter(|(_, property)| has_it(property));
            translation.note(what, affected.map(|(name, _)| name.clone()).collect());
        }
        translation
    }

    fn note(&mut self, what: &'static str, names: Vec<String>) {
        if !names.is_empty() {
            self.not_expressed.push((what, names));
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

/// `None` for a compound that the registry has no type for.
fn definition(property: &Property) -> Option<Definition> {
    let mut definition = unchecked(property, &property.data_type);
    if !property.is_compound() {
        let mut checks = datatype_checks(&property.data_type);
        checks.extend(list_check(property));
        checks.extend(pattern_check(property));
        // Only checks that fit the type are made, so none is refused.
        return Some(definition.clone().with_checks(checks).unwrap_or(definition));
    }
    // An array holds no objects, and an object has only the members that are registered.
    if property.cardinality.is_repeatable() || property.members().len() == 0 {
        return None;
    }
    definition.value_type = Type::Object;
    for member in property.members() {
        definition
            .properties
            .insert(&member.name, self::definition(member)?);
    }
    Some(definition)
}

/// How a reader that made no checks registered `property`. That reader also ignored `multi_value`,
/// `type: hash` with its `required`, and a `range` without a `data_type`.
fn earlier_forms(property: &Property) -> Vec<Definition> {
    let mut forms = vec![unchecked(property, &property.data_type)];
    let range = property.range.as_deref().and_then(|iri| iri.parse().ok());
    if range.as_ref() == Some(&property.data_type) {
        forms.push(unchecked(property, &DataType::default()));
    }
    if property.multi_value == Some(false) {
        for mut form in forms.clone() {
            form.value_type = Type::Array(match form.value_type {
                Type::Number => ItemType::Number,
                Type::Boolean => ItemType::Boolean,
                _ => ItemType::String,
            });
            forms.push(form);
        }
    }
    if property.is_compound() {
        for mut form in forms.clone() {
            form.required = false;
            forms.push(form);
        }
    }
    forms
}

/// A definition that has the rules of `property` only in words.
fn unchecked(property: &Property, data_type: &DataType) -> Definition {
    let item = item_type(data_type);
    let value_type = if property.cardinality.is_repeatable() {
        Type::Array(item)
    } else {
        item.into()
    };
    let mut rules = Vec::new();
    if let Some(pattern) = property.match_regex() {
        rules.push(format!("must match the regular expression {pattern}"));
    }
    if data_type.xsd_name() != Some("string") {
        rules.push(format!("datatype {}", data_type.iri()));
    }
    if let Some(guidelines) = &property.usage_guidelines {
        rules.push(guidelines.trim().to_owned());
    }
    let description = property
        .definition
        .as_ref()
        .unwrap_or(&property.display_label);
    let mut definition = Definition::new(description.trim(), value_type);
    definition.required = property.cardinality.is_required();
    if !rules.is_empty() {
        definition.constraints = Some(rules.join("; "));
    }
    definition
}

fn item_type(data_type: &DataType) -> ItemType {
    match data_type.kind() {
        ValueKind::Number => ItemType::Number,
        ValueKind::Boolean => ItemType::Boolean,
        _ => ItemType::String,
    }
}

fn datatype_checks(data_type: &DataType) -> Vec<Constraint> {
    if let Some(range) = data_type.whole_numbers() {
        let bound = |end: &i128| match *end {
            i128::MIN | i128::MAX => None,
            end => end.to_string().parse().ok(),
        };
        let mut checks = vec![Constraint::Integer];
        checks.extend(bound(range.start()).map(Constraint::Min));
        checks.extend(bound(range.end()).map(Constraint::Max));
        return checks;
    }
    match data_type.xsd_name() {
        Some("date") => vec![Constraint::Date],
        Some("dateTime") => vec![Constraint::DateTime],
        _ => Vec::new(),
    }
}

fn list_check(property: &Property) -> Option<Constraint> {
    let element = Type::from(item_type(&property.data_type));
    let values = &property.controlled_values.values;
    let names = values.iter().map(|value| &value.name);
    let iris = values
        .iter()
        .filter_map(|value| value.iri.as_ref().filter(|iri| **iri != value.name));
    let choices = names
        .chain(iris)
        .filter_map(|text| element.convert(text).ok());
    Some(Constraint::OneOf(choices.collect())).filter(|check| check.fits(element))
}

fn pattern_check(property: &Property) -> Option<Constraint> {
    let element = Type::from(item_type(&property.data_type));
    let pattern = property.whole_value_regex()?.parse().ok()?;
    Some(Constraint::Pattern(pattern)).filter(|check| check.fits(element))
}
