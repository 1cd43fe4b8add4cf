//! Which files and folders are the layers of a store, by the rules of dans-layer-store-lib.

use std::collections::BTreeMap;
use std::io;

use camino::{Utf8Path, Utf8PathBuf};
use ocfl_ext_core::storage::DiskStorage;

use crate::error::Fault;
use crate::open_files::ArchiveFile;
use crate::{PackError, PackErrorKind};

#[derive(Debug)]
pub(crate) struct Layer {
    /// The file or folder that is named after the layer's id.
    pub path: Utf8PathBuf,
    pub source: Source,
}

#[derive(Debug)]
pub(crate) enum Source {
    Archive(ArchiveFile),
    Dmftar(ArchiveFile),
    Folder(DiskStorage),
}

impl Layer {
    pub fn archive(path: &Utf8Path) -> Result<Self, PackError> {
        Ok(Self {
            path: path.to_owned(),
            source: Source::Archive(archive_file(path)?),
        })
    }

    pub fn file(&self) -> Option<&ArchiveFile> {
        match &self.source {
            Source::Archive(file) | Source::Dmftar(file) => Some(file),
            Source::Folder(_) => None,
        }
    }
}

pub(crate) struct Store {
    /// Lowest first.
    pub layers: Vec<Layer>,
    pub warnings: Vec<String>,
}

/// When the layer was started, in milliseconds since 1970.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Id(u64);

/// What a name says that a file or folder is.
enum Role {
    Archive(Id),
    Dmftar(Id),
    Staged(Id),
    /// A `.bak` or a `.partial`, whose layer should be there too.
    Leftover(Id),
    /// Anything else with an id: a layer's checksum, or a layer in a form that is not read.
    Companion(Id),
    Ignored,
    Unknown,
}

impl Role {
    fn of(name: &str) -> Self {
        if name.starts_with('.') || name.ends_with(".incoming") || name == "lost+found" {
            return Self::Ignored;
        }
        let digits = name.bytes().take_while(u8::is_ascii_digit).count();
        let (id, suffix) = name.split_at(digits);
        match (id.parse().map(Id), suffix) {
            (Ok(id), ".tar" | ".zip" | ".tar.gz") => Self::Archive(id),
            (Ok(id), ".dmftar") => Self::Dmftar(id),
            (Ok(id), "" | ".closed") => Self::Staged(id),
            (Ok(id), _) if suffix == ".partial" || suffix.ends_with(".bak") => Self::Leftover(id),
            (Ok(id), _) if suffix.starts_with('.') => Self::Companion(id),
            _ if suffix.ends_with(".bak") => Self::Ignored,
            _ => Self::Unknown,
        }
    }
}

/// `check` reads an archive through, and fails if it is damaged.
pub(crate) fn find(
    folder: &Utf8Path,
    staging: Option<&Utf8Path>,
    check: impl Fn(&Layer) -> Result<(), PackError>,
) -> Result<Store, PackError> {
    let mut archived = BTreeMap::new();
    let mut staged = BTreeMap::new();
    let mut leftovers = Vec::new();
    let mut companions = Vec::new();
    let mut warnings = Vec::new();
    if folder.join("0=ocfl_1.1").exists() || folder.join("0=ocfl_1.0").exists() {
        return Err(unclear(
            folder,
            "it is a storage root itself, and has no layers",
        ));
    }
    // Staging comes first: a layer that is archived between the two listings is then in both.
    let mut paths = Vec::new();
    for place in staging.into_iter().chain([folder]) {
        paths.extend(children(place)?);
    }
    paths.sort();
    paths.dedup();
    for path in paths {
        let is_in = |place: Option<&Utf8Path>| path.parent() == place;
        match Role::of(path.file_name().unwrap_or_default()) {
            Role::Staged(id) if is_in(staging) => add_once(&mut staged, id, path)?,
            Role::Staged(_) => return Err(unclear(&path, STAGED_AMONG_ARCHIVES)),
            Role::Archive(id) | Role::Dmftar(id) if is_in(Some(folder)) => {
                add_once(&mut archived, id, path)?;
            }
            Role::Archive(_) | Role::Dmftar(_) => return Err(unclear(&path, ARCHIVE_IN_STAGING)),
            Role::Leftover(id) => leftovers.push((id, path)),
            Role::Companion(id) => companions.push((id, path)),
            Role::Ignored => {}
            Role::Unknown => warnings.push(format!("{path} is no layer, and was not read")),
        }
    }

    let mut layers = BTreeMap::new();
    for (id, path) in staged {
        let mut parts = Vec::new();
        // The vault archives a closed layer and then deletes its folder, file by file. So once
        // there is a whole archive, the folder may be half gone. Until then it is all there.
        if let Some(archive) = archived.remove(&id)
            && path.extension() == Some("closed")
        {
            match archived_layer(archive).and_then(|layer| check(&layer).map(|()| layer)) {
                Ok(layer) => parts.push(layer),
                Err(error) if error.kind() == PackErrorKind::Damaged => warnings.push(format!(
                    "{} is not whole, and may still be written; {path} was read in its place",
                    error.path()
                )),
                Err(error) => return Err(error),
            }
        }
        parts.push(staged_layer(path)?);
        layers.insert(id, parts);
    }
    for (id, path) in archived {
        layers.insert(id, vec![archived_layer(path)?]);
    }
    for (id, path) in companions {
        if !layers.contains_key(&id) {
            return Err(unclear(&path, UNKNOWN_KIND));
        }
    }
    for (id, path) in leftovers {
        if !layers.contains_key(&id) {
            warnings.push(format!(
                "{path} does not count, and no layer has its id; that layer may be missing"
            ));
        }
    }
    if layers.is_empty() {
        return Err(unclear(folder, NO_LAYERS));
    }
    let layers = layers.into_values().flatten().collect();
    Ok(Store { layers, warnings })
}

