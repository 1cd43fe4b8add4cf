//! From the bytes of a text file to its text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Problem;

/// The text of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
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
pub fn decode(bytes: &[u8], encoding: Option<&str>) -> Result<Decoded, Problem> {
    let known = |label: &str| {
        Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Problem::of_file(format!("\"{label}\" is not a known encoding")))
    };
    let (encoding, body) = match (
        Encoding::for_bom(bytes),
        encoding.map(known).transpose()?,
        bytes,
    ) {
        (Some((marked, length)), _, _) => (marked, &bytes[length..]),
        (_, Some(named), _) => (named, bytes),
        (_, _, [1..=0xff, 0, ..]) => (UTF_16LE, bytes),
        (_, _, [0, 1..=0xff, ..]) => (UTF_16BE, bytes),
        _ => return unmarked(bytes),
    };
    match encoding
        .decode_without_bom_handling_and_without_replacement(body)
        .filter(|text| text.chars().take(2).all(|c| c != '\0'))
    {
        Some(text) => Ok(Decoded {
            text: text.trim_start_matches('\u{feff}').to_owned(),
            note: None,
        }),
        None => Err(Problem::of_file(format!(
            "the file is not valid {} text; save it again as UTF-8",
            encoding.name()
        ))),
    }
}

fn unmarked(bytes: &[u8]) -> Result<Decoded, Problem> {
    let first_odd = match std::str::from_utf8(bytes) {
        Ok(text) => {
            return Ok(Decoded {
                text: text.to_owned(),
                note: None,
            });
        }
        Err(error) => error.valid_up_to(),
    };
    let line = bytes[..first_odd].split(|byte| *byte == b'\n').count();
    let text = WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .into_owned();
    // Bytes that happen to be UTF-8, or that Windows-1252 leaves unassigned, point to something else.
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
        || text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c))
    {
        return Err(Problem::of_file(format!(
            "line {line} is not UTF-8, and the file does not look like Windows-1252 either: it mixes encodings or is in another. \
             Save it as UTF-8, or name its encoding (--encoding)"
        )));
    }
    let sample = text
        .lines()
        .nth(line - 1)
        .and_then(|line| {
            line.split([' ', ',', ';', '\t', '"'])
                .find(|word| !word.is_ascii())
        })
        .unwrap_or_default();
    let note = format!(
        "the file is not UTF-8, so it was read as Windows-1252: line {line} has \"{sample:.40}\". If that is wrong, name the encoding (--encoding)"
    );
    Ok(Decoded {
        note: Some(note),
        text,
    })
}
