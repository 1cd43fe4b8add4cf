//! The ZIP file around an XLSX or ODS workbook.

use std::collections::HashMap;
use std::io::{self, BufReader, Cursor, Read};

use zip::ZipArchive;

use super::xml::Xml;
use super::{Allowance, unreadable};
use crate::Error;

pub(super) struct Package<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// By [`key`].
    indexes: HashMap<String, usize>,
    allowance: Allowance,
}

/// Writers differ in case and in slashes.
fn key(path: &str) -> String {
    let path = path.replace('\\', "/");
    path.trim_start_matches('/').to_ascii_lowercase()
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8], allowance: Allowance) -> Result<Self, Error> {
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
        let mut indexes = HashMap::new();
        for (index, name) in zip.file_names().enumerate() {
            indexes.insert(key(&name.map_err(unreadable)?), index);
        }
        Ok(Self {
            zip,
            indexes,
            allowance,
        })
    }

    pub fn has(&self, path: &str) -> bool {
        self.indexes.contains_key(&key(path))
    }

    /// Measures the part before anything is parsed. The size that the file states may be a lie.
    pub fn xml(&mut self, path: &str) -> Result<Xml<'_>, Error> {
        let Some(&index) = self.indexes.get(&key(path)) else {
            return Err(unreadable(format!("it lacks {path}")));
        };
        let part = self.zip.by_index(index).map_err(unreadable)?;
        let size = io::copy(&mut part.take(self.allowance.left + 1), &mut io::sink());
        self.allowance.spend(size.map_err(unreadable)?)?;
        let part = self.zip.by_index(index).map_err(unreadable)?;
        Ok(Xml::new(Box::new(BufReader::new(part))))
    }
}
