//! Telling the encoding of a text file.

use std::io::{self, Read, Seek};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;
use crate::text::CHUNK;

pub(super) struct Detected {
    pub encoding: &'static Encoding,
    pub note: Option<String>,
    /// `None` if the file is surely Unicode.
    pub code_page: Option<CodePage>,
}

/// An encoding that lacks most characters.
#[derive(Clone, Copy, Debug)]
pub struct CodePage(&'static Encoding);

impl CodePage {
    /// Whether `cell` is what becomes of `stored`, edited or not, in a file with this encoding:
    /// each character that it lacks is a question mark, or a similar one.
    pub fn has_garbled(self, stored: &str, cell: &str) -> bool {
        let lacks = |text: &str| self.0.encode(text).2;
        let is_kept_or_lacking = |(old, new): (char, char)| old == new || lacks(&old.to_string());
        let has_stand_ins = stored.chars().count() == cell.chars().count()
            && stored.chars().zip(cell.chars()).all(is_kept_or_lacking);
        lacks(stored) && (has_stand_ins || cell.matches('?').count() > stored.matches('?').count())
    }
}

/// The UTF-8 that a spreadsheet was given, if it opened that as Windows-1252 and got `text`.
/// `None` for text that was typed there.
pub fn before_misreading(text: &str) -> Option<String> {
    let mut bytes = Vec::new();
    for c in text.chars() {
        match u8::try_from(c) {
            Ok(byte) => bytes.push(byte),
            Err(_) => match WINDOWS_1252.encode(&c.to_string()) {
                (byte, _, false) => bytes.extend(&*byte),
                (.., true) => return None,
            },
        }
    }
    String::from_utf8(bytes).ok()
}

/// The first bytes of a file, which is left at its start.
pub(super) fn start_of(file: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(4).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(start)
}

/// The encoding of a file, which is left at its start.
pub(super) fn detect(
    file: &mut (impl Read + Seek),
    named: Option<&str>,
) -> Result<Detected, Error> {
    let named = named.map(encoding_named).transpose()?;
    let start = start_of(file)?;
    let encoding = match (Encoding::for_bom(&start), named, &start[..]) {
        (Some((marked, _)), ..) => marked,
        (None, Some(named), _) => named,
        // In UTF-16, one of the two bytes of a Latin letter is zero.
        (.., [1..=0xff, 0, ..]) => UTF_16LE,
        (.., [0, 1..=0xff, ..]) => UTF_16BE,
        _ => {
            let clues = EncodingClues::of(file)?;
            file.rewind()?;
            return clues.utf_8_or_windows_1252();
        }
    };
    let is_unicode = encoding.output_encoding() == UTF_8;
    Ok(Detected {
        encoding,
        note: None,
        code_page: (!is_unicode).then_some(CodePage(encoding)),
    })
}

fn encoding_named(label: &str) -> Result<&'static Encoding, Error> {
    Encoding::for_label(label.as_bytes())
        .ok_or_else(|| Error::File(format!("\"{label}\" is not a known encoding")))
}

/// What the bytes of a file say about its encoding.
#[derive(Default)]
struct EncodingClues {
    /// Before the first byte that is not UTF-8.
    line_ends: usize,
    is_after_cr: bool,
    /// The word with that byte, as Windows-1252.
    sample: Option<String>,
    /// Bytes that happen to be UTF-8, or that Windows-1252 leaves unassigned, point to something else.
    rules_out_windows_1252: bool,
}

impl EncodingClues {
    fn of(file: &mut impl Read) -> io::Result<Self> {
        let mut clues = Self::default();
        let mut bytes = Vec::new();
        while file.take(CHUNK).read_to_end(&mut bytes)? as u64 == CHUNK {
            // The last character may go on in the next chunk.
            let last = bytes.iter().rev().take(4).position(|byte| *byte >= 0xc0);
            let end = bytes.len() - last.map_or(0, |back| back + 1);
            clues.add(&bytes[..end]);
            bytes.drain(..end);
        }
        clues.add(&bytes);
        Ok(clues)
    }

    fn add(&mut self, bytes: &[u8]) {
        for chunk in bytes.utf8_chunks() {
            let is_unassigned = |byte: &u8| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d);
            self.rules_out_windows_1252 |=
                !chunk.valid().is_ascii() || chunk.invalid().iter().any(is_unassigned);
            if self.sample.is_some() {
                continue;
            }
            for c in chunk.valid().bytes() {
                self.line_ends += usize::from(c == b'\r' || (c == b'\n' && !self.is_after_cr));
                self.is_after_cr = c == b'\r';
            }
            if !chunk.invalid().is_empty() {
                let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
                let mut words = text.split([' ', ',', ';', '\t', '"', '\r', '\n']);
                self.sample = words.find(|word| !word.is_ascii()).map(str::to_owned);
            }
        }
    }

    fn utf_8_or_windows_1252(self) -> Result<Detected, Error> {
        let line = self.line_ends + 1;
        // A file of nothing but ASCII may have been saved in a code page too.
        let code_page = (!self.rules_out_windows_1252).then_some(CodePage(WINDOWS_1252));
        match self.sample {
            None => Ok(Detected {
                encoding: UTF_8,
                note: None,
                code_page,
            }),
            Some(_) if self.rules_out_windows_1252 => Err(unknown_encoding(line)),
            Some(sample) => Ok(Detected {
                encoding: WINDOWS_1252,
                note: Some(assumed_windows_1252(&sample, line)),
                code_page,
            }),
        }
    }
}

fn unknown_encoding(line: usize) -> Error {
    Error::UnknownEncoding(format!(
        "line {line} is not UTF-8, and the file does not look like Windows-1252 either: it mixes encodings or is in another. \
         Save it as UTF-8, or name its encoding"
    ))
}

/// By the sample, the user can tell whether the assumption is right.
fn assumed_windows_1252(sample: &str, line: usize) -> String {
    format!(
        "the file is not UTF-8, so it was read as Windows-1252: line {line} has \"{sample:.40}\". If that is wrong, name the encoding"
    )
}
