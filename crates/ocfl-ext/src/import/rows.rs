//! Turns the rows for one object into one update.

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Error, Finding, Object, Refusal, Result, VersionName, WriteMode};

use super::convert::Target;
use crate::Writer;
use crate::property_registry::PropertyRegistry;
use crate::table::{Cell, Problem, Row, Table};
use crate::version_properties::{Update, VersionProperties};

pub(super) struct Checker<'a> {
    writer: &'a Writer<'a>,
    table: &'a Table,
    registry: Option<&'a PropertyRegistry>,
    /// The property of each column, spelled as the registry spells it.
    names: Vec<KeyPath>,
}

/// One value that a row gives to one version.
struct Wish<'a> {
    name: KeyPath,
    value: Value,
    row: usize,
    column: &'a str,
}

impl<'a> Checker<'a> {
    pub fn new(writer: &'a Writer<'a>, table: &'a Table) -> Result<Self> {
        let registry = writer.rules()?.properties.as_ref();
        let registered: Vec<_> = registry
            .iter()
            .flat_map(|registry| registry.definitions().flatten())
            .map(|(name, _)| name)
            .collect();
        let names = table
            .columns
            .iter()
            .map(|column| respelled(&column.name, &registered, table))
            .collect();
        Ok(Self {
            writer,
            table,
            registry,
            names,
        })
    }

    /// The update, if the rows change anything, or else their problems.
    pub fn object(
        &self,
        object: &Object,
        rows: &[&Row],
    ) -> Result<Result<Option<Update>, Vec<Problem>>> {
        let on_every_row = |error: &Error| {
            rows.iter()
                .map(|row| Problem::at(row.number, Some("id"), error.to_string()))
                .collect()
        };
        let stored = match VersionProperties::open(object) {
            Err(error @ Error::Damaged(_)) => return Ok(Err(on_every_row(&error))),
            stored => stored?,
        };
        let none = Map::new();
        let stored = |version| {
            stored
                .as_ref()
                .and_then(|stored| stored.get(version).ok())
                .unwrap_or(&none)
        };
        let (mut wishes, mut problems) =
            (BTreeMap::<VersionName, Vec<Wish<'_>>>::new(), Vec::new());
        for row in rows {
            match object.inventory().select(row.versions) {
                Ok(versions) => versions.iter().for_each(|&version| {
                    self.row(
                        row,
                        version,
                        stored(version),
                        wishes.entry(version).or_default(),
                        &mut problems,
                    )
                }),
                Err(error) => {
                    problems.push(Problem::at(row.number, Some("version"), error.to_string()))
                }
            }
        }
        let mut update = None::<Update>;
        for (&version, wish) in wishes
            .iter()
            .flat_map(|(version, wishes)| wishes.iter().map(move |wish| (version, wish)))
        {
            if !is_met(&wish.value, stored(version).get_path(&wish.name)) {
                update = Some(update.unwrap_or_default().set(
                    version,
                    wish.name.clone(),
                    wish.value.clone(),
                ));
            }
        }
        match update
            .as_ref()
            .map(|update| self.writer.update_object(object, update, WriteMode::DryRun))
        {
            None | Some(Ok(_)) => {}
            Some(Err(Error::Rejected(findings))) => {
                // A cell that could not be read also makes its property look absent.
                let is_echo = |problem: &Problem| {
                    problems
                        .iter()
                        .any(|other| other.row == problem.row && other.column == problem.column)
                };
                problems.extend(Vec::from_iter(
                    findings
                        .iter()
                        .map(|finding| locate(finding, &wishes, rows))
                        .filter(|problem| !is_echo(problem)),
                ));
            }
            Some(Err(error @ (Error::Damaged(_) | Error::Refused(Refusal::InvalidRequest, _)))) => {
                problems.extend::<Vec<_>>(on_every_row(&error))
            }
            Some(Err(error)) => return Err(error),
        }
        Ok(if problems.is_empty() {
            Ok(update)
        } else {
            Err(problems)
        })
    }

    fn row(
        &self,
        row: &Row,
        version: VersionName,
        stored: &Map,
        wishes: &mut Vec<Wish<'a>>,
        problems: &mut Vec<Problem>,
    ) {
        let stored_names: Vec<_> = if self.registry.is_none() {
            stored.leaves().into_iter().map(|(name, _)| name).collect()
        } else {
            Vec::new()
        };
        for (index, cell) in &row.cells {
            let column = &self.table.columns[*index].label;
            let mut values = Vec::new();
            let converted = self.values(
                respelled(&self.names[*index], &stored_names, self.table),
                cell,
                stored,
                &mut values,
            );
            problems.extend(
                converted
                    .err()
                    .map(|why| Problem::at(row.number, Some(column), why)),
            );
            for (name, value) in values {
                let wish = Wish {
                    name,
                    value,
                    row: row.number,
                    column,
                };
                match wishes.iter().find(|other| wish.contradicts(other)) {
                    Some(other) => {
                        let message = format!(
                            "conflicts with row {}, which gives {} of {version} the value {}; keep one",
                            other.row, other.name, other.value
                        );
                        problems.push(Problem::at(row.number, Some(column), message));
                    }
                    // Repeated rows would otherwise each be compared with all those before them.
                    None if wishes
                        .iter()
                        .any(|other| other.name == wish.name && other.value == wish.value) => {}
                    None => wishes.push(wish),
                }
            }
        }
    }

    /// The values in a cell. An object's members count one by one, so it adds to what is stored.
    fn values(
        &self,
        name: KeyPath,
        cell: &Cell,
        stored: &Map,
        values: &mut Vec<(KeyPath, Value)>,
    ) -> Result<(), String> {
        let value = match cell {
            Cell::Typed(object @ Value::Object(members)) if !members.is_empty() => object.clone(),
            _ => Target {
                name: &name,
                registry: self.registry,
                stored: stored.get_path(&name),
                decimal_comma: self.table.decimal_comma,
            }
            .value_of(cell)?,
        };
        match value {
            Value::Object(members) if !members.is_empty() => {
                members.into_iter().try_for_each(|(key, member)| {
                    self.values(name.child(key), &Cell::Typed(member), stored, values)
                })?;
            }
            value => values.push((name, value)),
        }
        Ok(())
    }
}

/// `{}` only asks for an object to be there.
fn is_met(wanted: &Value, stored: Option<&Value>) -> bool {
    stored.is_some_and(|stored| {
        stored == wanted || (stored.as_object().is_some() && wanted.as_object().is_some())
    })
}

impl Wish<'_> {
    fn contradicts(&self, other: &Self) -> bool {
        let buries = |outer: &Self, inner: &Self| {
            inner.name.keys().starts_with(outer.name.keys()) && outer.value.as_object().is_none()
        };
        if self.name == other.name {
            self.value != other.value
        } else {
            buries(self, other) || buries(other, self)
        }
    }
}

