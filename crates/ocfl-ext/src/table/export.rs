//! A CSV export whose columns are not known beforehand.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, VersionName};

use super::CsvWriter;
use crate::property_registry::{PropertyRegistry, Type};

/// Writes CSV with a column for every property that occurs. The last row may add one to the
/// header, so the rows wait in a spool, such as a temporary file.
///
/// ```
/// use ocfl_ext::table::CsvExport;
///
/// let mut export = CsvExport::new(std::io::Cursor::new(Vec::new()), None);
/// export.add(&"maps".into(), "v1".parse()?, &r#"{"pages": 12}"#.parse()?)?;
/// let mut csv = Vec::new();
/// export.finish(&mut csv)?;
/// assert_eq!(String::from_utf8(csv)?, "\u{feff}id,version,pages\r\nmaps,v1,12\r\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct CsvExport<S: Write> {
    spool: BufWriter<S>,
    columns: Vec<KeyPath>,
    known: HashSet<KeyPath>,
}

impl<S: Read + Write + Seek> CsvExport<S> {
    /// Starts with a column for each registered property, so that there is a place to fill it
    /// in. `spool` must be empty.
    pub fn new(spool: S, registry: Option<&PropertyRegistry>) -> Self {
        let registered = registry
            .into_iter()
            .flat_map(|registry| registry.definitions().flatten());
        let columns: Vec<_> = registered
            .filter(|(_, definition)| definition.value_type != Type::Object)
            .map(|(name, _)| name)
            .collect();
        Self {
            spool: BufWriter::new(spool),
            known: columns.iter().cloned().collect(),
            columns,
        }
    }

    /// Adds one version.
    ///
    /// # Errors
    /// Those of the spool.
    pub fn add(&mut self, id: &ObjectId, version: VersionName, properties: &Map) -> io::Result<()> {
        for (name, _) in properties.leaves() {
            if self.known.insert(name.clone()) {
                self.columns.push(name);
            }
        }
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
        let mut csv = CsvWriter::new(out, &self.columns)?;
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
