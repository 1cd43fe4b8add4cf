//! Tar files, read from header to header.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Read, Seek, SeekFrom};

use ocfl_ext_core::storage::EntryKind;
use tar::{Archive, Entry, EntryType, Header};

use crate::error::Fault;
use crate::index::Indexer;
use crate::index::entry_path::EntryPath;
use crate::index::place::Place;
use crate::index::tree::{FileId, Item};

pub(super) const BLOCK: u64 = 512;

/// For the headers of one entry, with its long name and attributes. The tar crate holds them in memory.
const MOST_HEADER_BYTES: u64 = 16 << 20;

/// A writer fills its last record with zeros. More than this is a file that was never filled in.
const MOST_PADDING: u64 = 16 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// A file can be read later, where it is.
    Direct,
    /// A file must be kept as it goes by.
    Streamed,
}

/// A hard link to a file that is not in the index, such as the inventory in a version folder.
struct OpenLink {
    /// That of the link's header. The target is the last entry of its name before it.
    position: u64,
    file: FileId,
    size_limit: u32,
    is_resolved: bool,
}

/// By the path of the target.
type OpenLinks = BTreeMap<Vec<u8>, Vec<OpenLink>>;

/// Whether this is a header with the right checksum, or the zeros of an empty archive.
pub(super) fn is_first_block(block: &[u8]) -> bool {
    if block.len() as u64 != BLOCK {
        return false;
    }
    let header = Header::from_byte_slice(block);
    let mut summed = header.clone();
    summed.set_cksum();
    header.cksum().ok() == summed.cksum().ok() || block.iter().all(|byte| *byte == 0)
}

/// `open` gives the archive from its start. It is called a second time only for open links.
pub(super) fn index<R: Read + Seek>(
    open: impl Fn() -> R,
    access: Access,
    indexer: &Indexer<'_>,
) -> Result<(), Fault> {
    let mut links = OpenLinks::new();
    each_entry(open(), |entry, path| {
        if access == Access::Direct {
            indexer.reached(entry.raw_header_position());
        }
        let Some(kind) = kind_of(entry)? else {
            return Ok(());
        };
        if !indexer.wants(path, kind) {
            Ok(())
        } else if kind != EntryKind::File {
            indexer.add_other(path, kind)
        } else if entry.header().entry_type().is_hard_link() {
            add_hard_link(entry, path, indexer, &mut links)
        } else {
            let place = place_of(entry, path.size_limit(), access, indexer)?;
            indexer.add_file(path, place).map(drop)
        }
    })?;
    if links.is_empty() {
        return Ok(());
    }
    resolve(links, open(), access, indexer)
}

/// `None` for what is no file or folder of the archive.
fn kind_of(entry: &Entry<'_, impl Read>) -> Result<Option<EntryKind>, Fault> {
    let entry_type = entry.header().entry_type();
    Ok(Some(match entry_type {
        // The oldest format has no other mark for a folder.
        EntryType::Regular if entry.path_bytes().ends_with(b"/") => EntryKind::Folder,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse | EntryType::Link => {
            EntryKind::File
        }
        EntryType::Directory => EntryKind::Folder,
        EntryType::Symlink => EntryKind::Link,
        _ => match entry_type.as_byte() {
            // GNU tar's folder in an incremental dump.
            b'D' => EntryKind::Folder,
            // A global pax header, and a volume's label.
            b'g' | b'V' => return Ok(None),
            b'M' => {
                return Err(Fault::unsupported(
                    "it is one of several volumes of a tar archive; join them into one file",
                ));
            }
            _ => EntryKind::Other,
        },
    }))
}

fn place_of(
    entry: &mut Entry<'_, impl Read>,
    size_limit: u32,
    access: Access,
    indexer: &Indexer<'_>,
) -> Result<Place, Fault> {
    if pax_value(entry, |key| key.starts_with(b"GNU.sparse."))?.is_some() {
        return Ok(Place::Unreadable);
    }
    let size = match u32::try_from(entry.size()) {
        Ok(size) if size <= size_limit => size,
        _ => return Ok(Place::TooLarge),
    };
    if access == Access::Streamed || entry.header().entry_type().is_gnu_sparse() {
        let start = indexer.spool.add(entry, size)?;
        return Ok(Place::InSpool { start, size });
    }
    let start = entry.raw_file_position();
    Ok(Place::InTar { start, size })
}

fn add_hard_link(
    entry: &Entry<'_, impl Read>,
    path: &EntryPath<'_>,
    indexer: &Indexer<'_>,
    links: &mut OpenLinks,
) -> Result<(), Fault> {
    let target = entry.link_name_bytes().unwrap_or_default();
    let target = EntryPath::parse(&target)?;
    if let Some(file) = indexer.own_file(&target) {
        return indexer.add(path, Item::File(file));
    }
    links.entry(target.to_bytes()).or_default().push(OpenLink {
        position: entry.raw_header_position(),
        file: indexer.add_file(path, Place::Unreadable)?,
        size_limit: path.size_limit(),
        is_resolved: false,
    });
    Ok(())
}

