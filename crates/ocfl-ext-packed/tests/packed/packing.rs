//! Makes the archives that the tests open.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Cursor, Write};

use camino::{Utf8Path, Utf8PathBuf};
use flate2::Compression;
use flate2::write::GzEncoder;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{MemoryStorage, Storage, StorageError};
use ocfl_ext_core::testing::{SampleObject, files, put};
use ocfl_ext_packed::{PackError, PackErrorKind, PackedOptions, PackedStorage};
use tar::{Builder, EntryType, Header};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

pub type Files = BTreeMap<String, Vec<u8>>;

pub const RECORD: &str = "a/object/extensions/ours/record.json";

pub const PACKERS: [fn(&Files) -> Vec<u8>; 3] = [tar, tar_gz, zip];

/// A root with an object of two versions.
pub fn sample() -> Files {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    SampleObject::new("one", 2).write(&storage, "a/object");
    put(&storage, "a/object/v2/content/page.tif", "pixels");
    put(&storage, RECORD, "{\"v1\": {}}");
    files(&storage)
}

/// What a packed storage shows of the sample.
pub fn shown() -> Files {
    let mut files = sample();
    files.retain(|path, _| !path.starts_with("a/object/v"));
    files
}

pub fn some(entries: &[(&str, &str)]) -> Files {
    let owned = |(path, text): &(&str, &str)| ((*path).to_owned(), text.as_bytes().to_vec());
    entries.iter().map(owned).collect()
}

pub fn renamed(files: &Files, rename: impl Fn(&str) -> String) -> Files {
    let entry = |(path, content): (&String, &Vec<u8>)| (rename(path), content.clone());
    files.iter().map(entry).collect()
}

/// Takes names as they are, which the tar crate's own methods do not.
pub struct Tar(pub Builder<Vec<u8>>);

impl Tar {
    pub fn of(files: &Files) -> Self {
        let mut tar = Self(Builder::new(Vec::new()));
        for (path, content) in files {
            tar = tar.file(path, content);
        }
        tar
    }

    pub fn file(self, name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) -> Self {
        self.entry(EntryType::Regular, name.as_ref(), "", content.as_ref())
    }

    pub fn link(self, kind: EntryType, name: &str, target: &str) -> Self {
        self.entry(kind, name.as_bytes(), target, b"")
    }

    pub fn entry(mut self, kind: EntryType, name: &[u8], target: &str, content: &[u8]) -> Self {
        if name.len() > 100 {
            self = self.entry(EntryType::GNULongName, b"././@LongLink", "", name);
        }
        let mut header = Header::new_gnu();
        let short = &name[..name.len().min(100)];
        header.as_old_mut().name[..short.len()].copy_from_slice(short);
        header.set_link_name_literal(target).unwrap();
        header.set_entry_type(kind);
        header.set_size(content.len() as u64);
        header.set_cksum();
        self.0.append(&header, content).unwrap();
        self
    }

    pub fn finish(self) -> Vec<u8> {
        self.0.into_inner().unwrap()
    }
}

pub fn tar(files: &Files) -> Vec<u8> {
    Tar::of(files).finish()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn tar_gz(files: &Files) -> Vec<u8> {
    gzip(&tar(files))
}

pub fn zip(files: &Files) -> Vec<u8> {
    zip_with(
        files,
        SimpleFileOptions::default().compression_level(Some(1)),
    )
}

pub fn zip_with(files: &Files, options: SimpleFileOptions) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in files {
        zip.start_file(path, options).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> Utf8PathBuf {
        Utf8Path::from_path(self.0.path()).unwrap().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Utf8PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    /// Replaces the archive that was opened before.
    pub fn open(&self, bytes: &[u8]) -> Result<PackedStorage, PackError> {
        PackedOptions::new().open(self.write("archive", bytes))
    }
}

/// Every file that the archive shows.
#[track_caller]
pub fn unpacked(bytes: &[u8]) -> Files {
    files(&Folder::new().open(bytes).unwrap())
}

#[track_caller]
pub fn assert_refused(bytes: &[u8], kind: PackErrorKind, words: &str) {
    let error = Folder::new().open(bytes).unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
    assert!(error.to_string().starts_with(error.path().as_str()));
}

pub fn path(text: &str) -> StoragePath {
    text.parse().unwrap()
}

pub fn read(storage: &dyn Storage, file: &str) -> Result<Option<Vec<u8>>, StorageError> {
    Ok(storage.read(&path(file))?.map(|file| file.bytes().to_vec()))
}
