//! Reading single values, and reporting those of the wrong shape.

use super::Reader;
use crate::codes;
use crate::yaml::{Kind, Node};

/// The default label: `date_created` becomes `Date Created`.
pub(super) fn label(name: &str) -> String {
    let capitalised = |word: &str| {
        let mut chars = word.chars();
        chars
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(chars)
            .collect::<String>()
    };
    name.split(['_', ' '])
        .map(capitalised)
        .collect::<Vec<_>>()
        .join(" ")
}

impl Reader {
    pub(super) fn invalid<T>(&mut self, node: &Node, what: &str, wanted: &str) -> Option<T> {
        self.report(
            &codes::INVALID_VALUE,
            node,
            format!("{what} must be {wanted}"),
        );
        None
    }

    /// Checks that `node` is a map, or null, with no other keys than `keys`.
    pub(super) fn map<'a>(
        &mut self,
        node: &'a Node,
        what: &str,
        keys: &[&str],
    ) -> Option<&'a Node> {
        if !matches!(node.kind, Kind::Map(_) | Kind::Null) {
            return self.invalid(node, what, "a mapping");
        }
        for (key, name, _) in node
            .entries()
            .filter(|(_, name, value)| !keys.contains(name) && !value.is_null())
        {
            self.gather(&codes::UNKNOWN_KEY, "unknown keys are ignored", key, name);
        }
        Some(node)
    }

    fn text<'a>(&mut self, node: &'a Node, what: &str) -> Option<&'a str> {
        node.text().or_else(|| self.invalid(node, what, "text"))
    }

    pub(super) fn field<'a>(&mut self, map: &'a Node, key: &str) -> Option<&'a str> {
        self.text(map.get(key)?, key)
    }

    /// A list of texts, or one text, each with its node.
    pub(super) fn texts<'a>(
        &mut self,
        node: Option<&'a Node>,
        what: &str,
    ) -> Vec<(&'a Node, &'a str)> {
        let items = node.map(Node::items).unwrap_or_default();
        items
            .into_iter()
            .filter_map(|item| Some((item, self.text(item, &format!("each value of {what}"))?)))
            .collect()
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
