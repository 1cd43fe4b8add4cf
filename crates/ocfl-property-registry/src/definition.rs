//! What the registry says about a property.

use std::fmt;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{KeyPath, Map, Value};

/// The JSON type of a property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// Text.
    #[default]
    String,
    /// A number.
    Number,
    /// `true` or `false`.
    Boolean,
    /// An object whose members are defined in [`Definition::properties`].
    Object,
    /// A list. The specification has this type since its release 1.1.0.
    Array(ItemType),
}

/// The type of an array's items.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ItemType {
    /// Text.
    #[default]
    String,
    /// Numbers.
    Number,
    /// `true` or `false`.
    Boolean,
}

impl From<ItemType> for Type {
    fn from(item: ItemType) -> Self {
        match item {
            ItemType::String => Self::String,
            ItemType::Number => Self::Number,
            ItemType::Boolean => Self::Boolean,
        }
    }
}

impl Type {
    /// The value of `type` in the registry.
    pub fn name(self) -> &'static str {
        match self {
            Self::String => "string",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Object => "object",
            Self::Array(_) => "array",
        }
    }

    /// The type of an array's items, and any other type itself.
    pub fn element(self) -> Self {
        if let Self::Array(item) = self {
            item.into()
        } else {
            self
        }
    }

    /// Reads typed-in text as a value of this type.
    ///
    /// A string stays as it is. A boolean is `true`, `yes` or `1`, or their opposites, in any
    /// case. An object is JSON. An array is JSON, or else one item.
    ///
    /// # Errors
    /// If the text spells no such value.
    pub fn convert(self, text: &str) -> Result<Value, ParseError> {
        let trimmed = text.trim();
        let json = || {
            let example = if self == Self::Object {
                r#"{"name": "value"}; to set one member, write parent.name"#
            } else {
                r#"["a", "b"]"#
            };
            let value = trimmed
                .parse()
                .ok()
                .filter(|value: &Value| value.type_name() == self.name());
            value.ok_or_else(|| {
                ParseError::new(format!(
                    "\"{text}\" is not a JSON {} such as {example}",
                    self.name()
                ))
            })
        };
        match self {
            Self::String => Ok(text.into()),
            Self::Number => trimmed.parse().map(Value::Number),
            Self::Boolean => match trimmed.to_ascii_lowercase().as_str() {
                "true" | "yes" | "1" => Ok(true.into()),
                "false" | "no" | "0" => Ok(false.into()),
                _ => Err(ParseError::new(format!(
                    "\"{text}\" is not a boolean; write true or false"
                ))),
            },
            Self::Array(_) if !trimmed.starts_with('[') => {
                Ok(Value::Array(vec![self.element().convert(text)?]))
            }
            Self::Object | Self::Array(_) => json(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Array(_) => f.pad(&format!("array of {}", self.element())),
            _ => f.pad(self.name()),
        }
    }
}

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

    /// The definition as the registry stores it.
    pub fn to_json(&self) -> Map {
        let mut map = Map::from_iter([
            ("description", self.description.as_str().into()),
            ("type", self.value_type.name().into()),
        ]);
        if let Type::Array(_) = self.value_type {
            map.insert("itemType", self.value_type.element().name());
        }
        map.extend(
            self.constraints
                .as_deref()
                .map(|text| ("constraints", text.into())),
        );
        map.insert("required", self.required);
        map.extend(self.default.clone().map(|value| ("default", value)));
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

    /// Adds or replaces the definition of `name`.
    pub fn insert(&mut self, name: impl Into<String>, definition: Definition) {
        let name = name.into();
        match self.0.iter_mut().find(|(other, _)| *other == name) {
            Some((_, old)) => *old = definition,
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
        self.iter()
            .for_each(|(name, definition)| flatten_into(KeyPath::new(name), definition, &mut all));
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
    definition
        .properties
        .iter()
        .for_each(|(name, member)| flatten_into(path.child(name), member, all));
}
