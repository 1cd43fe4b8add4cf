//! The text of a sidecar file.

use crate::storage::{Storage, StorageError};
use crate::{Algorithm, Digest, Error, Finding, ParseError, Result, StoragePath, codes};

/// The digest that a sidecar file states for the file beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Sidecar(Digest);

impl Sidecar {
    /// The sidecar for a file with this content.
    pub fn of(content: &[u8], algorithm: Algorithm) -> Self {
        Self(algorithm.digest(content))
    }

    /// Reads the sidecar of `file_name`.
    ///
    /// Accepts any run of spaces or tabs, upper-case digits, `*` before the name, and a line
    /// that ends in LF, in CRLF or not at all.
    ///
    /// # Errors
    /// If the digest is not hexadecimal of the algorithm's length, or the name is absent or another.
    pub fn parse(text: &[u8], algorithm: Algorithm, file_name: &str) -> Result<Self, ParseError> {
        let blank = |byte: &u8| matches!(byte, b' ' | b'\t');
        let line = text.trim_ascii_end();
        let (hex, rest) = line.split_at(memchr::memchr2(b' ', b'\t', line).unwrap_or(line.len()));
        let Some(digest) = Digest::from_hex(algorithm, hex) else {
            return Err(ParseError::new(match crate::json::foreign_encoding(text) {
                Some(encoding) => format!("the sidecar is {encoding}, not UTF-8"),
                None => format!(
                    "it does not start with {} hexadecimal digits ({algorithm})",
                    algorithm.hex_len()
                ),
            }));
        };
        let name = &rest[rest.iter().take_while(|byte| blank(byte)).count()..];
        match name.strip_prefix(b"*").unwrap_or(name) {
            name if name == file_name.as_bytes() => Ok(Self(digest)),
            [] => Err(ParseError::new(format!(
                "the digest is not followed by the name {file_name}"
            ))),
            name => {
                let name = String::from_utf8_lossy(&name[..name.len().min(200)]);
                Err(ParseError::new(format!(
                    "it names \"{name}\" instead of {file_name}"
                )))
            }
        }
    }

    /// The stated digest.
    pub fn digest(&self) -> Digest {
        self.0
    }

    /// Whether `content` has the stated digest.
    pub fn matches(&self, content: &[u8]) -> bool {
        *self == Self::of(content, self.0.algorithm())
    }

    /// The text to store, in the form that `sha512sum -c` and its kin accept.
    pub fn to_text(&self, file_name: &str) -> String {
        format!("{}  {file_name}\n", self.0)
    }
}

pub(crate) fn verify(
    storage: &dyn Storage,
    path: &StoragePath,
    algorithm: Algorithm,
) -> Result<()> {
    let damaged =
        |code, message: String| Error::Damaged(vec![Finding::new(code, message).in_file(path)]);
    let (Some((folder, name)), Some(content)) = (path.split_last(), storage.open(path)?) else {
        return Err(damaged(&codes::FILE_MISSING, format!("{path} is missing")));
    };
    let sidecar_name = format!("{name}.{algorithm}");
    let Some(text) = storage.read(&folder.join_valid(&sidecar_name))? else {
        return Err(damaged(
            &codes::SIDECAR_MISSING,
            format!("{name} has no sidecar {sidecar_name}"),
        ));
    };
    let stated = match Sidecar::parse(text.bytes(), algorithm, name) {
        Ok(sidecar) => sidecar.digest(),
        Err(why) => {
            return Err(damaged(
                &codes::SIDECAR_MALFORMED,
                format!("{sidecar_name} is malformed: {why}"),
            ));
        }
    };
    let actual = algorithm
        .digest_reader(content)
        .map_err(|error| StorageError::io(path, error))?;
    if actual != stated {
        let message =
            format!("{name} does not match {sidecar_name}: its digest is {actual}, not {stated}");
        return Err(damaged(&codes::SIDECAR_MISMATCH, message));
    }
    Ok(())
}
