//! The text of a file, a part at a time.

use std::fmt;
use std::io::{Read, Seek};

use encoding_rs::{Decoder, DecoderResult, Encoding};

use crate::Error;
use crate::encoding::{CodePage, detect};

/// How many bytes are read at once. The header must end within the first.
pub(super) const CHUNK: u64 = 1 << 20;

const LONGEST_ROW: usize = 64 << 20;

/// Old DOS programs end a file with it.
const CTRL_Z: char = '\u{1a}';

/// A text file that is decoded as it is read.
pub struct Text<'a> {
    file: &'a mut dyn Read,
    decoder: Decoder,
    text: String,
    /// How much of `text` is consumed.
    start: usize,
    is_at_end: bool,
    note: Option<String>,
    code_page: Option<CodePage>,
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Text").finish_non_exhaustive()
    }
}

impl<'a> Text<'a> {
    /// Opens UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
    /// `encoding` names another for a file without a mark, such as `windows-1250`.
    ///
    /// # Errors
    /// If the file is not text in that encoding, or mixes UTF-8 with another.
    pub fn open(file: &'a mut (impl Read + Seek), encoding: Option<&str>) -> Result<Self, Error> {
        let detected = detect(file, encoding)?;
        let encoding = detected.encoding;
        let mut window = Self {
            file,
            decoder: encoding.new_decoder_without_bom_handling(),
            text: String::new(),
            start: 0,
            is_at_end: false,
            note: detected.note,
            code_page: detected.code_page,
        };
        window.read(CHUNK)?;
        window.start = window.text.len() - window.text.trim_start_matches('\u{feff}').len();
        // UTF-32 decodes as UTF-16 too, with a NUL beside each character.
        if window.text().chars().take(2).any(|c| c == '\0') {
            return Err(not_valid(encoding));
        }
        Ok(window)
    }

    /// For the user, if the encoding had to be assumed.
    pub fn encoding_note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// The code page in which the file may have been saved; `None` if it is surely Unicode.
    pub fn code_page(&self) -> Option<CodePage> {
        self.code_page
    }

    /// What is read and not yet consumed. At first that is up to 1 MiB.
    pub fn text(&self) -> &str {
        self.text[self.start..].trim_end_matches(CTRL_Z)
    }

    /// Drops the first `length` bytes of [`text`](Self::text), which must end with a whole character.
    pub fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// Reads on, for the row `number`, which starts the window. `false` at the end of the file.
    pub(crate) fn extend(&mut self, number: usize) -> Result<bool, Error> {
        if self.is_at_end {
            return Ok(false);
        }
        self.text.drain(..self.start);
        self.start = 0;
        if self.text.len() > LONGEST_ROW {
            let message = "the row is over the limit of 64 MiB; perhaps a double quote is opened and never closed";
            return Err(Error::Row(number, message.to_owned()));
        }
        // Doubling, since the row is parsed again from its start.
        self.read(CHUNK.max(self.text.len() as u64))?;
        Ok(true)
    }

    /// All that is not consumed.
    ///
    /// # Errors
    /// If the file cannot be read or decoded.
    pub fn into_rest(mut self) -> Result<String, Error> {
        while !self.is_at_end {
            self.read(CHUNK)?;
        }
        self.text.drain(..self.start);
        Ok(self.text)
    }

    fn read(&mut self, wanted: u64) -> Result<(), Error> {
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
                    return Err(not_valid(self.decoder.encoding()));
                }
            }
        }
    }
}

fn not_valid(encoding: &'static Encoding) -> Error {
    let name = encoding.name();
    Error::File(format!(
        "the file is not valid {name} text; save it again as UTF-8"
    ))
}
