//! From YAML nodes to a profile.

mod property;
mod values;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use regex::Regex;

use crate::problem::Place;
use crate::yaml::{self, Kind, Node};
use crate::{Class, Code, Mapping, Problem, Profile, Severity, codes};

/// The largest profile that is read, in bytes.
pub const MAX_BYTES: usize = 8 << 20;

/// A profile, together with everything that is wrong with it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The profile, unless a problem is an error.
    pub profile: Option<Profile>,
    /// The problems, in the order of the file.
    pub problems: Vec<Problem>,
}

impl Profile {
    /// Reads a profile in UTF-8 or UTF-16, and reports all its problems at once.
    pub fn parse(bytes: &[u8]) -> Parsed {
        let mut reader = Reader::default();
        let document = match bytes.len() {
            ..=MAX_BYTES => {
                yaml::decode(bytes).and_then(|text| yaml::parse(&text, &mut reader.problems))
            }
            _ => Err(Place::START.problem(&codes::LIMIT, "the profile is over the limit of 8 MiB")),
        };
        let profile = document
            .map_err(|problem| reader.problems.push(problem))
            .ok()
            .and_then(|document| reader.profile(&document));
        let problems = reader.into_problems();
        Parsed {
            profile: profile.filter(|_| {
                problems
                    .iter()
                    .all(|problem| problem.code.severity != Severity::Error)
            }),
            problems,
        }
    }
}

#[derive(Default)]
struct Reader {
    problems: Vec<Problem>,
    /// Warnings that are given once per file: the first place, and the names involved.
    gathered: BTreeMap<(&'static Code, &'static str), (Place, Vec<String>)>,
    /// Each declared mapping, with its IRI if it has one.
    mapping_iris: HashMap<String, Option<Arc<str>>>,
    patterns: HashMap<String, Result<Arc<Regex>, (&'static Code, String)>>,
    large_patterns: usize,
}

impl Reader {
    fn report(&mut self, code: &'static Code, node: &Node, message: String) {
        self.problems.push(node.place.problem(code, message));
    }

    fn gather(&mut self, code: &'static Code, what: &'static str, node: &Node, name: &str) {
        let (_, names) = self
            .gathered
            .entry((code, what))
            .or_insert((node.place, Vec::new()));
        let name = format!("{name:.100}");
        if names.len() <= 20 && !names.contains(&name) {
            names.push(if names.len() < 20 {
                name
            } else {
                "…".to_owned()
            });
        }
    }

    fn into_problems(mut self) -> Vec<Problem> {
        let gathered = self.gathered.into_iter();
        self.problems
            .extend(gathered.map(|((code, what), (place, names))| {
                place.problem(code, format!("{what}: {}", names.join(", ")))
            }));
        // A fault in an anchored node is met again through each of its aliases.
        self.problems.sort();
        self.problems.dedup();
        self.problems
    }

    fn profile(&mut self, document: &Node) -> Option<Profile> {
        self.map(
            document,
            "a profile",
            &[
                "m3_version",
                "classes",
                "mappings",
                "properties",
                "profile",
                "contexts",
            ],
        )?;
        let m3_version = self.version(document);
        let mut classes = self.classes(document);
        let mappings = self.mappings(document);
        let mut positions: HashMap<_, _> = classes
            .iter()
            .enumerate()
            .map(|(at, class)| (class.name.clone(), at))
            .collect();
        let (mut properties, mut taken) = (Vec::new(), HashSet::new());
        for (name, key, node) in self.keyed_list(document, "properties", property::KEYS) {
            let property = Arc::new(self.property(name, node));
            for class in &property.available_on {
                let at = *positions.entry(class.clone()).or_insert(classes.len());
                if at == classes.len() {
                    self.gather(
                        &codes::UNDECLARED,
                        "classes that are used but not declared",
                        key,
                        class,
                    );
                    classes.push(Class {
                        name: class.clone(),
                        display_label: values::label(class),
                        properties: Vec::new(),
                    });
                }
                if !taken.insert((at, name)) {
                    self.report(&codes::DEFINED_TWICE, key, format!("the property \"{name:.200}\" is defined twice for the class {class:.200}"));
                }
                classes[at].properties.push(property.clone());
            }
            properties.push(property);
        }
        Some(Profile {
            m3_version: m3_version?,
            classes,
            mappings,
            properties,
        })
    }

