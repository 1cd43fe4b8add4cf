//! Counting versions by the values of one property.

use std::collections::{BTreeMap, BTreeSet};

use ocfl_ext_core::Result;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use serde::Serialize;

use super::search::searchable;
use crate::Archive;
use crate::property_registry::PropertyRegistry;

/// Counts versions for each value of a property, from [`Archive::tally`].
///
/// As in a comparison, a registered default counts as the value, and each item of an array does.
#[derive(Clone, Debug)]
pub struct Tally {
    name: KeyPath,
    registry: Option<PropertyRegistry>,
    /// By the value as JSON.
    counts: BTreeMap<String, ValueCount>,
}

/// How many versions have one value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ValueCount {
    /// `null` stands for none.
    pub value: Value,
    /// The number of versions.
    pub count: u64,
}

impl Archive {
    /// Starts counting by the values of `name`.
    ///
    /// # Errors
    /// [`Error::Refused`](crate::Error::Refused) if `name` is not registered, or is being renamed.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let mut tally = archive.tally("shelf".parse()?)?;
    /// for found in archive.find(&Query::new(), &Scan::new())?.depending_on("shelf".parse()?) {
    ///     tally.add(&found?.properties);
    /// }
    /// let counts = tally.into_counts();
    /// assert_eq!((&counts[0].value, counts[0].count), (&Value::Null, 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn tally(&self, name: KeyPath) -> Result<Tally> {
        let registry = PropertyRegistry::open(self.root())?;
        if let Some(registry) = &registry {
            searchable(&name, registry)?;
        }
        Ok(Tally {
            name,
            registry,
            counts: BTreeMap::new(),
        })
    }
}

impl Tally {
    /// Counts a version with these properties.
    pub fn add(&mut self, properties: &Map) {
        self.add_many(properties, 1);
    }

    pub(super) fn name(&self) -> &KeyPath {
        &self.name
    }

    pub(super) fn add_many(&mut self, properties: &Map, versions: u64) {
        let mut properties = properties.clone();
        if let Some(registry) = &self.registry {
            registry.apply_defaults(&mut properties);
        }
        let values = match properties.get_path(&self.name).map(Value::items) {
            None | Some([]) => &[Value::Null],
            Some(items) => items,
        };
        let mut seen = BTreeSet::new();
        for value in values {
            let key = value.to_string();
            if seen.insert(key.clone()) {
                let first = || ValueCount {
                    value: value.clone(),
                    count: 0,
                };
                self.counts.entry(key).or_insert_with(first).count += versions;
            }
        }
    }

    /// Whether no version has been counted.
    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// The most frequent value first.
    pub fn into_counts(self) -> Vec<ValueCount> {
        let mut counts: Vec<_> = self.counts.into_values().collect();
        counts.sort_by_key(|counted| std::cmp::Reverse(counted.count));
        counts
    }
}
