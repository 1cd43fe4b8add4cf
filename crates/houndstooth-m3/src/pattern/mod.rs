//! Running the patterns of a profile, which are written for Ruby, within limits.

mod characters;
mod ruby;

use std::collections::HashMap;
use std::sync::Arc;

use regex::{Regex, RegexBuilder};

use self::ruby::{LINE_END, LINE_START, TEXT_END, TEXT_START, Translation};

const MAX_PATTERNS: usize = 1000;
const MAX_PATTERN_BYTES: usize = 10_000;
/// A few characters can compile to megabytes, so the number of large patterns is limited.
const MAX_LARGE_PATTERNS: usize = 8;
/// The compiled size from which a pattern is large.
const LARGE_BYTES: usize = 256 << 10;
const OVER_LIMIT: &str =
    "the profile is over the limit of 1,000 patterns, 8 of them large, of 10,000 bytes each";

const ANY_TEXT: &str = r"[\s\S]*";

/// A `match_regex` that can be run.
#[derive(Debug)]
pub(crate) struct Pattern {
    regex: Regex,
    whole_value: String,
    /// Why Ruby may judge some values differently.
    pub warning: Option<String>,
}

impl Pattern {
    pub fn is_found_in(&self, text: &str) -> bool {
        match self.regex.find(text) {
            // For Ruby, no line starts after a final line break.
            Some(found) if found.start() == text.len() && text.ends_with('\n') => {
                !matches_only_as_empty_line(&self.regex)
            }
            found => found.is_some(),
        }
    }

    pub fn whole_value(&self) -> &str {
        &self.whole_value
    }
}

/// Whether `regex` matches at the end of a text if a line starts there, and not otherwise.
fn matches_only_as_empty_line(regex: &Regex) -> bool {
    regex.is_match_at("\n", 1) && !regex.is_match_at(" ", 1)
}

/// Why a pattern cannot be used.
#[derive(Clone)]
pub(crate) enum Unusable {
    /// Ruby refuses it too.
    Malformed(String),
    /// Ruby may run it, but we cannot.
    Unsupported(String),
}

/// The patterns seen so far. Each is compiled once.
#[derive(Default)]
pub(crate) struct Patterns {
    by_text: HashMap<String, Result<Arc<Pattern>, Unusable>>,
    large: usize,
}

impl Patterns {
    pub fn get(&mut self, text: &str) -> Result<Arc<Pattern>, Unusable> {
        if let Some(known) = self.by_text.get(text) {
            return known.clone();
        }
        let pattern = self.read(text).map(Arc::new);
        self.by_text.insert(text.to_owned(), pattern.clone());
        pattern
    }

    fn read(&mut self, text: &str) -> Result<Pattern, Unusable> {
        if self.by_text.len() >= MAX_PATTERNS || text.len() > MAX_PATTERN_BYTES {
            return Err(Unusable::Unsupported(OVER_LIMIT.to_owned()));
        }
        let Translation { pieces, warning } = match ruby::translate(text) {
            Err(Unusable::Malformed(why)) => return self.read_as_rust(text, why),
            other => other?,
        };
        let regex = self.compile(&pieces.concat())?;
        Ok(Pattern {
            whole_value: whole_value(&pieces, &regex),
            regex,
            warning,
        })
    }

    /// A pattern that Ruby refuses may have been written for the `regex` crate, as `(?s)` is.
    fn read_as_rust(&mut self, text: &str, why: String) -> Result<Pattern, Unusable> {
        let Ok(regex) = self.compile(text) else {
            return Err(Unusable::Malformed(why));
        };
        Ok(Pattern {
            regex,
            whole_value: format!("{ANY_TEXT}(?:{text}){ANY_TEXT}"),
            warning: Some(format!(
                "Ruby refuses it ({why}), so it is read in the syntax of Rust's regex crate"
            )),
        })
    }

    fn compile(&mut self, text: &str) -> Result<Regex, Unusable> {
        let mut compiled = RegexBuilder::new(text).size_limit(LARGE_BYTES).build();
        if let Err(regex::Error::CompiledTooBig(_)) = compiled {
            if self.large == MAX_LARGE_PATTERNS {
                return Err(Unusable::Unsupported(OVER_LIMIT.to_owned()));
            }
            self.large += 1;
            compiled = Regex::new(text);
        }
        compiled.map_err(|error| {
            // The lines before the last only repeat the pattern.
            let text = error.to_string();
            let last_line = text.lines().last().unwrap_or_default();
            Unusable::Unsupported(last_line.trim_start_matches("error: ").to_owned())
        })
    }
}

/// Says what may stand before and after a match. Anchors at the ends of an alternative are written
/// out, so that the usual patterns need no flags and mean the same in JSON Schema.
fn whole_value(pieces: &[String], regex: &Regex) -> String {
    let mut pieces = pieces.to_vec();
    // Any value that ends in a line break would pass, so only the first line is looked at.
    if matches_only_as_empty_line(regex) {
        for piece in &mut pieces {
            *piece = piece.replace(LINE_START, TEXT_START);
        }
    }
    let mut alternatives = Vec::new();
    for alternative in pieces.split(|piece| piece == "|") {
        let (before, rest) = match alternative {
            [first, rest @ ..] if first == TEXT_START => ("", rest),
            [first, rest @ ..] if first == LINE_START => (r"(?:[\s\S]*\n)?", rest),
            all => (ANY_TEXT, all),
        };
        let (middle, after) = match rest {
            [middle @ .., last] if last == TEXT_END => (middle, ""),
            [middle @ .., last] if last == LINE_END => (middle, r"(?:\n[\s\S]*)?"),
            all => (all, ANY_TEXT),
        };
        alternatives.push(format!("{before}{}{after}", middle.concat()));
    }
    alternatives.join("|")
}
