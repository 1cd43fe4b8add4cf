//! The file that `-o` names.

use std::fs::{File, Metadata};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use camino::Utf8Path;

use super::Console;
use crate::args::Global;
use crate::location::Location;

pub struct Destination<'a>(&'a Utf8Path);

impl<'a> Destination<'a> {
    /// Better to learn that it cannot be written before a job of hours than after it.
    pub fn prepare(path: &'a Utf8Path, global: &Global) -> Result<Self> {
        if path != "-" {
            check(path, global).with_context(|| format!("cannot write {path}"))?;
        }
        Ok(Self(path))
    }

    /// The file appears whole or not at all. An earlier one stays as it is until then.
    pub fn write(
        self,
        console: &mut Console,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let Self(path) = self;
        if path == "-" {
            return fill(console);
        }
        let mut whole = BufWriter::new(temporary_file()?);
        fill(&mut whole)?;
        let mut store = || {
            whole.rewind()?;
            replace(path.as_std_path(), whole.get_mut())
        };
        store().with_context(|| format!("cannot write {path}"))
    }
}

fn replace(path: &Path, content: &mut File) -> io::Result<()> {
    // A link stays a link.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = target.symlink_metadata().ok();
    let mut copy_in_place = || io::copy(content, &mut File::create(path)?).map(drop);
    // A device or a pipe has no earlier content, and must not be replaced by a file.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return copy_in_place();
    }
    let folder = target.parent().unwrap_or(Path::new(""));
    let mut builder = tempfile::Builder::new();
    let mut new = match builder
        .prefix(".ocfl-ext-")
        .make_in(folder, |path| File::create_new(path))
    {
        Ok(new) => new,
        // The file may be ours to write where its folder is not.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => return copy_in_place(),
        Err(error) => return Err(error),
    };
    if let Some(old) = old {
        // A file that is protected stays so.
        File::options().write(true).open(&target)?;
        take_over_access(new.as_file(), &old)?;
    }
    io::copy(content, &mut new)?;
    new.as_file().sync_all()?;
    new.persist(target)?;
    Ok(())
}

fn take_over_access(new: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root can give a file away, and others only to a group that they are in.
        let _ = fchown(new, None, Some(old.gid()));
        let _ = fchown(new, Some(old.uid()), None);
    }
    new.set_permissions(old.permissions())
}

pub fn temporary_file() -> Result<File> {
    tempfile::tempfile().context("cannot create a temporary file; set TMPDIR to a writable folder")
}

fn check(output: &Utf8Path, global: &Global) -> Result<()> {
    let folder = match output.parent() {
        Some(folder) if folder != "" => folder,
        _ => Utf8Path::new("."),
    };
    let target = match output.canonicalize() {
        Ok(existing) => existing,
        Err(_) => folder
            .canonicalize()?
            .join(output.file_name().unwrap_or_default()),
    };
    ensure!(
        !would_change_archive(&target),
        "it lies within an OCFL object or storage root; name a file elsewhere"
    );
    if Location::of(global)?.is_packed() {
        for packed in global.staging.iter().chain([&global.root.as_str().into()]) {
            ensure!(
                !target.starts_with(packed.canonicalize()?),
                "that would change {packed}, which is being read; name a file elsewhere"
            );
        }
    }
    if !output.exists() {
        tempfile::tempfile_in(folder)?;
    }
    Ok(())
}

/// A page may lie beside the documents at the top of a storage root, but nowhere else in it.
fn would_change_archive(target: &Path) -> bool {
    let is_page = target
        .extension()
        .is_some_and(|suffix| suffix == "html" || suffix == "htm");
    for above in target.ancestors().skip(1) {
        let declares = |kind: &str| {
            above.join(format!("0={kind}_1.0")).exists()
                || above.join(format!("0={kind}_1.1")).exists()
        };
        let is_page_at_top = is_page && target.parent() == Some(above);
        if declares("ocfl_object") || (declares("ocfl") && !is_page_at_top) {
            return true;
        }
    }
    false
}
