//! Checking and projecting JSON records.

use std::fmt;

use serde_json::{Map, Value};

use crate::{Class, Code, Mapping, Property, ValueKind, codes};

/// A way in which a record breaks a profile.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The kind of fault.
    pub code: &'static Code,
    /// The key in the record.
    pub property: String,
    /// What is wrong. It quotes the record, unescaped.
    pub message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}[{}] {}",
            self.code.severity, self.code.id, self.message
        )
    }
}

impl std::error::Error for Violation {}

/// An array holds several values, and `null` is none.
fn values(value: Option<&Value>) -> impl Iterator<Item = &Value> {
    let all = match value {
        None => &[],
        Some(Value::Array(items)) => items.as_slice(),
        Some(single) => std::slice::from_ref(single),
    };
    all.iter().filter(|value| !value.is_null())
}

impl Class {
    /// Checks a record, whose keys are property names, for availability, cardinality, datatypes,
    /// patterns and listed values.
    ///
    /// ```
    /// # use houndstooth_m3::{Profile, codes, serde_json};
    /// let parsed = Profile::parse(b"
    /// m3_version: '1.0'
    /// classes: { map: }
    /// properties: { title: { available_on: [map], cardinality: { maximum: 1 } } }
    /// ");
    /// let profile = parsed.profile.ok_or("the profile has errors")?;
    /// let class = profile.class("map").ok_or("no such class")?;
    /// let record = serde_json::from_str(r#"{"title": ["Delft", "Leiden"]}"#)?;
    /// assert_eq!(class.check(&record)[0].code, &codes::VALUE_COUNT);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check(&self, record: &Map<String, Value>) -> Vec<Violation> {
        let mut violations = Vec::new();
        for property in self.properties() {
            violations.extend(property.check(record.get(&property.name)));
        }
        for (name, value) in record {
            if !value.is_null() && self.property(name).is_none() {
                violations.push(Violation {
                    code: &codes::NOT_AVAILABLE,
                    property: name.clone(),
                    message: self.not_available(name),
                });
            }
        }
        violations
    }

    fn not_available(&self, name: &str) -> String {
        let message = format!("\"{name}\" is not available on the class {}", self.name);
        let entries = self
            .properties
            .all
            .iter()
            .filter(|entry| entry.name == name);
        let contexts: Vec<_> = entries.flat_map(|entry| entry.contexts.clone()).collect();
        if contexts.is_empty() {
            return message;
        }
        format!("{message} outside the context {}", contexts.join(" or "))
    }

    /// The record in the terms of another schema: each IRI there with its values, in the
    /// profile's order. Properties that map to the same IRI pool their values.
    ///
    /// ```
    /// # use houndstooth_m3::{Profile, serde_json};
    /// let parsed = Profile::parse(b"
    /// m3_version: '1.0'
    /// classes: { map: }
    /// mappings: { dc: { iri: 'urn:dc' } }
    /// properties: { title: { available_on: [map], mappings: { dc: 'urn:dc:title' } } }
    /// ");
    /// let profile = parsed.profile.ok_or("the profile has errors")?;
    /// let class = profile.class("map").ok_or("no such class")?;
    /// let dc = profile.mapping("dc").ok_or("no such mapping")?;
    /// let record = serde_json::from_str(r#"{"title": "Delft"}"#)?;
    /// assert_eq!(class.project(dc, &record), [("urn:dc:title", vec![&record["title"]])]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn project<'a>(
        &'a self,
        mapping: &Mapping,
        record: &'a Map<String, Value>,
    ) -> Vec<(&'a str, Vec<&'a Value>)> {
        let mut projected = Vec::<(&str, Vec<&Value>)>::new();
        for property in self.properties() {
            let found: Vec<_> = values(record.get(&property.name)).collect();
            if found.is_empty() {
                continue;
            }
            for target in property.targets_in(mapping) {
                match projected.iter_mut().find(|(iri, _)| iri == target) {
                    Some((_, pooled)) => pooled.extend(&found),
                    None => projected.push((target, found.clone())),
                }
            }
        }
        projected
    }
}

impl Property {
    /// Checks what a record holds for this property; `None` if it holds nothing.
    pub fn check(&self, value: Option<&Value>) -> Vec<Violation> {
        let mut checker = Checker {
            key: &self.name,
            violations: Vec::new(),
        };
        let mut found: Vec<_> = values(value).collect();
        if self.is_compound() {
            found.retain(|row| !is_blank(row));
        }
        checker.values(self, &self.name, &found);
        checker.violations
    }

