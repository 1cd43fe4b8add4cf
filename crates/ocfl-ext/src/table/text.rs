//! From the bytes of a text file to its text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::Serialize;

use super::{Problem, Remedy};

/// The text of a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The text, without a byte-order mark.
    pub text: String,
    /// For the user, if the encoding had to be assumed.
    pub note: Option<String>,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
/// `encoding` names another for a file without a mark, such as `windows-1250` or `macintosh`.
///
/// # Errors
/// If the bytes are not text in that encoding, or mix UTF-8 with another.
///
/// ```
/// let decoded = ocfl_ext::table::decode(b"caf\xe9", None)?;
/// assert_eq!(decoded.text, "café");
/// assert!(decoded.note.is_some(), "Windows-1252 was assumed");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn decode(bytes: &[u8], encoding: Option<&str>) -> Result<Decoded, Problem> {
    let named = encoding.map(encoding_named).transpose()?;
    if let Some((marked, mark_length)) = Encoding::for_bom(bytes) {
        return decode_as(marked, &bytes[mark_length..]);
    }
    if let Some(named) = named {
        return decode_as(named, bytes);
    }
    // In UTF-16, one of the two bytes of a Latin letter is zero.
    match bytes {
        [1..=0xff, 0, ..] => decode_as(UTF_16LE, bytes),
        [0, 1..=0xff, ..] => decode_as(UTF_16BE, bytes),
        _ => utf_8_or_windows_1252(bytes),
    }
}

fn encoding_named(label: &str) -> Result<&'static Encoding, Problem> {
    Encoding::for_label(label.as_bytes())
        .ok_or_else(|| Problem::of_file(format!("\"{label}\" is not a known encoding")))
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> Result<Decoded, Problem> {
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
        return Err(not_valid(encoding));
    };
    // UTF-32 decodes as UTF-16 too, with a NUL beside each character.
    if text.chars().take(2).any(|c| c == '\0') {
        return Err(not_valid(encoding));
    }
    Ok(Decoded {
        text: text.trim_start_matches('\u{feff}').to_owned(),
        note: None,
    })
}

fn utf_8_or_windows_1252(bytes: &[u8]) -> Result<Decoded, Problem> {
    let valid_length = match std::str::from_utf8(bytes) {
        Ok(text) => {
            return Ok(Decoded {
                text: text.to_owned(),
                note: None,
            });
        }
        Err(error) => error.valid_up_to(),
    };
    let line = bytes[..valid_length].split(|byte| *byte == b'\n').count();
    let text = WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .into_owned();
    // Bytes that happen to be UTF-8, or that Windows-1252 leaves unassigned, point to something else.
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
        || text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c))
    {
        return Err(unknown_encoding(line));
    }
    let note = assumed_windows_1252(&text, line);
    Ok(Decoded {
        text,
        note: Some(note),
    })
}

fn not_valid(encoding: &'static Encoding) -> Problem {
    let name = encoding.name();
    Problem::of_file(format!(
        "the file is not valid {name} text; save it again as UTF-8"
    ))
}

fn unknown_encoding(line: usize) -> Problem {
    Problem::of_file(format!(
        "line {line} is not UTF-8, and the file does not look like Windows-1252 either: it mixes encodings or is in another. \
         Save it as UTF-8, or name its encoding"
    )).with_remedy(Remedy::NameEncoding)
}

/// Quotes a word of `line`, by which the user can tell whether the assumption is right.
fn assumed_windows_1252(text: &str, line: usize) -> String {
    let content = text.lines().nth(line - 1).unwrap_or_default();
    let mut words = content.split([' ', ',', ';', '\t', '"']);
    let sample = words.find(|word| !word.is_ascii()).unwrap_or_default();
    format!(
        "the file is not UTF-8, so it was read as Windows-1252: line {line} has \"{sample:.40}\". If that is wrong, name the encoding"
    )
}
