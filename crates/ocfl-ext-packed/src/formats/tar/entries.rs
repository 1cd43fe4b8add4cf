//! Goes from header to header, and joins the headers of each entry.
//!
//! The tar crate decodes each header. Its own walk is not used, because it stumbles over a line
//! break in a pax record (an ACL has some) and over a volume's label, reads a header of any size
//! into memory, and takes a truncated file for a complete one.

use std::io::{self, Read, Seek};

use ocfl_ext_core::storage::EntryKind;
use tar::{GnuExtSparseHeader, Header};

use crate::error::Fault;

pub const BLOCK: u64 = 512;

/// For a long name, or the attributes of one entry.
const MOST_HEADER_BYTES: u64 = 16 << 20;

/// A writer fills its last record with zeros. This size is the usual one.
const USUAL_RECORD: u64 = 20 * BLOCK;
/// The largest record that many tape drives take.
const TAPE_RECORD: u64 = 126 * BLOCK;
const LARGEST_RECORD: u64 = 16 << 20;

const TOO_MANY_ZEROS: &str = "it ends in more zeros than fill a record of 20 or 126 blocks, or of a power \
     of two; if `tar -b` was given another size, pack it again without that";

#[derive(Default)]
pub struct Entry {
    pub name: Vec<u8>,
    /// That of a link.
    pub target: Vec<u8>,
    /// The type, as the header has it.
    flag: u8,
    /// Where its bytes start.
    pub start: u64,
    pub size: u64,
    /// For a file that is stored without its holes, the size with them.
    pub size_with_holes: Option<u64>,
    /// Whether its bytes start with a map of the holes, as in the newest pax format.
    pub has_map: bool,
}

impl Entry {
    pub fn is_hard_link(&self) -> bool {
        self.flag == b'1'
    }

    pub fn kind(&self) -> EntryKind {
        match self.flag {
            // The oldest format has no other mark for a folder.
            0 | b'0' if self.name.ends_with(b"/") => EntryKind::Folder,
            0 | b'0' | b'1' | b'7' | b'S' => EntryKind::File,
            // `D` is a folder in an incremental dump.
            b'5' | b'D' => EntryKind::Folder,
            b'2' => EntryKind::Link,
            _ => EntryKind::Other,
        }
    }
}

/// Visits every entry with the input at its bytes, and then checks that the archive ends as it must.
pub fn each<R: Read + Seek>(
    mut input: R,
    mut visit: impl FnMut(&Entry, &mut R) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut last_name = Vec::new();
    loop {
        let Some(entry) = next(&mut input).map_err(|error| after(error, &last_name))? else {
            return Ok(());
        };
        match entry.flag {
            // A global pax header, and a volume's label.
            b'g' | b'V' => {}
            b'M' => return Err(Fault::volumes()),
            _ => visit(&entry, &mut input)?,
        }
        skip_to_end(&entry, &mut input).map_err(|error| after(error, &last_name))?;
        last_name = entry.name;
    }
}

fn after(error: io::Error, name: &[u8]) -> Fault {
    if error.raw_os_error().is_some() || name.is_empty() {
        return error.into();
    }
    let name = String::from_utf8_lossy(name);
    Fault::damaged(format!("{error:.200}, after the entry \"{name:.500}\""))
}

/// `None` at the end marker.
fn next(input: &mut (impl Read + Seek)) -> io::Result<Option<Entry>> {
    // What the headers before the entry's own say of it.
    let mut entry = Entry::default();
    let mut size = None;
    loop {
        let mut header = Header::new_old();
        read_block(input, header.as_mut_bytes())?;
        if is_zeros(header.as_bytes()) {
            return check_end(input).map(|()| None);
        }
        if !has_right_checksum(&header) {
            return Err(io::Error::other("a header has the wrong checksum"));
        }
        entry.flag = header.entry_type().as_byte();
        match entry.flag {
            b'L' => entry.name = until_nul(content_of(&header, input)?),
            b'K' => entry.target = until_nul(content_of(&header, input)?),
            b'x' => apply_pax(&content_of(&header, input)?, &mut entry, &mut size)?,
            _ => return complete(entry, size, &header, input).map(Some),
        }
    }
}

fn complete(
    mut entry: Entry,
    size: Option<u64>,
    header: &Header,
    input: &mut (impl Read + Seek),
) -> io::Result<Entry> {
    if entry.name.is_empty() {
        entry.name = header.path_bytes().into_owned();
    }
    if entry.target.is_empty() {
        entry.target = header.link_name_bytes().unwrap_or_default().into_owned();
    }
    entry.size = match (entry.flag, size) {
        // A label has no size, and that of a folder is not followed by bytes.
        (b'V' | b'5', _) => 0,
        (_, Some(size)) => size,
        (_, None) => header.entry_size()?,
    };
    if let (b'S', Some(gnu)) = (entry.flag, header.as_gnu()) {
        entry.size_with_holes = Some(gnu.real_size()?);
        let mut has_more = gnu.is_extended();
        while has_more {
            let mut map = GnuExtSparseHeader::new();
            read_block(input, map.as_mut_bytes())?;
            has_more = map.is_extended();
        }
    }
    entry.start = input.stream_position()?;
    Ok(entry)
}

