//! Reading one property.

use std::collections::HashSet;
use std::sync::Arc;

use regex::Regex;

use super::Reader;
use super::pattern::Unusable;
use crate::yaml::{Kind, Node};
use crate::{Cardinality, DataType, Indexing, Property, codes};

/// The keys that are read, and those that the specification lists as unsupported.
pub(super) const KEYS: &[&str] = &[
    "name",
    "display_label",
    "definition",
    "usage_guidelines",
    "requirement",
    "available_on",
    "data_type",
    "cardinality",
    "indexing",
    "validations",
    "mappings",
    "mapping",
    "controlled_values",
    "sample_value",
    "property_uri",
    "range",
    "syntax",
    "index_documentation",
];

impl Reader {
    pub(super) fn property(&mut self, name: &str, node: &Node) -> Property {
        // Hyrax says `array` or `string` here, and puts the datatype in `range`.
        let stated = self.field(node, "data_type");
        let data_type = match stated {
            Some("array" | "string") => self.field(node, "range"),
            _ => stated,
        };
        let default_maximum = match stated {
            Some("string") => 1,
            _ => u64::MAX,
        };
        Property {
            name: name.to_owned(),
            display_label: self.display_label(name, node),
            definition: self.prose(node, "definition"),
            usage_guidelines: self.prose(node, "usage_guidelines"),
            requirement: self.prose(node, "requirement"),
            available_on: self.availability(node),
            data_type: data_type.map(DataType::new).unwrap_or_default(),
            cardinality: self.cardinality(name, node, default_maximum),
            indexing: self.indexing(node),
            mappings: self.targets(node),
            pattern: self.pattern(name, node),
        }
    }

    fn availability(&mut self, property: &Node) -> Vec<String> {
        let mut classes = property.get("available_on");
        if let Some(node) = classes
            && let Kind::Map(_) = node.kind
        {
            self.map(node, "available_on", &["class", "context"]);
            classes = node.get("class");
        }
        let mut seen = HashSet::new();
        let mut names = Vec::new();
        for (_, name) in self.texts(classes, "available_on") {
            if seen.insert(name) {
                names.push(name.to_owned());
            }
        }
        names
    }

    fn cardinality(&mut self, name: &str, property: &Node, default_maximum: u64) -> Cardinality {
        let Some(node) = property.get("cardinality") else {
            return Cardinality::closest_to(0, default_maximum);
        };
        self.map(node, "cardinality", &["minimum", "maximum"]);
        let minimum = self.bound(node, "minimum").unwrap_or(0);
        let maximum = self.bound(node, "maximum");
        let cardinality = Cardinality::closest_to(minimum, maximum.unwrap_or(default_maximum));
        if minimum > 1 || maximum.is_some_and(|maximum| maximum != 1) {
            self.report(&codes::CARDINALITY, node, rounded(name, cardinality));
        }
        cardinality
    }

    fn bound(&mut self, cardinality: &Node, key: &str) -> Option<u64> {
        let node = cardinality.get(key)?;
        let number = node.text().and_then(|text| text.parse().ok());
        if number.is_none() {
            self.invalid(node, key, "a whole number, 0 or more");
        }
        number
    }

    fn indexing(&mut self, property: &Node) -> Vec<Indexing> {
        let mut all = Vec::new();
        for (node, name) in self.texts(property.get("indexing"), "indexing") {
            match name.parse() {
                Ok(indexing) if all.contains(&indexing) => {}
                Ok(indexing) => all.push(indexing),
                Err(_) => self.gather(
                    &codes::UNKNOWN_INDEXING,
                    "unknown indexing values are ignored",
                    node,
                    name,
                ),
            }
        }
        all
    }

    /// The IRI of each mapping, with the IRIs that the property has there.
    fn targets(&mut self, property: &Node) -> Vec<(Arc<str>, Vec<String>)> {
        let mut all = Vec::new();
        for spelling in ["mappings", "mapping"] {
            let Some(node) = property.get(spelling) else {
                continue;
            };
            if !matches!(node.kind, Kind::Map(_)) {
                self.invalid(node, spelling, "a mapping from names to IRIs");
            }
            for (key, name, targets) in node.entries() {
                let texts = self.texts(Some(targets), spelling);
                let targets: Vec<_> = texts.iter().map(|(_, iri)| (*iri).to_owned()).collect();
                if targets.is_empty() {
                    continue;
                }
                let Some(declared) = self.mapping_iris.get(name) else {
                    let what = "mappings that are used but not declared";
                    self.gather(&codes::UNDECLARED, what, key, name);
                    continue;
                };
                if let Some(iri) = declared {
                    add_targets(&mut all, iri, targets);
                }
            }
        }
        all
    }

    fn pattern(&mut self, name: &str, property: &Node) -> Option<Arc<Regex>> {
        let validations = property.get("validations")?;
        self.map(validations, "validations", &["match_regex"])?;
        let node = validations.get("match_regex")?;
        let text = self.field(validations, "match_regex")?;
        match self.patterns.get(text) {
            Ok(pattern) => Some(pattern),
            Err(Unusable { code, why }) => {
                let message = format!("the match_regex of \"{name:.200}\" cannot be used: {why}");
                self.report(code, node, message);
                None
            }
        }
    }
}

/// Mappings that share an IRI pool their targets.
fn add_targets(all: &mut Vec<(Arc<str>, Vec<String>)>, iri: &Arc<str>, mut targets: Vec<String>) {
    match all.iter_mut().find(|(other, _)| other == iri) {
        Some((_, known)) => {
            targets.retain(|target| !known.contains(target));
            known.extend(targets);
        }
        None => all.push((iri.clone(), targets)),
    }
}

fn rounded(name: &str, cardinality: Cardinality) -> String {
    format!(
        "the cardinality of \"{name:.200}\" is not one of the four, and is read as {cardinality}"
    )
}
