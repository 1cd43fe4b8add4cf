//! The strict parser.

use super::{MAX_BYTES, MAX_DEPTH, Map, Number, Pointer, Value, number};
use crate::{Checked, Code, Finding, codes};

pub(crate) const BOM: &[u8] = b"\xef\xbb\xbf";

/// A place in a text, with enough of its line to show it.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// Up to 60 characters of the line before the place.
    pub before: String,
    /// Up to 40 characters of the line from the place on.
    pub after: String,
}

/// Reads a JSON document, refusing duplicate keys, other encodings than UTF-8, and whatever is
/// over [`MAX_BYTES`] or [`MAX_DEPTH`]. The findings name no file.
pub fn parse(bytes: &[u8]) -> Checked<Value> {
    parse_enclosing(bytes, 0)
}

/// As [`parse`], for a document that holds parts of another up to so many `levels` further down.
pub fn parse_enclosing(bytes: &[u8], levels: u8) -> Checked<Value> {
    let max_depth = MAX_DEPTH + usize::from(levels);
    let mut findings = Vec::new();
    let body = bytes.strip_prefix(BOM).unwrap_or(bytes);
    if body.len() < bytes.len() {
        findings.push(Finding::new(
            &codes::BYTE_ORDER_MARK,
            "the file starts with a UTF-8 byte-order mark",
        ));
    }
    match decode(body).and_then(|text| parse_to_depth(text, max_depth)) {
        Ok(value) => Checked {
            value: Some(value),
            findings,
        },
        Err(fault) => {
            findings.push(fault);
            Checked::none(findings)
        }
    }
}

/// The name of the Unicode encoding other than UTF-8 that the first bytes reveal.
pub(crate) fn foreign_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=0x7f, 0, 0, 0, ..]
        | [0, 0, 0, 1..=0x7f, ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => Some("UTF-16 (little-endian)"),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, ..] => Some("UTF-16 (big-endian)"),
        _ => None,
    }
}

fn decode(bytes: &[u8]) -> Result<&str, Finding> {
    if bytes.len() > MAX_BYTES {
        return Err(Finding::new(
            &codes::LIMIT_EXCEEDED,
            "the file is over the limit of 64 MiB",
        ));
    }
    if let Some(encoding) = foreign_encoding(bytes) {
        return Err(Finding::new(
            &codes::WRONG_ENCODING,
            format!("the file is {encoding}, not UTF-8"),
        ));
    }
    std::str::from_utf8(bytes).map_err(|error| {
        let at = error.valid_up_to();
        let what = format!(
            "the byte 0x{:02X} is not UTF-8, but may be Windows-1252 or another legacy code page,",
            bytes[at]
        );
        Parser {
            text: &String::from_utf8_lossy(bytes),
            at,
            max_depth: MAX_DEPTH,
        }
        .fault(&codes::WRONG_ENCODING, &what)
    })
}

pub(super) fn parse_text(text: &str) -> Result<Value, Finding> {
    parse_to_depth(text, MAX_DEPTH)
}

fn parse_to_depth(text: &str, max_depth: usize) -> Result<Value, Finding> {
    let mut parser = Parser {
        text,
        at: 0,
        max_depth,
    };
    if parser.next_token().is_none() {
        return Err(parser.fault(
            &codes::JSON_SYNTAX,
            "the text is empty: expected a JSON value",
        ));
    }
    let value = parser.value(0)?;
    match parser.next_token() {
        None => Ok(value),
        Some(_) => Err(parser.expected("nothing after the JSON value")),
    }
}

/// `at` is always on a character boundary of `text`.
struct Parser<'a> {
    text: &'a str,
    at: usize,
    max_depth: usize,
}

