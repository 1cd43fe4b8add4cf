//! Dotted names, by which people name a place in a JSON document.

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use super::{MAX_DEPTH, Pointer};
use crate::ParseError;

/// Characters that end a name in an assignment or a condition.
const OPERATORS: [char; 5] = ['=', '!', '<', '>', '~'];

/// The keys that lead to a nested value, written `deaccessioned.reason`.
///
/// A backslash makes the next character part of the key (`dc\.title`), and `""` is the empty key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyPath(Arc<[String]>);

impl KeyPath {
    /// The path of one top-level key, taken literally.
    pub fn new(key: impl Into<String>) -> Self {
        Self([key.into()].into())
    }

    /// The path of `key` within this one.
    #[must_use]
    pub fn child(&self, key: impl Into<String>) -> Self {
        Self(self.0.iter().cloned().chain([key.into()]).collect())
    }

    /// The keys, outermost first; never empty.
    pub fn keys(&self) -> &[String] {
        &self.0
    }

    /// The keys of the enclosing objects, and the last key.
    pub fn split_last(&self) -> (&[String], &str) {
        let last = self.0.len() - 1;
        (&self.0[..last], &self.0[last])
    }

    /// The path of the object that holds this value; `None` at the top level.
    pub fn parent(&self) -> Option<Self> {
        match self.split_last() {
            ([], _) => None,
            (parents, _) => Some(Self(parents.into())),
        }
    }

    /// Whether this is `outer`, or a member of it at any depth.
    pub fn is_within(&self, outer: &Self) -> bool {
        self.0.starts_with(&outer.0)
    }

    /// The same place as a JSON pointer.
    pub fn to_pointer(&self) -> Pointer {
        self.0
            .iter()
            .fold(Pointer::root(), |pointer, key| pointer.child(key))
    }

    /// Reads the name that `text` starts with, up to the first unescaped `=`, `!`, `<`, `>`, `~`
    /// or `:=`, and returns it with the rest. Spaces around the name are dropped.
    ///
    /// # Errors
    /// If that name is not a path.
    pub fn parse_prefix(text: &str) -> Result<(Self, &str), ParseError> {
        let mut chars = text.char_indices();
        while let Some((at, c)) = chars.next() {
            if c == '\\' {
                chars.next();
            } else if OPERATORS.contains(&c) || text[at..].starts_with(":=") {
                return Ok((text[..at].parse()?, &text[at..]));
            }
        }
        Ok((text.parse()?, ""))
    }
}

impl FromStr for KeyPath {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let invalid = |why: &str| {
            Err(ParseError::new(format!(
                "\"{text}\" is not a property name: {why}"
            )))
        };
        let mut keys = Vec::new();
        let mut chars = text.trim_start().chars();
        loop {
            let empty_key = chars
                .as_str()
                .strip_prefix("\"\"")
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
            // `kept` is the length of the key without the unescaped white space at its end.
            let (mut key, mut kept, mut more) = (String::new(), 0, false);
            while let Some(c) = chars.next() {
                match c {
                    '.' => {
                        more = true;
                        break;
                    }
                    '\\' => match chars.next() {
                        Some(literal) => key.push(literal),
                        None => return invalid("it ends in a backslash; write \\\\ for one"),
                    },
                    _ => key.push(c),
                }
                if !c.is_whitespace() {
                    kept = key.len();
                }
            }
            if kept == 0 {
                return invalid("a part of it is empty; write \\. for a dot within a name");
            }
            key.truncate(if empty_key { 0 } else { kept });
            keys.push(key);
            if keys.len() > MAX_DEPTH {
                return invalid("it is over the limit of 64 levels");
            }
            if !more {
                return Ok(Self(keys.into()));
            }
        }
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, key) in self.0.iter().enumerate() {
            f.write_str(if index > 0 { "." } else { "" })?;
            f.write_str(if key.is_empty() { "\"\"" } else { "" })?;
            for (at, c) in key.char_indices() {
                let last = at + c.len_utf8() == key.len();
                let at_edge = (c.is_whitespace() && (at == 0 || last)) || (c == ':' && last);
                if at_edge || matches!(c, '.' | '\\' | '"') || OPERATORS.contains(&c) {
                    f.write_char('\\')?;
                }
                f.write_char(c)?;
            }
        }
        Ok(())
    }
}
