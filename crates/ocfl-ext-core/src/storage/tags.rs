//! What a listing says about the state of an object's files.

use std::hash::{DefaultHasher, Hash, Hasher};

/// The tags, such as ETags, of every file in an object that [`covers`](Self::covers) names.
/// A cache serves an object only while they stay the same.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tags {
    /// Hashes, since an object may have thousands of logs.
    files: Vec<Listed>,
    fingerprint: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Listed {
    name: u64,
    tag: u64,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Tags {
    /// Whether a path within an object sorts no later than what is in `logs/`. That takes in the
    /// inventory and `extensions/`, and leaves out the versions.
    pub fn covers(name: &str) -> bool {
        name < "logs0"
    }

    /// Adds the next file in byte order. `tag` is the one that its [`Reader`](super::Reader) would
    /// have. `state` is whatever else changes with it, such as its size and time.
    pub fn add(&mut self, name: &str, tag: &str, state: impl Hash) {
        self.files.push(Listed {
            name: hash(name),
            tag: hash(tag),
        });
        self.fingerprint = hash((self.fingerprint, name, tag, state));
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub(crate) fn lists(&self, name: &str, tag: &str) -> bool {
        self.files.contains(&Listed {
            name: hash(name),
            tag: hash(tag),
        })
    }

    pub(crate) fn lacks(&self, name: &str) -> bool {
        let hashed = hash(name);
        Self::covers(name) && self.files.iter().all(|file| file.name != hashed)
    }
}