    /// The IRIs that correspond to this property in the schema of `mapping`.
    fn targets_in(&self, mapping: &Mapping) -> &[String] {
        match self.mappings().find(|(iri, _)| *iri == mapping.iri) {
            Some((_, targets)) => targets,
            None => &[],
        }
    }
}

/// Gathers the violations under one key of a record.
struct Checker<'a> {
    key: &'a str,
    violations: Vec<Violation>,
}

impl Checker<'_> {
    /// `path` is how messages name the property: `compound.member` for a member.
    fn report(&mut self, code: &'static Code, path: &str, what: &str) {
        self.violations.push(Violation {
            code,
            property: self.key.to_owned(),
            message: format!("\"{path}\" {what}"),
        });
    }

    fn values(&mut self, property: &Property, path: &str, found: &[&Value]) {
        let count = found.len();
        if count == 0 && property.cardinality.is_required() {
            self.report(&codes::VALUE_COUNT, path, "needs a value");
        } else if count > 1 && !property.cardinality.is_repeatable() {
            let what = format!("takes one value, but has {count}");
            self.report(&codes::VALUE_COUNT, path, &what);
        }
        for value in found {
            match value {
                Value::Object(row) if property.is_compound() => self.row(property, path, row),
                _ => self.single(property, path, value),
            }
        }
    }

    fn row(&mut self, compound: &Property, path: &str, row: &Map<String, Value>) {
        for member in compound.members() {
            let mut found: Vec<_> = values(row.get(&member.name)).collect();
            found.retain(|value| !is_blank(value));
            self.values(member, &format!("{path}.{}", member.name), &found);
        }
        let takes_any_member = compound.members().len() == 0;
        for (name, value) in row {
            if !takes_any_member && !value.is_null() && compound.member(name).is_none() {
                let what = format!("has no member \"{name}\"");
                self.report(&codes::NOT_AVAILABLE, path, &what);
            }
        }
    }

    fn single(&mut self, property: &Property, path: &str, value: &Value) {
        let data_type = &property.data_type;
        let mut report = |code, why: String| {
            let what = format!("has the value {:.200}, which {why}", value.to_string());
            self.report(code, path, &what);
        };
        if property.is_compound() {
            return report(&codes::LEXICAL_FORM, "is not an object".to_owned());
        }
        let Some(text) = lexical_form(value, data_type.kind()) else {
            return report(&codes::LEXICAL_FORM, format!("is not of type {data_type}"));
        };
        if let Some(example) = data_type.example_if_invalid(&text) {
            let why = format!("is not an {data_type} such as {example}");
            report(&codes::LEXICAL_FORM, why);
        }
        if let (Some(pattern), Some(written)) = (&property.pattern, &property.match_regex)
            && !pattern.is_found_in(&text)
        {
            let why = format!("does not match the pattern {written}");
            report(&codes::PATTERN_MISMATCH, why);
        }
        let listed = &property.controlled_values;
        if !listed.accepts(&property.name, &text) {
            let names: Vec<_> = listed.values.iter().map(|value| &*value.name).collect();
            let why = format!("is not one of {:.300}", names.join(", "));
            report(&codes::NOT_IN_LIST, why);
        }
    }
}

/// Hyrax's forms save the members and rows that were left empty, and Hyrax counts them as absent.
fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.trim().is_empty(),
        Value::Array(items) => items.iter().all(is_blank),
        Value::Object(row) => row.values().all(is_blank),
        Value::Bool(_) | Value::Number(_) => false,
    }
}

/// The text that a value stands for; `None` if its JSON type does not suit `kind`.
fn lexical_form(value: &Value, kind: ValueKind) -> Option<String> {
    match (value, kind) {
        (Value::String(text), _) => Some(text.clone()),
        (Value::Number(number), ValueKind::Number) => match number.as_f64() {
            // serde_json prints a small or a large number with an exponent, which only xsd:double allows.
            Some(float) if number.is_f64() => Some(float.to_string()),
            _ => Some(number.to_string()),
        },
        (Value::Bool(flag), ValueKind::Boolean) => Some(flag.to_string()),
        _ => None,
    }
}
