//! Paths below a storage root.

use std::fmt;
use std::str::FromStr;

use crate::ParseError;

/// A `/`-separated path relative to a storage root. It cannot lead outside: no segment is
/// empty, `.` or `..`, or holds a NUL. The default is the root itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StoragePath(String);

impl StoragePath {
    /// The storage root itself.
    pub fn root() -> Self {
        Self::default()
    }

    /// Whether this is the storage root itself.
    pub fn is_root(&self) -> bool {
        self.0.is_empty()
    }

    /// The path as text; empty for the root.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What the paths in this folder start with: `a/b/` for `a/b`, and nothing for the root.
    /// Scans visit objects in the order of these texts, so `a-b` comes before `a`.
    pub fn to_prefix(&self) -> String {
        if self.is_root() {
            String::new()
        } else {
            format!("{self}/")
        }
    }

    /// Appends one or more segments.
    ///
    /// # Errors
    /// If a segment is empty, `.` or `..`, or holds a NUL.
    pub fn join(&self, relative: &str) -> Result<Self, ParseError> {
        if !is_valid(relative) {
            return Err(ParseError::new(format!(
                "\"{relative}\" is not a path within a storage root"
            )));
        }
        Ok(self.join_valid(relative))
    }

    /// Appends a name that the program itself spells out.
    ///
    /// # Panics
    /// If [`join`](Self::join) would refuse it, which is a mistake in the calling code.
    pub fn child(&self, literal: &'static str) -> Self {
        assert!(is_valid(literal), "{literal} is not a relative path");
        self.join_valid(literal)
    }

    /// Appends segments that are valid by construction.
    pub(crate) fn join_valid(&self, relative: &str) -> Self {
        let mut text = String::with_capacity(self.0.len() + 1 + relative.len());
        text.push_str(&self.0);
        if !self.is_root() && !relative.is_empty() {
            text.push('/');
        }
        text.push_str(relative);
        Self(text)
    }

    /// The enclosing folder and the last segment; `None` for the root.
    pub fn split_last(&self) -> Option<(Self, &str)> {
        let (parent, name) = self.0.rsplit_once('/').unwrap_or(("", &self.0));
        (!self.is_root()).then(|| (Self(parent.to_owned()), name))
    }

    /// The folders that lead to this path, outermost first, without the root.
    pub fn folders_above(&self) -> impl Iterator<Item = Self> {
        self.0
            .match_indices('/')
            .map(|(end, _)| Self(self.0[..end].to_owned()))
    }

    /// What follows `folder`, if this path is that folder (empty) or lies below it.
    pub fn relative_to(&self, folder: &Self) -> Option<&str> {
        let rest = self.0.strip_prefix(&folder.0)?;
        if folder.is_root() || rest.is_empty() {
            Some(rest)
        } else {
            rest.strip_prefix('/')
        }
    }
}

fn is_valid(relative: &str) -> bool {
    let is_name = |segment: &[u8]| !matches!(segment, b"" | b"." | b"..");
    let mut rest = relative.as_bytes();
    while let Some(end) = memchr::memchr2(b'/', 0, rest) {
        if rest[end] == 0 || !is_name(&rest[..end]) {
            return false;
        }
        rest = &rest[end + 1..];
    }
    is_name(rest)
}

impl AsRef<str> for StoragePath {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl FromStr for StoragePath {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.is_empty() || text == "." {
            Ok(Self::root())
        } else {
            Self::root().join(text)
        }
    }
}

impl fmt::Display for StoragePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if self.is_root() { "." } else { &self.0 })
    }
}
