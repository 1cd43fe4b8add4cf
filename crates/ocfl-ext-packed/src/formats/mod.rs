//! The readers that pass a layer's entries to the index. An archive's first bytes choose one.

mod folder;
mod gzip;
mod tar;
pub(crate) mod zip;

use std::io::Read;

use self::gzip::Gunzipped;
use self::tar::Access;
use crate::error::Fault;
use crate::index::Indexer;
use crate::input::Input;
use crate::layers::Source;
use crate::open_files::ArchiveFile;

const OTHER_FORMATS: [(&[u8], &str); 6] = [
    (b"BZh", "bzip2"),
    (b"\xfd7zXZ\0", "xz"),
    (b"\x28\xb5\x2f\xfd", "Zstandard"),
    (b"\x04\x22\x4d\x18", "LZ4"),
    (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
    (b"Rar!\x1a\x07", "RAR"),
];

const UNKNOWN: &str = "it is no zip, tar or tar.gz file; if it should be one, its start is damaged, \
     follows other data or is in another volume";

pub(crate) fn index(source: &Source, indexer: &Indexer<'_>) -> Result<(), Fault> {
    match source {
        Source::Folder(storage) => folder::index(storage, indexer),
        Source::Archive(archive) | Source::Dmftar(archive) => {
            index_archive(archive, indexer)?;
            indexer.report(archive.length);
            Ok(())
        }
    }
}

fn index_archive(archive: &ArchiveFile, indexer: &Indexer<'_>) -> Result<(), Fault> {
    let file = archive.open()?;
    let input = || Input::new(&file, archive.length);
    let start = first_block(input())?;
    // A tar file starts with a name, which may look like another format's mark.
    if tar::is_first_block(&start) {
        return tar::index(input, Access::Direct, indexer);
    }
    if start.starts_with(b"PK\x07\x08") {
        return Err(Fault::volumes());
    }
    if start.starts_with(b"PK") {
        return zip::index(&file, archive.length, indexer);
    }
    if start.starts_with(b"\x1f\x8b") {
        if !tar::is_first_block(&first_block(Gunzipped::new(input(), indexer))?) {
            return Err(Fault::unsupported(
                "it is compressed with gzip, but what is in it is no tar file",
            ));
        }
        let unpacked = || Gunzipped::new(input(), indexer);
        return tar::index(unpacked, Access::Streamed, indexer);
    }
    Err(Fault::unsupported(
        match OTHER_FORMATS
            .iter()
            .find(|(mark, _)| start.starts_with(mark))
        {
            Some((_, name)) => {
                format!("{name} is not supported; convert it to a .tar, .tar.gz or .zip file")
            }
            None => UNKNOWN.to_owned(),
        },
    ))
}

fn first_block(input: impl Read) -> Result<Vec<u8>, Fault> {
    let mut block = Vec::new();
    input.take(tar::BLOCK).read_to_end(&mut block)?;
    Ok(block)
}
