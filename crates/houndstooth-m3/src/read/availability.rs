//! Giving each property to its classes, or to its compounds.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::declarations::Declaration;
use super::{Reader, values};
use crate::property::Available;
use crate::yaml::{self, Kind, Node};
use crate::{Class, Context, Profile, Property, codes};

const MAX_PLACEMENTS: usize = 1_000_000;

/// What a property's `available_on` says.
#[derive(Default)]
pub(super) struct Availability {
    pub classes: Vec<String>,
    pub contexts: Vec<String>,
    /// The keys of the compounds of which it is a member.
    pub compounds: Vec<String>,
}

/// A property that is read, but not given to anything yet.
struct Entry<'a> {
    declaration: Declaration<'a>,
    availability: Availability,
    property: Arc<Property>,
}

impl<'a> Entry<'a> {
    /// How members refer to it, if it is a compound that can have some.
    fn compound_key(&self) -> Option<&'a str> {
        let Declaration { name, key, .. } = self.declaration;
        let has_members = self.property.is_compound() && self.availability.compounds.is_empty();
        has_members.then(|| key.text().unwrap_or(name))
    }
}

impl Reader {
    /// Reads the properties, and declares the classes and contexts that they use and `profile` lacks.
    pub(super) fn add_properties(&mut self, document: &Node, profile: &mut Profile) {
        let mut entries = self.entries(document);
        self.report_clashes(&entries);
        self.attach_members(&mut entries);
        self.attach_to_classes(&entries, &mut profile.classes);
        self.declare_contexts(&entries, &mut profile.contexts);
        profile.properties = entries.into_iter().map(|entry| entry.property).collect();
    }

    fn entries<'a>(&mut self, document: &'a Node) -> Vec<Entry<'a>> {
        let mut entries = Vec::new();
        for declaration in self.keyed_list(document, "properties") {
            let Declaration { name, key, body } = declaration;
            let availability = self.availability(body);
            if !name.is_empty() {
                entries.push(Entry {
                    declaration,
                    property: Arc::new(self.property(name, body, &availability)),
                    availability,
                });
            } else if !availability.classes.is_empty() || !availability.compounds.is_empty() {
                // Without either it is a template, which is read wherever it is merged.
                self.invalid(key, "an entry of properties", "given a name");
            }
        }
        entries
    }

    fn availability(&mut self, property: &Node) -> Availability {
        let mut availability = Availability::default();
        let mut classes = property.get("available_on");
        if let Some(node) = classes
            && let Kind::Map(_) = node.kind
        {
            self.known_keys(node, &["class", "context", "properties"]);
            self.leniently(|reader| {
                availability.contexts = reader.names(node.get("context"), "context");
                availability.compounds = reader.names(node.get("properties"), "properties");
            });
            classes = node.get("class");
        }
        // A member is wherever its compounds are, whatever classes it names.
        if availability.compounds.is_empty() {
            availability.classes = self.names(classes, "available_on");
        }
        availability
    }

    fn report_clashes(&mut self, entries: &[Entry<'_>]) {
        let mut defined = HashSet::new();
        let mut placements = 0;
        for entry in entries {
            let Declaration { name, key, .. } = entry.declaration;
            let (kind, owners) = match &entry.availability {
                Availability {
                    classes, compounds, ..
                } if compounds.is_empty() => ("class", classes),
                Availability { compounds, .. } => ("compound", compounds),
            };
            let mut contexts: Vec<_> = entry.availability.contexts.iter().map(Some).collect();
            if contexts.is_empty() {
                contexts.push(None);
            }
            placements += owners.len().saturating_mul(contexts.len());
            if placements > MAX_PLACEMENTS {
                let limit = "1,000,000 pairs of a class and a context";
                return self.problems.push(yaml::over_limit(key.place, limit));
            }
            for owner in owners {
                for &context in &contexts {
                    if !defined.insert((name, kind, owner, context)) {
                        let message = defined_twice(name, kind, owner, context);
                        self.report(&codes::DEFINED_TWICE, key, message);
                    }
                }
            }
        }
    }

    fn attach_members(&mut self, entries: &mut [Entry<'_>]) {
        let mut members = HashMap::new();
        for key in entries.iter().filter_map(Entry::compound_key) {
            members.insert(key, Arc::<Available>::default());
        }
        for entry in entries.iter() {
            for compound in &entry.availability.compounds {
                if let Some(members) = members.get_mut(compound.as_str()) {
                    Arc::make_mut(members).add(&entry.property);
                } else {
                    let what = "members are ignored where their parent is no compound (type: hash)";
                    self.gather(&codes::UNDECLARED, what, entry.declaration.key, compound);
                }
            }
        }
        for entry in entries {
            if let Some(key) = entry.compound_key() {
                Arc::make_mut(&mut entry.property).members = members.get(key).cloned();
            }
        }
    }

    fn attach_to_classes(&mut self, entries: &[Entry<'_>], classes: &mut Vec<Class>) {
        let mut positions = HashMap::new();
        for (position, class) in classes.iter().enumerate() {
            positions.insert(class.name.clone(), position);
        }
        for entry in entries {
            for class in &entry.availability.classes {
                if !positions.contains_key(class) {
                    let what = "classes that are used but not declared";
                    self.gather(&codes::UNDECLARED, what, entry.declaration.key, class);
                    positions.insert(class.clone(), classes.len());
                    classes.push(Class {
                        name: class.clone(),
                        display_label: values::label(class),
                        iri: None,
                        properties: Available::default(),
                    });
                }
                classes[positions[class]].properties.add(&entry.property);
            }
        }
    }

    fn declare_contexts(&mut self, entries: &[Entry<'_>], contexts: &mut Vec<Context>) {
        let mut known: HashSet<_> = contexts
            .iter()
            .map(|context| context.name.clone())
            .collect();
        for entry in entries {
            for context in &entry.availability.contexts {
                if known.insert(context.clone()) {
                    let what = "contexts that are used but not declared";
                    self.gather(&codes::UNDECLARED, what, entry.declaration.key, context);
                    contexts.push(Context {
                        name: context.clone(),
                        display_label: values::label(context),
                    });
                }
            }
        }
    }
}

fn defined_twice(property: &str, kind: &str, owner: &str, context: Option<&String>) -> String {
    let message =
        format!("the property \"{property:.200}\" is defined twice for the {kind} {owner:.200}");
    match context {
        Some(context) => format!("{message} in the context {context:.200}"),
        None => message,
    }
}
