//! Reading single values, and reporting those of the wrong shape.

use std::collections::HashSet;

use super::Reader;
use crate::codes;
use crate::yaml::{Kind, Node};

/// The default label: `date_created` becomes `Date Created`.
pub(super) fn label(name: &str) -> String {
    let words: Vec<_> = name.split(['_', ' ']).map(capitalised).collect();
    words.join(" ")
}

fn capitalised(word: &str) -> String {
    let mut chars = word.chars();
    match chars.next() {
        Some(first) => first.to_uppercase().chain(chars).collect(),
        None => String::new(),
    }
}

impl Reader {
    pub(super) fn invalid(&mut self, node: &Node, what: &str, wanted: &str) {
        let message = format!("{what} must be {wanted}");
        self.report(&codes::INVALID_VALUE, node, message);
    }

    /// Checks that `node` is a map, or null, with no other keys than `keys`.
    pub(super) fn map<'a>(
        &mut self,
        node: &'a Node,
        what: &str,
        keys: &[&str],
    ) -> Option<&'a Node> {
        if !self.is_map(node, what) {
            return None;
        }
        self.known_keys(node, keys);
        Some(node)
    }

    pub(super) fn is_map(&mut self, node: &Node, what: &str) -> bool {
        let is_map = matches!(node.kind, Kind::Map(_) | Kind::Null);
        if !is_map {
            self.invalid(node, what, "a mapping");
        }
        is_map
    }

    pub(super) fn known_keys(&mut self, map: &Node, keys: &[&str]) {
        for (key, name, value) in map.entries() {
            if !keys.contains(&name) && !value.is_null() {
                self.gather(&codes::UNKNOWN_KEY, "unknown keys are ignored", key, name);
            }
        }
    }

    fn text<'a>(&mut self, node: &'a Node, what: &str) -> Option<&'a str> {
        let text = node.text();
        if text.is_none() {
            self.invalid(node, what, "text");
        }
        text
    }

    pub(super) fn field<'a>(&mut self, map: &'a Node, key: &str) -> Option<&'a str> {
        self.text(map.get(key)?, key)
    }

    pub(super) fn owned_field(&mut self, map: &Node, key: &str) -> Option<String> {
        self.field(map, key).map(str::to_owned)
    }

    /// A boolean, in any of the spellings that Ruby's YAML has.
    pub(super) fn flag(&mut self, map: &Node, key: &str) -> Option<bool> {
        let node = map.get(key)?;
        match node.text().map(str::to_ascii_lowercase).as_deref() {
            Some("true" | "yes" | "on") => Some(true),
            Some("false" | "no" | "off") => Some(false),
            _ => {
                self.leniently(|reader| reader.invalid(node, key, "true or false"));
                None
            }
        }
    }

    /// The texts of a list, without repeats.
    pub(super) fn names(&mut self, node: Option<&Node>, what: &str) -> Vec<String> {
        let mut seen = HashSet::new();
        let mut names = Vec::new();
        for (_, name) in self.texts(node, what) {
            if seen.insert(name) {
                names.push(name.to_owned());
            }
        }
        names
    }

    /// A list of texts, or one text, each with its node.
    pub(super) fn texts<'a>(
        &mut self,
        node: Option<&'a Node>,
        what: &str,
    ) -> Vec<(&'a Node, &'a str)> {
        let Some(node) = node else {
            return Vec::new();
        };
        let what = format!("each value of {what}");
        let mut texts = Vec::new();
        for item in node.items() {
            if let Some(text) = self.text(item, &what) {
                texts.push((item, text));
            }
        }
        texts
    }

    /// Text that Samvera's profiles may key by class or language.
    pub(super) fn prose(&mut self, map: &Node, key: &str) -> Option<String> {
        let mut node = map.get(key)?;
        if let Kind::Map(_) = node.kind {
            self.gather(
                &codes::CONTEXT_TEXT,
                "only one text is taken where these are keyed by class or language",
                node,
                key,
            );
            let first = node
                .entries()
                .map(|(_, _, text)| text)
                .find(|text| !text.is_null());
            node = node.get("default").or(node.get("en")).or(first)?;
        }
        self.text(node, key).map(str::to_owned)
    }

    pub(super) fn display_label(&mut self, name: &str, map: &Node) -> String {
        self.prose(map, "display_label")
            .unwrap_or_else(|| label(name))
    }
}
