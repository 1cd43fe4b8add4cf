//! The requirements in `rules.json`.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result};
use camino::Utf8Path;

const SPECIFICATIONS: &str = "The three extension specifications";

/// By source, and then by id.
pub struct Rules(BTreeMap<String, BTreeMap<String, String>>);

impl Rules {
    pub fn read(fixtures: &Utf8Path) -> Result<Self> {
        let text = fs::read(fixtures.join("rules.json")).context("rules.json")?;
        Ok(Self(serde_json::from_slice(&text).context("rules.json")?))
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
