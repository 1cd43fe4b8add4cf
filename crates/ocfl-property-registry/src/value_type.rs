//! The types that a property can have.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::Value;

/// The JSON type of a property. As text and in serde it is `string`, `array of number` and so on.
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
    /// An object whose members are defined in [`properties`](crate::Definition::properties).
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

impl ItemType {
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        match name {
            "string" => Some(Self::String),
            "number" => Some(Self::Number),
            "boolean" => Some(Self::Boolean),
            _ => None,
        }
    }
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
    /// The inverse of [`name`](Self::name). An array holds strings until `itemType` says otherwise.
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        match name {
            "object" => Some(Self::Object),
            "array" => Some(Self::Array(ItemType::String)),
            _ => ItemType::from_name(name).map(Self::from),
        }
    }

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
        match self {
            Self::String => Ok(text.into()),
            Self::Number => trimmed.parse().map(Value::Number),
            Self::Boolean => match trimmed.to_ascii_lowercase().as_str() {
                "true" | "yes" | "y" | "1" => Ok(true.into()),
                "false" | "no" | "n" | "0" => Ok(false.into()),
                _ => Err(ParseError::new(format!(
                    "\"{text}\" is not a boolean; write true or false"
                ))),
            },
            Self::Array(_) if !trimmed.starts_with('[') => {
                Ok(Value::Array(vec![self.element().convert(text)?]))
            }
            Self::Array(_) => self.convert_json(text, r#"["a", "b"]"#),
            Self::Object => {
                let example = r#"{"name": "value"}; to set one member, write parent.name"#;
                self.convert_json(text, example)
            }
        }
    }

    /// A stored value as one of this type, if nothing is lost: `"10"` and `10`, `"yes"` and
    /// `true`, a value and an array of it alone. `"007"` is no number, since that would drop its zeros.
    pub fn convert_exactly(self, value: &Value) -> Option<Value> {
        match (self, value) {
            (Self::Array(_), _) => {
                let convert_item = |item| self.element().convert_item(item);
                value.items().iter().map(convert_item).collect()
            }
            (Self::Object, _) => value.as_object().map(|_| value.clone()),
            _ => match value.items() {
                [only] => self.convert_item(only),
                _ => None,
            },
        }
    }

    fn convert_item(self, item: &Value) -> Option<Value> {
        match (self, item) {
            (_, Value::Null | Value::Array(_) | Value::Object(_)) => None,
            (Self::Number, _) => item.to_plain_text().parse().ok().map(Value::Number),
            _ => self.convert(&item.to_plain_text()).ok(),
        }
    }

    fn convert_json(self, text: &str, example: &str) -> Result<Value, ParseError> {
        let name = self.name();
        if let Ok(value) = text.trim().parse::<Value>()
            && value.type_name() == name
        {
            return Ok(value);
        }
        let message = format!("\"{text}\" is not a JSON {name} such as {example}");
        Err(ParseError::new(message))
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

impl FromStr for Type {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if let Some(item) = text.strip_prefix("array of ") {
            return item.parse().map(Self::Array);
        }
        match Self::from_name(text) {
            Some(Self::Array(_)) | None => Err(not_a_type(text)),
            Some(named) => Ok(named),
        }
    }
}

fn not_a_type(text: &str) -> ParseError {
    let choices = "string, number, boolean, object, or for instance array of string";
    ParseError::new(format!("\"{text}\" is not a type; write {choices}"))
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Type::from(*self).fmt(f)
    }
}

impl FromStr for ItemType {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::from_name(text).ok_or_else(|| {
            let choices = "string, number or boolean";
            ParseError::new(format!("\"{text}\" is not an item type; write {choices}"))
        })
    }
}
