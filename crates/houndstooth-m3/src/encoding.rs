//! From the bytes of a file to its text.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

use crate::problem::Place;
use crate::{Problem, codes};

const NOT_UTF16: &str = "the file is neither valid UTF-16 nor UTF-8; save it as UTF-8";
const NOT_UTF8: &str = "the file is not UTF-8, and does not look like Windows-1252 either: \
    it mixes encodings or is in another; save it as UTF-8";

/// Tells the encoding by the byte order mark, or else by a zero byte beside the first character.
pub(crate) fn decode<'a>(
    bytes: &'a [u8],
    warnings: &mut Vec<Problem>,
) -> Result<Cow<'a, str>, Problem> {
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest),
        [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes).or_else(|not_utf8| windows_1252(bytes, not_utf8, warnings)),
    }
}

fn utf16(bytes: &[u8], to_unit: fn([u8; 2]) -> u16) -> Result<Cow<'_, str>, Problem> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(to_unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd_byte.is_empty() && !text.contains('\0') => Ok(Cow::Owned(text)),
        _ => Err(Place::START.problem(&codes::SYNTAX, NOT_UTF16)),
    }
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>, Problem> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Ok(Cow::Borrowed(text)),
        Err(error) => {
            let valid = String::from_utf8_lossy(&bytes[..error.valid_up_to()]);
            Err(place_after(&valid).problem(&codes::SYNTAX, NOT_UTF8))
        }
    }
}

fn windows_1252<'a>(
    bytes: &'a [u8],
    not_utf8: Problem,
    warnings: &mut Vec<Problem>,
) -> Result<Cow<'a, str>, Problem> {
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    // Bytes that happen to be UTF-8, or that Windows-1252 leaves unassigned, point to something else.
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
        || text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c))
    {
        return Err(not_utf8);
    }
    let mut words = text.split_ascii_whitespace();
    let sample = words.find(|word| !word.is_ascii()).unwrap_or_default();
    warnings.push(Problem {
        code: &codes::ASSUMED_ENCODING,
        message: format!(
            "the file is not UTF-8, so it was read as Windows-1252: line {} has \"{sample:.40}\"",
            not_utf8.line
        ),
        ..not_utf8
    });
    Ok(text)
}

fn place_after(text: &str) -> Place {
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    Place {
        line: text.split('\n').count(),
        column: last_line.chars().count() + 1,
    }
}
