//! The three extensions by name.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use serde::{Deserialize, Serialize};

use crate::{format_registry, property_registry, version_properties};

/// One of the three extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Extension {
    /// `property-registry`
    PropertyRegistry,
    /// `object-version-properties`
    ObjectVersionProperties,
    /// `packaging-format-registry`
    PackagingFormatRegistry,
}

impl Extension {
    /// All three.
    pub const ALL: &[Self] = &[
        Self::PropertyRegistry,
        Self::ObjectVersionProperties,
        Self::PackagingFormatRegistry,
    ];

    /// The name of the extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::PropertyRegistry => property_registry::EXTENSION,
            Self::ObjectVersionProperties => version_properties::EXTENSION,
            Self::PackagingFormatRegistry => format_registry::EXTENSION,
        }
    }
}

impl FromStr for Extension {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        for extension in Self::ALL {
            if extension.name() == name {
                return Ok(*extension);
            }
        }
        let known: Vec<_> = Self::ALL.iter().map(|extension| extension.name()).collect();
        Err(ParseError::new(format!(
            "\"{name}\" is not one of {}",
            known.join(", ")
        )))
    }
}

impl fmt::Display for Extension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
