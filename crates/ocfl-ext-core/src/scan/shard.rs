//! Stable shares of a root's objects.

use std::fmt;
use std::str::FromStr;

use crate::{Algorithm, ParseError, StoragePath};

/// Share K of N, written `K/N` with K from 1.
///
/// An object's share is decided by the SHA-256 of its folder's path, so it is even whatever the
/// ids look like, the same on disk and on S3, and known before anything of the object is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// Share `index` of `count`.
    ///
    /// # Errors
    /// Unless `index` is from 1 to `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, ParseError> {
        if (1..=count).contains(&index) {
            Ok(Self { index, count })
        } else {
            Err(invalid(&format!("{index}/{count}")))
        }
    }

    /// Whether this is share 1, which also takes what belongs to the root as a whole.
    pub(crate) fn is_first(self) -> bool {
        self.index == 1
    }

    pub(crate) fn contains(self, path: &StoragePath) -> bool {
        Algorithm::Sha256
            .digest(path.as_str().as_bytes())
            .leading_bits()
            % u64::from(self.count)
            == u64::from(self.index - 1)
    }
}

fn invalid(text: &str) -> ParseError {
    ParseError::new(format!(
        "\"{text}\" is not a shard; write K/N with K from 1 to N, such as 3/7"
    ))
}

impl FromStr for Shard {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        numbers.map_or_else(
            || Err(invalid(text)),
            |(index, count)| Self::new(index, count),
        )
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
