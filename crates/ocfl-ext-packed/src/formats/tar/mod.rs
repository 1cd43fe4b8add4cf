//! Tar files: where the bytes of each needed entry are.

mod entries;

use std::collections::BTreeMap;
use std::io::{Read, Seek};

use ocfl_ext_core::storage::EntryKind;

use self::entries::Entry;
pub(super) use self::entries::{BLOCK, is_first_block};
use crate::error::Fault;
use crate::index::Indexer;
use crate::index::entry_path::EntryPath;
use crate::index::place::Place;
use crate::index::tree::{FileId, Item};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// A file can be read later, where it is.
    Direct,
    /// A file must be kept as it goes by.
    Streamed,
}

/// A hard link to a file that is not in the index, such as the inventory in a version folder.
struct OpenLink {
    /// Its place in the archive. The target is the last entry of its name before that.
    position: u64,
    file: FileId,
    size_limit: u32,
    is_resolved: bool,
}

/// By the path of the target.
type OpenLinks = BTreeMap<Vec<u8>, Vec<OpenLink>>;

/// `open` gives the archive from its start. It is called a second time only for open links.
pub(super) fn index<R: Read + Seek>(
    open: impl Fn() -> R,
    access: Access,
    indexer: &Indexer<'_>,
) -> Result<(), Fault> {
    let mut links = OpenLinks::new();
    entries::each(open(), |entry, input| {
        if access == Access::Direct {
            indexer.reached(entry.start);
        }
        let path = EntryPath::parse(&entry.name)?;
        if !indexer.wants(&path, entry.kind()) || is_repetition(entry) {
            Ok(())
        } else if entry.kind() != EntryKind::File {
            indexer.add_other(&path, entry.kind())
        } else if entry.is_hard_link() {
            add_hard_link(entry, &path, indexer, &mut links)
        } else {
            let place = place_of(entry, input, path.size_limit(), access, indexer)?;
            indexer.add_file(&path, place).map(drop)
        }
    })?;
    if links.is_empty() {
        return Ok(());
    }
    resolve(links, open(), access, indexer)
}

/// GNU tar stores a file that it is given twice as a link to itself.
fn is_repetition(entry: &Entry) -> bool {
    entry.is_hard_link()
        && EntryPath::split(&entry.name).segments == EntryPath::split(&entry.target).segments
}

fn place_of(
    entry: &Entry,
    input: &mut (impl Read + Seek),
    size_limit: u32,
    access: Access,
    indexer: &Indexer<'_>,
) -> Result<Place, Fault> {
    let size = match u32::try_from(entry.size_with_holes.unwrap_or(entry.size)) {
        Ok(size) if size <= size_limit => size,
        _ => return Ok(Place::TooLarge),
    };
    if has_holes(entry, size, input)? {
        return Ok(Place::Unreadable);
    }
    if access == Access::Streamed {
        let start = indexer.spool.add(input, size)?;
        return Ok(Place::InSpool { start, size });
    }
    let start = input.stream_position()?;
    Ok(Place::InTar { start, size })
}

/// On a file system that compresses, `tar --sparse` takes files without holes for sparse too.
/// Of such a file, this skips the map: a count, and each part's offset and size.
fn has_holes(entry: &Entry, size: u32, input: &mut impl Read) -> Result<bool, Fault> {
    if !entry.has_map {
        return Ok(entry.size != u64::from(size));
    }
    if entry.size != u64::from(size) + BLOCK {
        return Ok(true);
    }
    let mut map = [0; BLOCK as usize];
    input.read_exact(&mut map)?;
    Ok(!map[1..].starts_with(format!("\n0\n{size}\n").as_bytes()))
}

fn add_hard_link(
    entry: &Entry,
    path: &EntryPath<'_>,
    indexer: &Indexer<'_>,
    links: &mut OpenLinks,
) -> Result<(), Fault> {
    let target = EntryPath::parse(&entry.target)?;
    if let Some(file) = indexer.own_file(&target) {
        return indexer.add(path, Item::File(file));
    }
    links.entry(target.to_bytes()).or_default().push(OpenLink {
        position: entry.start,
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
    entries::each(input, |entry, input| {
        if is_repetition(entry) {
            return Ok(());
        }
        let Some(links) = links.get_mut(&EntryPath::split(&entry.name).to_bytes()) else {
            return Ok(());
        };
        let before_entry = links.partition_point(|link| link.position <= entry.start);
        let after_entry = &mut links[before_entry..];
        let Some(size_limit) = after_entry.iter().map(|link| link.size_limit).max() else {
            return Ok(());
        };
        let place = if entry.kind() == EntryKind::File && !entry.is_hard_link() {
            place_of(entry, input, size_limit, access, indexer)?
        } else {
            Place::Unreadable
        };
        for link in after_entry {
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
