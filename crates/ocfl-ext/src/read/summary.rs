//! The totals and the answer of a validation.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};

/// The totals of a validation. It serializes as its counts and its [`verdict`](Self::verdict).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The objects that were found, damaged ones included. One that the storage failed on is in `failures`.
    pub objects: u64,
    /// Those whose version properties could be read.
    pub objects_with_properties: u64,
    /// The findings that are errors.
    pub errors: u64,
    /// The findings that are warnings.
    pub warnings: u64,
    /// The findings that were left out because of their code.
    pub ignored: u64,
    /// The objects that were asked for, and are not there.
    pub not_found: u64,
    /// The places that could not be read. If the caller stopped the validation, that is one too.
    pub failures: u64,
    /// Whether the root has a usable property registry.
    pub has_property_registry: bool,
    /// Whether the root has a usable packaging format registry.
    pub has_format_registry: bool,
    /// Whether it has a registry that is too faulty to check anything against.
    pub has_unusable_registry: bool,
}

/// The answer of a validation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Everything was read, and nothing is wrong.
    Valid,
    /// Everything was read, and something is wrong.
    Invalid,
    /// Not everything was read.
    Incomplete,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Valid => "valid",
            Self::Invalid => "invalid",
            Self::Incomplete => "incomplete",
        })
    }
}

impl FromStr for Verdict {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text {
            "valid" => Ok(Self::Valid),
            "invalid" => Ok(Self::Invalid),
            "incomplete" => Ok(Self::Incomplete),
            _ => Err(ParseError::new(format!(
                "\"{text}\" is not valid, invalid or incomplete"
            ))),
        }
    }
}

impl Summary {
    /// The verdict, for which warnings do not count.
    pub fn verdict(&self) -> Verdict {
        if self.failures > 0 {
            Verdict::Incomplete
        } else if self.errors > 0 || self.not_found > 0 {
            Verdict::Invalid
        } else {
            Verdict::Valid
        }
    }

    /// The verdict if warnings count as errors.
    pub fn strict_verdict(&self) -> Verdict {
        match self.verdict() {
            Verdict::Valid if self.warnings > 0 => Verdict::Invalid,
            verdict => verdict,
        }
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Summary", 8)?;
        fields.serialize_field("objects", &self.objects)?;
        fields.serialize_field("errors", &self.errors)?;
        fields.serialize_field("warnings", &self.warnings)?;
        fields.serialize_field("objects_with_properties", &self.objects_with_properties)?;
        fields.serialize_field("ignored", &self.ignored)?;
        fields.serialize_field("not_found", &self.not_found)?;
        fields.serialize_field("failures", &self.failures)?;
        fields.serialize_field("verdict", &self.verdict())?;
        fields.end()
    }
}
