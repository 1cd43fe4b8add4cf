//! From YAML nodes to a profile.

mod pattern;
mod property;
mod values;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use serde::Serialize;

use self::pattern::Patterns;
use crate::problem::Place;
use crate::yaml::{self, Kind, Node};
use crate::{Class, Code, Mapping, Problem, Profile, Property, Severity, codes, encoding};

/// The largest profile that is read, in bytes.
pub const MAX_BYTES: usize = 8 << 20;

const PROFILE_KEYS: &[&str] = &[
    "m3_version",
    "classes",
    "mappings",
    "properties",
    "profile",
    "contexts",
];
const CLASS_KEYS: &[&str] = &["name", "display_label", "schema_uri", "contexts"];
const MAPPING_KEYS: &[&str] = &["name", "display_label", "iri"];

/// How many names one gathered warning lists.
const MAX_GATHERED_NAMES: usize = 20;

/// A profile, together with everything that is wrong with it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parsed {
    /// The profile, unless a problem is an error.
    pub profile: Option<Profile>,
    /// The problems, in the order of the file.
    pub problems: Vec<Problem>,
}

impl Profile {
    /// Reads a profile in UTF-8 or UTF-16, and reports all its problems at once.
    ///
    /// ```
    /// # use houndstooth_m3::Profile;
    /// let parsed = Profile::parse(b"m3_version: 1.0");
    /// assert!(parsed.profile.is_none());
    /// assert_eq!((parsed.problems[0].line, parsed.problems[0].code.id), (1, "M003"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parse(bytes: &[u8]) -> Parsed {
        let mut reader = Reader::default();
        let mut profile = None;
        match document(bytes, &mut reader.problems) {
            Ok(document) => profile = reader.profile(&document),
            Err(problem) => reader.problems.push(problem),
        }
        let problems = reader.into_problems();
        let is_error = |problem: &Problem| problem.code.severity == Severity::Error;
        if problems.iter().any(is_error) {
            profile = None;
        }
        Parsed { profile, problems }
    }
}

fn document(bytes: &[u8], warnings: &mut Vec<Problem>) -> Result<Rc<Node>, Problem> {
    if bytes.len() > MAX_BYTES {
        return Err(yaml::over_limit(Place::START, "8 MiB"));
    }
    yaml::parse(&encoding::decode(bytes)?, warnings)
}

/// A class, a mapping or a property as the file has it.
struct Declaration<'a> {
    name: &'a str,
    /// The node that a problem points at: its key, or in a list the item itself.
    key: &'a Node,
    body: &'a Node,
}

#[derive(Default)]
struct Reader {
    problems: Vec<Problem>,
    /// Warnings that are given once per file: the first place, and the names involved.
    gathered: BTreeMap<(&'static Code, &'static str), (Place, Vec<String>)>,
    /// Each declared mapping, with its IRI if it has one.
    mapping_iris: HashMap<String, Option<Arc<str>>>,
    patterns: Patterns,
}

impl Reader {
    fn report(&mut self, code: &'static Code, node: &Node, message: String) {
        self.problems.push(node.place.problem(code, message));
    }

    /// Adds `name` to the one warning that lists all such names.
    fn gather(&mut self, code: &'static Code, what: &'static str, node: &Node, name: &str) {
        let (_, names) = self
            .gathered
            .entry((code, what))
            .or_insert((node.place, Vec::new()));
        let name = format!("{name:.100}");
        if names.contains(&name) {
            return;
        }
        if names.len() < MAX_GATHERED_NAMES {
            names.push(name);
        } else if names.len() == MAX_GATHERED_NAMES {
            names.push("…".to_owned());
        }
    }

    fn into_problems(mut self) -> Vec<Problem> {
        for ((code, what), (place, names)) in self.gathered {
            let message = format!("{what}: {}", names.join(", "));
            self.problems.push(place.problem(code, message));
        }
        // A fault in an anchored node is met again through each of its aliases.
        self.problems.sort();
        self.problems.dedup();
        self.problems
    }

    fn profile(&mut self, document: &Node) -> Option<Profile> {
        self.map(document, "a profile", PROFILE_KEYS)?;
        let m3_version = self.version(document);
        let mut classes = self.classes(document);
        let mappings = self.mappings(document);
        let properties = self.properties(document, &mut classes);
        Some(Profile {
            m3_version: m3_version?,
            classes,
            mappings,
            properties,
        })
    }

