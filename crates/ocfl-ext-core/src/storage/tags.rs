//! What a storage says about the state of an object's files, without reading them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// How long a storage's clock may stand still, if it gives whole seconds and if it gives fractions.
const COARSE_TICK: Duration = Duration::from_secs(2);
const FINE_TICK: Duration = Duration::from_millis(50);

/// What changes whenever a file or folder does, from [`Storage::state_of`](super::Storage::state_of).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileState {
    hash: u64,
    changed: SystemTime,
}

impl FileState {
    /// That of a path with nothing at it.
    pub const ABSENT: Self = Self {
        hash: 0,
        changed: UNIX_EPOCH,
    };

    /// `changed` is the time of the last change, which no program may be able to set. `rest` is
    /// whatever else tells one file from another, such as its size.
    pub fn new(changed: SystemTime, rest: impl Hash) -> Self {
        Self {
            hash: hash((changed, rest)),
            changed,
        }
    }
}

/// The tags, such as ETags, of every file in an object that [`covers`](Self::covers) names.
/// A cache or an index serves an object only while they stay the same.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tags {
    /// Hashes, since an object may have thousands of logs.
    files: Vec<Listed>,
    fingerprint: u64,
    has_recent_change: bool,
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

    /// Says when one of the files last changed, by the storage's clock.
    pub fn changed_at(&mut self, time: SystemTime) {
        let tick = match time.duration_since(UNIX_EPOCH) {
            Ok(since) if since.subsec_nanos() != 0 => FINE_TICK,
            _ => COARSE_TICK,
        };
        self.has_recent_change |= !time.elapsed().is_ok_and(|age| age > tick);
    }

    pub(crate) fn add_state(&mut self, name: &str, state: FileState) {
        self.add(name, "", state.hash);
        self.changed_at(state.changed);
    }

    /// `None` if a file is so new that a further change might get the same time.
    pub(crate) fn settled_fingerprint(&self) -> Option<u64> {
        (!self.has_recent_change).then_some(self.fingerprint)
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
