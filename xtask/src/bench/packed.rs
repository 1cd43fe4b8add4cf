//! Packed roots: time and memory beside the folder, and how little of the content is read.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use camino::{Utf8Path, Utf8PathBuf};
use tar::{Builder, Header};

use super::Bench;
use super::measure::Run;
use super::roots::{SMALL, Shape, TEN_TIMES};
use super::runs::validate;
use crate::packing::{Content, each_file, pack};
use crate::workspace::output;

/// With it, the small root has about 10 GB of content.
const CONTENT_FILE_BYTES: u64 = 1_600_000;

impl Bench {
    pub(super) fn packed(&self) -> Result<()> {
        self.compare(TEN_TIMES, |root| {
            let mut runs = vec![validate(root, TEN_TIMES, &[])];
            for extension in ["tar", "zip"] {
                let archive = packed_once(root, extension)?;
                runs.push(Run {
                    label: format!("validate, {extension}"),
                    ..validate(&archive, TEN_TIMES, &[])
                });
            }
            Ok(runs)
        })?;
        let sparse = self.folder.join("sparse.tar");
        pack_with_large_content(&SMALL.root(&self.folder)?, &sparse)?;
        let (read, size) = (bytes_read(&sparse, SMALL)?, sparse.metadata()?.len());
        let share = 100.0 * read as f64 / size as f64;
        println!("\nvalidate read {read} of the {size} bytes of a tar file: {share:.2} %");
        Ok(fs::remove_file(sparse)?)
    }
}

fn packed_once(root: &Utf8Path, extension: &str) -> Result<Utf8PathBuf> {
    let archive = root.with_extension(extension);
    if !archive.exists() {
        println!("generating {archive}");
        let partial = root.with_extension(format!("partial.{extension}"));
        pack(root, &partial)?;
        fs::rename(partial, &archive)?;
    }
    Ok(archive)
}

/// Each content file is a hole in the tar file, which the tar file's reader cannot tell.
fn pack_with_large_content(root: &Utf8Path, archive: &Utf8Path) -> Result<()> {
    let mut tar = Builder::new(File::create(archive)?);
    each_file(root, |name, content| {
        let mut header = Header::new_gnu();
        match content {
            Content::File(bytes) if !name.contains("/content/") => {
                header.set_size(bytes.len() as u64);
                tar.append_data(&mut header, name, bytes.as_slice())?;
            }
            _ => {
                header.set_size(CONTENT_FILE_BYTES);
                tar.append_data(&mut header, name, std::io::empty())?;
                let hole = CONTENT_FILE_BYTES.next_multiple_of(512);
                tar.get_mut().seek(SeekFrom::Current(hole.try_into()?))?;
            }
        }
        Ok(())
    })?;
    Ok(tar.finish()?)
}

/// Linux adds what a child has read to the count of the shell that waited for it.
fn bytes_read(archive: &Utf8Path, shape: Shape) -> Result<u64> {
    let run = validate(archive, shape, &[]);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "\"$@\" && cat /proc/$$/io", "sh"]);
    let printed = output(shell.args(&run.command))?;
    ensure!(printed.contains(&run.proof), "validate printed {printed}");
    let count = printed
        .lines()
        .find_map(|line| line.strip_prefix("rchar: "));
    Ok(count.context("no count of the bytes read")?.parse()?)
}