const NO_LAYERS: &str = "it has no layers; name the folder that holds ID.tar, ID.zip or ID.dmftar, where ID is a number";
const UNKNOWN_KIND: &str = "no layer has this id, and only ID.tar, ID.tar.gz, ID.zip and ID.dmftar are read; convert it, or move it away";
const STAGED_AMONG_ARCHIVES: &str =
    "this is named like a staged layer; name its folder as the staging folder, or move it away";
const ARCHIVE_IN_STAGING: &str =
    "this is an archived layer, in the staging folder; are the two folders the wrong way round?";

fn add_once(
    layers: &mut BTreeMap<Id, Utf8PathBuf>,
    id: Id,
    path: Utf8PathBuf,
) -> Result<(), PackError> {
    if let Some(other) = layers.get(&id) {
        let message = format!("{other} has the same id; move away the one that does not count");
        return Err(unclear(&path, message));
    }
    layers.insert(id, path);
    Ok(())
}

fn archived_layer(path: Utf8PathBuf) -> Result<Layer, PackError> {
    match path.extension() {
        Some("dmftar") => dmftar_layer(path),
        _ => Layer::archive(&path),
    }
}

fn staged_layer(path: Utf8PathBuf) -> Result<Layer, PackError> {
    match DiskStorage::new(&path) {
        Ok(storage) => Ok(Layer {
            path,
            source: Source::Folder(storage),
        }),
        Err(error) => Err(Fault::new(PackErrorKind::Io, error.to_string()).in_file(&path)),
    }
}

/// A dmftar archive has a numbered folder for each volume, with a tar file, its index and its checksum.
fn dmftar_layer(path: Utf8PathBuf) -> Result<Layer, PackError> {
    let mut volumes = children(&path)?;
    volumes.retain(|volume| {
        let name = volume.file_name().unwrap_or_default();
        name.bytes().all(|byte| byte.is_ascii_digit())
    });
    let mut files = Vec::new();
    if volumes.contains(&path.join("0000")) {
        files = children(&path.join("0000"))?;
    }
    files.retain(|file| {
        file.extension() == Some("tar") && !file.file_name().unwrap_or_default().starts_with('.')
    });
    let fault = match (volumes.len(), files.as_slice()) {
        (_, []) => Fault::damaged("its first volume, a tar file in 0000, is missing"),
        (1, [file]) => {
            let source = Source::Dmftar(archive_file(file)?);
            return Ok(Layer { path, source });
        }
        _ => Fault::unsupported(
            "this dmftar archive has several volumes, which is not supported; \
             unpack it with dmftar into the staging folder",
        ),
    };
    Err(fault.in_file(&path))
}

fn archive_file(path: &Utf8Path) -> Result<ArchiveFile, PackError> {
    let metadata = path.metadata().map_err(|error| unreadable(path, error))?;
    if !metadata.is_file() {
        return Err(Fault::unsupported("it is not a regular file").in_file(path));
    }
    Ok(ArchiveFile::new(path, &metadata))
}

/// A name that is not UTF-8 is no layer's, so it need not be exact.
fn children(folder: &Utf8Path) -> Result<Vec<Utf8PathBuf>, PackError> {
    let list = || -> io::Result<_> {
        let mut paths = Vec::new();
        for entry in folder.read_dir()? {
            paths.push(folder.join(&*entry?.file_name().to_string_lossy()));
        }
        Ok(paths)
    };
    list().map_err(|error| unreadable(folder, error))
}

fn unreadable(path: &Utf8Path, error: io::Error) -> PackError {
    Fault::from(error).in_file(path)
}

fn unclear(path: &Utf8Path, message: impl Into<String>) -> PackError {
    Fault::new(PackErrorKind::UnclearLayers, message).in_file(path)
}
