//! A CSV export whose columns are not known beforehand.

#![expect(deprecated)]

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, VersionName};

use super::CsvWriter;
use crate::property_registry::{PropertyRegistry, Type};

/// Writes CSV with a column for every property that occurs. The last row may add one to the
/// header, so the rows wait in a spool, such as a temporary file.
#[deprecated(note = "use `SheetExport` with `SheetFormat::PlainCsv`")]
#[derive(Debug)]
pub struct CsvExport<S: Write> {
    spool: BufWriter<S>,
    columns: Columns,
}

/// The registered properties, so that there is a place to fill each in, and then any other that occurs.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub names: Vec<KeyPath>,
    pub positions: HashMap<KeyPath, usize>,
}

impl Columns {
    pub fn new(registry: Option<&PropertyRegistry>) -> Self {
        let mut columns = Self::default();
        if let Some(registry) = registry {
            for (name, definition) in registry.definitions().flatten() {
                if definition.value_type != Type::Object {
                    columns.add(name);
                }
            }
        }
        columns
    }

    pub fn add_those_of(&mut self, properties: &Map) {
        for (name, _) in properties.leaves() {
            self.add(name);
        }
    }

    fn add(&mut self, name: KeyPath) {
        if !self.positions.contains_key(&name) {
            self.positions.insert(name.clone(), self.names.len());
            self.names.push(name);
        }
    }
}

impl<S: Read + Write + Seek> CsvExport<S> {
    /// Starts with a column for each registered property, so that there is a place to fill it
    /// in. `spool` must be empty.
    pub fn new(spool: S, registry: Option<&PropertyRegistry>) -> Self {
        Self {
            spool: BufWriter::new(spool),
            columns: Columns::new(registry),
        }
    }

    /// Adds one version.
    ///
    /// # Errors
    /// Those of the spool.
    pub fn add(&mut self, id: &ObjectId, version: VersionName, properties: &Map) -> io::Result<()> {
        self.columns.add_those_of(properties);
        writeln!(
            self.spool,
            "[{},\"{version}\",{properties}]",
            Value::from(id.as_str())
        )
    }

    /// Writes the header and every row, as [`CsvWriter`] does.
    ///
    /// # Errors
    /// Those of the spool and of `out`.
    pub fn finish(self, out: impl Write) -> io::Result<()> {
        let mut spool = self
            .spool
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        spool.rewind()?;
        let mut csv = CsvWriter::new(out, &self.columns.names)?;
        for line in BufReader::new(spool).lines() {
            let row: Value = line?.parse().map_err(io::Error::other)?;
            let Some(
                [
                    Value::String(id),
                    Value::String(version),
                    Value::Object(properties),
                ],
            ) = row.as_array()
            else {
                return Err(io::Error::other("the spooled rows were changed"));
            };
            let version = version.parse().map_err(io::Error::other)?;
            csv.write_row(&id.as_str().into(), version, properties)?;
        }
        Ok(())
    }
}
