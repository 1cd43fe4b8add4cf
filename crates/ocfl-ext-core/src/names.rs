//! Object ids and version names.

use std::fmt;
use std::str::FromStr;

use crate::ParseError;

/// The `id` of an object's inventory. Ids are compared byte for byte.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(String);

impl ObjectId {
    /// The id as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl AsRef<str> for ObjectId {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl From<String> for ObjectId {
    fn from(id: String) -> Self {
        Self(id)
    }
}

impl From<&str> for ObjectId {
    fn from(id: &str) -> Self {
        Self(id.to_owned())
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// A version name such as `v2` or `v0002`. Names are ordered by number; padding tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VersionName {
    number: u32,
    digits: u8,
}

impl VersionName {
    /// The version number, from 1.
    pub fn number(self) -> u32 {
        self.number
    }

    fn from_digits(digits: &str) -> Option<Self> {
        let number = digits
            .parse()
            .ok()
            .filter(|number| *number > 0 && !digits.starts_with('+'))?;
        Some(Self {
            number,
            digits: digits.len().try_into().ok()?,
        })
    }
}

impl FromStr for VersionName {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        name.strip_prefix('v')
            .and_then(Self::from_digits)
            .ok_or_else(|| {
                ParseError::new(format!(
                    "\"{name}\" is not a version name such as v1 or v0001"
                ))
            })
    }
}

impl fmt::Display for VersionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("v{:01$}", self.number, usize::from(self.digits)))
    }
}

/// Which versions of an object are meant. Parses from `head`, `all`, `v2`, `v0002` or `2`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Versions {
    /// The newest version.
    #[default]
    Head,
    /// Every version.
    All,
    /// The version with this number, however the object pads it.
    One(VersionName),
}

impl From<VersionName> for Versions {
    fn from(version: VersionName) -> Self {
        Self::One(version)
    }
}

impl fmt::Display for Versions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Head => f.pad("head"),
            Self::All => f.pad("all"),
            Self::One(version) => version.fmt(f),
        }
    }
}

impl FromStr for Versions {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.to_ascii_lowercase().as_str() {
            "head" => Ok(Self::Head),
            "all" => Ok(Self::All),
            name => VersionName::from_digits(name.strip_prefix('v').unwrap_or(name))
                .map(Self::One)
                .ok_or_else(|| {
                    ParseError::new(format!(
                        "\"{text}\" is not a version; use v2, 2, head or all"
                    ))
                }),
        }
    }
}

impl FromStr for ObjectId {
    type Err = std::convert::Infallible;

    fn from_str(id: &str) -> Result<Self, Self::Err> {
        Ok(id.into())
    }
}