/// Each record is `LENGTH KEY=VALUE` and a line break, where the length counts all of that.
fn apply_pax(mut records: &[u8], entry: &mut Entry, size: &mut Option<u64>) -> io::Result<()> {
    let malformed = || io::Error::other("a pax header is malformed");
    let number = |text| str::from_utf8(text).ok()?.parse::<u64>().ok();
    let mut sparse_name = None;
    while !is_zeros(records) {
        let (length, _) = split_once(records, b' ').ok_or_else(malformed)?;
        let (record, rest) = number(length)
            .and_then(|length| records.split_at_checked(length.try_into().ok()?))
            .ok_or_else(malformed)?;
        let (key, value) = split_once(record, b' ')
            .and_then(|(_, pair)| split_once(pair.strip_suffix(b"\n")?, b'='))
            .ok_or_else(malformed)?;
        match key {
            b"path" => entry.name = value.to_vec(),
            b"linkpath" => entry.target = value.to_vec(),
            b"size" => *size = Some(number(value).ok_or_else(malformed)?),
            b"GNU.sparse.name" => sparse_name = Some(value),
            b"GNU.sparse.realsize" | b"GNU.sparse.size" => {
                entry.size_with_holes = Some(number(value).ok_or_else(malformed)?);
                entry.has_map = key == b"GNU.sparse.realsize";
            }
            _ => {}
        }
        records = rest;
    }
    // The path of a sparse file is made up.
    if let Some(name) = sparse_name {
        entry.name = name.to_vec();
    }
    Ok(())
}

fn split_once(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = bytes.iter().position(|byte| *byte == separator)?;
    Some((&bytes[..at], &bytes[at + 1..]))
}

fn until_nul(bytes: Vec<u8>) -> Vec<u8> {
    match split_once(&bytes, 0) {
        Some((text, _)) => text.to_vec(),
        None => bytes,
    }
}

fn content_of(header: &Header, input: &mut impl Read) -> io::Result<Vec<u8>> {
    let size = header.entry_size()?;
    if size > MOST_HEADER_BYTES {
        return Err(io::Error::other("the headers of an entry are over 16 MiB"));
    }
    let mut content = vec![0; size.next_multiple_of(BLOCK) as usize];
    read_block(input, &mut content)?;
    content.truncate(size as usize);
    Ok(content)
}

fn read_block(input: &mut impl Read, block: &mut [u8]) -> io::Result<()> {
    match input.read_exact(block) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Err(io::Error::other("it has no end marker"))
        }
        result => result,
    }
}

fn skip_to_end(entry: &Entry, input: &mut impl Seek) -> io::Result<()> {
    let done = input.stream_position()? - entry.start;
    let padded = entry.size.checked_next_multiple_of(BLOCK);
    match padded.and_then(|padded| padded.checked_sub(done)?.try_into().ok()) {
        Some(left) => input.seek_relative(left),
        None => Err(io::Error::other("an entry has an impossible size")),
    }
}

/// After one block of zeros a second must follow, and then only the zeros that fill a record.
/// More of them are the part of a file that a copy never got to.
fn check_end(input: &mut (impl Read + Seek)) -> io::Result<()> {
    let is_empty = input.stream_position()? == BLOCK;
    let mut rest = vec![0; BLOCK as usize];
    read_block(input, &mut rest)?;
    let padding = input.take(LARGEST_RECORD).read_to_end(&mut rest)? as u64;
    if !is_zeros(&rest) {
        return Err(io::Error::other("there is data after its end marker"));
    }
    // The size of a record divides the length of the archive. Allowing every such size would let
    // most cut copies pass, so only the ones in common use count.
    let length = input.stream_position()?;
    let mut largest_record = LARGEST_RECORD.min(1 << length.trailing_zeros());
    if length.is_multiple_of(TAPE_RECORD) {
        largest_record = largest_record.max(TAPE_RECORD);
    }
    if padding >= USUAL_RECORD && (is_empty || padding >= largest_record) {
        return Err(io::Error::other(TOO_MANY_ZEROS));
    }
    Ok(())
}

fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == 0)
}

fn has_right_checksum(header: &Header) -> bool {
    let (bytes, field) = (header.as_bytes(), &header.as_old().cksum);
    let sum = |bytes: &[u8]| bytes.iter().map(|byte| u32::from(*byte)).sum::<u32>();
    // The field itself counts as spaces.
    header.cksum().ok() == Some(sum(bytes) - sum(field) + sum(b"        "))
}

/// Whether this is a header, or the zeros of an empty archive.
pub fn is_first_block(block: &[u8]) -> bool {
    block.len() as u64 == BLOCK
        && (is_zeros(block) || has_right_checksum(Header::from_byte_slice(block)))
}
