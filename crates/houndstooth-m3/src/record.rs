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
    let all = value.into_iter().flat_map(|value| {
        value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
    });
    all.filter(|value| !value.is_null())
}

impl Class {
    /// Checks a record, whose keys are property names, for availability, cardinality, patterns and datatypes.
    pub fn check(&self, record: &Map<String, Value>) -> Vec<Violation> {
        let unavailable = record
            .iter()
            .filter(|(name, value)| !value.is_null() && self.property(name).is_none());
        let unavailable = unavailable.map(|(name, _)| Violation {
            code: &codes::NOT_AVAILABLE,
            property: name.clone(),
            message: format!("\"{name}\" is not available on the class {}", self.name),
        });
        self.properties()
            .flat_map(|property| property.check(record.get(&property.name)))
            .chain(unavailable)
            .collect()
    }

    /// The record in the terms of another schema: each IRI there with its values, in the
    /// profile's order. Properties that map to the same IRI pool their values.
    pub fn project<'a>(
        &'a self,
        mapping: &Mapping,
        record: &'a Map<String, Value>,
    ) -> Vec<(&'a str, Vec<&'a Value>)> {
        let mut projected = Vec::<(&str, Vec<&Value>)>::new();
        for property in self.properties() {
            let found: Vec<_> = values(record.get(&property.name)).collect();
            let targets = property
                .mappings
                .iter()
                .filter(|(iri, _)| **iri == mapping.iri && !found.is_empty());
            for target in targets.flat_map(|(_, targets)| targets) {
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
        let mut violations = Vec::new();
        let mut report = |code, what: String| {
            violations.push(Violation {
                code,
                property: self.name.clone(),
                message: format!("\"{}\" {what}", self.name),
            });
        };
        match values(value).count() {
            0 if self.cardinality.is_required() => {
                report(&codes::VALUE_COUNT, "needs a value".to_owned())
            }
            count @ 2.. if !self.cardinality.is_repeatable() => report(
                &codes::VALUE_COUNT,
                format!("takes one value, but has {count}"),
            ),
            _ => {}
        }
        for value in values(value) {
            let shown = || format!("{:.200}", value.to_string());
            let text = match (value, self.data_type.kind()) {
                (Value::String(text), _) => text.clone(),
                // serde_json prints a small or a large number with an exponent, which only xsd:double allows.
                (Value::Number(number), ValueKind::Number) => number
                    .as_f64()
                    .filter(|_| number.is_f64())
                    .map_or(number.to_string(), |float| float.to_string()),
                (Value::Bool(flag), ValueKind::Boolean) => flag.to_string(),
                _ => {
                    report(
                        &codes::LEXICAL_FORM,
                        format!(
                            "has the value {}, which is not of type {}",
                            shown(),
                            self.data_type
                        ),
                    );
                    continue;
                }
            };
            if let Some(example) = self.data_type.misfit(&text) {
                report(
                    &codes::LEXICAL_FORM,
                    format!(
                        "has the value {}, which is not an {} such as {example}",
                        shown(),
                        self.data_type
                    ),
                );
            }
            if let Some(pattern) = self
                .pattern
                .as_ref()
                .filter(|pattern| !pattern.is_match(&text))
            {
                report(
                    &codes::PATTERN_MISMATCH,
                    format!(
                        "has the value {}, which does not match the pattern {pattern}",
                        shown()
                    ),
                );
            }
        }
        violations
    }
}
