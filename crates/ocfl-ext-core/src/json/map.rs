//! JSON objects that keep the order of their keys.

use std::collections::HashMap;
use std::fmt;
use std::ops::Index;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::serializer::{Nones, Serializer};
use super::{KeyPath, Value};
use crate::{Error, ParseError, Refusal, Result};

/// Up to this many keys, comparing them one by one is faster than hashing.
const UNINDEXED: usize = 24;

/// A JSON object. Keys are unique and stay in the order of insertion, which `==` ignores.
#[derive(Clone, Default)]
pub struct Map {
    entries: Vec<(String, Value)>,
    #[expect(
        clippy::box_collection,
        reason = "few maps have an index, and every value pays for its size"
    )]
    index: Option<Box<HashMap<String, usize>>>,
}

impl Map {
    /// An empty object.
    pub fn new() -> Self {
        Self::default()
    }

    /// The fields of a struct, or the entries of a map, in their order.
    ///
    /// `None` is left out at every depth, since a `null` would remove the property when it is
    /// recorded. Only in a tuple does it keep its place. [`Value::Null`] stays.
    ///
    /// ```
    /// # use ocfl_ext_core::json::Map;
    /// #[derive(serde::Serialize, serde::Deserialize, Debug, PartialEq)]
    /// struct Facts { shelf: String, deaccessioned: Option<String> }
    ///
    /// let facts = Facts { shelf: "B12".into(), deaccessioned: None };
    /// let map = Map::from_serialize(&facts)?;
    /// assert_eq!(map.to_string(), r#"{"shelf":"B12"}"#);
    /// assert_eq!(map.deserialize_into::<Facts>()?, facts);
    /// # Ok::<(), ocfl_ext_core::ParseError>(())
    /// ```
    ///
    /// # Errors
    /// If `data` is neither, or has what JSON cannot hold, such as a number that is not finite.
    pub fn from_serialize<T: Serialize + ?Sized>(data: &T) -> Result<Self, ParseError> {
        match data
            .serialize(Serializer(Nones::LeftOut))?
            .unwrap_or(Value::Null)
        {
            Value::Object(map) => Ok(map),
            other => Err(ParseError::new(format!(
                "expected a struct or a map, found {}",
                other.describe()
            ))),
        }
    }

    /// The members as a struct or a map of your own.
    ///
    /// # Errors
    /// If they do not fit `T`.
    pub fn deserialize_into<T: DeserializeOwned>(&self) -> Result<T, ParseError> {
        serde_json::from_str(&self.to_string()).map_err(|error| {
            // The place is in a text that the caller never sees.
            let place = format!(" at line {} column {}", error.line(), error.column());
            ParseError::new(error.to_string().trim_end_matches(&place))
        })
    }

    /// Whether `key` is there.
    pub fn contains_key(&self, key: &str) -> bool {
        self.position(key).is_some()
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &str> {
        self.iter().map(|(key, _)| key)
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn position(&self, key: &str) -> Option<usize> {
        match &self.index {
            Some(index) => index.get(key).copied(),
            None => self.entries.iter().position(|(name, _)| name == key),
        }
    }

    fn reindex(&mut self) {
        let positions = self
            .entries
            .iter()
            .enumerate()
            .map(|(at, (key, _))| (key.clone(), at));
        self.index = (self.entries.len() > UNINDEXED).then(|| Box::new(positions.collect()));
    }

    /// The value of `key`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.position(key).map(|at| &self.entries[at].1)
    }

    /// The value of `key`, to change.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Value> {
        self.position(key).map(|at| &mut self.entries[at].1)
    }

    /// Sets `key`, which keeps its place if it was there, and returns the old value.
    pub fn insert(&mut self, key: impl Into<String>, value: impl Into<Value>) -> Option<Value> {
        let (key, value) = (key.into(), value.into());
        if let Some(old) = self.get_mut(&key) {
            return Some(std::mem::replace(old, value));
        }
        self.push_new(key, value);
        None
    }

    pub(super) fn push_new(&mut self, key: String, value: Value) {
        if let Some(index) = &mut self.index {
            index.insert(key.clone(), self.entries.len());
        }
        self.entries.push((key, value));
        if self.index.is_none() && self.entries.len() > UNINDEXED {
            self.reindex();
        }
    }

    /// Removes `key` and returns its value. The other keys keep their order.
    pub fn remove(&mut self, key: &str) -> Option<Value> {
        let removed = self.position(key)?;
        let (_, value) = self.entries.remove(removed);
        if let Some(index) = &mut self.index {
            index.remove(key);
            if removed < self.entries.len() {
                for position in index.values_mut() {
                    *position -= usize::from(*position > removed);
                }
            }
        }
        Some(value)
    }

