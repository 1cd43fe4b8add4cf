//! The text of a file in any encoding.

use std::io::Cursor;

use ocfl_ext_tables::Text;
use serde::Serialize;

use super::{Problem, ReadError};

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
    let mut file = Cursor::new(bytes);
    let decoded = Text::open(&mut file, encoding).and_then(|text| {
        let note = text.encoding_note().map(str::to_owned);
        Ok(Decoded {
            text: text.into_rest()?,
            note,
        })
    });
    decoded.map_err(|error| ReadError::from_reader(error).into_problem())
}
