//! Reading what a profile declares beside its properties.

use std::collections::HashSet;

use super::Reader;
use crate::property::Available;
use crate::yaml::{Kind, Node};
use crate::{Class, Context, Grouping, Mapping, Section, codes};

const CLASS_KEYS: &[&str] = &["name", "display_label", "iri", "schema_uri", "contexts"];
const MAPPING_KEYS: &[&str] = &["name", "display_label", "iri"];
const LABEL_KEYS: &[&str] = &["name", "display_label"];
const GROUPING_KEYS: &[&str] = &["name", "display_label", "definition", "usage_guidelines"];

/// An entry of a keyed list, which is a map or a list, as the file has it.
#[derive(Clone, Copy)]
pub(super) struct Declaration<'a> {
    /// Its `name`, or else its key. It is empty for an item of a list that has none.
    pub name: &'a str,
    /// The node that a problem points at: its key, or in a list the item itself.
    pub key: &'a Node,
    pub body: &'a Node,
}

impl Reader {
    pub(super) fn classes(&mut self, document: &Node) -> Vec<Class> {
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
                iri: self.leniently(|reader| reader.owned_field(body, "iri")),
                properties: Available::default(),
            });
        }
        classes
    }

    pub(super) fn mappings(&mut self, document: &Node) -> Vec<Mapping> {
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

    pub(super) fn contexts(&mut self, document: &Node) -> Vec<Context> {
        let mut contexts = Vec::new();
        for Declaration { name, body, .. } in self.declarations(document, "contexts", LABEL_KEYS) {
            contexts.push(Context {
                name: name.to_owned(),
                display_label: self.display_label(name, body),
            });
        }
        contexts
    }

    pub(super) fn sections(&mut self, document: &Node) -> Vec<Section> {
        let mut sections = Vec::new();
        for Declaration { name, body, .. } in self.declarations(document, "sections", LABEL_KEYS) {
            sections.push(Section {
                name: name.to_owned(),
                display_label: self.display_label(name, body),
            });
        }
        sections
    }

    pub(super) fn groupings(&mut self, document: &Node) -> Vec<Grouping> {
        let mut groupings = Vec::new();
        for Declaration { name, body, .. } in
            self.declarations(document, "groupings", GROUPING_KEYS)
        {
            groupings.push(Grouping {
                name: name.to_owned(),
                display_label: self.display_label(name, body),
                definition: self.prose(body, "definition"),
                usage_guidelines: self.prose(body, "usage_guidelines"),
            });
        }
        groupings
    }

    /// The entries of a keyed list, which must have names and may have the given `keys`.
    fn declarations<'a>(
        &mut self,
        document: &'a Node,
        list: &str,
        keys: &[&str],
    ) -> Vec<Declaration<'a>> {
        let mut named = Vec::new();
        for entry in self.keyed_list(document, list) {
            self.known_keys(entry.body, keys);
            if entry.name.is_empty() {
                self.invalid(entry.key, &format!("an entry of {list}"), "given a name");
            } else {
                named.push(entry);
            }
        }
        named
    }

    pub(super) fn keyed_list<'a>(
        &mut self,
        document: &'a Node,
        list: &str,
    ) -> Vec<Declaration<'a>> {
        let Some(node) = document.get(list) else {
            return Vec::new();
        };
        if node.text().is_some() {
            self.invalid(node, list, "a mapping or a list");
            return Vec::new();
        }
        let what = format!("an entry of {list}");
        let mut entries = Vec::new();
        for mut entry in Declaration::all_in(node) {
            if self.is_map(entry.body, &what) {
                entry.name = self.field(entry.body, "name").unwrap_or(entry.name);
                entries.push(entry);
            }
        }
        entries
    }
}

impl<'a> Declaration<'a> {
    /// The entries of a map or a list, before any `name` is read.
    pub fn all_in(node: &'a Node) -> Vec<Self> {
        let mut entries = Vec::new();
        if let Kind::Map(_) = node.kind {
            for (key, name, body) in node.entries() {
                entries.push(Self { name, key, body });
            }
        } else {
            for body in node.items() {
                entries.push(Self {
                    name: "",
                    key: body,
                    body,
                });
            }
        }
        entries
    }
}
