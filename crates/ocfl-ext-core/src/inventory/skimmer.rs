//! Walks over a JSON stream, and skips a value about as fast as memory can be read.
//!
//! A manifest or a state is megabytes of strings with hardly a brace among them. So skipping
//! searches for the next brace or backslash, and counts the quotes on the way to know whether
//! that brace is within a string. Both are vectorised.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, Read};

use memchr::{memchr, memchr_iter, memchr2, memchr3};

use crate::ParseError;
use crate::json::{BOM, Value, plain_length};

const BUFFER_BYTES: usize = 64 << 10;

/// The longest key or id that is read.
const LONGEST_STRING: usize = 1 << 20;

const SHORT_STRING: usize = 16;

pub(super) enum Stop {
    Invalid(ParseError),
    Failed(io::Error),
}

impl Stop {
    pub fn invalid(why: impl Into<String>) -> Self {
        Self::Invalid(ParseError::new(why))
    }
}

impl From<ParseError> for Stop {
    fn from(why: ParseError) -> Self {
        Self::Invalid(why)
    }
}

pub(super) struct Skimmer<'a> {
    reader: &'a mut dyn Read,
    buffer: &'a mut [u8],
    start: usize,
    end: usize,
    /// How many bytes came before those in the buffer.
    passed: u64,
}

