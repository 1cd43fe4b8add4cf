//! JSON Lines and JSON arrays, of `{"id", "version", "properties"}` as a search prints it, or with
//! the properties beside the id.

use std::collections::{BTreeSet, HashMap};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, Versions};
use ocfl_ext_tables::json::read_objects;
use ocfl_ext_tables::{Error, MAX_COLUMNS, Text};

use super::headings::{IdHeading, Role};
use super::{Cell, Column, Problem, ReadError, ReadOptions, Row, Shape, Sorter, Table};

const REVISION_IN_JSON: &str = "a revision is read only from a sheet; import the sheet itself";

pub(super) fn read(window: Text<'_>, options: &ReadOptions) -> Result<Table, ReadError> {
    let mut reader = Reader {
        options,
        rows: Sorter::new(),
        indexes: HashMap::new(),
        labels: BTreeSet::new(),
        table: Table {
            shape: Shape::Records,
            ..Table::default()
        },
    };
    read_objects(window, |number, text| reader.add(number, text))
        .map_err(ReadError::from_reader)?;
    options.require_headings(&Vec::from_iter(reader.labels))?;
    reader.table.rows = reader.rows.finish()?;
    Ok(reader.table)
}

struct Reader<'a> {
    options: &'a ReadOptions,
    rows: Sorter,
    /// The columns come in the order in which the rows first name them.
    indexes: HashMap<KeyPath, usize>,
    labels: BTreeSet<String>,
    table: Table,
}

impl Reader<'_> {
    fn add(&mut self, number: usize, text: &str) -> Result<(), Error> {
        match self.row(number, text) {
            Ok((id, row)) => self
                .rows
                .push(id, serde_json::to_vec(&row).map_err(std::io::Error::from)?)?,
            Err(problem) => self.table.problems.add(problem),
        }
        if self.indexes.len().max(self.labels.len()) > MAX_COLUMNS {
            let message = "the rows so far have over 16,384 different names; split the file";
            return Err(Error::Row(number, message.to_owned()));
        }
        Ok(())
    }

    fn row(&mut self, number: usize, text: &str) -> Result<(ObjectId, Row), Problem> {
        let object = parse_object(text).map_err(|why| Problem::at(number, None, why))?;
        let no_id = || Problem::at(number, Some("id"), "the id must be there, as a string");
        let labels: Vec<_> = object.keys().collect();
        self.note_labels(&labels);
        let id_heading = IdHeading::among(&labels, self.options).ok_or_else(no_id)?;

        let mut id = None;
        let mut versions = None;
        let mut values = Vec::new();
        for (label, value) in object {
            let problem = |why| Problem::at(number, Some(&label), why);
            let is_repeat = match Role::of(&label, id_heading, self.options).map_err(problem)? {
                Role::Id => id.replace(value).is_some(),
                Role::Version => versions
                    .replace(versions_in(&value).map_err(problem)?)
                    .is_some(),
                Role::Revision => return Err(problem(REVISION_IN_JSON.to_owned())),
                Role::Property(name) => {
                    values.push((name, value));
                    false
                }
                Role::Ignored => false,
            };
            if is_repeat {
                return Err(problem("the row has this twice; remove one".to_owned()));
            }
        }
        let Some(Value::String(id)) = id else {
            return Err(no_id());
        };
        let mut cells = Vec::new();
        for (name, value) in self.unwrapped(number, values)? {
            let column = self.column_of(name);
            if let Value::String(text) = &value {
                self.table.columns[column].conventions.observe(text);
            }
            cells.push((column, Cell::Typed(value)));
        }
        let row = Row {
            number,
            versions,
            cells,
            revision: None,
            cleared: Vec::new(),
        };
        Ok((id.into(), row))
    }

    /// Under `properties`, keys are taken literally; beside the id they are paths, as headings are.
    fn unwrapped(
        &mut self,
        number: usize,
        mut values: Vec<(KeyPath, Value)>,
    ) -> Result<Vec<(KeyPath, Value)>, Problem> {
        let is_wrapper = |name: &KeyPath| matches!(name.keys(), [key] if key.trim().eq_ignore_ascii_case("properties"));
        if !values.iter().any(|(name, _)| is_wrapper(name)) {
            return Ok(values);
        }
        let (Some((_, Value::Object(properties))), []) = (values.pop(), &values[..]) else {
            let message = "properties must be an object, with only id and version beside it";
            return Err(Problem::at(number, Some("properties"), message));
        };
        self.note_labels(&Vec::from_iter(properties.keys()));
        for (key, value) in properties {
            let name = match self.options.heading(&key) {
                None => continue,
                Some(heading) if heading == key => KeyPath::new(key),
                Some(heading) => match heading.parse::<KeyPath>() {
                    Ok(name) => name,
                    Err(why) => return Err(Problem::at(number, Some(&key), why.to_string())),
                },
            };
            values.push((name, value));
        }
        Ok(values)
    }

    fn note_labels(&mut self, labels: &[&str]) {
        for &label in labels {
            if !self.labels.contains(label) {
                self.labels.insert(label.to_owned());
            }
        }
    }

    fn column_of(&mut self, name: KeyPath) -> usize {
        if let Some(&index) = self.indexes.get(&name) {
            return index;
        }
        let index = self.table.columns.len();
        self.indexes.insert(name.clone(), index);
        let label = name.to_string();
        self.table.columns.push(Column::new(name, label));
        index
    }
}

fn parse_object(text: &str) -> Result<Map, String> {
    match text.parse() {
        Ok(Value::Object(object)) => Ok(object),
        Ok(other) => Err(format!(
            "the line must be an object, but is {}",
            other.describe()
        )),
        Err(why) => Err(why.to_string().replace("at line 1, column", "at character")),
    }
}

fn versions_in(value: &Value) -> Result<Versions, String> {
    match value {
        Value::Null => Ok(Versions::default()),
        Value::String(text) if text.is_empty() => Ok(Versions::default()),
        _ => {
            let versions = value.to_plain_text().parse::<Versions>();
            versions.map_err(|why| why.to_string())
        }
    }
}
