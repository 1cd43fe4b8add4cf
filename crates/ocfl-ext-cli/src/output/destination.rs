//! The file that `-o` names.

use std::fs::File;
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

    /// An earlier file stays as it is if `fill` fails.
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
        // A copy, unlike a rename, keeps the owner and the mode, and works with a link or a device.
        let mut copy = || {
            whole.rewind()?;
            io::copy(whole.get_mut(), &mut File::create(path)?)
        };
        copy().with_context(|| format!("cannot write {path}"))?;
        Ok(())
    }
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
