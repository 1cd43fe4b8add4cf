//! A profile, with defaults filled in and references resolved. All lists keep the order of the file.

use std::sync::Arc;

use regex::Regex;
use serde::{Deserialize, Serialize};

use crate::DataType;

/// A Houndstooth metadata profile.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(crate) m3_version: String,
    pub(crate) classes: Vec<Class>,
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

    /// The mappings that have an IRI.
    pub fn mappings(&self) -> &[Mapping] {
        &self.mappings
    }

    /// The mapping with this name.
    pub fn mapping(&self, name: &str) -> Option<&Mapping> {
        self.mappings.iter().find(|mapping| mapping.name == name)
    }

    /// Every property entry. Entries for different classes may share a name.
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
    pub(crate) properties: Vec<Arc<Property>>,
}

impl Class {
    /// The properties that are available on this class.
    pub fn properties(&self) -> impl ExactSizeIterator<Item = &Property> {
        self.properties.iter().map(|property| &**property)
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

/// An attribute of one or more classes.
#[derive(Clone, Debug)]
pub struct Property {
    /// The key under which a record holds it.
    pub name: String,
    /// The name for people.
    pub display_label: String,
    /// What it means.
    pub definition: Option<String>,
    /// How to fill it in.
    pub usage_guidelines: Option<String>,
    /// Advice on whether to fill it in. Unlike the cardinality, it is not enforced.
    pub requirement: Option<String>,
    /// The names of the classes that have it.
    pub available_on: Vec<String>,
    /// The datatype of its values.
    pub data_type: DataType,
    /// How many values it has.
    pub cardinality: Cardinality,
    /// How it is indexed.
    pub indexing: Vec<Indexing>,
    pub(crate) mappings: Vec<(Arc<str>, Vec<String>)>,
    pub(crate) pattern: Option<Arc<Regex>>,
}

impl Property {
    /// The pattern that must be found in each value.
    pub fn match_regex(&self) -> Option<&str> {
        self.pattern.as_deref().map(Regex::as_str)
    }

    /// The [IRI](Mapping::iri) of each mapping, with the IRIs of the corresponding properties there.
    pub fn mappings(&self) -> impl ExactSizeIterator<Item = (&str, &[String])> {
        self.mappings
            .iter()
            .map(|(iri, targets)| (&**iri, targets.as_slice()))
    }

    /// The names of the Solr fields that its [`indexing`](Self::indexing) asks for. The type
    /// letter in their suffixes is always `s`, the only one that is specified.
    pub fn solr_fields(&self) -> Vec<String> {
        self.indexing
            .iter()
            .map(|indexing| format!("{}{}", self.name, indexing.solr_suffix()))
            .collect()
    }
}

/// How many values a property has. It displays as `exactly_one` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cardinality {
    /// `{minimum: 1, maximum: 1}`
    ExactlyOne,
    /// `{minimum: 1}`
    OneOrMore,
    /// `{maximum: 1}`
    ZeroOrOne,
    /// The default.
    ZeroOrMore,
}

impl Cardinality {
    pub(crate) fn closest_to(minimum: u64, maximum: u64) -> Self {
        match (minimum, maximum) {
            (0, 0 | 1) => Self::ZeroOrOne,
            (0, _) => Self::ZeroOrMore,
            (_, 0 | 1) => Self::ExactlyOne,
            (_, _) => Self::OneOrMore,
        }
    }

    /// Whether there must be a value.
    pub fn is_required(self) -> bool {
        matches!(self, Self::ExactlyOne | Self::OneOrMore)
    }

    /// Whether there may be several.
    pub fn is_repeatable(self) -> bool {
        matches!(self, Self::OneOrMore | Self::ZeroOrMore)
    }
}

/// A way to index a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Indexing {
    /// `displayable`
    Displayable,
    /// `facetable`
    Facetable,
    /// `searchable`
    Searchable,
    /// `sortable`
    Sortable,
    /// `stored_searchable`
    StoredSearchable,
    /// `stored_sortable`
    StoredSortable,
    /// `symbol`
    Symbol,
    /// `fulltext_searchable`
    FulltextSearchable,
}

impl Indexing {
    fn solr_suffix(self) -> &'static str {
        match self {
            Self::Displayable => "_tsm",
            Self::Facetable => "_tim",
            Self::Searchable => "_sim",
            Self::Sortable => "_si",
            Self::StoredSearchable => "_ssim",
            Self::StoredSortable => "_tsi",
            Self::Symbol => "_tsim",
            Self::FulltextSearchable => "_tsimv",
        }
    }
}