impl Parser<'_> {
    fn rest(&self) -> &[u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// Skips white space and returns the next byte without taking it.
    fn next_token(&mut self) -> Option<u8> {
        let bytes = self.text.as_bytes();
        loop {
            match *bytes.get(self.at)? {
                b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                token => return Some(token),
            }
        }
    }

    fn take(&mut self, token: u8) -> bool {
        let found = self.next_token() == Some(token);
        self.at += usize::from(found);
        found
    }

    fn word(&mut self, word: &str, value: Value) -> Result<Value, Finding> {
        if !self.rest().starts_with(word.as_bytes()) {
            return Err(self.expected("a JSON value"));
        }
        self.at += word.len();
        Ok(value)
    }

    fn value(&mut self, depth: usize) -> Result<Value, Finding> {
        match self.next_token() {
            Some(b'{' | b'[') if depth == self.max_depth => Err(self.fault(
                &codes::LIMIT_EXCEEDED,
                "nesting is over the limit of 64 levels",
            )),
            Some(b'{') => self.object(depth + 1),
            Some(b'[') => self.array(depth + 1),
            Some(b'"') => self.string().map(Value::String),
            Some(b't') => self.word("true", Value::Bool(true)),
            Some(b'f') => self.word("false", Value::Bool(false)),
            Some(b'n') => self.word("null", Value::Null),
            _ => {
                let length =
                    number::scan(self.rest()).ok_or_else(|| self.expected("a JSON value"))?;
                self.at += length;
                Ok(Value::Number(Number::from_valid(
                    &self.text[self.at - length..self.at],
                )))
            }
        }
    }

    fn array(&mut self, depth: usize) -> Result<Value, Finding> {
        self.at += 1;
        let mut items = Vec::new();
        while !self.take(b']') {
            if !items.is_empty() && !self.take(b',') {
                return Err(self.expected("a comma or ]"));
            }
            items.push(
                self.value(depth)
                    .map_err(|fault| within(&items.len().to_string(), fault))?,
            );
        }
        Ok(Value::Array(items))
    }

    fn object(&mut self, depth: usize) -> Result<Value, Finding> {
        self.at += 1;
        let mut map = Map::new();
        while !self.take(b'}') {
            if !map.is_empty() && !self.take(b',') {
                return Err(self.expected("a comma or }"));
            }
            if self.next_token() != Some(b'"') {
                return Err(self.expected("a key in double quotes"));
            }
            let start = self.at;
            let key = self.string()?;
            if map.get(&key).is_some() {
                self.at = start;
                let fault = self.fault(&codes::DUPLICATE_KEY, &format!("duplicate key \"{key}\""));
                return Err(fault.at(Pointer::root().child(&key)));
            }
            if !self.take(b':') {
                return Err(self.expected("a colon"));
            }
            let value = self.value(depth).map_err(|fault| within(&key, fault))?;
            map.push_new(key, value);
        }
        Ok(Value::Object(map))
    }

    fn string(&mut self) -> Result<String, Finding> {
        self.at += 1;
        let length = plain_length(self.rest());
        if self.rest().get(length) == Some(&b'"') {
            self.at += length + 1;
            return Ok(self.text[self.at - length - 1..self.at - 1].to_owned());
        }
        self.string_with_escapes()
    }

    #[cold]
    fn string_with_escapes(&mut self) -> Result<String, Finding> {
        let mut text = String::new();
        loop {
            let start = self.at;
            self.at += plain_length(self.rest());
            let plain = &self.text[start..self.at];
            match self.rest().first() {
                Some(b'"') => {
                    self.at += 1;
                    return Ok(text + plain);
                }
                Some(b'\\') => {
                    let (c, length) = escape(self.rest()).ok_or_else(|| {
                        self.fault(&codes::JSON_SYNTAX, "invalid escape or unpaired surrogate")
                    })?;
                    text.push_str(plain);
                    text.push(c);
                    self.at += length;
                }
                _ => return Err(self.expected("a closing quote")),
            }
        }
    }

    #[cold]
    fn expected(&self, what: &str) -> Finding {
        let found = self.text[self.at..]
            .chars()
            .next()
            .map_or("the end of the text".to_owned(), |c| format!("{c:?}"));
        self.fault(
            &codes::JSON_SYNTAX,
            &format!("expected {what}, found {found}"),
        )
    }

    #[cold]
    fn fault(&self, code: &'static Code, what: &str) -> Finding {
        let (earlier, later) = self.text.split_at(self.at);
        let start = earlier.rsplit('\n').next().unwrap_or_default();
        let (line, column) = (earlier.matches('\n').count() + 1, start.chars().count() + 1);
        let before = start
            .chars()
            .skip((column - 1).saturating_sub(60))
            .collect();
        let after = later
            .chars()
            .take_while(|c| !matches!(c, '\r' | '\n'))
            .take(40)
            .collect();
        Finding::new(code, format!("{what} at line {line}, column {column}")).with_position(
            Position {
                line,
                column,
                before,
                after,
            },
        )
    }
}

/// How many bytes of a string stand for themselves.
pub(crate) fn plain_length(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let (words, rest) = text.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        // Eight bytes at once: subtracting sets the top bit of the first byte that is below a bound.
        let word = u64::from_le_bytes(*word);
        let below = |bytes: u64, bound: u64| bytes.wrapping_sub(ONES * bound) & !bytes;
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let special = (below(word, 0x20) | equal(b'"') | equal(b'\\')) & (ONES << 7);
        if special != 0 {
            return index * 8 + special.trailing_zeros() as usize / 8;
        }
    }
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\' | ..0x20);
    words.len() * 8 + rest.iter().take_while(is_plain).count()
}

/// Completes the pointer of a duplicate key on the way out of the nested values.
fn within(key: &str, fault: Finding) -> Finding {
    match fault
        .pointer()
        .map(|inner| Pointer::root().child(key).join(inner))
    {
        Some(pointer) => fault.at(pointer),
        None => fault,
    }
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |unit, digit| {
            Some(unit * 16 + char::from(*digit).to_digit(16)? as u16)
        })
    };
    let simple = match text.get(1)? {
        literal @ (b'"' | b'\\' | b'/') => char::from(*literal),
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let c = char::decode_utf16([unit(0)?].into_iter().chain(unit(6)))
                .next()?
                .ok()?;
            return Some((c, 6 * c.len_utf16()));
        }
    };
    Some((simple, 2))
}
