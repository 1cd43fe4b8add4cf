//! Stable shares of a root's objects.

use std::fmt;
use std::num::NonZeroUsize;
use std::str::FromStr;

use crate::{Algorithm, ParseError, StoragePath};

/// Share K of N, written `K/N` with K from 1, or `K/N@D` with a [depth](Self::at_depth).
///
/// An object's share is decided by the SHA-256 of its folder's path, so it is even whatever the
/// ids look like, the same on disk and on S3, and known before anything of the object is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shard {
    index: u32,
    count: u32,
    depth: Option<NonZeroUsize>,
}

impl Shard {
    /// Share `index` of `count`.
    ///
    /// # Errors
    /// Unless `index` is from 1 to `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, ParseError> {
        if (1..=count).contains(&index) {
            Ok(Self {
                index,
                count,
                depth: None,
            })
        } else {
            Err(invalid(&format!("{index}/{count}")))
        }
    }

    /// Lets only the first `depth` segments of a path decide, so that a scan enters no folder at
    /// that depth but its own. The shares are then only as even as those folders, and all of them
    /// must use one depth.
    #[must_use]
    pub fn at_depth(mut self, depth: NonZeroUsize) -> Self {
        self.depth = Some(depth);
        self
    }

    /// Whether this is share 1, which also takes what belongs to the root as a whole.
    pub(crate) fn is_first(self) -> bool {
        self.index == 1
    }

    pub(crate) fn contains(self, path: &StoragePath) -> bool {
        let deciding = self.deciding_part(path).unwrap_or(path.as_str());
        let number = Algorithm::Sha256.digest(deciding.as_bytes()).leading_bits();
        number % u64::from(self.count) == u64::from(self.index - 1)
    }

    /// Whether `folder` and all that is below it belong to other shares.
    pub(crate) fn excludes_all_of(self, folder: &StoragePath) -> bool {
        self.deciding_part(folder).is_some() && !self.contains(folder)
    }

    pub(crate) fn depth(self) -> Option<NonZeroUsize> {
        self.depth
    }

    /// `None` without a depth, or if the path has fewer segments.
    fn deciding_part(self, path: &StoragePath) -> Option<&str> {
        let text = path.as_str();
        let mut ends = text
            .match_indices('/')
            .map(|(end, _)| end)
            .chain([text.len()]);
        Some(&text[..ends.nth(self.depth?.get() - 1)?])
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
        let (share, depth) = match text.split_once('@') {
            Some((share, depth)) => (share, Some(depth.parse().map_err(|_| invalid(text))?)),
            None => (text, None),
        };
        let (index, count) = share
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)))
            .ok_or_else(|| invalid(text))?;
        Ok(Self {
            depth,
            ..Self::new(index, count)?
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)?;
        match self.depth {
            Some(depth) => write!(f, "@{depth}"),
            None => Ok(()),
        }
    }
}
