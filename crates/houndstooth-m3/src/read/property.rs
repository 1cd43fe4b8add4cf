//! Reading one property.

use std::sync::Arc;

use super::Reader;
use super::availability::Availability;
use crate::pattern::{Pattern, Unusable};
use crate::yaml::{Kind, Node};
use crate::{DataType, Indexing, Property, codes};

/// The keys that are read, and those that the specification lists as unsupported.
const KEYS: &[&str] = &[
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
    "section",
    "grouping",
    "multi_value",
    "type",
];

/// What a property is to Hyrax's compounds, which decides the keys that count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Compound,
    Member,
}

impl Role {
    fn keys(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Self::Plain => &[],
            Self::Compound => &["required"],
            Self::Member => &["required", "values", "authority", "form"],
        };
        [KEYS, own].concat()
    }
}

impl Reader {
    pub(super) fn property(
        &mut self,
        name: &str,
        node: &Node,
        availability: &Availability,
    ) -> Property {
        let is_compound = self.leniently(|reader| reader.field(node, "type")) == Some("hash");
        let role = if !availability.compounds.is_empty() {
            Role::Member
        } else if is_compound {
            Role::Compound
        } else {
            Role::Plain
        };
        self.known_keys(node, &role.keys());
        let match_regex = self.match_regex(node);
        Property {
            name: name.to_owned(),
            display_label: self.display_label(name, node),
            definition: self.prose(node, "definition"),
            usage_guidelines: self.prose(node, "usage_guidelines"),
            requirement: self.prose(node, "requirement"),
            available_on: availability.classes.clone(),
            contexts: availability.contexts.clone(),
            section: self.leniently(|reader| reader.owned_field(node, "section")),
            grouping: self.leniently(|reader| reader.owned_field(node, "grouping")),
            data_type: self.data_type(name, node),
            range: node.get("range").and_then(Node::text).map(str::to_owned),
            multi_value: self.flag(node, "multi_value"),
            controlled_values: self.leniently(|reader| reader.controlled_values(node, role)),
            cardinality: self.cardinality(name, node, role),
            indexing: self.indexing(node),
            mappings: self.targets(node),
            match_regex: match_regex.map(|(_, text)| text.to_owned()),
            pattern: match_regex.and_then(|(node, text)| self.pattern(name, node, text)),
            members: is_compound.then(Arc::default),
        }
    }

    fn data_type(&mut self, name: &str, property: &Node) -> DataType {
        let (key, stated) = match self.field(property, "data_type") {
            // Hyrax says that here, and puts the datatype in `range`.
            Some("array" | "string") => ("range", self.field(property, "range")),
            Some(iri) => ("data_type", Some(iri)),
            // Hyrax also does so with no `data_type`, where Surfliner names a class.
            None => {
                let range = property.get("range").and_then(Node::text);
                (
                    "range",
                    range.filter(|iri| DataType::new(iri).xsd_name().is_some()),
                )
            }
        };
        let Some(stated) = stated else {
            self.report_doubtful_datatype(name, property.get("range").or(property.get("type")));
            return DataType::default();
        };
        self.report_doubtful_datatype(name, property.get(key));
        DataType::new(stated)
    }

    fn report_doubtful_datatype(&mut self, name: &str, node: Option<&Node>) {
        let Some((node, iri)) = node.zip(node.and_then(Node::text)) else {
            return;
        };
        let stated = DataType::new(iri);
        let reason = match stated.probably_meant() {
            Some(meant) => format!("did you mean {}?", meant.iri()),
            None if stated.is_unknown_to_xsd() => "XSD has no such type".to_owned(),
            None => return,
        };
        let message =
            format!("the datatype {iri:.200} of \"{name:.200}\" is not checked; {reason}");
        self.report(&codes::DOUBTFUL_DATATYPE, node, message);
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

    fn match_regex<'a>(&mut self, property: &'a Node) -> Option<(&'a Node, &'a str)> {
        let validations = property.get("validations")?;
        self.map(validations, "validations", &["match_regex"])?;
        let text = self.field(validations, "match_regex")?;
        Some((validations.get("match_regex")?, text))
    }

    fn pattern(&mut self, name: &str, node: &Node, text: &str) -> Option<Arc<Pattern>> {
        let pattern = self.patterns.get(text);
        let (code, verdict, why) = match &pattern {
            Err(Unusable::Malformed(why)) => (&codes::PATTERN, "cannot be used", why),
            Err(Unusable::Unsupported(why)) => (&codes::PATTERN_NOT_RUN, "is not checked", why),
            Ok(usable) => match &usable.warning {
                Some(why) => (
                    &codes::PATTERN_MAY_DIFFER,
                    "may not mean what was meant",
                    why,
                ),
                None => return pattern.ok(),
            },
        };
        let message = format!("the match_regex of \"{name:.200}\" {verdict}: {why}");
        self.report(code, node, message);
        pattern.ok()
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
