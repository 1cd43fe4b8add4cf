//! No-break spaces and their like, which pasting from a web page leaves in the indentation.
//!
//! YAML takes them for the start of a key or a value. It then fails some lines later, or reads another tree.

use std::collections::VecDeque;

use crate::problem::Place;
use crate::{Problem, codes};

/// The lines that are indented with such a space, and that the parser has not passed yet.
pub(super) struct FalseIndents(VecDeque<(Place, char)>);

impl FalseIndents {
    pub fn of(text: &str) -> Self {
        let mut found = VecDeque::new();
        let lines = text.lines().flat_map(|line| line.split('\r'));
        for (line, content) in (1..).zip(lines) {
            let mut indent = (1..).zip(content.chars().take_while(|c| c.is_whitespace()));
            if let Some((column, space)) = indent.find(|(_, c)| !c.is_ascii()) {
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

    /// The false indent that led to `error`, or else `error`.
    pub fn cause_of(&self, error: Problem) -> Problem {
        match self.0.front() {
            Some(&(place, space)) if place.line <= error.line => problem(place, space),
            _ => error,
        }
    }
}

fn problem(place: Place, space: char) -> Problem {
    let kind = match space {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "no-break",
        _ => "special",
    };
    let number = u32::from(space);
    let message = format!(
        "this line is indented with a {kind} space (U+{number:04X}); replace each with a plain space"
    );
    place.problem(&codes::SYNTAX, message)
}