    /// The keys and values, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.entries
            .iter()
            .map(|(key, value)| (key.as_str(), value))
    }

    /// The value that `path` leads to through nested objects.
    pub fn get_path(&self, path: &KeyPath) -> Option<&Value> {
        let (parents, key) = path.split_last();
        let mut map = self;
        for parent in parents {
            map = map.get(parent)?.as_object()?;
        }
        map.get(key)
    }

    /// Sets the value at `path`, adding the objects that lead to it, and returns the old value.
    ///
    /// # Errors
    /// [`Error::Refused`] if a value on the way is not an object. It is left as it is.
    pub fn insert_path(&mut self, path: &KeyPath, value: Value) -> Result<Option<Value>> {
        let (parents, key) = path.split_last();
        let mut map = self;
        for parent in parents {
            let at = map.position(parent).unwrap_or_else(|| {
                map.push_new(parent.clone(), Self::new().into());
                map.len() - 1
            });
            map = match &mut map.entries[at].1 {
                Value::Object(inner) => inner,
                other => {
                    let message = format!(
                        "cannot set {path}: \"{parent}\" is {}, not an object. Unset it first",
                        other.describe()
                    );
                    return Err(Error::Refused(Refusal::InvalidRequest, message));
                }
            };
        }
        Ok(map.insert(key, value))
    }

    /// Removes the value at `path` and returns it. An object that becomes empty stays.
    pub fn remove_path(&mut self, path: &KeyPath) -> Option<Value> {
        let (parents, key) = path.split_last();
        self.inner_mut(parents)?.remove(key)
    }

    /// Gives the value at `path` another key, in the same place. Returns `false`, and changes
    /// nothing, if there is no such value or `new_key` is taken.
    pub fn rename_path(&mut self, path: &KeyPath, new_key: &str) -> bool {
        let (parents, key) = path.split_last();
        let Some(map) = self.inner_mut(parents) else {
            return false;
        };
        let (Some(at), None) = (map.position(key), map.position(new_key)) else {
            return false;
        };
        new_key.clone_into(&mut map.entries[at].0);
        map.reindex();
        true
    }

    fn inner_mut(&mut self, keys: &[String]) -> Option<&mut Self> {
        let mut map = self;
        for key in keys {
            map = map.get_mut(key)?.as_object_mut()?;
        }
        Some(map)
    }

    /// Every value that is not an object with members, with the path that leads to it.
    pub fn leaves(&self) -> Vec<(KeyPath, &Value)> {
        fn collect<'a>(path: KeyPath, value: &'a Value, leaves: &mut Vec<(KeyPath, &'a Value)>) {
            match value {
                Value::Object(members) if !members.is_empty() => {
                    for (key, member) in members {
                        collect(path.child(key), member, leaves);
                    }
                }
                _ => leaves.push((path, value)),
            }
        }
        let mut leaves = Vec::new();
        for (key, value) in self {
            collect(KeyPath::new(key), value, &mut leaves);
        }
        leaves
    }

    /// The bytes to store: indented, with a final newline.
    ///
    /// # Errors
    /// [`Error::Rejected`] if they are over a limit, and so could not be read back.
    pub fn to_stored_bytes(&self) -> Result<Vec<u8>> {
        let bytes = format!("{self:#}\n").into_bytes();
        let read_back = super::parse(&bytes);
        if read_back.has_errors() {
            Err(Error::Rejected(read_back.findings))
        } else {
            Ok(bytes)
        }
    }
}

impl PartialEq for Map {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .all(|(key, value)| other.get(key) == Some(value))
    }
}

impl Eq for Map {}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl fmt::Display for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::value::write_object(f, 0, self)
    }
}

impl<K: Into<String>> Extend<(K, Value)> for Map {
    fn extend<I: IntoIterator<Item = (K, Value)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Into<String>> FromIterator<(K, Value)> for Map {
    fn from_iter<I: IntoIterator<Item = (K, Value)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl FromStr for Map {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.parse()? {
            Value::Object(map) => Ok(map),
            other => Err(ParseError::new(format!(
                "expected a JSON object, found {}",
                other.describe()
            ))),
        }
    }
}

impl IntoIterator for Map {
    type Item = (String, Value);
    type IntoIter = std::vec::IntoIter<(String, Value)>;

    fn into_iter(self) -> Self::IntoIter {
        self.entries.into_iter()
    }
}

/// `null` if there is no such key.
impl Index<&str> for Map {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        self.get(key).unwrap_or(&Value::Null)
    }
}

/// The keys and values of a borrowed [`Map`], in order.
#[derive(Clone, Debug)]
pub struct Members<'a>(std::slice::Iter<'a, (String, Value)>);

impl<'a> Iterator for Members<'a> {
    type Item = (&'a str, &'a Value);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key.as_str(), value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for Members<'_> {}

impl<'a> IntoIterator for &'a Map {
    type Item = (&'a str, &'a Value);
    type IntoIter = Members<'a>;

    fn into_iter(self) -> Members<'a> {
        Members(self.entries.iter())
    }
}