    fn version(&mut self, document: &Node) -> Option<String> {
        let node = document.get("m3_version");
        let message = match node.map(|node| &node.kind) {
            None => "m3_version is missing".to_owned(),
            Some(Kind::Text {
                text,
                quoted: false,
            }) if text.parse::<f64>().is_ok() => {
                format!("m3_version is the number {text}, but must be a string: quote it")
            }
            Some(Kind::Text { text, .. }) if text.starts_with("1.0") => return Some(text.clone()),
            Some(_) => "m3_version must be a string that starts with 1.0".to_owned(),
        };
        self.report(&codes::VERSION, node.unwrap_or(document), message);
        None
    }

    fn classes(&mut self, document: &Node) -> Vec<Class> {
        let (mut classes, mut names) = (Vec::new(), HashSet::new());
        for (name, key, node) in self.keyed_list(
            document,
            "classes",
            &["name", "display_label", "schema_uri", "contexts"],
        ) {
            if !names.insert(name) {
                self.report(
                    &codes::DEFINED_TWICE,
                    key,
                    format!("the class \"{name}\" is declared twice"),
                );
            }
            classes.push(Class {
                name: name.to_owned(),
                display_label: self.display_label(name, node),
                properties: Vec::new(),
            });
        }
        classes
    }

    fn mappings(&mut self, document: &Node) -> Vec<Mapping> {
        let mut mappings = Vec::new();
        for (name, key, node) in
            self.keyed_list(document, "mappings", &["name", "display_label", "iri"])
        {
            let Some(iri) = self.field(node, "iri") else {
                self.report(
                    &codes::MAPPING_WITHOUT_IRI,
                    key,
                    format!("the mapping \"{name}\" has no iri, and is ignored"),
                );
                // Samvera's profiles refer to a mapping by its key, and use `name` as a label.
                for known in [Some(name), key.text()].into_iter().flatten() {
                    self.mapping_iris.entry(known.to_owned()).or_default();
                }
                continue;
            };
            if self
                .mapping_iris
                .insert(name.to_owned(), Some(iri.into()))
                .flatten()
                .is_some()
            {
                self.report(
                    &codes::DEFINED_TWICE,
                    key,
                    format!("the mapping \"{name}\" is declared twice"),
                );
            }
            mappings.push(Mapping {
                name: name.to_owned(),
                display_label: self.display_label(name, node),
                iri: iri.to_owned(),
            });
        }
        mappings
    }

    /// The name, the node to point at, and the body of each entry of a map or a list.
    fn keyed_list<'a>(
        &mut self,
        document: &'a Node,
        section: &str,
        keys: &[&str],
    ) -> Vec<(&'a str, &'a Node, &'a Node)> {
        let Some(list) = document.get(section) else {
            return Vec::new();
        };
        let entries: Vec<_> = match list.kind {
            Kind::Map(_) => list
                .entries()
                .map(|(key, name, body)| (key, Some(name), body))
                .collect(),
            Kind::List(_) => list
                .items()
                .into_iter()
                .map(|body| (body, None, body))
                .collect(),
            _ => self
                .invalid(list, section, "a mapping or a list")
                .unwrap_or_default(),
        };
        let what = format!("an entry of {section}");
        let named = |(key, default, body): (&'a Node, Option<&'a str>, &'a Node)| {
            self.map(body, &what, keys)?;
            let name = self
                .field(body, "name")
                .or(default)
                .filter(|name| !name.is_empty());
            Some((
                name.or_else(|| self.invalid(key, &what, "given a name"))?,
                key,
                body,
            ))
        };
        entries.into_iter().filter_map(named).collect()
    }
}
