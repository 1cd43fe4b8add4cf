//! Reading a property's vocabulary, in Surfliner's form and in that of Hyrax's members.

use super::declarations::Declaration;
use super::property::Role;
use super::{Reader, values};
use crate::yaml::Node;
use crate::{ControlledValue, ControlledValues};

const VALUE_KEYS: &[&str] = &["name", "display_label", "iri", "id", "value", "label"];

impl Reader {
    pub(super) fn controlled_values(&mut self, property: &Node, role: Role) -> ControlledValues {
        let (sources, list) = match property.get("controlled_values") {
            Some(node) => {
                self.map(node, "controlled_values", &["sources", "values", "format"]);
                (node.get("sources"), node.get("values"))
            }
            None if role == Role::Member => (property.get("authority"), property.get("values")),
            None => (None, None),
        };
        let mut sources = self.names(sources, "sources");
        // That is how Hyrax says that there are none.
        sources.retain(|source| source != "null");
        let mut values = Vec::new();
        for entry in list.map(Declaration::all_in).unwrap_or_default() {
            values.extend(self.controlled_value(entry));
        }
        ControlledValues { sources, values }
    }

    fn controlled_value(&mut self, entry: Declaration<'_>) -> Option<ControlledValue> {
        let Declaration { key, body, .. } = entry;
        if let Some(text) = body.text() {
            return Some(ControlledValue {
                name: key.text()?.to_owned(),
                display_label: text.to_owned(),
                iri: None,
            });
        }
        let what = "a controlled value";
        self.map(body, what, VALUE_KEYS)?;
        let iri = self.field(body, "iri");
        let stated = ["name", "id", "value"]
            .iter()
            .find_map(|key| self.field(body, key));
        let label = self
            .prose(body, "display_label")
            .or_else(|| self.prose(body, "label"));
        let name = match stated.or(key.text()).or(iri).or(label.as_deref()) {
            Some(name) => name.to_owned(),
            None => {
                self.invalid(key, what, "given a name or an iri");
                return None;
            }
        };
        Some(ControlledValue {
            display_label: label.unwrap_or_else(|| values::label(&name)),
            iri: iri.map(str::to_owned),
            name,
        })
    }
}
