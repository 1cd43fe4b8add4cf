//! JSON Lines: `{"id", "version", "properties"}` as a search prints it, or the properties beside the id.

use std::collections::HashMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};

use super::{Cell, Column, Problem, Row, Table};

pub(super) fn read(text: &str) -> Result<Table, Problem> {
    let first = text
        .split(['\r', '\n'])
        .map(str::trim)
        .find(|line| !line.is_empty())
        .unwrap_or_default();
    if first == "{" || first.starts_with('[') {
        return Err(Problem::of_file(
            "this is JSON, but not JSON Lines: put each object on one line of its own, without brackets or commas around it",
        ));
    }
    let (mut table, mut columns) = (Table::default(), HashMap::new());
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (line, number) in text
        .split(line_end)
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty())
    {
        let mut column = |name: KeyPath| {
            *columns.entry(name).or_insert_with_key(|name| {
                table.columns.push(Column {
                    name: name.clone(),
                    label: name.to_string(),
                });
                table.columns.len() - 1
            })
        };
        match row(number, line, &mut column) {
            Ok(row) => table.rows.push(row),
            Err(problem) => table.problems.push(problem),
        }
    }
    Ok(table)
}

fn row(
    number: usize,
    line: &str,
    column: &mut impl FnMut(KeyPath) -> usize,
) -> Result<Row, Problem> {
    let fault = |column, message: String| Problem::at(number, column, message);
    let mut object = match line.parse() {
        Ok(Value::Object(object)) => object,
        Ok(other) => {
            return Err(fault(
                None,
                format!("the line must be an object, but is {}", other.describe()),
            ));
        }
        Err(why) => {
            return Err(fault(
                None,
                why.to_string().replace("at line 1, column", "at character"),
            ));
        }
    };
    let Some(Value::String(id)) = take(&mut object, "id") else {
        return Err(fault(
            Some("id"),
            "the id must be there, as a string".to_owned(),
        ));
    };
    let version = take(&mut object, "version")
        .filter(|version| *version != Value::Null && version.as_str() != Some(""));
    let versions = version
        .map(|version| version.to_plain_text().parse())
        .transpose()
        .map_err(|why| fault(Some("version"), format!("{why}")))?;
    let mut values = Vec::new();
    match take(&mut object, "properties") {
        Some(Value::Object(properties)) if object.is_empty() => values.extend(
            properties
                .into_iter()
                .map(|(key, value)| (KeyPath::new(key), value)),
        ),
        Some(_) => {
            return Err(fault(
                Some("properties"),
                "properties must be an object, with only id and version beside it".to_owned(),
            ));
        }
        None => {
            for (label, value) in object {
                values.push((
                    label
                        .parse()
                        .map_err(|why| Problem::at(number, Some(&label), format!("{why}")))?,
                    value,
                ));
            }
        }
    }
    let cells = values
        .into_iter()
        .map(|(name, value)| (column(name), Cell::Typed(value)))
        .collect();
    Ok(Row {
        number,
        id: id.into(),
        versions: versions.unwrap_or_default(),
        cells,
    })
}

fn take(object: &mut Map, name: &str) -> Option<Value> {
    let key = object
        .iter()
        .map(|(key, _)| key)
        .find(|key| key.trim().eq_ignore_ascii_case(name))?
        .to_owned();
    object.remove(&key)
}
