//! Turns anything that serde can serialize into a [`Value`], with its keys in order.

use serde::ser::{self, Serialize};

use super::number::{self, SPELLED_NUMBER};
use super::{Map, Value};
use crate::ParseError;

/// What becomes of a `None`.
#[derive(Clone, Copy)]
pub(super) enum Nones {
    AsNull,
    LeftOut,
}

/// Gives no value for a `None` that is left out.
#[derive(Clone, Copy)]
pub(super) struct Serializer(pub Nones);

type Serialized = Result<Option<Value>, ParseError>;

impl ser::Error for ParseError {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::new(message.to_string())
    }
}

/// An enum's variant with content is an object with one member, as in serde_json.
fn in_variant(variant: Option<&str>, content: Value) -> Serialized {
    Ok(Some(match variant {
        Some(name) => Map::from_iter([(name, content)]).into(),
        None => content,
    }))
}

macro_rules! integers {
    ($($method:ident($integer:ty)),+) => {$(
        fn $method(self, number: $integer) -> Serialized {
            Ok(Some(Value::Number(number.to_string().parse()?)))
        }
    )+};
}

impl Serializer {
    fn items(self, variant: Option<&'static str>) -> Items {
        Items {
            serializer: self,
            variant,
            items: Vec::new(),
        }
    }

    fn members(self, variant: Option<&'static str>) -> Members {
        Members {
            serializer: self,
            variant,
            members: Map::new(),
            key: String::new(),
        }
    }
}

impl ser::Serializer for Serializer {
    type Ok = Option<Value>;
    type Error = ParseError;
    type SerializeSeq = Items;
    type SerializeTuple = Items;
    type SerializeTupleStruct = Items;
    type SerializeTupleVariant = Items;
    type SerializeMap = Members;
    type SerializeStruct = Members;
    type SerializeStructVariant = Members;

    integers!(
        serialize_i8(i8),
        serialize_i16(i16),
        serialize_i32(i32),
        serialize_i64(i64)
    );
    integers!(
        serialize_u8(u8),
        serialize_u16(u16),
        serialize_u32(u32),
        serialize_u64(u64)
    );
    integers!(serialize_i128(i128), serialize_u128(u128));

    fn serialize_bool(self, flag: bool) -> Serialized {
        Ok(Some(flag.into()))
    }

    fn serialize_f32(self, number: f32) -> Serialized {
        Ok(Some(Value::Number(format!("{number:?}").parse()?)))
    }

    fn serialize_f64(self, number: f64) -> Serialized {
        Value::try_from(number).map(Some)
    }

    fn serialize_char(self, c: char) -> Serialized {
        Ok(Some(c.to_string().into()))
    }

    fn serialize_str(self, text: &str) -> Serialized {
        Ok(Some(text.into()))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Serialized {
        Ok(Some(bytes.iter().map(|byte| u32::from(*byte)).collect()))
    }

    fn serialize_none(self) -> Serialized {
        match self.0 {
            Nones::AsNull => Ok(Some(Value::Null)),
            Nones::LeftOut => Ok(None),
        }
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Serialized {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Serialized {
        Ok(Some(Value::Null))
    }

    fn serialize_unit_struct(self, _: &'static str) -> Serialized {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Serialized {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Serialized {
        if name != SPELLED_NUMBER {
            return value.serialize(self);
        }
        match number::asking_for_spelling(|| value.serialize(self))? {
            Some(Value::String(spelling)) => Ok(Some(Value::Number(spelling.parse()?))),
            other => Ok(other),
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Serialized {
        let mut members = self.members(None);
        members.add(variant.to_owned(), value)?;
        members.finish()
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Items, ParseError> {
        Ok(self.items(None))
    }

    fn serialize_tuple(self, _: usize) -> Result<Items, ParseError> {
        Ok(self.items(None))
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Items, ParseError> {
        Ok(self.items(None))
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Items, ParseError> {
        Ok(self.items(Some(variant)))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Members, ParseError> {
        Ok(self.members(None))
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Members, ParseError> {
        Ok(self.members(None))
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Members, ParseError> {
        Ok(self.members(Some(variant)))
    }
}

pub(super) struct Items {
    serializer: Serializer,
    variant: Option<&'static str>,
    items: Vec<Value>,
}

impl ser::SerializeSeq for Items {
    type Ok = Option<Value>;
    type Error = ParseError;

    fn serialize_element<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), ParseError> {
        if let Some(item) = item.serialize(self.serializer)? {
            self.items.push(item);
        }
        Ok(())
    }

    fn end(self) -> Serialized {
        in_variant(self.variant, self.items.into())
    }
}

/// A tuple's items are known by their places, so a `None` there keeps its own.
macro_rules! tuples {
    ($($kind:ident::$method:ident),+) => {$(
        impl ser::$kind for Items {
            type Ok = Option<Value>;
            type Error = ParseError;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), ParseError> {
                self.items.push(item.serialize(self.serializer)?.unwrap_or(Value::Null));
                Ok(())
            }

            fn end(self) -> Serialized {
                ser::SerializeSeq::end(self)
            }
        }
    )+};
}

tuples!(
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field
);

pub(super) struct Members {
    serializer: Serializer,
    variant: Option<&'static str>,
    members: Map,
    /// Of the map entry whose value comes next.
    key: String,
}

impl Members {
    fn add<T: Serialize + ?Sized>(&mut self, key: String, value: &T) -> Result<(), ParseError> {
        let in_key = |why| ParseError::new(format!("{key}: {why}"));
        let Some(value) = value.serialize(self.serializer).map_err(in_key)? else {
            return Ok(());
        };
        if self.members.contains_key(&key) {
            return Err(ParseError::new(format!("duplicate key \"{key}\"")));
        }
        self.members.insert(key, value);
        Ok(())
    }

    fn finish(self) -> Serialized {
        in_variant(self.variant, self.members.into())
    }
}

impl ser::SerializeMap for Members {
    type Ok = Option<Value>;
    type Error = ParseError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), ParseError> {
        match key.serialize(self.serializer)? {
            Some(key @ (Value::String(_) | Value::Number(_) | Value::Bool(_))) => {
                self.key = key.to_plain_text();
                Ok(())
            }
            _ => Err(ParseError::new("a key must be text, a number or a boolean")),
        }
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), ParseError> {
        let key = std::mem::take(&mut self.key);
        self.add(key, value)
    }

    fn end(self) -> Serialized {
        self.finish()
    }
}

macro_rules! structs {
    ($($kind:ident),+) => {$(
        impl ser::$kind for Members {
            type Ok = Option<Value>;
            type Error = ParseError;

            fn serialize_field<T>(&mut self, key: &'static str, value: &T) -> Result<(), ParseError>
            where
                T: Serialize + ?Sized,
            {
                self.add(key.to_owned(), value)
            }

            fn end(self) -> Serialized {
                self.finish()
            }
        }
    )+};
}

structs!(SerializeStruct, SerializeStructVariant);
