//! Packs files from a folder, to be read as packed roots.

use std::fs::{self, File};
use std::io::{BufWriter, Write};

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};
use tar::{EntryType, Header};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

pub enum Content {
    File(Vec<u8>),
    Link(Utf8PathBuf),
}

/// Visits the files and links below `folder` in the system's order, as tar and zip do.
pub fn each_file(
    folder: &Utf8Path,
    mut visit: impl FnMut(&str, Content) -> Result<()>,
) -> Result<()> {
    visit_below(folder, "", &mut visit)
}

fn visit_below(
    folder: &Utf8Path,
    prefix: &str,
    visit: &mut dyn FnMut(&str, Content) -> Result<()>,
) -> Result<()> {
    for entry in folder.read_dir_utf8()? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name());
        let kind = entry.file_type()?;
        if kind.is_dir() {
            visit_below(entry.path(), &format!("{name}/"), visit)?;
        } else if kind.is_symlink() {
            visit(&name, Content::Link(entry.path().read_link_utf8()?))?;
        } else {
            visit(&name, Content::File(fs::read(entry.path())?))?;
        }
    }
    Ok(())
}

pub enum Packer {
    Tar(tar::Builder<BufWriter<File>>),
    Zip(Box<ZipWriter<BufWriter<File>>>),
}

impl Packer {
    /// A zip file if that is its extension, and otherwise a tar file.
    pub fn create(path: &Utf8Path) -> Result<Self> {
        let file = BufWriter::new(File::create(path)?);
        Ok(match path.extension() {
            Some("zip") => Self::Zip(Box::new(ZipWriter::new(file))),
            _ => Self::Tar(tar::Builder::new(file)),
        })
    }

    pub fn add(&mut self, name: &str, content: &Content) -> Result<()> {
        let options = SimpleFileOptions::default();
        let mut header = Header::new_gnu();
        match (self, content) {
            (Self::Tar(tar), Content::File(bytes)) => {
                header.set_size(bytes.len() as u64);
                tar.append_data(&mut header, name, bytes.as_slice())?;
            }
            (Self::Tar(tar), Content::Link(target)) => {
                header.set_size(0);
                header.set_entry_type(EntryType::Symlink);
                tar.append_link(&mut header, name, target)?;
            }
            (Self::Zip(zip), Content::File(bytes)) => {
                zip.start_file(name, options)?;
                zip.write_all(bytes)?;
            }
            (Self::Zip(zip), Content::Link(target)) => zip.add_symlink(name, target, options)?,
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let mut file = match self {
            Self::Tar(tar) => tar.into_inner()?,
            Self::Zip(zip) => zip.finish()?,
        };
        Ok(file.flush()?)
    }
}

pub fn pack(folder: &Utf8Path, archive: &Utf8Path) -> Result<()> {
    let mut packer = Packer::create(archive)?;
    each_file(folder, |name, content| packer.add(name, &content))?;
    packer.finish()
}