    /// Reads the properties and adds each to its classes, declaring those that are missing.
    fn properties(&mut self, document: &Node, classes: &mut Vec<Class>) -> Vec<Arc<Property>> {
        let mut positions = HashMap::new();
        for (position, class) in classes.iter().enumerate() {
            positions.insert(class.name.clone(), position);
        }
        let mut properties = Vec::new();
        let mut defined = HashSet::new();
        let declarations = self.declarations(document, "properties", property::KEYS);
        for Declaration { name, key, body } in declarations {
            let property = Arc::new(self.property(name, body));
            for class in &property.available_on {
                if !positions.contains_key(class) {
                    let what = "classes that are used but not declared";
                    self.gather(&codes::UNDECLARED, what, key, class);
                    positions.insert(class.clone(), classes.len());
                    classes.push(Class {
                        name: class.clone(),
                        display_label: values::label(class),
                        properties: Vec::new(),
                    });
                }
                let position = positions[class];
                if !defined.insert((position, name)) {
                    self.report(&codes::DEFINED_TWICE, key, defined_twice(name, class));
                }
                classes[position].properties.push(property.clone());
            }
            properties.push(property);
        }
        properties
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
        let mut classes = Vec::new();
        let mut names = HashSet::new();
        for Declaration { name, key, body } in self.declarations(document, "classes", CLASS_KEYS) {
            if !names.insert(name) {
                let message = format!("the class \"{name}\" is declared twice");
                self.report(&codes::DEFINED_TWICE, key, message);
            }
            classes.push(Class {
                name: name.to_owned(),
                display_label: self.display_label(name, body),
                properties: Vec::new(),
            });
        }
        classes
    }

    fn mappings(&mut self, document: &Node) -> Vec<Mapping> {
        let mut mappings = Vec::new();
        let declarations = self.declarations(document, "mappings", MAPPING_KEYS);
        for Declaration { name, key, body } in declarations {
            let Some(iri) = self.field(body, "iri") else {
                let message = format!("the mapping \"{name}\" has no iri, and is ignored");
                self.report(&codes::MAPPING_WITHOUT_IRI, key, message);
                self.mapping_iris.entry(name.to_owned()).or_default();
                // Samvera's profiles refer to a mapping by its key, and use `name` as a label.
                if let Some(key) = key.text() {
                    self.mapping_iris.entry(key.to_owned()).or_default();
                }
                continue;
            };
            let earlier = self.mapping_iris.insert(name.to_owned(), Some(iri.into()));
            if earlier.flatten().is_some() {
                let message = format!("the mapping \"{name}\" is declared twice");
                self.report(&codes::DEFINED_TWICE, key, message);
            }
            mappings.push(Mapping {
                name: name.to_owned(),
                display_label: self.display_label(name, body),
                iri: iri.to_owned(),
            });
        }
        mappings
    }

    /// The entries of a section, which is a map or a list. Each may have the given `keys`.
    fn declarations<'a>(
        &mut self,
        document: &'a Node,
        section: &str,
        keys: &[&str],
    ) -> Vec<Declaration<'a>> {
        let Some(node) = document.get(section) else {
            return Vec::new();
        };
        let mut entries = Vec::new();
        match node.kind {
            Kind::Map(_) => {
                for (key, name, body) in node.entries() {
                    entries.push(Declaration { name, key, body });
                }
            }
            Kind::List(_) => {
                for body in node.items() {
                    entries.push(Declaration {
                        name: "",
                        key: body,
                        body,
                    });
                }
            }
            _ => self.invalid(node, section, "a mapping or a list"),
        }

        let what = format!("an entry of {section}");
        let mut named = Vec::new();
        for mut entry in entries {
            if self.map(entry.body, &what, keys).is_none() {
                continue;
            }
            if let Some(name) = self.field(entry.body, "name") {
                entry.name = name;
            }
            if entry.name.is_empty() {
                self.invalid(entry.key, &what, "given a name");
            } else {
                named.push(entry);
            }
        }
        named
    }
}

fn defined_twice(property: &str, class: &str) -> String {
    format!("the property \"{property:.200}\" is defined twice for the class {class:.200}")
}
