//! What the registry says about a property.

use ocfl_ext_core::json::{KeyPath, Map, Value};

use crate::Type;

/// The definition of one property.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Definition {
    /// What the property means.
    pub description: String,
    /// The type of its values.
    pub value_type: Type,
    /// Further limits on its values, in prose. They are shown, not enforced.
    pub constraints: Option<String>,
    /// Whether it must be present; for a nested property, wherever its parent is.
    pub required: bool,
    /// The value that readers assume when it is absent. It is never stored with a version.
    pub default: Option<Value>,
    /// The members of an object.
    pub properties: Definitions,
    /// The stored definition is too faulty to say what a value should look like.
    pub(crate) unclear: bool,
}

impl Definition {
    /// An optional property without constraints or default.
    pub fn new(description: impl Into<String>, value_type: Type) -> Self {
        Self {
            description: description.into(),
            value_type,
            constraints: None,
            required: false,
            default: None,
            properties: Definitions::default(),
            unclear: false,
        }
    }

    pub(crate) fn is_array(&self) -> bool {
        matches!(self.value_type, Type::Array(_))
    }

    pub(crate) fn without_members(&self) -> Self {
        Self {
            properties: Definitions::default(),
            ..self.clone()
        }
    }

    /// The definition as the registry stores it.
    pub fn to_json(&self) -> Map {
        let mut map = Map::from_iter([
            ("description", self.description.as_str().into()),
            ("type", self.value_type.name().into()),
        ]);
        if let Type::Array(_) = self.value_type {
            map.insert("itemType", self.value_type.element().name());
        }
        if let Some(constraints) = &self.constraints {
            map.insert("constraints", constraints.as_str());
        }
        map.insert("required", self.required);
        if let Some(default) = &self.default {
            map.insert("default", default.clone());
        }
        if self.value_type == Type::Object || !self.properties.is_empty() {
            map.insert("properties", self.properties.to_json());
        }
        map
    }
}

/// Definitions by name, in the order of the registry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Definitions(pub(crate) Vec<(String, Definition)>);

impl Definitions {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The definition of `name`.
    pub fn get(&self, name: &str) -> Option<&Definition> {
        self.iter()
            .find(|(other, _)| *other == name)
            .map(|(_, definition)| definition)
    }

    pub(crate) fn get_mut(&mut self, name: &str) -> Option<&mut Definition> {
        let (_, definition) = self.0.iter_mut().find(|(other, _)| other == name)?;
        Some(definition)
    }

    /// Adds or replaces the definition of `name`.
    pub fn insert(&mut self, name: impl Into<String>, definition: Definition) {
        let name = name.into();
        match self.get_mut(&name) {
            Some(old) => *old = definition,
            None => self.0.push((name, definition)),
        }
    }

    /// The names and definitions at this level.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Definition)> {
        self.0
            .iter()
            .map(|(name, definition)| (name.as_str(), definition))
    }

    /// The definitions at every level, each parent before its members.
    pub fn flatten(&self) -> Vec<(KeyPath, &Definition)> {
        let mut all = Vec::new();
        for (name, definition) in self.iter() {
            flatten_into(KeyPath::new(name), definition, &mut all);
        }
        all
    }

    /// The definitions as the registry stores them.
    pub fn to_json(&self) -> Map {
        self.iter()
            .map(|(name, definition)| (name, definition.to_json().into()))
            .collect()
    }
}

pub(crate) fn flatten_into<'a>(
    path: KeyPath,
    definition: &'a Definition,
    all: &mut Vec<(KeyPath, &'a Definition)>,
) {
    all.push((path.clone(), definition));
    for (name, member) in definition.properties.iter() {
        flatten_into(path.child(name), member, all);
    }
}
