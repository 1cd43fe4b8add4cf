//! Zip files, read from their central directory.
//!
//! The zip crate's own index takes hundreds of bytes for every entry, content included. So it only
//! goes through the directory for us, and a file is unpacked from the few numbers that we keep.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use ocfl_ext_core::storage::EntryKind;
use zip::read::{ArchiveOffset, Config, ZipFileEntry};
use zip::result::ZipError;
use zip::unstable::read::ZipIterable;
use zip::{CompressionMethod, System};

use crate::error::{Fault, damage};
use crate::index::Indexer;
use crate::index::entry_path::EntryPath;
use crate::index::place::{Place, Zipped};
use crate::input::{Input, Stretch};

const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
const ZIP64_END: &[u8] = b"PK\x06\x06";
const END: &[u8] = b"PK\x05\x06";

pub(super) fn index(file: &File, length: u64, indexer: &Indexer<'_>) -> Result<(), Fault> {
    // Searching for the start could find a zip file in the content of a truncated one.
    let config = Config {
        archive_offset: ArchiveOffset::Known(0),
    };
    let mut archive = ZipIterable::try_new(Input::new(file, length), config)?;
    let mut headers = Input::new(file, length);
    let mut last_record = None;
    for entry in archive.files()? {
        let entry = entry?;
        indexer.reached(entry.header_start().min(length));
        last_record = Some(entry.central_header_start());
        let name = name_of(&entry)?;
        let path = EntryPath::parse(&name)?;
        let has_mode_of_folder = entry.unix_mode().is_some_and(|mode| mode >> 12 == 0o4);
        let kind = if name.ends_with(b"/") || (has_mode_of_folder && entry.size() == 0) {
            EntryKind::Folder
        } else if entry.is_symlink() {
            EntryKind::Link
        } else {
            EntryKind::File
        };
        if !indexer.wants(&path, kind) {
            continue;
        }
        let start = data_start(&entry, &path, &mut headers)?;
        match kind {
            EntryKind::File => drop(indexer.add_file(&path, place_of(&entry, &path, start)?)?),
            _ => indexer.add_other(&path, kind)?,
        }
    }
    let directory_end = match last_record {
        Some(start) => Record::central(&mut headers, start)?.end,
        None => 0,
    };
    check_end(&mut headers, directory_end)
}

/// The end record must follow the directory and end the file. Otherwise it counts too few entries,
/// or is that of a second zip file.
fn check_end(input: &mut Input<'_>, mut position: u64) -> Result<(), Fault> {
    if input.bytes_at::<4>(position)? == ZIP64_END {
        let size = u64::from_le_bytes(input.bytes_at(position + 4)?);
        // After its mark, its size and the rest of it comes a locator.
        position = position.saturating_add(size).saturating_add(4 + 8 + 20);
    }
    let end = input.bytes_at::<22>(position)?;
    if !end.starts_with(END) {
        return Err(Fault::damaged("it has more entries than it says"));
    }
    let comment_length = u16::from_le_bytes([end[20], end[21]]);
    input.seek_relative(comment_length.into())?;
    match input.fill_buf()?.first() {
        // Some tools fill the last block with zeros.
        None | Some(0) => Ok(()),
        Some(_) => Err(Fault::damaged("there is data after its end")),
    }
}

/// With slashes. On Unix a backslash may be part of a name, so there it stays if a slash is there too.
fn name_of<'a>(entry: &'a ZipFileEntry<'_>) -> Result<Cow<'a, [u8]>, Fault> {
    let raw = entry.name_raw();
    let is_from_unix = matches!(entry.system(), System::Unix | System::OsDarwin);
    if is_from_unix && raw.contains(&b'/') {
        return Ok(raw.into());
    }
    Ok(entry.name()?.replace('\\', "/").into_bytes().into())
}

/// No checksum covers the directory, so the name in the entry's own header must confirm it.
fn data_start(
    entry: &ZipFileEntry<'_>,
    path: &EntryPath<'_>,
    headers: &mut Input<'_>,
) -> Result<u64, Fault> {
    let local = Record::local(headers, entry.header_start())?;
    // The zip crate gives the Unicode name of an entry that has two.
    if let Some(local) = local
        && (local.name == entry.name_raw()
            || local.name == Record::central(headers, entry.central_header_start())?.name)
    {
        return Ok(local.end);
    }
    Err(Fault::damaged(format!(
        "\"{path}\" is not where its directory says"
    )))
}

