//! The serde forms that cannot be derived.

use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Class, DataType, Problem, Profile, Property, Violation};

/// `m3_version`, `classes` (each only `name`, `display_label` and `iri`), `mappings`,
/// `properties`, `contexts`, `sections` and `groupings`.
impl Serialize for Profile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let classes: Vec<_> = self.classes().iter().map(ClassNames::of).collect();
        let properties: Vec<_> = self.properties().collect();
        let mut fields = serializer.serialize_struct("Profile", 7)?;
        fields.serialize_field("m3_version", self.m3_version())?;
        fields.serialize_field("classes", &classes)?;
        fields.serialize_field("mappings", self.mappings())?;
        fields.serialize_field("properties", &properties)?;
        fields.serialize_field("contexts", self.contexts())?;
        fields.serialize_field("sections", self.sections())?;
        fields.serialize_field("groupings", self.groupings())?;
        fields.end()
    }
}

#[derive(Serialize)]
struct ClassNames<'a> {
    name: &'a str,
    display_label: &'a str,
    iri: Option<&'a str>,
}

impl<'a> ClassNames<'a> {
    fn of(class: &'a Class) -> Self {
        Self {
            name: &class.name,
            display_label: &class.display_label,
            iri: class.iri.as_deref(),
        }
    }
}

/// Its name as `class`, and its `properties`.
impl Serialize for Class {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let properties: Vec<_> = self.properties().collect();
        let mut fields = serializer.serialize_struct("Class", 2)?;
        fields.serialize_field("class", &self.name)?;
        fields.serialize_field("properties", &properties)?;
        fields.end()
    }
}

/// What was resolved, with `solr_fields` in the place of `indexing`. `members` is null unless it is
/// a compound, and `whole_value_regex` is null unless a pattern is checked.
impl Serialize for Property {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let members: Option<Vec<_>> = self.is_compound().then(|| self.members().collect());
        let mut fields = serializer.serialize_struct("Property", 17)?;
        fields.serialize_field("name", &self.name)?;
        fields.serialize_field("display_label", &self.display_label)?;
        fields.serialize_field("cardinality", &self.cardinality)?;
        fields.serialize_field("data_type", &self.data_type)?;
        fields.serialize_field("mappings", &TargetsByIri(self))?;
        fields.serialize_field("solr_fields", &self.solr_fields())?;
        fields.serialize_field("available_on", &self.available_on)?;
        fields.serialize_field("definition", &self.definition)?;
        fields.serialize_field("usage_guidelines", &self.usage_guidelines)?;
        fields.serialize_field("requirement", &self.requirement)?;
        fields.serialize_field("match_regex", &self.match_regex())?;
        fields.serialize_field("whole_value_regex", &self.whole_value_regex())?;
        fields.serialize_field("controlled_values", &self.controlled_values)?;
        fields.serialize_field("contexts", &self.contexts)?;
        fields.serialize_field("section", &self.section)?;
        fields.serialize_field("grouping", &self.grouping)?;
        fields.serialize_field("members", &members)?;
        fields.end()
    }
}

struct TargetsByIri<'a>(&'a Property);

impl Serialize for TargetsByIri<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.mappings())
    }
}

/// Written as its [IRI](DataType::iri).
impl Serialize for DataType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.iri())
    }
}

impl<'de> Deserialize<'de> for DataType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let iri = String::deserialize(deserializer)?;
        Ok(Self::new(&iri))
    }
}

/// `code`, `severity`, `line`, `column`, `message` and `help`.
impl Serialize for Problem {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Problem", 6)?;
        fields.serialize_field("code", self.code.id)?;
        fields.serialize_field("severity", &self.code.severity)?;
        fields.serialize_field("line", &self.line)?;
        fields.serialize_field("column", &self.column)?;
        fields.serialize_field("message", &self.message)?;
        fields.serialize_field("help", self.code.help)?;
        fields.end()
    }
}

/// `code`, `severity`, `property`, `message` and `help`.
impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Violation", 5)?;
        fields.serialize_field("code", self.code.id)?;
        fields.serialize_field("severity", &self.code.severity)?;
        fields.serialize_field("property", &self.property)?;
        fields.serialize_field("message", &self.message)?;
        fields.serialize_field("help", self.code.help)?;
        fields.end()
    }
}
