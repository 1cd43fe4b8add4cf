//! The values that a property may have.

use serde::{Deserialize, Serialize};

/// How Surfliner's IRI for a value that states none begins. The property and the value follow.
const DEFAULT_IRI: &str = "about:surfliner_schema/controlled_values/";

/// A property's vocabulary. Both lists are empty if it takes any value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ControlledValues {
    /// Outside authorities. They are never asked, so values are not checked against them.
    pub sources: Vec<String>,
    /// The values that the profile lists. If there are any, no other is accepted.
    pub values: Vec<ControlledValue>,
}

/// One listed value. A record gives its name or its IRI.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ControlledValue {
    /// The name for records.
    pub name: String,
    /// The name for people.
    pub display_label: String,
    /// Its IRI, if the profile states one.
    pub iri: Option<String>,
}

impl ControlledValues {
    pub(crate) fn accepts(&self, property: &str, text: &str) -> bool {
        let default_start = format!("{DEFAULT_IRI}{property}/");
        let is_meant = |value: &ControlledValue| match &value.iri {
            _ if value.name == text => true,
            Some(iri) => iri == text,
            None => text.strip_prefix(&default_start) == Some(&value.name),
        };
        self.values.is_empty() || self.values.iter().any(is_meant)
    }
}
