//! The clauses after `Checked:`. `property-registry.md` describes their grammar.

use std::fmt;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::{Number, Value};

use super::Constraint;

const DATE: &str = "a date (YYYY-MM-DD)";
const DATE_TIME: &str = "a date and time (YYYY-MM-DDThh:mm:ss)";
const INTEGER: &str = "a whole number";
const NOT_EMPTY: &str = "not empty";
const URI: &str = "an absolute URI";
const ONE_OF: &str = "one of ";
const PATTERN: &str = "matches ";
const MIN: &str = "at least ";
const MAX: &str = "at most ";

/// Longer phrases come before those that they start with.
const PHRASES: [(&str, Constraint); 7] = [
    (DATE_TIME, Constraint::DateTime),
    ("a date and time", Constraint::DateTime),
    (DATE, Constraint::Date),
    ("a date", Constraint::Date),
    (INTEGER, Constraint::Integer),
    (NOT_EMPTY, Constraint::NotEmpty),
    (URI, Constraint::Uri),
];

pub(super) fn write_clause(constraint: &Constraint, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match constraint {
        Constraint::Date => f.write_str(DATE),
        Constraint::DateTime => f.write_str(DATE_TIME),
        Constraint::Integer => f.write_str(INTEGER),
        Constraint::NotEmpty => f.write_str(NOT_EMPTY),
        Constraint::Uri => f.write_str(URI),
        Constraint::OneOf(choices) => {
            let choices: Vec<_> = choices.iter().map(Value::to_string).collect();
            write!(f, "{ONE_OF}{}", choices.join(", "))
        }
        Constraint::Pattern(pattern) => write!(f, "{PATTERN}{}", Value::from(pattern.as_str())),
        Constraint::Min(least) => write!(f, "{MIN}{least}"),
        Constraint::Max(most) => write!(f, "{MAX}{most}"),
    }
}

pub(super) fn read_clause(text: &str) -> Result<Constraint, ParseError> {
    let mut reader = Reader(text);
    let constraint = reader.clause()?;
    reader.end()?;
    Ok(constraint)
}

/// The text that is still to be read.
pub(crate) struct Reader<'a>(pub &'a str);

impl Reader<'_> {
    pub fn clauses(&mut self) -> Result<Vec<Constraint>, ParseError> {
        let mut checks = vec![self.clause()?];
        while self.take(";") {
            checks.push(self.clause()?);
        }
        self.take(".");
        Ok(checks)
    }

    pub fn clause(&mut self) -> Result<Constraint, ParseError> {
        for (phrase, constraint) in PHRASES {
            if self.take(phrase) {
                return Ok(constraint);
            }
        }
        if self.take(ONE_OF) {
            let mut choices = vec![self.choice()?];
            while self.take(",") {
                choices.push(self.choice()?);
            }
            Ok(Constraint::OneOf(choices))
        } else if self.take(PATTERN) {
            Ok(Constraint::Pattern(self.string()?.parse()?))
        } else if self.take(MIN) {
            Ok(Constraint::Min(self.number()?))
        } else if self.take(MAX) {
            Ok(Constraint::Max(self.number()?))
        } else {
            Err(self.expected("a known check"))
        }
    }

    /// Skips white space, and then `words` if they come next, in any case.
    pub fn take(&mut self, words: &str) -> bool {
        self.0 = self.0.trim_start();
        match self.0.split_at_checked(words.len()) {
            Some((start, rest)) if start.eq_ignore_ascii_case(words) => {
                self.0 = rest.trim_start();
                true
            }
            _ => false,
        }
    }

    pub fn choice(&mut self) -> Result<Value, ParseError> {
        match self.number() {
            Ok(number) => Ok(Value::Number(number)),
            Err(_) => self.string().map(Value::from),
        }
    }

    pub fn string(&mut self) -> Result<String, ParseError> {
        if let Some(length) = quoted_length(self.0)
            && let Ok(Value::String(text)) = self.0[..length].parse()
        {
            self.0 = &self.0[length..];
            return Ok(text);
        }
        Err(self.expected("a JSON string in straight double quotes"))
    }

    fn number(&mut self) -> Result<Number, ParseError> {
        let is_part = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
        let length = self.0.find(|c| !is_part(c)).unwrap_or(self.0.len());
        // A final point ends the sentence.
        let digits = self.0[..length].trim_end_matches('.');
        let number = digits.parse().map_err(|_| self.expected("a number"))?;
        self.0 = &self.0[digits.len()..];
        Ok(number)
    }

    pub fn end(&self) -> Result<(), ParseError> {
        if self.0.trim().is_empty() {
            Ok(())
        } else {
            Err(self.expected("the end of the check"))
        }
    }

    pub fn expected(&self, what: &str) -> ParseError {
        if self.0.is_empty() {
            ParseError::new(format!("expected {what} at the end"))
        } else {
            ParseError::new(format!("expected {what} at `{:.40}`", self.0))
        }
    }
}

/// The length of the JSON string that `text` starts with.
fn quoted_length(text: &str) -> Option<usize> {
    let mut bytes = text.strip_prefix('"')?.bytes().enumerate();
    loop {
        match bytes.next()? {
            (at, b'"') => return Some(at + 2),
            (_, b'\\') => {
                bytes.next();
            }
            _ => {}
        }
    }
}
