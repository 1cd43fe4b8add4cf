//! A property, with defaults filled in and references resolved.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::pattern::Pattern;
use crate::{Context, ControlledValues, DataType};

/// An attribute of one or more classes, or a member of a compound.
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
    /// The names of the contexts to which it is limited. With none, it always exists.
    pub contexts: Vec<String>,
    /// The name of its [`Section`](crate::Section).
    pub section: Option<String>,
    /// The name of its [`Grouping`](crate::Grouping).
    pub grouping: Option<String>,
    /// The datatype of its values, unless it [is a compound](Self::is_compound).
    pub data_type: DataType,
    /// Its `range` as written. Hyrax gives the datatype there.
    pub range: Option<String>,
    /// Hyrax's `multi_value` as written. The cardinality takes it into account.
    pub multi_value: Option<bool>,
    /// The values that it may have.
    pub controlled_values: ControlledValues,
    /// How many values it has.
    pub cardinality: Cardinality,
    /// How it is indexed.
    pub indexing: Vec<Indexing>,
    pub(crate) mappings: Vec<(Arc<str>, Vec<String>)>,
    pub(crate) match_regex: Option<String>,
    /// What `match_regex` compiles to, if it can be run.
    pub(crate) pattern: Option<Arc<Pattern>>,
    /// `None` unless it is a compound.
    pub(crate) members: Option<Arc<Available>>,
}

impl Property {
    /// The pattern that must be found in each value, as it was written for Ruby.
    pub fn match_regex(&self) -> Option<&str> {
        self.match_regex.as_deref()
    }

    /// A pattern in the syntax of the `regex` crate that matches, as a whole, the values in which
    /// [`match_regex`](Self::match_regex) is found. `None` if there is none, or it cannot be run.
    pub fn whole_value_regex(&self) -> Option<&str> {
        self.pattern.as_deref().map(Pattern::whole_value)
    }

    /// Whether its values are objects: Hyrax's `type: hash`.
    pub fn is_compound(&self) -> bool {
        self.members.is_some()
    }

    /// The members of a compound. One without any takes every object.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &Self> {
        let members = match &self.members {
            Some(members) => members.chosen.as_slice(),
            None => &[],
        };
        members.iter().map(|member| &**member)
    }

    /// The member with this name.
    pub fn member(&self, name: &str) -> Option<&Self> {
        self.members().find(|member| member.name == name)
    }

    fn exists_in(&self, contexts: &[&Context]) -> bool {
        let is_its_own = |context: &&Context| self.contexts.contains(&context.name);
        self.contexts.is_empty() || contexts.iter().any(is_its_own)
    }

    /// The [IRI](crate::Mapping::iri) of each mapping, with the IRIs of the corresponding properties there.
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

/// The properties of a class, or the members of a compound.
#[derive(Clone, Debug, Default)]
pub(crate) struct Available {
    /// Those of every context.
    pub all: Vec<Arc<Property>>,
    /// Those that exist in the chosen contexts, one for each name.
    pub chosen: Vec<Arc<Property>>,
}

impl Available {
    pub fn add(&mut self, property: &Arc<Property>) {
        self.all.push(property.clone());
        if property.contexts.is_empty() {
            self.chosen.push(property.clone());
        }
    }

    pub fn in_contexts(&self, contexts: &[&Context]) -> Self {
        let mut chosen = Vec::new();
        let mut positions = HashMap::new();
        for entry in self.all.iter().filter(|entry| entry.exists_in(contexts)) {
            let mut property = entry.clone();
            if let Some(members) = &entry.members {
                let members = members.in_contexts(contexts);
                Arc::make_mut(&mut property).members = Some(Arc::new(members));
            }
            match positions.get(&entry.name) {
                None => {
                    positions.insert(&entry.name, chosen.len());
                    chosen.push(property);
                }
                Some(&position) if !entry.contexts.is_empty() => chosen[position] = property,
                Some(_) => {}
            }
        }
        Self {
            all: self.all.clone(),
            chosen,
        }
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
