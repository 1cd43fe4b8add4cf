//! Turns the rows for one object into one update.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Object, Refusal, Result, VersionName, WriteMode};

use super::cell_values::{CellValue, CellValues};
use super::convert::{CellError, Target};
use super::doubts::{self, Doubt};
use super::fault::Fault;
use crate::Writer;
use crate::property_registry::PropertyRegistry;
use crate::table::{Cell, Problem, Remedy, Row, Table};
use crate::version_properties::{Update, VersionProperties};

pub(super) struct Checker<'a> {
    writer: &'a Writer<'a>,
    table: &'a Table,
    registry: Option<&'a PropertyRegistry>,
    /// The property of each column, spelled as the registry spells it.
    names: Vec<KeyPath>,
}

/// What the rows for one object come to.
pub(super) enum Effect {
    Nothing,
    Update(Update, Vec<Doubt>),
    Faults(Vec<Fault>),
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

    /// Reads the rows, compares them with what is stored, and tries the update without writing it.
    pub fn object(&self, object: &Object, rows: &[&Row]) -> Result<Effect> {
        let stored = match VersionProperties::open(object) {
            Ok(stored) => stored,
            Err(error @ Error::Damaged(_)) => {
                return Ok(Effect::Faults(on_every_row(rows, &error)));
            }
            Err(error) => return Err(error),
        };
        let stored = stored.as_ref();

        let mut assignments = CellValues::default();
        let mut faults = Vec::new();
        for row in rows {
            match object.inventory().select(row.versions) {
                Ok(versions) => {
                    for &version in versions {
                        faults.extend(self.row(row, version, stored, &mut assignments));
                    }
                }
                Err(error) => {
                    let problem = Problem::at(row.number, Some("version"), error.to_string());
                    faults.push(Fault::OfRow(problem));
                }
            }
        }

        let mut effect = Effect::Nothing;
        if let Some(update) = update_for(&assignments, stored) {
            match self
                .writer
                .update_object(object, &update, WriteMode::DryRun)
            {
                Ok(outcome) => {
                    effect = Effect::Update(update, doubts::of_object(object, stored, &outcome))
                }
                Err(error) => faults.extend(blame_rows(error, rows, &assignments, &faults)?),
            }
        }
        if !faults.is_empty() {
            return Ok(Effect::Faults(faults));
        }
        Ok(effect)
    }

    /// Adds what `row` gives to `version` to `assignments`, and returns the faults of its cells.
    fn row(
        &self,
        row: &Row,
        version: VersionName,
        stored: Option<&VersionProperties>,
        assignments: &mut CellValues<'a>,
    ) -> Vec<Fault> {
        let empty = Map::new();
        let stored = properties_of(stored, version).unwrap_or(&empty);
        // Without a registry, the stored names say how a column's name is spelled.
        let stored_names: Vec<_> = match self.registry {
            Some(_) => Vec::new(),
            None => stored.leaves().into_iter().map(|(name, _)| name).collect(),
        };
        assignments.name_version(version);
        let mut faults = Vec::new();
        for (index, cell) in &row.cells {
            let column = &self.table.columns[*index].label;
            let name = respelled(&self.names[*index], &stored_names, self.table);
            let mut values = Vec::new();
            if let Err(error) = self.values(name, cell, stored, &mut values) {
                let problem = |message| Problem::at(row.number, Some(column), message);
                faults.push(match error {
                    CellError::Unregistered(message) => {
                        Fault::OfColumn(problem(message).with_remedy(Remedy::Register))
                    }
                    CellError::AmbiguousDate(message) => {
                        Fault::OfRow(problem(message).with_remedy(Remedy::NameDateOrder))
                    }
                    CellError::Invalid(message) => Fault::OfRow(problem(message)),
                });
            }
            for (name, value) in values {
                let assignment = CellValue {
                    name,
                    value,
                    row: row.number,
                    column,
                };
                if let Err(conflict) = assignments.add(version, assignment) {
                    faults.push(Fault::OfRow(conflict));
                }
            }
        }
        faults
    }

    /// The values in a cell. An object's members count one by one, so it adds to what is stored.
    fn values(
        &self,
        name: KeyPath,
        cell: &Cell,
        stored: &Map,
        values: &mut Vec<(KeyPath, Value)>,
    ) -> Result<(), CellError> {
        let target = Target {
            name: &name,
            registry: self.registry,
            stored: stored.get_path(&name),
            decimal_mark: self.table.decimal_mark,
            date_order: self.writer.archive.date_order,
        };
        let value = match cell {
            Cell::Typed(object @ Value::Object(members)) if !members.is_empty() => object.clone(),
            _ => target.value_of(cell)?,
        };
        match value {
            Value::Object(members) if !members.is_empty() => {
                for (key, member) in members {
                    self.values(name.child(key), &Cell::Typed(member), stored, values)?;
                }
            }
            value => values.push((name, value)),
        }
        Ok(())
    }
}

fn properties_of(stored: Option<&VersionProperties>, version: VersionName) -> Option<&Map> {
    stored?.get(version).ok()
}

/// The update that makes the assignments which are not met yet; `None` if all are.
fn update_for(assignments: &CellValues<'_>, stored: Option<&VersionProperties>) -> Option<Update> {
    let mut update = Update::new();
    let mut changes_anything = false;
    for (&version, assignments) in assignments.by_version() {
        let stored = properties_of(stored, version);
        for assignment in assignments {
            if stored.is_some_and(|stored| assignment.is_met_by(stored)) {
                continue;
            }
            update = update.set(version, assignment.name.clone(), assignment.value.clone());
            changes_anything = true;
        }
    }
    changes_anything.then_some(update)
}

/// Turns the refusal of an update into faults of its rows, beyond those that are `known`.
/// An error that no row is to blame for comes back as it is.
fn blame_rows(
    error: Error,
    rows: &[&Row],
    assignments: &CellValues<'_>,
    known: &[Fault],
) -> Result<Vec<Fault>> {
    let findings = match error {
        Error::Rejected(findings) => findings,
        Error::Damaged(_) | Error::Refused(Refusal::InvalidRequest, _) => {
            return Ok(on_every_row(rows, &error));
        }
        _ => return Err(error),
    };
    let first_row = rows.first().map_or(0, |row| row.number);
    let mut faults = Vec::new();
    for finding in &findings {
        let problem = assignments.locate(finding, first_row);
        // A cell that could not be read also makes its property look absent.
        if !known.iter().any(|fault| fault.is_in_same_cell(&problem)) {
            faults.push(Fault::OfRow(problem));
        }
    }
    Ok(faults)
}

fn on_every_row(rows: &[&Row], error: &Error) -> Vec<Fault> {
    rows.iter()
        .map(|row| Fault::OfRow(Problem::at(row.number, Some("id"), error.to_string())))
        .collect()
}

/// The one name in `known` that differs from `name` only in case, unless it has a column of its own.
fn respelled(name: &KeyPath, known: &[KeyPath], table: &Table) -> KeyPath {
    if known.is_empty() || known.contains(name) {
        return name.clone();
    }
    let wanted = lowercase(name);
    let alike: Vec<_> = known
        .iter()
        .filter(|other| lowercase(other) == wanted)
        .collect();
    if let [only] = alike[..]
        && table.columns.iter().all(|column| column.name != *only)
    {
        return only.clone();
    }
    name.clone()
}

fn lowercase(name: &KeyPath) -> Vec<String> {
    name.keys().iter().map(|key| key.to_lowercase()).collect()
}