fn resolve(
    mut links: OpenLinks,
    input: impl Read + Seek,
    access: Access,
    indexer: &Indexer<'_>,
) -> Result<(), Fault> {
    each_entry(input, |entry, path| {
        let Some(links) = links.get_mut(&path.to_bytes()) else {
            return Ok(());
        };
        let earlier = links.partition_point(|link| link.position <= entry.raw_header_position());
        let later = &mut links[earlier..];
        let Some(size_limit) = later.iter().map(|link| link.size_limit).max() else {
            return Ok(());
        };
        let has_bytes =
            kind_of(entry)? == Some(EntryKind::File) && !entry.header().entry_type().is_hard_link();
        let place = if has_bytes {
            place_of(entry, size_limit, access, indexer)?
        } else {
            Place::Unreadable
        };
        for link in later {
            indexer.tree().set_place(link.file, place);
            link.is_resolved = true;
        }
        Ok(())
    })?;
    for (target, links) in links {
        if links.iter().any(|link| !link.is_resolved) {
            let target = String::from_utf8_lossy(&target);
            return Err(Fault::damaged(format!(
                "a hard link points to \"{target}\", which is not in it"
            )));
        }
    }
    Ok(())
}

/// Visits every entry, and then checks that the archive ends as it must.
fn each_entry<R: Read + Seek>(
    mut input: R,
    mut visit: impl FnMut(&mut Entry<'_, Limited<'_, R>>, &EntryPath<'_>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let allowance = Cell::new(MOST_HEADER_BYTES);
    let mut archive = Archive::new(Limited {
        first_header: first_header(&mut input)?,
        input,
        allowance: &allowance,
    });
    let mut name = Vec::new();
    for entry in archive.entries_with_seek()? {
        let mut entry = entry.map_err(|error| after_entry(error, &name))?;
        // A sparse file in pax format goes under a made-up name.
        let real_name = pax_value(&mut entry, |key| key == b"GNU.sparse.name")?;
        name.clear();
        name.extend_from_slice(&real_name.map_or_else(|| entry.path_bytes(), Cow::Owned));
        if !entry.header().entry_type().is_pax_global_extensions() {
            allowance.set(u64::MAX);
            visit(&mut entry, &EntryPath::parse(&name)?)?;
        }
        allowance.set(MOST_HEADER_BYTES);
    }
    check_end(archive.into_inner().input).map_err(|error| after_entry(error, &name))
}

/// GNU tar leaves the size of a volume's label empty, which the tar crate takes for damage.
fn first_header(input: &mut impl Read) -> io::Result<VecDeque<u8>> {
    let mut header = Header::new_old();
    input.read_exact(header.as_mut_bytes())?;
    if header.entry_type().as_byte() == b'V' {
        header.set_size(0);
        header.set_cksum();
    }
    Ok(VecDeque::from(*header.as_bytes()))
}

fn after_entry(error: io::Error, name: &[u8]) -> Fault {
    if error.raw_os_error().is_some() || name.is_empty() {
        return error.into();
    }
    let name = String::from_utf8_lossy(name);
    Fault::damaged(format!("{error:.200}, after the entry \"{name:.500}\""))
}

fn pax_value(
    entry: &mut Entry<'_, impl Read>,
    is_key: impl Fn(&[u8]) -> bool,
) -> Result<Option<Vec<u8>>, Fault> {
    for record in entry.pax_extensions()?.into_iter().flatten() {
        let record = record?;
        if is_key(record.key_bytes()) {
            return Ok(Some(record.value_bytes().to_vec()));
        }
    }
    Ok(None)
}

/// The tar crate stops at the first block of zeros, or at the end of the file, and takes both for
/// a good end. A second block of zeros must follow, and then nothing but zeros.
fn check_end(mut rest: impl Read) -> io::Result<()> {
    let mut buffer = [0; 8 << 10];
    let mut zeros = 0;
    loop {
        let count = rest.read(&mut buffer)?;
        zeros += count as u64;
        let why = if buffer[..count].iter().any(|byte| *byte != 0) {
            "there is data after its end marker"
        } else if zeros > MOST_PADDING {
            "the rest of it is zeros"
        } else if count > 0 {
            continue;
        } else if zeros < BLOCK {
            "it has no end marker"
        } else {
            return Ok(());
        };
        return Err(io::Error::other(why));
    }
}

/// Fails once the allowance has been read. What is skipped does not count.
struct Limited<'a, R> {
    /// Taken from the input, and read before anything is skipped.
    first_header: VecDeque<u8>,
    input: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Limited<'_, R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if !self.first_header.is_empty() {
            return self.first_header.read(into);
        }
        let count = self.input.read(into)?;
        let Some(left) = self.allowance.get().checked_sub(count as u64) else {
            return Err(io::Error::other("the headers of an entry are over 16 MiB"));
        };
        self.allowance.set(left);
        Ok(count)
    }
}

impl<R: Seek> Seek for Limited<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        Ok(self.input.seek(to)? - self.first_header.len() as u64)
    }
}
