//! What `--root` names, and how that is opened.

use anyhow::{Result, bail, ensure};
use camino::Utf8Path;
use ocfl_ext::{Error, StorageRoot};

use crate::args::Global;
use crate::output::Console;

#[derive(Clone, Copy, PartialEq)]
pub enum Location {
    Folder,
    S3,
    /// A zip or tar file.
    Archive,
    Layers,
}

impl Location {
    pub fn of(global: &Global) -> Result<Self> {
        let root = Utf8Path::new(&global.root);
        ensure!(
            global.layers || global.staging.is_none(),
            "--staging needs --layers"
        );
        if global.root.starts_with("s3://") {
            ensure!(!global.layers, "layers can be read only from a folder");
            Ok(Self::S3)
        } else if root.exists() && !root.is_dir() {
            ensure!(!global.layers, "--layers needs the folder of the layers");
            Ok(Self::Archive)
        } else if global.layers {
            Ok(Self::Layers)
        } else {
            Ok(Self::Folder)
        }
    }

    pub fn is_packed(self) -> bool {
        matches!(self, Self::Archive | Self::Layers)
    }
}

/// An error names the root.
pub fn open(global: &Global, console: &Console) -> Result<StorageRoot> {
    let opened = match Location::of(global)? {
        Location::Folder => open_folder(global.root.as_str().into()),
        Location::S3 => open_s3(global),
        Location::Archive | Location::Layers => return open_packed(global, console),
    };
    opened.map_err(|error| error.context(global.root.clone()))
}

fn open_folder(folder: &Utf8Path) -> Result<StorageRoot> {
    match StorageRoot::open(folder) {
        Err(Error::NotARoot) if seems_to_hold_layers(folder) => {
            bail!("not an OCFL storage root, but it seems to hold the layers of one; add --layers")
        }
        Err(Error::NotARoot) if is_empty(folder) => bail!(MAKE_A_ROOT),
        opened => Ok(opened?),
    }
}

const MAKE_A_ROOT: &str = "not an OCFL storage root, but an empty folder. Make the root with an \
    OCFL client, such as `rocfl -r FOLDER init`, and then run `ocfl-ext init` on it";

fn is_empty(folder: &Utf8Path) -> bool {
    folder
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_none())
}

fn seems_to_hold_layers(folder: &Utf8Path) -> bool {
    let mut entries = folder.read_dir_utf8().into_iter().flatten().flatten();
    entries.any(|entry| match entry.file_name().split_once('.') {
        Some((id, "tar" | "tar.gz" | "zip" | "dmftar")) => id.parse::<u64>().is_ok(),
        _ => false,
    })
}

#[cfg(feature = "s3")]
fn open_s3(global: &Global) -> Result<StorageRoot> {
    let storage = ocfl_ext_s3::S3Storage::new(&global.root, &global.s3.options()?)?;
    Ok(StorageRoot::new(storage)?)
}

#[cfg(not(feature = "s3"))]
fn open_s3(_global: &Global) -> Result<StorageRoot> {
    bail!("this build has no S3 support; install it with the feature s3")
}

#[cfg(feature = "packed")]
fn open_packed(global: &Global, console: &Console) -> Result<StorageRoot> {
    use anyhow::Context;

    let bar = console.bar_of_bytes("indexing");
    let mut options = ocfl_ext_packed::PackedOptions::new().on_progress(move |progress| {
        bar.set_length(progress.total);
        bar.set_position(progress.done);
    });
    if let Some(jobs) = global.jobs {
        options = options.jobs(jobs);
    }
    let storage = if global.layers {
        options.open_layers(&global.root, global.staging.as_deref())?
    } else {
        options.open(&global.root)?
    };
    // The bar goes with the options, before anything is printed.
    drop(options);
    for warning in storage.doubts() {
        console.stderr.warn(warning);
    }
    StorageRoot::new(storage).with_context(|| global.root.clone())
}

#[cfg(not(feature = "packed"))]
fn open_packed(global: &Global, _console: &Console) -> Result<StorageRoot> {
    bail!(
        "{}: this build cannot read archives or layers; install it with the feature packed",
        global.root
    )
}