fn place_of(entry: &ZipFileEntry<'_>, path: &EntryPath<'_>, start: u64) -> Result<Place, Fault> {
    if entry.encrypted() {
        return Err(Fault::unsupported(format!(
            "\"{path}\" is encrypted; pack the root again without a password"
        )));
    }
    let place = match entry.compression() {
        CompressionMethod::Stored => Place::Stored,
        CompressionMethod::Deflated => Place::Deflated,
        other => {
            return Err(Fault::unsupported(format!(
                "\"{path}\" is compressed with {}, which is not supported; \
                 pack the root again with Deflate or without compression",
                method_name(other)
            )));
        }
    };
    let sizes = [entry.compressed_size(), entry.size()].map(u32::try_from);
    Ok(match sizes {
        [Ok(packed_size), Ok(size)] if size <= path.size_limit() => place(Zipped {
            start,
            packed_size,
            size,
            crc: entry.crc32(),
        }),
        _ => Place::TooLarge,
    })
}

fn method_name(method: CompressionMethod) -> String {
    let known = [
        (CompressionMethod::DEFLATE64, "Deflate64"),
        (CompressionMethod::BZIP2, "bzip2"),
        (CompressionMethod::LZMA, "LZMA"),
        (CompressionMethod::ZSTD, "Zstandard"),
        (CompressionMethod::XZ, "xz"),
        (CompressionMethod::PPMD, "PPMd"),
    ];
    match known.iter().find(|(other, _)| *other == method) {
        Some((_, name)) => (*name).to_owned(),
        None => format!("the method {method:?}"),
    }
}

impl From<ZipError> for Fault {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::Io(error) => error.into(),
            ZipError::UnsupportedArchive(why) => {
                Self::unsupported(format!("{why}; pack the root again, as one plain zip file"))
            }
            other => Self::damaged(other),
        }
    }
}

/// A header with what follows it: a name, extra fields and, in the directory, a comment.
struct Record {
    name: Vec<u8>,
    end: u64,
}

impl Record {
    fn local(input: &mut Input<'_>, start: u64) -> io::Result<Option<Self>> {
        let header = input.bytes_at::<30>(start)?;
        if !header.starts_with(LOCAL_HEADER) {
            return Ok(None);
        }
        Self::after_header(input, &header[26..30]).map(Some)
    }

    fn central(input: &mut Input<'_>, start: u64) -> io::Result<Self> {
        let header = input.bytes_at::<46>(start)?;
        Self::after_header(input, &header[28..34])
    }

    /// `lengths` has two bytes for each part, the name first.
    fn after_header(input: &mut Input<'_>, lengths: &[u8]) -> io::Result<Self> {
        let mut lengths = lengths
            .chunks_exact(2)
            .map(|pair| u16::from_le_bytes([pair[0], pair[1]]));
        let mut name = vec![0; lengths.next().unwrap_or(0).into()];
        input.read_exact(&mut name)?;
        let end = input.stream_position()? + lengths.map(u64::from).sum::<u64>();
        Ok(Self { name, end })
    }
}

/// The bytes of a file, which fail unless they have the size and the checksum in the directory.
pub(crate) struct Unzipped {
    content: CrcReader<Box<dyn Read + Send>>,
    expected: Zipped,
}

impl Unzipped {
    pub fn stored(packed: Stretch, expected: Zipped) -> Self {
        Self {
            content: CrcReader::new(Box::new(packed)),
            expected,
        }
    }

    pub fn deflated(packed: Stretch, expected: Zipped) -> Self {
        Self {
            content: CrcReader::new(Box::new(DeflateDecoder::new(BufReader::new(packed)))),
            expected,
        }
    }
}

impl Read for Unzipped {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = match self.content.read(into) {
            Err(error) if error.raw_os_error().is_none() => {
                return Err(io::Error::other(damage(error)));
            }
            other => other?,
        };
        let Zipped { size, crc, .. } = self.expected;
        let seen = self.content.crc();
        let has_ended = count == 0 && !into.is_empty();
        if seen.amount() > size || (has_ended && (seen.amount(), seen.sum()) != (size, crc)) {
            return Err(io::Error::other(damage(
                "this file does not have its size and checksum",
            )));
        }
        Ok(count)
    }
}
