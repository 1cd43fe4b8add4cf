//! The files to store with a format.

use std::collections::BTreeMap;
use std::fs::{File, FileType};
use std::io::{self, Read};
use std::path::Path;

use camino::{Utf8Path, Utf8PathBuf};
use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Error, Refusal, Result, StoragePath};

use crate::Format;
use crate::folders::within;

/// The files that describe a format. Files on disk are streamed when the format is registered.
#[derive(Clone, Debug, Default)]
pub struct Documentation(BTreeMap<StoragePath, Source>);

#[derive(Clone, Debug)]
enum Source {
    File(Utf8PathBuf),
    Bytes(Vec<u8>),
}

impl Documentation {
    /// No files. A format that is registered so gets a `README.md` made from its entry.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file with this content. `name` may have folders in it.
    ///
    /// # Errors
    /// [`Error::Refused`] if the name is taken, or is no relative path.
    pub fn add_bytes(&mut self, name: &str, content: impl Into<Vec<u8>>) -> Result<()> {
        self.add(
            within(&StoragePath::root(), name)?,
            Source::Bytes(content.into()),
        )
    }

    /// Adds a file or a folder from disk under its own name; for `folder/.`, what is in the
    /// folder. Empty folders are left out, since OCFL forbids them.
    ///
    /// # Errors
    /// [`Error::Refused`] for a link, a special file or a name that is taken, and
    /// [`Error::Storage`] for what cannot be read.
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = Utf8Path::from_path(path.as_ref()).ok_or_else(|| {
            let message = format!("{} is not UTF-8; rename it", path.as_ref().display());
            Error::Refused(Refusal::InvalidRequest, message)
        })?;
        let name = match path.file_name() {
            Some(name) if !path.as_str().ends_with("/.") => within(&StoragePath::root(), name)?,
            _ => StoragePath::root(),
        };
        // Collecting the components drops a final slash, which would make the system follow a link.
        let mut waiting = vec![(path.components().collect::<Utf8PathBuf>(), name)];
        while let Some((path, name)) = waiting.pop() {
            let unreadable = |error| unreadable(&path, error);
            let kind = path.symlink_metadata().map_err(unreadable)?.file_type();
            if kind.is_dir() {
                for entry in path.read_dir_utf8().map_err(unreadable)? {
                    let entry = entry.map_err(unreadable)?;
                    waiting.push((entry.path().to_owned(), within(&name, entry.file_name())?));
                }
            } else if kind.is_file() {
                self.add(name, Source::File(path))?;
            } else {
                return Err(cannot_be_stored(&path, kind));
            }
        }
        Ok(())
    }

    fn add(&mut self, name: StoragePath, source: Source) -> Result<()> {
        if let Some(other) = self.in_the_way_of(&name) {
            let message = format!(
                "the documentation would have both {other} and {name}; rename one, or put it in a folder"
            );
            return Err(Error::Refused(Refusal::InvalidRequest, message));
        }
        self.0.insert(name, source);
        Ok(())
    }

    /// A file with this name, with the name of a folder above it, or within a folder of this name.
    pub(crate) fn in_the_way_of(&self, name: &StoragePath) -> Option<&StoragePath> {
        for path in name.folders_above().chain([name.clone()]) {
            if let Some((other, _)) = self.0.get_key_value(&path) {
                return Some(other);
            }
        }
        // No name that can be stored sorts before this one.
        let (next, _) = self.0.range(name.child("\u{1}")..).next()?;
        let is_within = next.relative_to(name).is_some();
        if is_within { Some(next) } else { None }
    }

    /// These files, or if there are none, a `README.md` made from the entry.
    pub(crate) fn or_readme(&self, format: &Format) -> Self {
        if !self.0.is_empty() {
            return self.clone();
        }
        let text = format!(
            "# {} {}\n\n{}\n",
            format.name, format.version, format.summary
        );
        let name = StoragePath::root().child("README.md");
        Self(BTreeMap::from([(name, Source::Bytes(text.into_bytes()))]))
    }

    /// The names in order, each with its content, opened as the iterator gets to it.
    pub(crate) fn files(
        &self,
    ) -> impl ExactSizeIterator<Item = (&str, Result<Box<dyn Read + '_>>)> {
        self.0
            .iter()
            .map(|(name, source)| (name.as_str(), source.open()))
    }
}

impl Source {
    fn open(&self) -> Result<Box<dyn Read + '_>> {
        match self {
            Self::Bytes(bytes) => Ok(Box::new(bytes.as_slice())),
            Self::File(path) => {
                let file = File::open(path).map_err(|error| unreadable(path, error))?;
                Ok(Box::new(file))
            }
        }
    }
}

fn unreadable(path: &Utf8Path, error: io::Error) -> Error {
    StorageError::on_disk("cannot read", path.as_std_path(), error).into()
}

fn cannot_be_stored(path: &Utf8Path, kind: FileType) -> Error {
    let what = if kind.is_symlink() {
        "a symbolic link"
    } else {
        "a special file"
    };
    let message =
        format!("{path} is {what}, which a storage root cannot hold; give a real file or folder");
    Error::Refused(Refusal::InvalidRequest, message)
}
