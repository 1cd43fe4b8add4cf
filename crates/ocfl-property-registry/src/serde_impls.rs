//! The serde forms that cannot be derived.

use ocfl_ext_core::json::{Map, Value};
use serde::de::{Deserialize, Deserializer, Error as _};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::{
    Constraint, Definition, Definitions, ItemType, Outcome, Pattern, PropertyRegistry, Type, read,
};

/// As the text which they display as and parse from.
macro_rules! as_text {
    ($($name:ty),+) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = String::deserialize(deserializer)?;
                text.parse().map_err(D::Error::custom)
            }
        }
    )+};
}

as_text!(Type, ItemType, Constraint, Pattern);

/// Writes what [`Definition::to_json`] gives.
impl Serialize for Definition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

/// From the form that the registry stores. What would be an error there is one here.
impl<'de> Deserialize<'de> for Definition {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = Value::deserialize(deserializer)?;
        read::definition(&json).map_err(|error| D::Error::custom(error.message()))
    }
}

/// Writes what [`Definitions::to_json`] gives.
impl Serialize for Definitions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

/// From the form that the registry stores. What would be an error there is one here.
impl<'de> Deserialize<'de> for Definitions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = Map::deserialize(deserializer)?;
        read::definitions(&json).map_err(|error| D::Error::custom(error.message()))
    }
}

/// As its [`Definitions`].
impl Serialize for PropertyRegistry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.definitions().serialize(serializer)
    }
}

/// `changed`, and then its public fields but `definitions`.
impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Outcome", 5)?;
        fields.serialize_field("changed", &self.changed())?;
        fields.serialize_field("added", &self.added)?;
        fields.serialize_field("now_required", &self.now_required)?;
        fields.serialize_field("mends", &self.mends)?;
        fields.serialize_field("findings", &self.findings)?;
        fields.end()
    }
}
