//! No-break spaces and their like, which pasting from a web page leaves where YAML needs a plain one.
//!
//! YAML takes them for the start of a key or a value. It then fails some lines later, or reads another tree.

use std::collections::VecDeque;

use crate::problem::Place;
use crate::{Problem, codes};

/// Such spaces in the indentation, or after the `-` or the key that starts a line, which the parser has not passed yet.
pub(super) struct FalseSpaces(VecDeque<(Place, char)>);

impl FalseSpaces {
    pub fn of(text: &str) -> Self {
        let mut found = VecDeque::new();
        let lines = text.lines().flat_map(|line| line.split('\r'));
        for (line, content) in (1..).zip(lines) {
            if let Some((before, space)) = false_space(content) {
                let column = before.chars().count() + 1;
                found.push_back((Place { line, column }, space));
            }
        }
        Self(found)
    }

    /// Within quotes or a block of text, such a space is text.
    pub fn allow_before(&mut self, end: Place) {
        while self.0.front().is_some_and(|(place, _)| *place < end) {
            self.0.pop_front();
        }
    }

    pub fn refuse_before(&self, end: Place) -> Result<(), Problem> {
        match self.0.front() {
            Some(&(place, space)) if place < end => Err(problem(place, space)),
            _ => Ok(()),
        }
    }

    /// The false space that led to `error`, or else `error`.
    pub fn cause_of(&self, error: Problem) -> Problem {
        match self.0.front() {
            Some(&(place, space)) if place.line <= error.line => problem(place, space),
            _ => error,
        }
    }
}

/// The first such space in `line`, with the text before it.
fn false_space(line: &str) -> Option<(&str, char)> {
    let (at, space) = line
        .char_indices()
        .find(|(_, c)| c.is_whitespace() && !c.is_ascii())?;
    let before = &line[..at];
    let start = before.trim_start_matches([' ', '\t', '-']);
    let is_key = |key: &str| key.chars().all(|c| c.is_alphanumeric() || c == '_');
    if start.is_empty() || start.strip_suffix(':').is_some_and(is_key) {
        Some((before, space))
    } else {
        None
    }
}

fn problem(place: Place, space: char) -> Problem {
    let kind = match space {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "no-break",
        _ => "special",
    };
    let number = u32::from(space);
    let message = format!(
        "a {kind} space (U+{number:04X}) neither indents nor separates in YAML; replace each with a plain space"
    );
    place.problem(&codes::SYNTAX, message)
}
