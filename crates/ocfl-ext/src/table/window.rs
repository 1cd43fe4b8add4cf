//! The text of a file, a part at a time.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding};
use ocfl_ext_core::json;

use super::{Problem, ReadError};

/// How many bytes are read at once. The header must end within the first.
pub(super) const CHUNK: u64 = 1 << 20;

/// Old DOS programs end a file with it.
const CTRL_Z: char = '\u{1a}';

pub(super) struct Window<'a> {
    file: &'a mut dyn Read,
    decoder: Decoder,
    text: String,
    /// How much of `text` is consumed.
    start: usize,
    is_at_end: bool,
}

impl<'a> Window<'a> {
    pub fn new(file: &'a mut dyn Read, encoding: &'static Encoding) -> Result<Self, ReadError> {
        let mut window = Self {
            file,
            decoder: encoding.new_decoder_without_bom_handling(),
            text: String::new(),
            start: 0,
            is_at_end: false,
        };
        window.read(CHUNK)?;
        window.start = window.text.len() - window.text.trim_start_matches('\u{feff}').len();
        // UTF-32 decodes as UTF-16 too, with a NUL beside each character.
        if window.text().chars().take(2).any(|c| c == '\0') {
            return Err(not_valid(encoding).into());
        }
        Ok(window)
    }

    /// What is read and not yet consumed.
    pub fn text(&self) -> &str {
        self.text[self.start..].trim_end_matches(CTRL_Z)
    }

    pub fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// Reads on, for the row `number`, which starts the window. `false` at the end of the file.
    pub fn extend(&mut self, number: usize) -> Result<bool, ReadError> {
        if self.is_at_end {
            return Ok(false);
        }
        self.text.drain(..self.start);
        self.start = 0;
        if self.text.len() > json::MAX_BYTES {
            let message = "the row is over the limit of 64 MiB; perhaps a double quote is opened and never closed";
            return Err(Problem::at(number, None, message).into());
        }
        // Doubling, since the row is parsed again from its start.
        self.read(CHUNK.max(self.text.len() as u64))?;
        Ok(true)
    }

    pub fn into_rest(mut self) -> Result<String, ReadError> {
        while !self.is_at_end {
            self.read(CHUNK)?;
        }
        self.text.drain(..self.start);
        Ok(self.text)
    }

    fn read(&mut self, wanted: u64) -> Result<(), ReadError> {
        let mut bytes = Vec::new();
        self.is_at_end = (self.file.take(wanted).read_to_end(&mut bytes)? as u64) < wanted;
        let mut rest = &bytes[..];
        loop {
            self.text.reserve(rest.len() + 4);
            let (result, length) = self.decoder.decode_to_string_without_replacement(
                rest,
                &mut self.text,
                self.is_at_end,
            );
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => rest = &rest[length..],
                DecoderResult::Malformed(..) => {
                    return Err(not_valid(self.decoder.encoding()).into());
                }
            }
        }
    }
}

fn not_valid(encoding: &'static Encoding) -> Problem {
    let name = encoding.name();
    Problem::of_file(format!(
        "the file is not valid {name} text; save it again as UTF-8"
    ))
}