/// The one name in `known` that differs from `name` only in case, unless it has a column of its own.
fn respelled(name: &KeyPath, known: &[KeyPath], table: &Table) -> KeyPath {
    let folded = |name: &KeyPath| {
        name.keys()
            .iter()
            .map(|key| key.to_lowercase())
            .collect::<Vec<_>>()
    };
    if known.is_empty() || known.contains(name) {
        return name.clone();
    }
    match known
        .iter()
        .filter(|other| folded(other) == folded(name))
        .collect::<Vec<_>>()[..]
    {
        [only] if table.columns.iter().all(|column| column.name != *only) => only.clone(),
        _ => name.clone(),
    }
}

/// Points a finding about the resulting file at the cell that caused it.
fn locate(
    finding: &Finding,
    wishes: &BTreeMap<VersionName, Vec<Wish<'_>>>,
    rows: &[&Row],
) -> Problem {
    let (message, at) = (
        format!("{}. {}", finding.message(), finding.help()).replace("?.", "?"),
        finding.pointer().cloned().unwrap_or_default(),
    );
    let Some((version, wishes)) = finding
        .version()
        .and_then(|version| wishes.get_key_value(&version))
    else {
        return Problem::at(rows.first().map_or(0, |row| row.number), None, message);
    };
    let entry = Pointer::root().child(&version.to_string());
    let place = |wish: &Wish<'_>| entry.join(&wish.name.to_pointer());
    match wishes.iter().find(|wish| {
        place(wish).is_within(&at)
            || (at.is_within(&place(wish)) && wish.value.as_object().is_none())
    }) {
        Some(wish) => Problem::at(wish.row, Some(wish.column), message),
        None => {
            let missing = at.as_str().split('/').skip(2).collect::<Vec<_>>().join(".");
            Problem::at(
                wishes.first().map_or(0, |wish| wish.row),
                Some(&missing),
                message,
            )
        }
    }
}