impl Skimmer<'_> {
    /// Lets `document` read the one value in `reader`.
    pub fn run<T>(
        reader: &mut dyn Read,
        document: impl FnOnce(&mut Skimmer<'_>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
        let mut buffer = BUFFER.take();
        if buffer.is_empty() {
            buffer = vec![0; BUFFER_BYTES];
        }
        let mut json = Skimmer {
            reader,
            buffer: &mut buffer,
            start: 0,
            end: 0,
            passed: 0,
        };
        let result = json.whole(document);
        BUFFER.set(buffer);
        result
    }

    fn whole<T>(
        &mut self,
        document: impl FnOnce(&mut Skimmer<'_>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        if self.next_token()? == Some(BOM[0]) {
            for byte in BOM {
                self.expect(*byte, "a JSON object")?;
            }
        }
        let value = document(self)?;
        match self.next_token()? {
            None => Ok(value),
            Some(_) => Err(self.expected("the end of the file")),
        }
    }

    /// The bytes that are read and not yet taken; empty only at the end of the stream.
    #[inline]
    fn available(&mut self) -> Result<&[u8], Stop> {
        if self.start == self.end {
            self.refill()?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    #[cold]
    fn refill(&mut self) -> Result<(), Stop> {
        loop {
            match self.reader.read(self.buffer) {
                Ok(count) => {
                    self.passed += self.end as u64;
                    self.start = 0;
                    self.end = count;
                    return Ok(());
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Stop::Failed(error)),
            }
        }
    }

    /// The available bytes within a value, where the stream must not end.
    #[inline]
    fn more(&mut self) -> Result<&[u8], Stop> {
        match self.available()? {
            [] => Err(Stop::invalid("it ends too early")),
            bytes => Ok(bytes),
        }
    }

    /// Skips the bytes that `skipped` accepts, and returns the next without taking it.
    #[inline]
    fn skip_while(&mut self, skipped: impl Fn(u8) -> bool) -> Result<Option<u8>, Stop> {
        loop {
            let bytes = &self.buffer[..self.end];
            let mut at = self.start;
            while let Some(&byte) = bytes.get(at) {
                if !skipped(byte) {
                    self.start = at;
                    return Ok(Some(byte));
                }
                at += 1;
            }
            self.start = at;
            if self.available()?.is_empty() {
                return Ok(None);
            }
        }
    }

    #[inline]
    pub fn next_token(&mut self) -> Result<Option<u8>, Stop> {
        self.skip_while(|byte| byte.is_ascii_whitespace())
    }

    #[inline]
    fn take(&mut self, token: u8) -> Result<bool, Stop> {
        let found = self.next_token()? == Some(token);
        self.start += usize::from(found);
        Ok(found)
    }

    #[inline(always)]
    fn expect(&mut self, token: u8, what: &str) -> Result<(), Stop> {
        if self.take(token)? {
            Ok(())
        } else {
            Err(self.expected(what))
        }
    }

    #[cold]
    fn expected(&self, what: &str) -> Stop {
        Stop::invalid(format!(
            "expected {what} at byte {}",
            self.passed + self.start as u64
        ))
    }

    /// Reads an object. `member` gets each key, and must read or skip its value.
    pub fn members(
        &mut self,
        mut member: impl FnMut(&mut Self, &[u8]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.expect(b'{', "a JSON object")?;
        let mut is_first = true;
        let mut short = [0; SHORT_STRING];
        while !self.take(b'}')? {
            if !is_first {
                self.expect(b',', "a comma or }")?;
            }
            is_first = false;
            let key = self.bytes_in(&mut short)?;
            self.expect(b':', "a colon")?;
            member(self, &key)?;
        }
        Ok(())
    }

    /// Reads a string, into `short` if it is plain ASCII that fits. Nearly every key is.
    fn bytes_in<'s>(&mut self, short: &'s mut [u8; SHORT_STRING]) -> Result<Cow<'s, [u8]>, Stop> {
        if self.next_token()? == Some(b'"')
            && let Some(next) = self.buffer[self.start + 1..self.end].first_chunk()
        {
            *short = *next;
            let length = plain_length(short);
            if short.get(length) == Some(&b'"') && short.is_ascii() {
                self.start += length + 2;
                return Ok(Cow::Borrowed(&short[..length]));
            }
        }
        Ok(Cow::Owned(self.string()?.into_bytes()))
    }

    pub fn string(&mut self) -> Result<String, Stop> {
        if self.next_token()? == Some(b'"') {
            let rest = &self.buffer[self.start + 1..self.end];
            let length = plain_length(rest);
            if rest.get(length) == Some(&b'"')
                && let Ok(text) = str::from_utf8(&rest[..length])
            {
                self.start += length + 2;
                return Ok(text.to_owned());
            }
        }
        self.string_in_parts()
    }

    /// Reads a string that has escapes, or that goes on past the buffer.
    fn string_in_parts(&mut self) -> Result<String, Stop> {
        let mut raw = Vec::new();
        self.pass_string(|part| {
            raw.extend_from_slice(&part[..part.len().min(LONGEST_STRING - raw.len())])
        })?;
        if raw.len() == LONGEST_STRING {
            return Err(Stop::invalid(
                "it has a key or an id that is over the limit of 1 MiB",
            ));
        }
        let text = String::from_utf8(raw).map_err(|_| self.expected("UTF-8"))?;
        if memchr(b'\\', text.as_bytes()).is_some() {
            Ok(format!("\"{text}\"").parse::<Value>()?.to_plain_text())
        } else {
            Ok(text)
        }
    }

    /// Passes what is between the quotes to `part`, with its escapes as they are.
    fn pass_string(&mut self, mut part: impl FnMut(&[u8])) -> Result<(), Stop> {
        self.expect(b'"', "a string")?;
        loop {
            let bytes = self.more()?;
            let length = memchr2(b'"', b'\\', bytes).unwrap_or(bytes.len());
            let stop = bytes.get(length).copied();
            part(&bytes[..length]);
            self.start += length + usize::from(stop.is_some());
            match stop {
                Some(b'"') => return Ok(()),
                Some(backslash) => part(&[backslash, self.take_byte()?]),
                None => {}
            }
        }
    }

    fn take_byte(&mut self) -> Result<u8, Stop> {
        let byte = self.more()?[0];
        self.start += 1;
        Ok(byte)
    }

    pub fn skip_value(&mut self) -> Result<(), Stop> {
        let is_literal = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
        match self.next_token()? {
            Some(b'{') => self.skip_nested(b'{', b'}'),
            Some(b'[') => self.skip_nested(b'[', b']'),
            Some(b'"') => self.pass_string(|_| ()),
            Some(byte) if is_literal(byte) => self.skip_while(is_literal).map(drop),
            _ => Err(self.expected("a value")),
        }
    }

    fn skip_nested(&mut self, open: u8, close: u8) -> Result<(), Stop> {
        let (mut depth, mut in_string) = (1_u64, false);
        self.start += 1;
        while depth > 0 {
            let bytes = self.more()?;
            let length = memchr3(open, close, b'\\', bytes).unwrap_or(bytes.len());
            let stop = bytes.get(length).copied();
            in_string ^= memchr_iter(b'"', &bytes[..length]).count() % 2 == 1;
            self.start += length + usize::from(stop.is_some());
            match stop {
                Some(b'\\') => _ = self.take_byte()?,
                Some(bracket) if !in_string => {
                    depth = if bracket == open {
                        depth + 1
                    } else {
                        depth - 1
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
