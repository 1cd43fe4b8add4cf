//! What the holder of a lease tells whoever takes it over.

use std::collections::BTreeMap;

use ocfl_ext_core::folder::is_write_record;
use ocfl_ext_core::json::{self, Map, Value};

/// Stored as one line of JSON after the first line of the lock. Paths are relative to its folder.
#[derive(Clone, Default)]
pub(super) struct Notes {
    /// The pending sidecars and the journal, by name. An earlier holder's late delete can hit
    /// those files, but not these copies as well.
    pub records: BTreeMap<String, String>,
    pub deleting: Option<Deletion>,
}

/// A delete that may be on its way.
#[derive(Clone)]
pub(super) struct Deletion {
    pub holder: String,
    pub path: String,
}

impl Notes {
    /// A lock without notes, or with some that cannot be read, has nothing to tell.
    pub fn parse(lock: &[u8]) -> Self {
        let line = lock.split(|byte| *byte == b'\n').nth(1).unwrap_or_default();
        let Some(Value::Object(notes)) = json::parse(line).value else {
            return Self::default();
        };
        let mut records = BTreeMap::new();
        for (name, text) in notes.iter() {
            if let Some(text) = text
                .as_str()
                .filter(|_| is_write_record(name) && !name.contains('/'))
            {
                records.insert(name.to_owned(), text.to_owned());
            }
        }
        let text = |key| notes.get(key)?.as_str().map(str::to_owned);
        let deleting = text("deleter").zip(text("deleting"));
        Self {
            records,
            deleting: deleting.map(|(holder, path)| Deletion { holder, path }),
        }
    }

    pub fn to_json(&self) -> Map {
        let mut notes: Map = self
            .records
            .iter()
            .map(|(name, text)| (name, text.as_str().into()))
            .collect();
        if let Some(Deletion { holder, path }) = &self.deleting {
            notes.insert("deleter", holder.as_str());
            notes.insert("deleting", path.as_str());
        }
        notes
    }
}
