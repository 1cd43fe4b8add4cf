//! JSON objects that keep the order of their keys.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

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
        let (_, value) = self.entries.remove(self.position(key)?);
        self.reindex();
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
        parents
            .iter()
            .try_fold(self, |map, parent| map.get(parent)?.as_object())?
            .get(key)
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
        parents
            .iter()
            .try_fold(self, |map, parent| map.get_mut(parent)?.as_object_mut())?
            .remove(key)
    }

    /// Every value that is not an object with members, with the path that leads to it.
    pub fn leaves(&self) -> Vec<(KeyPath, &Value)> {
        fn collect<'a>(path: KeyPath, value: &'a Value, leaves: &mut Vec<(KeyPath, &'a Value)>) {
            match value.as_object().filter(|map| !map.is_empty()) {
                Some(map) => map
                    .iter()
                    .for_each(|(key, inner)| collect(path.child(key), inner, leaves)),
                None => leaves.push((path, value)),
            }
        }
        let mut leaves = Vec::new();
        self.iter()
            .for_each(|(key, value)| collect(KeyPath::new(key), value, &mut leaves));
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
