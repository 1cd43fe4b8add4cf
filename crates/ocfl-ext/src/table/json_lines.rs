//! JSON Lines: `{"id", "version", "properties"}` as a search prints it, or the properties beside the id.

use std::collections::HashMap;

use ocfl_ext_core::Versions;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use super::{Cell, Column, Problem, Row, Table};

const NOT_JSON_LINES: &str = "this is JSON, but not JSON Lines: put each object on one line of its own, without brackets or commas around it";

/// Whether `text` starts with a JSON object, or with an array of them.
pub(super) fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    let inside = text.strip_prefix('[').unwrap_or(text);
    inside.trim_start().starts_with('{')
}

pub(super) fn read(text: &str) -> Result<Table, Problem> {
    let first = text
        .split(['\r', '\n'])
        .map(str::trim)
        .find(|line| !line.is_empty())
        .unwrap_or_default();
    if first == "{" || first.starts_with('[') {
        return Err(Problem::of_file(NOT_JSON_LINES));
    }
    let mut table = Table::default();
    let mut columns = Columns::default();
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (index, line) in text.split(line_end).enumerate() {
        if line.trim().is_empty() {
            continue;
        }
        match row(index + 1, line, &mut columns) {
            Ok(row) => table.rows.push(row),
            Err(problem) => table.problems.push(problem),
        }
    }
    table.columns = columns.list;
    Ok(table)
}

/// A column for each property, in the order in which the lines first name them.
#[derive(Default)]
struct Columns {
    list: Vec<Column>,
    indexes: HashMap<KeyPath, usize>,
}

impl Columns {
    fn index_of(&mut self, name: KeyPath) -> usize {
        if let Some(&index) = self.indexes.get(&name) {
            return index;
        }
        let index = self.list.len();
        self.indexes.insert(name.clone(), index);
        self.list.push(Column {
            label: name.to_string(),
            name,
        });
        index
    }
}

fn row(number: usize, line: &str, columns: &mut Columns) -> Result<Row, Problem> {
    let mut object = parse_object(line).map_err(|why| Problem::at(number, None, why))?;
    let Some(Value::String(id)) = take(&mut object, "id") else {
        let message = "the id must be there, as a string";
        return Err(Problem::at(number, Some("id"), message));
    };
    let versions = match take(&mut object, "version") {
        None | Some(Value::Null) => Versions::default(),
        Some(Value::String(text)) if text.is_empty() => Versions::default(),
        Some(version) => {
            let parsed = version.to_plain_text().parse::<Versions>();
            parsed.map_err(|why| Problem::at(number, Some("version"), why.to_string()))?
        }
    };
    let mut cells = Vec::new();
    for (name, value) in properties(number, object)? {
        cells.push((columns.index_of(name), Cell::Typed(value)));
    }
    Ok(Row {
        number,
        id: id.into(),
        versions,
        cells,
    })
}

fn parse_object(line: &str) -> Result<Map, String> {
    match line.parse() {
        Ok(Value::Object(object)) => Ok(object),
        Ok(other) => Err(format!(
            "the line must be an object, but is {}",
            other.describe()
        )),
        Err(why) => Err(why.to_string().replace("at line 1, column", "at character")),
    }
}

/// The properties in what is left of a line without its id and version. Under `properties`, keys
/// are taken literally; beside the id they are paths, as the headings of a table are.
fn properties(number: usize, mut rest: Map) -> Result<Vec<(KeyPath, Value)>, Problem> {
    let mut values = Vec::new();
    match take(&mut rest, "properties") {
        Some(Value::Object(properties)) if rest.is_empty() => {
            for (key, value) in properties {
                values.push((KeyPath::new(key), value));
            }
        }
        Some(_) => {
            let message = "properties must be an object, with only id and version beside it";
            return Err(Problem::at(number, Some("properties"), message));
        }
        None => {
            for (label, value) in rest {
                match label.parse::<KeyPath>() {
                    Ok(name) => values.push((name, value)),
                    Err(why) => return Err(Problem::at(number, Some(&label), why.to_string())),
                }
            }
        }
    }
    Ok(values)
}

/// Removes the member `name`, whatever its case and padding.
fn take(object: &mut Map, name: &str) -> Option<Value> {
    let key = object
        .iter()
        .map(|(key, _)| key)
        .find(|key| key.trim().eq_ignore_ascii_case(name))?
        .to_owned();
    object.remove(&key)
}
