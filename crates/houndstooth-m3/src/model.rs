//! A profile, with defaults filled in and references resolved. All lists keep the order of the file.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Property;
use crate::property::Available;

/// A Houndstooth metadata profile.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(crate) m3_version: String,
    pub(crate) classes: Vec<Class>,
    pub(crate) contexts: Vec<Context>,
    pub(crate) sections: Vec<Section>,
    pub(crate) groupings: Vec<Grouping>,
    pub(crate) mappings: Vec<Mapping>,
    pub(crate) properties: Vec<Arc<Property>>,
}

impl Profile {
    /// The `m3_version`.
    pub fn m3_version(&self) -> &str {
        &self.m3_version
    }

    /// The declared classes, and then those that are only used.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// The class with this name.
    pub fn class(&self, name: &str) -> Option<&Class> {
        self.classes.iter().find(|class| class.name == name)
    }

    /// The declared contexts, and then those that are only used.
    pub fn contexts(&self) -> &[Context] {
        &self.contexts
    }

    /// The context with this name.
    pub fn context(&self, name: &str) -> Option<&Context> {
        self.contexts.iter().find(|context| context.name == name)
    }

    /// The declared sections.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// The declared groupings.
    pub fn groupings(&self) -> &[Grouping] {
        &self.groupings
    }

    /// The mappings that have an IRI.
    pub fn mappings(&self) -> &[Mapping] {
        &self.mappings
    }

    /// The mapping with this name.
    pub fn mapping(&self, name: &str) -> Option<&Mapping> {
        self.mappings.iter().find(|mapping| mapping.name == name)
    }

    /// Every property entry that has a name, members of compounds included. Entries for different
    /// classes, contexts or compounds may share a name.
    pub fn properties(&self) -> impl ExactSizeIterator<Item = &Property> {
        self.properties.iter().map(|property| &**property)
    }
}

/// A kind of thing that records describe.
#[derive(Clone, Debug)]
pub struct Class {
    /// The name by which properties refer to it.
    pub name: String,
    /// The name for people.
    pub display_label: String,
    /// Its IRI.
    pub iri: Option<String>,
    pub(crate) properties: Available,
}

impl Class {
    /// The properties that are available on this class. One that is limited to a context is
    /// among them only after [`in_contexts`](Self::in_contexts).
    pub fn properties(&self) -> impl ExactSizeIterator<Item = &Property> {
        self.properties.chosen.iter().map(|property| &**property)
    }

    /// This class as it is in `contexts`. An entry for one of them replaces the entry of the same
    /// name that has no context. Between two contexts, the later entry in the file counts.
    ///
    /// ```
    /// # use houndstooth_m3::Profile;
    /// let parsed = Profile::parse(b"
    /// m3_version: '1.0'
    /// classes: { map: }
    /// contexts: { loan: }
    /// properties: { lender: { available_on: { class: [map], context: [loan] } } }
    /// ");
    /// let profile = parsed.profile.ok_or("the profile has errors")?;
    /// let map = profile.class("map").ok_or("no such class")?;
    /// let loan = profile.context("loan").ok_or("no such context")?;
    /// assert!(map.property("lender").is_none());
    /// assert!(map.in_contexts(&[loan]).property("lender").is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn in_contexts(&self, contexts: &[&Context]) -> Self {
        Self {
            properties: self.properties.in_contexts(contexts),
            ..self.clone()
        }
    }

    /// The one with this name.
    pub fn property(&self, name: &str) -> Option<&Property> {
        self.properties().find(|property| property.name == name)
    }
}

/// Another schema in which properties can be expressed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mapping {
    /// The name by which properties refer to it.
    pub name: String,
    /// The name for people.
    pub display_label: String,
    /// The IRI of that schema.
    pub iri: String,
}

/// A setting, such as one collection, in which a class has more properties or other ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Context {
    /// The name by which properties refer to it.
    pub name: String,
    /// The name for people.
    pub display_label: String,
}

/// A part of a form or a page.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Section {
    /// The name by which properties refer to it.
    pub name: String,
    /// The name for people.
    pub display_label: String,
}

/// Properties that belong together.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grouping {
    /// The name by which properties refer to it.
    pub name: String,
    /// The name for people.
    pub display_label: String,
    /// What they have in common.
    pub definition: Option<String>,
    /// How to fill them in.
    pub usage_guidelines: Option<String>,
}
