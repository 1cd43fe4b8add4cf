//! Compiling the patterns of a profile, within limits.

use std::collections::HashMap;
use std::sync::Arc;

use regex::{Regex, RegexBuilder};

use crate::{Code, codes};

const MAX_PATTERNS: usize = 1000;
const MAX_PATTERN_BYTES: usize = 10_000;
/// A few characters can compile to megabytes, so the number of large patterns is limited.
const MAX_LARGE_PATTERNS: usize = 8;
/// The compiled size from which a pattern is large.
const LARGE_BYTES: usize = 256 << 10;
const OVER_LIMIT: &str =
    "the profile is over the limit of 1,000 patterns, 8 of them large, of 10,000 bytes each";

/// The patterns seen so far. Each is compiled once.
#[derive(Default)]
pub(super) struct Patterns {
    by_text: HashMap<String, Result<Arc<Regex>, Unusable>>,
    large: usize,
}

impl Patterns {
    pub fn get(&mut self, text: &str) -> Result<Arc<Regex>, Unusable> {
        if let Some(known) = self.by_text.get(text) {
            return known.clone();
        }
        let compiled = self.compile(text).map(Arc::new);
        self.by_text.insert(text.to_owned(), compiled.clone());
        compiled
    }

    fn compile(&mut self, text: &str) -> Result<Regex, Unusable> {
        if self.by_text.len() >= MAX_PATTERNS || text.len() > MAX_PATTERN_BYTES {
            return Err(Unusable::over_limit());
        }
        let mut compiled = RegexBuilder::new(text).size_limit(LARGE_BYTES).build();
        if let Err(regex::Error::CompiledTooBig(_)) = compiled {
            if self.large == MAX_LARGE_PATTERNS {
                return Err(Unusable::over_limit());
            }
            self.large += 1;
            compiled = Regex::new(text);
        }
        compiled.map_err(|error| Unusable::invalid(&error))
    }
}

/// Why a pattern cannot be used.
#[derive(Clone)]
pub(super) struct Unusable {
    pub code: &'static Code,
    pub why: String,
}

impl Unusable {
    fn over_limit() -> Self {
        Self {
            code: &codes::LIMIT,
            why: OVER_LIMIT.to_owned(),
        }
    }

    fn invalid(error: &regex::Error) -> Self {
        // The lines before the last only repeat the pattern.
        let text = error.to_string();
        let last_line = text.lines().last().unwrap_or_default();
        Self {
            code: &codes::PATTERN,
            why: last_line.trim_start_matches("error: ").to_owned(),
        }
    }
}
