//! The requirements in `rules.json`.

use std::collections::BTreeMap;

use anyhow::Result;
use camino::Utf8Path;

use crate::workspace::read_json;

const SPECIFICATIONS: &str = "The three extension specifications";

/// By source, and then by id.
pub struct Rules(BTreeMap<String, BTreeMap<String, String>>);

impl Rules {
    pub fn read(fixtures: &Utf8Path) -> Result<Self> {
        Ok(Self(read_json(&fixtures.join("rules.json"))?))
    }

    /// Each id with its text.
    pub fn iter(&self) -> impl Iterator<Item = (&String, &String)> {
        self.0.values().flatten()
    }

    pub fn is_specified(&self, id: &str) -> bool {
        let specified = self.0.get(SPECIFICATIONS);
        specified.is_some_and(|rules| rules.contains_key(id))
    }
}
