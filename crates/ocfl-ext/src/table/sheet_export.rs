//! A sheet to edit and bring back.

use std::collections::HashMap;
use std::io::{self, Write};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, VersionName};

use super::export::Columns;
use super::guard::{Guard, is_plain_number};
use super::headings::{self, REVISION};
use super::revision::{ExportKeys, Place, Revision, parse_version, version_text};
use super::{SpoolWriter, csv, xlsx_export};
use crate::property_registry::{Constraint, Type};
use crate::rules::Rules;
use crate::spool::Records;
use crate::{Archive, Match};

/// The kind of file that a [`SheetExport`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SheetFormat {
    /// CSV in UTF-8. Text that a spreadsheet would run or respell, such as `007`, gets an apostrophe in front.
    Csv,
    /// A workbook with a frozen header, filters, text cells, and drop-down lists for listed values.
    Xlsx,
    /// CSV for programs, without revisions. Only text that a spreadsheet would run gets an apostrophe.
    PlainCsv,
}

/// Why there is no export.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// A workbook cannot hold it. The text says what is too large.
    #[error("{0}; export fewer versions, or to CSV")]
    TooLarge(String),
    /// The output or a temporary file could not be written.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Writes versions with a column `ocfl-ext-revision`, from which an import knows what each row held.
///
/// [`Writer::plan_import`](crate::Writer::plan_import) then skips the rows that were not edited,
/// removes the values of cleared cells, and refuses an edit to a version that has changed since.
///
/// ```
/// # use ocfl_ext::*;
/// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
/// use ocfl_ext::table::{SheetExport, SheetFormat, Table};
///
/// let mut export = SheetExport::new(&archive, SheetFormat::Xlsx)?.of_heads(true);
/// for found in archive.find(&Query::new().head_only(), &Scan::new())?.depending_on_all_properties() {
///     export.add_match(&found?)?;
/// }
/// let mut file = Vec::new();
/// export.finish(&mut file)?;
///
/// let writer = archive.writer(WriteMode::Write);
/// let plan = writer.plan_import(&Table::read(&file, None)?, &Scan::new())?;
/// assert_eq!((plan.objects(), plan.objects_to_change()), (1, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct SheetExport {
    format: SheetFormat,
    columns: Columns,
    kinds: HashMap<KeyPath, ColumnKind>,
    /// The last row may add a column to the header, so all wait.
    spool: SpoolWriter,
    rows: usize,
    of_heads: bool,
}

/// What the registries say that a column holds.
#[derive(Clone, Debug, Default)]
pub(super) enum ColumnKind {
    #[default]
    Text,
    Number,
    OneOf(Vec<String>),
}

/// The rows of an export, with a cell for each heading.
pub(super) struct SheetRows {
    pub headings: Vec<String>,
    pub kinds: Vec<ColumnKind>,
    columns: Columns,
    keys: ExportKeys,
    records: Records,
}

#[derive(Clone)]
pub(super) enum SheetCell {
    Text(String),
    /// A number that a workbook keeps as it is spelled.
    Number(String),
    Boolean(bool),
}

impl SheetExport {
    /// Starts with a column for each property that `archive` has registered.
    ///
    /// # Errors
    /// [`Error::Storage`](crate::Error::Storage) if a registry cannot be read.
    pub fn new(archive: &Archive, format: SheetFormat) -> crate::Result<Self> {
        let rules = Rules::load(archive)?;
        Ok(Self {
            format,
            columns: Columns::new(rules.properties.as_ref()),
            kinds: kinds(archive, &rules),
            spool: SpoolWriter::new(),
            rows: 0,
            of_heads: false,
        })
    }

    /// Says whether each row stands for the head of its object. An edit of it is then refused once
    /// the object has a newer head.
    #[must_use]
    pub fn of_heads(mut self, of_heads: bool) -> Self {
        self.of_heads = of_heads;
        self
    }

    /// Adds a version that a search has found. An edit of its row is refused once it has been replaced.
    ///
    /// # Errors
    /// Those of [`add`](Self::add).
    pub fn add_match(&mut self, found: &Match) -> Result<(), ExportError> {
        let place = Place::new(found.created.as_deref(), self.of_heads);
        self.push(
            &found.id,
            &version_text(found.version, Some(&place)),
            &found.properties,
        )
    }

    /// Adds one version. An import cannot tell whether it was replaced or is still the head, and
    /// warns of that; prefer [`add_match`](Self::add_match).
    ///
    /// # Errors
    /// If a workbook has no row left for it, or a temporary file cannot be written.
    pub fn add(
        &mut self,
        id: &ObjectId,
        version: VersionName,
        properties: &Map,
    ) -> Result<(), ExportError> {
        self.push(id, &version_text(version, None), properties)
    }

    fn push(&mut self, id: &ObjectId, version: &str, properties: &Map) -> Result<(), ExportError> {
        if self.format == SheetFormat::Xlsx && self.rows == xlsx_export::MAX_ROWS {
            let what = "a workbook has room for only 1,048,575 rows below its header";
            return Err(ExportError::TooLarge(what.to_owned()));
        }
        self.rows += 1;
        self.columns.add_those_of(properties);
        let data = format!("{version} {properties}");
        Ok(self.spool.push(id, data.as_bytes())?)
    }

