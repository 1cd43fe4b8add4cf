//! From Ruby's syntax to that of the `regex` crate: classes and escapes.

use super::Unusable;
use super::ruby::{Translator, malformed, unsupported};

/// Ruby's `[[:name:]]`, which unlike `\d` and `\w` cover all of Unicode.
const POSIX_CLASSES: [(&str, &str); 14] = [
    ("alnum", r"\p{Alphabetic}\p{Nd}"),
    ("alpha", r"\p{Alphabetic}"),
    ("ascii", r"\x00-\x7F"),
    ("blank", r"\p{Zs}\t"),
    ("cntrl", r"\p{Cc}"),
    ("digit", r"\p{Nd}"),
    ("graph", r"[^\p{White_Space}\p{Cc}\p{Cn}]"),
    ("lower", r"\p{Lowercase}"),
    ("print", r"[^\p{Cc}\p{Cn}]"),
    ("punct", r"\p{P}$+<=>\^`|~"),
    ("space", r"\p{White_Space}"),
    ("upper", r"\p{Uppercase}"),
    ("word", r"\p{Alphabetic}\p{M}\p{Nd}\p{Pc}"),
    ("xdigit", "0-9A-Fa-f"),
];

fn posix_class(name: &str) -> Option<&'static str> {
    let (_, members) = POSIX_CLASSES.iter().find(|(known, _)| *known == name)?;
    Some(members)
}

/// What stands for one character of a value.
pub(super) enum Item {
    Char(char),
    /// Any of these, written as they would be within brackets.
    AnyOf(String),
}

impl Item {
    fn any_of(members: &str) -> Self {
        Self::AnyOf(members.to_owned())
    }

    fn none_of(members: &str) -> Self {
        Self::AnyOf(format!("[^{members}]"))
    }

    pub fn alone(self) -> String {
        match self {
            Self::Char(c) => literal(c),
            Self::AnyOf(members) => format!("[{members}]"),
        }
    }

    fn in_class(self) -> String {
        match self {
            Self::Char('-') => r"\-".to_owned(),
            // Doubled, these would be operators.
            Self::Char(c @ ('&' | '~')) => format!(r"\x{:02X}", u32::from(c)),
            Self::Char(c) => literal(c),
            Self::AnyOf(members) => members,
        }
    }
}

pub(super) fn literal(c: char) -> String {
    if r"\.+*?()|[]{}^$".contains(c) {
        format!(r"\{c}")
    } else if c.is_control() {
        format!(r"\x{:02X}", u32::from(c))
    } else {
        c.to_string()
    }
}

impl Translator<'_> {
    /// Reads what follows a `[`.
    pub(super) fn class(&mut self) -> Result<String, Unusable> {
        let negation = if self.take("^") { "^" } else { "" };
        let mut members = String::new();
        // A `]` at the very start is a member.
        while members.is_empty() || !self.take("]") {
            if self.take("&&") {
                members.push_str("&&");
                continue;
            }
            let item = self.class_item()?;
            let is_range = self.rest.starts_with('-')
                && !["-]", "-&&", "-["]
                    .iter()
                    .any(|end| self.rest.starts_with(end));
            match item {
                Item::Char(first) if is_range => members.push_str(&self.range(first)?),
                _ => members.push_str(&item.in_class()),
            }
        }
        Ok(format!("[{negation}{members}]"))
    }

    /// Reads the `-` and the end of a range.
    fn range(&mut self, first: char) -> Result<String, Unusable> {
        self.next();
        match self.class_item()? {
            Item::Char(last) if first <= last => {
                let [first, last] = [first, last].map(|end| Item::Char(end).in_class());
                Ok(format!("{first}-{last}"))
            }
            _ => Err(malformed("a range does not end in a later character")),
        }
    }

    fn class_item(&mut self) -> Result<Item, Unusable> {
        match self.next() {
            None => Err(malformed("a [ is not closed")),
            Some('[') => match self.posix_item() {
                Some(item) => Ok(item),
                None => self.nested(Self::class).map(Item::AnyOf),
            },
            Some('\\') => self.escape(),
            Some(other) => Ok(Item::Char(other)),
        }
    }

    fn posix_item(&mut self) -> Option<Item> {
        let (name, rest) = self.rest.strip_prefix(':')?.split_once(":]")?;
        let item = match name.strip_prefix('^') {
            Some(name) => Item::none_of(posix_class(name)?),
            None => Item::any_of(posix_class(name)?),
        };
        self.rest = rest;
        Some(item)
    }

    /// Reads what follows a backslash.
    pub(super) fn escape(&mut self) -> Result<Item, Unusable> {
        let Some(letter) = self.next() else {
            return Err(malformed("it ends in a backslash"));
        };
        let members = match letter.to_ascii_lowercase() {
            'd' => "0-9".to_owned(),
            'h' => "0-9A-Fa-f".to_owned(),
            's' => r"\t-\r ".to_owned(),
            'w' => "0-9A-Za-z_".to_owned(),
            'p' if self.take("{") => self.property()?,
            _ => return self.escaped_char(letter).map(Item::Char),
        };
        if letter.is_ascii_uppercase() {
            Ok(Item::none_of(&members))
        } else {
            Ok(Item::AnyOf(members))
        }
    }

    /// Reads what follows `\p{`.
    fn property(&mut self) -> Result<String, Unusable> {
        let is_negated = self.take("^");
        let name = self.take_until('}')?;
        let members = match posix_class(&name.to_ascii_lowercase()) {
            // `\p{Punct}` lacks the symbols that `[[:punct:]]` has.
            Some(members) if !name.eq_ignore_ascii_case("punct") => members.to_owned(),
            _ => format!(r"\p{{{name}}}"),
        };
        if is_negated {
            Ok(format!("[^{members}]"))
        } else {
            Ok(members)
        }
    }

    fn escaped_char(&mut self, letter: char) -> Result<char, Unusable> {
        Ok(match letter {
            'a' => '\x07',
            'b' => '\x08',
            'e' => '\x1b',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0b',
            'u' if self.take("{") => match self.take_until('}')?.trim() {
                several if several.contains(' ') => return Err(unsupported(r"a list in \u{}")),
                digits => numbered(digits, 16)?,
            },
            'u' => match self.digits(4, 16) {
                digits if digits.len() == 4 => numbered(&digits, 16)?,
                _ => return Err(malformed(r"\u needs four digits")),
            },
            'x' => one_byte(&self.digits(2, 16), 16)?,
            '0'..='7' => one_byte(&format!("{letter}{}", self.digits(2, 8)), 8)?,
            'c' | 'C' | 'M' => return Err(unsupported("a control or meta escape")),
            _ => {
                if letter.is_ascii_alphabetic() {
                    self.warning =
                        Some(format!(r"for Ruby, \{letter} is only the letter {letter}"));
                }
                letter
            }
        })
    }

    fn digits(&mut self, most: usize, radix: u32) -> String {
        let next = self.rest.chars().take(most);
        let digits: String = next.take_while(|c| c.is_digit(radix)).collect();
        self.take(&digits);
        digits
    }
}

fn numbered(digits: &str, radix: u32) -> Result<char, Unusable> {
    let number = u32::from_str_radix(digits, radix).ok();
    number
        .and_then(char::from_u32)
        .ok_or_else(|| malformed("an escape numbers no character"))
}

/// Beyond ASCII, Ruby takes the number for one byte of a character.
fn one_byte(digits: &str, radix: u32) -> Result<char, Unusable> {
    match numbered(digits, radix)? {
        ascii if ascii.is_ascii() => Ok(ascii),
        _ => Err(unsupported("an escaped byte beyond ASCII")),
    }
}
