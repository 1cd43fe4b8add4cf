//! Copying a format's documentation out to a folder on disk.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::Path;

use camino::{Utf8Component, Utf8Path, Utf8PathBuf};
use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Error, Refusal, Result, WriteMode};

use crate::PackagingFormatRegistry;
use crate::folders::same_bytes;

const DECLARATIONS: [&str; 4] = [
    "0=ocfl_1.0",
    "0=ocfl_1.1",
    "0=ocfl_object_1.0",
    "0=ocfl_object_1.1",
];

impl PackagingFormatRegistry {
    /// Copies the documentation of a format into `folder`, which is created if need be, and
    /// returns the files that are new. One that is there with the same bytes is left alone.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// # let registry = PackagingFormatRegistry::open(&root)?.ok_or("no registry")?;
    /// let files = registry.export("BagIt/v1.0", "bagit", WriteMode::DryRun)?;
    /// assert!(files[0].ends_with("README.md"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`], before anything is written, if the format is not registered, a file
    /// would be replaced, or `folder` lies in an OCFL storage root or object; [`Error::Storage`].
    pub fn export(
        &self,
        reference: &str,
        folder: impl AsRef<Path>,
        mode: WriteMode,
    ) -> Result<Vec<Utf8PathBuf>> {
        let folder = folder.as_ref();
        let folder = Utf8Path::from_path(folder)
            .ok_or_else(|| refusal(folder.display(), "its name is not UTF-8"))?;
        let mut missing = Vec::new();
        for name in self.file_names(reference)? {
            let target = target_of(folder, &name)?;
            if !is_there(&target, self.open_file(reference, &name)?)? {
                missing.push((name, target));
            }
        }
        let mut created = Vec::new();
        for (name, target) in missing {
            if mode == WriteMode::Write {
                copy(self.open_file(reference, &name)?, &target)
                    .map_err(|error| failure("cannot write", &target, error))?;
            }
            created.push(target);
        }
        Ok(created)
    }
}

fn target_of(folder: &Utf8Path, name: &str) -> Result<Utf8PathBuf> {
    let target = folder.join(name);
    // On Windows, a name that is harmless in the storage can be a drive or lead upwards.
    let mut parts = Utf8Path::new(name).components();
    if !parts.all(|part| matches!(part, Utf8Component::Normal(_))) {
        return Err(refusal(
            &target,
            "this system cannot have that name in a folder",
        ));
    }
    if is_in_archive(&target).map_err(|error| failure("cannot find", &target, error))? {
        return Err(refusal(
            &target,
            "it lies within an OCFL object or storage root",
        ));
    }
    Ok(target)
}

fn is_in_archive(target: &Utf8Path) -> io::Result<bool> {
    let absolute = std::path::absolute(target)?;
    let nearest_existing = absolute
        .ancestors()
        .find_map(|above| above.canonicalize().ok());
    let is_declared = |folder: &Path| DECLARATIONS.iter().any(|name| folder.join(name).exists());
    Ok(nearest_existing.is_some_and(|real| real.ancestors().any(is_declared)))
}

/// Whether `target` is there with the bytes of `content`. With others, it is a reason to refuse.
fn is_there(target: &Utf8Path, content: impl Read) -> Result<bool> {
    let unreadable = |error| failure("cannot read", target, error);
    let kind = match target.symlink_metadata() {
        Ok(metadata) => metadata.file_type(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
        Err(error) => return Err(unreadable(error)),
    };
    if kind.is_file() {
        let file = BufReader::new(File::open(target).map_err(unreadable)?);
        if same_bytes(file, BufReader::new(content)).map_err(unreadable)? {
            return Ok(true);
        }
    }
    Err(refusal(target, "something else is there"))
}

/// Under another name first, so that a kill leaves no half file to refuse the next run.
fn copy(mut content: impl Read, target: &Utf8Path) -> io::Result<()> {
    let folder = target.parent().unwrap_or(Utf8Path::new("."));
    fs::create_dir_all(folder)?;
    let partial = folder.join(".ocfl-ext.tmp");
    let _ = fs::remove_file(&partial);
    io::copy(&mut content, &mut File::create_new(&partial)?)?;
    fs::rename(partial, target)
}

fn refusal(target: impl std::fmt::Display, why: &str) -> Error {
    let message = format!("cannot export to {target}: {why}; name another folder");
    Error::Refused(Refusal::InvalidRequest, message)
}

fn failure(doing: &str, path: &Utf8Path, error: io::Error) -> Error {
    StorageError::on_disk(doing, path.as_std_path(), error).into()
}