    /// Writes the header and every row.
    ///
    /// # Errors
    /// If a workbook has no room for a value or for all columns, and those of `out` and of temporary files.
    pub fn finish(mut self, out: impl Write) -> Result<(), ExportError> {
        if self.format == SheetFormat::PlainCsv {
            return Ok(self.write_plain_csv(out)?);
        }
        let mut headings = vec!["id".to_owned(), "version".to_owned()];
        let mut kinds = vec![ColumnKind::Text; 2];
        for name in &self.columns.names {
            headings.push(headings::of_property(name));
            kinds.push(self.kinds.remove(name).unwrap_or_default());
        }
        headings.push(REVISION.to_owned());
        kinds.push(ColumnKind::Text);
        let rows = SheetRows {
            headings,
            kinds,
            keys: ExportKeys::of(&self.columns.names),
            columns: self.columns,
            records: self.spool.finish()?.all(),
        };
        match self.format {
            SheetFormat::Xlsx => xlsx_export::write(rows, out),
            _ => Ok(write_csv(rows, out)?),
        }
    }

    #[expect(deprecated)]
    fn write_plain_csv(self, out: impl Write) -> io::Result<()> {
        let mut csv = super::CsvWriter::new(out, &self.columns.names)?;
        let mut records = self.spool.finish()?.all();
        while let Some(record) = records.read()? {
            let (version, _, properties) = spooled_version(&record.data)?;
            csv.write_row(&record.id, version, &properties)?;
        }
        Ok(())
    }
}

fn kinds(archive: &Archive, rules: &Rules) -> HashMap<KeyPath, ColumnKind> {
    let mut kinds = HashMap::new();
    if let Some(formats) = &rules.formats {
        let references: Vec<_> = formats.formats().map(ToString::to_string).collect();
        for name in archive.format_properties() {
            kinds.insert(name, ColumnKind::OneOf(references.clone()));
        }
    }
    let definitions = rules.properties.iter();
    for (name, definition) in definitions.flat_map(|registry| registry.definitions().flatten()) {
        let mut kind = match definition.value_type {
            Type::String => None,
            Type::Number => Some(ColumnKind::Number),
            Type::Boolean => Some(ColumnKind::OneOf(vec!["true".into(), "false".into()])),
            _ => continue,
        };
        for constraint in definition.checks() {
            if let Constraint::OneOf(choices) = constraint {
                kind = Some(ColumnKind::OneOf(
                    choices.iter().map(Value::to_plain_text).collect(),
                ));
            }
        }
        kinds.extend(kind.map(|kind| (name, kind)));
    }
    kinds
}

fn spooled_version(data: &[u8]) -> io::Result<(VersionName, Option<Place>, Map)> {
    let data = String::from_utf8_lossy(data);
    let (version, properties) = data.split_once(' ').unwrap_or_default();
    let (version, place) = parse_version(version).ok_or(io::ErrorKind::InvalidData)?;
    Ok((
        version,
        place,
        properties.parse().map_err(io::Error::other)?,
    ))
}

impl SheetRows {
    pub fn read(&mut self) -> io::Result<Option<Vec<SheetCell>>> {
        let Some(record) = self.records.read()? else {
            return Ok(None);
        };
        let (version, place, properties) = spooled_version(&record.data)?;
        let revision = Revision::of(version, place, &properties, &self.keys);
        let mut values = vec![SheetCell::Text(String::new()); self.columns.names.len()];
        for (name, value) in properties.leaves() {
            if let Some(&position) = self.columns.positions.get(&name) {
                values[position] = match value {
                    Value::Number(number) if is_plain_number(number.as_str()) => {
                        SheetCell::Number(number.to_string())
                    }
                    Value::Bool(flag) => SheetCell::Boolean(*flag),
                    Value::String(text) if text.trim().is_empty() => continue,
                    other => SheetCell::Text(other.to_plain_text()),
                };
            }
        }
        let mut cells = vec![
            SheetCell::Text(record.id.to_string()),
            SheetCell::Text(version.to_string()),
        ];
        cells.extend(values);
        cells.push(SheetCell::Text(revision.to_text(&record.id)));
        Ok(Some(cells))
    }
}

fn write_csv(mut rows: SheetRows, mut out: impl Write) -> io::Result<()> {
    out.write_all("\u{feff}".as_bytes())?;
    let mut next = Some(rows.headings.iter().cloned().map(SheetCell::Text).collect());
    while let Some(cells) = next {
        let mut line = Vec::new();
        for cell in cells {
            line.push(match cell {
                SheetCell::Text(text) => csv::quoted(&Guard::FormulasAndSpellings.added_to(&text)),
                // The decimal mark depends on the language.
                SheetCell::Number(number) if number.contains('.') => format!("'{number}"),
                SheetCell::Number(number) => number,
                SheetCell::Boolean(flag) => flag.to_string(),
            });
        }
        out.write_all((line.join(",") + "\r\n").as_bytes())?;
        next = rows.read()?;
    }
    out.flush()
}
