//! JSON Lines and JSON arrays, of `{"id", "version", "properties"}` as a search prints it, or with
//! the properties beside the id.

use std::collections::{BTreeSet, HashMap};

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, Versions};

use super::headings::{IdHeading, Role};
use super::window::Window;
use super::{
    Cell, Column, MAX_COLUMNS, Problem, ReadError, ReadOptions, Row, Shape, Sorter, Table,
};

const BROKEN_ARRAY: &str =
    "the JSON array is cut short, or has something else than objects with commas between them";
const REVISION_IN_JSON: &str = "a revision is read only from a sheet; import the sheet itself";

/// Whether `text` starts with a JSON object, or with an array of them.
pub(super) fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    match text.strip_prefix('[') {
        Some(inside) => inside.trim_start().starts_with(['{', ']']),
        None => text.starts_with('{'),
    }
}

pub(super) fn read(mut window: Window<'_>, options: &ReadOptions) -> Result<Table, ReadError> {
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
    let start = window.text().trim_start();
    if start.starts_with('[') {
        reader.array(&mut window)?;
    } else if start.lines().next().map(str::trim) == Some("{") {
        reader.indented_objects(&mut window)?;
    } else {
        reader.lines(&mut window)?;
    }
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
    fn lines(&mut self, window: &mut Window<'_>) -> Result<(), ReadError> {
        let line_end = if window.text().contains('\n') || !window.text().contains('\r') {
            '\n'
        } else {
            '\r'
        };
        let mut number = 1;
        while !window.text().is_empty() || window.extend(number)? {
            let length = match window.text().find(line_end) {
                Some(end) => end + 1,
                None if window.extend(number)? => continue,
                None => window.text().len(),
            };
            let line = window.text()[..length].trim_end();
            if !line.is_empty() {
                self.add(number, line)?;
            }
            window.consume(length);
            number += 1;
        }
        Ok(())
    }

    fn array(&mut self, window: &mut Window<'_>) -> Result<(), ReadError> {
        let mut number = 1;
        take(window, '[', number)?;
        while !take(window, ']', number)? {
            if number > 1 && !take(window, ',', number)? {
                return Err(Problem::at(number, None, BROKEN_ARRAY).into());
            }
            self.object(window, number)?;
            number += 1;
        }
        if next_token(window, number)?.is_some() {
            return Err(Problem::of_file("there is more after the JSON array; remove it").into());
        }
        Ok(())
    }

    /// As jq prints them.
    fn indented_objects(&mut self, window: &mut Window<'_>) -> Result<(), ReadError> {
        let mut number = 1;
        while next_token(window, number)?.is_some() {
            self.object(window, number)?;
            number += 1;
        }
        Ok(())
    }

    fn object(&mut self, window: &mut Window<'_>, number: usize) -> Result<(), ReadError> {
        let mut goes_on = next_token(window, number)? == Some('{');
        while goes_on {
            if let Some(length) = object_length(window.text()) {
                self.add(number, &window.text()[..length])?;
                window.consume(length);
                return Ok(());
            }
            goes_on = window.extend(number)?;
        }
        Err(Problem::at(number, None, BROKEN_ARRAY).into())
    }

    fn add(&mut self, number: usize, text: &str) -> Result<(), ReadError> {
        match self.row(number, text) {
            Ok((id, row)) => self
                .rows
                .push(id, serde_json::to_vec(&row).map_err(std::io::Error::from)?)?,
            Err(problem) => self.table.problems.add(problem),
        }
        if self.indexes.len().max(self.labels.len()) > MAX_COLUMNS {
            let message = "the rows so far have over 16,384 different names; split the file";
            return Err(Problem::at(number, None, message).into());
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
            versions: versions.unwrap_or_default(),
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

/// Skips white space, and returns what follows without taking it.
fn next_token(window: &mut Window<'_>, number: usize) -> Result<Option<char>, ReadError> {
    loop {
        window.consume(window.text().len() - window.text().trim_start().len());
        let next = window.text().chars().next();
        if next.is_some() || !window.extend(number)? {
            return Ok(next);
        }
    }
}

fn take(window: &mut Window<'_>, token: char, number: usize) -> Result<bool, ReadError> {
    let is_next = next_token(window, number)? == Some(token);
    if is_next {
        window.consume(token.len_utf8());
    }
    Ok(is_next)
}

/// The length of the object that `text` starts with, if it ends there.
fn object_length(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    let mut in_string = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => _ = bytes.next(),
            b'{' if !in_string => depth += 1,
            b'}' if !in_string && depth == 1 => return Some(at + 1),
            b'}' if !in_string => depth -= 1,
            _ => {}
        }
    }
    None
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
