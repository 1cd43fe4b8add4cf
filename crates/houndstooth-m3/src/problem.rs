//! Problems in a profile, as data.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How much a problem weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Severity {
    /// The profile is read, perhaps not as its author meant.
    Warning,
    /// The profile, or the record, is refused.
    Error,
}

/// A kind of problem or violation.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[non_exhaustive]
pub struct Code {
    /// The id, which never changes its meaning. In serde it is `code`.
    #[serde(rename = "code")]
    pub id: &'static str,
    /// The severity of everything with this code.
    pub severity: Severity,
    /// The fault in a few words.
    pub title: &'static str,
    /// The rule.
    pub explanation: &'static str,
    /// The remedy.
    pub help: &'static str,
}

/// A fault in a profile. Problems sort by their place.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Problem {
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The kind of fault.
    pub code: &'static Code,
    /// What is wrong. It quotes the profile, unescaped.
    pub message: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "line {}, column {}: {}[{}] {}",
            self.line, self.column, self.code.severity, self.code.id, self.message
        )
    }
}

impl std::error::Error for Problem {}

/// A line and a column, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub line: usize,
    pub column: usize,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1 };

    pub fn problem(self, code: &'static Code, message: impl Into<String>) -> Problem {
        Problem {
            line: self.line,
            column: self.column,
            code,
            message: message.into(),
        }
    }
}
