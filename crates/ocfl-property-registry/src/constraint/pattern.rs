//! Regular expressions that must match a whole value.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use regex::Regex;

/// A regular expression in the syntax of the `regex` crate, which must match a value as a whole.
#[derive(Clone, Debug)]
pub struct Pattern {
    source: String,
    anchored: Regex,
}

impl Pattern {
    /// The expression as it was written.
    pub fn as_str(&self) -> &str {
        &self.source
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        self.anchored.is_match(text)
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Eq for Pattern {}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.source)
    }
}

impl FromStr for Pattern {
    type Err = ParseError;

    fn from_str(source: &str) -> Result<Self, ParseError> {
        let compile = |expression: &str| {
            Regex::new(expression).map_err(|why| {
                // The lines before the last only draw the pattern and point into it.
                let why = why.to_string();
                let why = why
                    .lines()
                    .last()
                    .unwrap_or_default()
                    .trim_start_matches("error: ");
                ParseError::new(format!("\"{source}\" is not a regular expression: {why}"))
            })
        };
        // Alone first, so that `a)|(b` cannot break out of the anchors.
        compile(source)?;
        Ok(Self {
            source: source.to_owned(),
            anchored: compile(&format!(r"\A(?:{source})\z"))?,
        })
    }
}
