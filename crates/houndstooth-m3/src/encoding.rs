//! From the bytes of a file to its text.

use std::borrow::Cow;

use crate::problem::Place;
use crate::{Problem, codes};

const NOT_UTF16: &str = "the file is neither valid UTF-16 nor UTF-8; save it as UTF-8";
const NOT_UTF8: &str =
    "the file is not UTF-8, but may be Windows-1252 or another legacy code page; save it as UTF-8";

/// Tells the encoding by the byte order mark, or else by a zero byte beside the first character.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Problem> {
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest),
        [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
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

fn place_after(text: &str) -> Place {
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    Place {
        line: text.split('\n').count(),
        column: last_line.chars().count() + 1,
    }
}
