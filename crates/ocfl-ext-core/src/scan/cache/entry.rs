//! What is kept of one object, and its form in the file.
//!
//! A *field* is a length in four bytes and then that many bytes. An entry is one field, followed by
//! eight bytes of its SHA-256. In it are the path, the fingerprint, and for each file its name and
//! its content, all as fields. The content starts with 1, or is empty for a file that is not there.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use crate::{Algorithm, StoragePath};

/// A greater length is damage.
const MOST_BYTES: usize = 16 << 20;

pub(super) struct CacheEntry {
    pub path: StoragePath,
    /// That of the object's tags.
    pub fingerprint: u64,
    /// By their paths within the object; `None` for one that was looked for and is not there.
    pub files: BTreeMap<String, Option<Vec<u8>>>,
}

impl CacheEntry {
    /// `None` at the end of the file, and at any damage.
    pub fn read(input: &mut impl Read) -> Option<Self> {
        let whole = read_field(input)?;
        let mut stated = [0; 8];
        input.read_exact(&mut stated).ok()?;
        if stated != checksum(&whole) {
            return None;
        }
        let fields = &mut whole.as_slice();
        let mut entry = Self {
            path: read_text(fields)?.parse().ok()?,
            fingerprint: u64::from_le_bytes(read_field(fields)?.try_into().ok()?),
            files: BTreeMap::new(),
        };
        while !fields.is_empty() {
            let name = read_text(fields)?;
            let content = read_field(fields)?.strip_prefix(&[1]).map(<[u8]>::to_vec);
            entry.files.insert(name, content);
        }
        Some(entry)
    }

    /// One that is too large is left out.
    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
        let mut whole = Vec::new();
        write_field(&mut whole, self.path.as_str().as_bytes())?;
        write_field(&mut whole, &self.fingerprint.to_le_bytes())?;
        for (name, content) in &self.files {
            write_field(&mut whole, name.as_bytes())?;
            match content {
                Some(content) => write_field(&mut whole, &[&[1], &content[..]].concat())?,
                None => write_field(&mut whole, &[])?,
            }
        }
        if whole.len() > MOST_BYTES {
            return Ok(());
        }
        write_field(output, &whole)?;
        output.write_all(&checksum(&whole))
    }
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    Algorithm::Sha256.digest(bytes).leading_bits().to_be_bytes()
}

fn read_field(input: &mut impl Read) -> Option<Vec<u8>> {
    let mut length = [0; 4];
    input.read_exact(&mut length).ok()?;
    let length = u32::from_le_bytes(length) as usize;
    if length > MOST_BYTES {
        return None;
    }
    let mut field = vec![0; length];
    input.read_exact(&mut field).ok()?;
    Some(field)
}

fn read_text(input: &mut impl Read) -> Option<String> {
    String::from_utf8(read_field(input)?).ok()
}

fn write_field(output: &mut impl Write, field: &[u8]) -> io::Result<()> {
    let length = u32::try_from(field.len()).map_err(io::Error::other)?;
    output.write_all(&length.to_le_bytes())?;
    output.write_all(field)
}
