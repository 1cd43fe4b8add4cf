//! The rows of `ix_values`, by which a search finds its candidates.

use ocfl_ext_core::VersionName;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_object_version_properties::search::ValueKind;
use rusqlite::types::Value as Sql;

use crate::record::Row;

/// Collects the rows of one version.
pub(crate) struct ValueRows<'a> {
    pub rows: &'a mut Vec<Row>,
    pub version: VersionName,
    pub is_head: bool,
}

/// Whether a value is all of its property, or one item of that property's array.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Item,
}

impl ValueRows<'_> {
    pub fn add_all(&mut self, properties: &Map) {
        for (key, value) in properties.iter() {
            self.add(&KeyPath::new(key), value);
        }
    }

    fn add(&mut self, name: &KeyPath, value: &Value) {
        self.push(name, value, Part::Whole);
        match value {
            Value::Array(items) => {
                for item in items {
                    self.push(name, item, Part::Item);
                }
            }
            Value::Object(members) => {
                for (key, member) in members.iter() {
                    self.add(&name.child(key), member);
                }
            }
            _ => {}
        }
    }

    fn push(&mut self, name: &KeyPath, value: &Value, part: Part) {
        let (kind, has_parts) = match (value, part) {
            (Value::Array(_), Part::Whole) => (ValueKind::Array, true),
            (Value::Object(members), Part::Whole) => (ValueKind::Other, !members.is_empty()),
            _ => (ValueKind::of_item(value), false),
        };
        let json = match value {
            Value::String(_) => Sql::Null,
            other => other.to_string().into(),
        };
        self.rows.push(vec![
            self.version.number().into(),
            (self.rows.len() as i64).into(),
            name.to_string().into(),
            kind_number(kind).into(),
            if has_parts {
                Sql::Null
            } else {
                sortable(value)
            },
            json,
            (part == Part::Item).into(),
            has_parts.into(),
            self.is_head.into(),
        ]);
    }
}

pub(crate) fn kind_number(kind: ValueKind) -> u8 {
    match kind {
        ValueKind::Text => 0,
        ValueKind::Date => 1,
        ValueKind::Number => 2,
        ValueKind::Boolean => 3,
        ValueKind::Array => 4,
        _ => 5,
    }
}

/// The value as SQLite's own JSON functions give it.
fn sortable(value: &Value) -> Sql {
    match value {
        Value::Null => Sql::Null,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => match number.as_i64() {
            Some(integer) => integer.into(),
            None => number.as_str().parse::<f64>().ok().into(),
        },
        other => other.to_plain_text().into(),
    }
}

/// A bound for the column `value`. Numbers are rounded there, so `widen` takes one to the next `f64`.
pub(crate) fn bound(value: &Value, widen: fn(f64) -> f64) -> Sql {
    match value {
        Value::Number(number) => number.as_str().parse().ok().map(widen).into(),
        other => sortable(other),
    }
}
