//! Reading one property.

use std::collections::HashSet;
use std::sync::Arc;

use regex::{Regex, RegexBuilder};

use super::Reader;
use crate::yaml::{Kind, Node};
use crate::{Cardinality, Code, DataType, Indexing, Property, codes};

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
        let data_type = if matches!(stated, Some("array" | "string")) {
            self.field(node, "range")
        } else {
            stated
        };
        Property {
            name: name.to_owned(),
            display_label: self.display_label(name, node),
            definition: self.prose(node, "definition"),
            usage_guidelines: self.prose(node, "usage_guidelines"),
            requirement: self.prose(node, "requirement"),
            available_on: self.availability(node),
            data_type: data_type.map(DataType::new).unwrap_or_default(),
            cardinality: self.cardinality(name, node, stated == Some("string")),
            indexing: self.indexing(node),
            mappings: self.targets(node),
            pattern: self.pattern(name, node),
        }
    }

    fn availability(&mut self, property: &Node) -> Vec<String> {
        let classes = property
            .get("available_on")
            .and_then(|node| match node.kind {
                Kind::Map(_) => self
                    .map(node, "available_on", &["class", "context"])?
                    .get("class"),
                _ => Some(node),
            });
        let mut seen = HashSet::new();
        self.texts(classes, "available_on")
            .into_iter()
            .filter(|(_, class)| seen.insert(*class))
            .map(|(_, class)| class.to_owned())
            .collect()
    }

    fn cardinality(&mut self, name: &str, property: &Node, single_by_default: bool) -> Cardinality {
        let node = property
            .get("cardinality")
            .and_then(|node| self.map(node, "cardinality", &["minimum", "maximum"]));
        let [minimum, maximum] = ["minimum", "maximum"].map(|key| {
            let bound = node?.get(key)?;
            bound
                .text()
                .and_then(|text| text.parse::<u64>().ok())
                .or_else(|| self.invalid(bound, key, "a whole number, 0 or more"))
        });
        let cardinality = match (
            minimum > Some(0),
            maximum.map_or(!single_by_default, |maximum| maximum > 1),
        ) {
            (true, false) => Cardinality::ExactlyOne,
            (true, true) => Cardinality::OneOrMore,
            (false, false) => Cardinality::ZeroOrOne,
            (false, true) => Cardinality::ZeroOrMore,
        };
        if let Some(node) =
            node.filter(|_| minimum > Some(1) || maximum.is_some_and(|maximum| maximum != 1))
        {
            self.report(&codes::CARDINALITY, node, format!("the cardinality of \"{name:.200}\" is not one of the four, and is read as {cardinality}"));
        }
        cardinality
    }

    fn indexing(&mut self, property: &Node) -> Vec<Indexing> {
        let mut all = Vec::new();
        for (node, name) in self.texts(property.get("indexing"), "indexing") {
            match Indexing::from_name(name) {
                Some(indexing) if all.contains(&indexing) => {}
                Some(indexing) => all.push(indexing),
                None => self.gather(
                    &codes::UNKNOWN_INDEXING,
                    "unknown indexing values are ignored",
                    node,
                    name,
                ),
            }
        }
        all
    }

    fn targets(&mut self, property: &Node) -> Vec<(Arc<str>, Vec<String>)> {
        let mut all = Vec::<(Arc<str>, Vec<String>)>::new();
        for (spelling, node) in ["mappings", "mapping"]
            .into_iter()
            .filter_map(|key| Some((key, property.get(key)?)))
        {
            if !matches!(node.kind, Kind::Map(_)) {
                self.invalid::<()>(node, spelling, "a mapping from names to IRIs");
            }
            for (key, name, targets) in node.entries() {
                let targets: Vec<_> = self
                    .texts(Some(targets), spelling)
                    .into_iter()
                    .map(|(_, iri)| iri.to_owned())
                    .collect();
                match self.mapping_iris.get(name) {
                    _ if targets.is_empty() => {}
                    None => self.gather(
                        &codes::UNDECLARED,
                        "mappings that are used but not declared",
                        key,
                        name,
                    ),
                    Some(None) => {}
                    Some(Some(iri)) => match all.iter_mut().find(|(other, _)| other == iri) {
                        Some((_, known)) => known.extend(Vec::from_iter(
                            targets.into_iter().filter(|target| !known.contains(target)),
                        )),
                        None => all.push((iri.clone(), targets)),
                    },
                }
            }
        }
        all
    }

    fn pattern(&mut self, name: &str, property: &Node) -> Option<Arc<Regex>> {
        let validations = self.map(
            property.get("validations")?,
            "validations",
            &["match_regex"],
        )?;
        let (text, node) = (
            self.field(validations, "match_regex")?,
            validations.get("match_regex")?,
        );
        let compiled = self
            .patterns
            .get(text)
            .cloned()
            .unwrap_or_else(|| self.compile(text));
        self.patterns.insert(text.to_owned(), compiled.clone());
        compiled
            .map_err(|(code, why)| {
                self.report(
                    code,
                    node,
                    format!("the match_regex of \"{name:.200}\" cannot be used: {why}"),
                )
            })
            .ok()
    }

    /// A few characters can compile to megabytes, so the number of large patterns is limited.
    fn compile(&mut self, text: &str) -> Result<Arc<Regex>, (&'static Code, String)> {
        let over = || {
            Err((&codes::LIMIT, "the profile is over the limit of 1,000 patterns, 8 of them large, of 10,000 bytes each".to_owned()))
        };
        if self.patterns.len() >= 1000 || text.len() > 10_000 {
            return over();
        }
        let compiled = match RegexBuilder::new(text).size_limit(256 << 10).build() {
            Err(regex::Error::CompiledTooBig(_)) if self.large_patterns == 8 => return over(),
            Err(regex::Error::CompiledTooBig(_)) => {
                self.large_patterns += 1;
                Regex::new(text)
            }
            other => other,
        };
        compiled.map(Arc::new).map_err(|error| {
            let error = error.to_string();
            (
                &codes::PATTERN,
                error
                    .lines()
                    .last()
                    .unwrap_or_default()
                    .trim_start_matches("error: ")
                    .to_owned(),
            )
        })
    }
}
