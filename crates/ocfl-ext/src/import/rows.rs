//! Turns the rows for one object into one update.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Object, Refusal, Result, VersionName, WriteMode};

use super::cell_values::{CellValue, CellValues};
use super::convert::{CellError, Target};
use super::doubts::{self, Doubt};
use super::names::respelled;
use super::plan::{ObjectPlan, Unseen};
use super::spreadsheet::Marks;
use super::{outside, placeholders};
use crate::Writer;
use crate::property_registry::PropertyRegistry;
use crate::table::{
    Cell, Column, ColumnKey, Problem, Problems, Remedy, Row, Rows, Seen, Shape, Table,
};
use crate::version_properties::VersionProperties;

pub(super) struct Checker<'a> {
    writer: &'a Writer<'a>,
    table: &'a Table,
    registry: Option<&'a PropertyRegistry>,
    /// The property of each column, spelled as the registry spells it.
    names: Vec<KeyPath>,
}

/// What the rows for one object come to.
#[derive(Default)]
pub(super) struct Effect {
    pub plan: Option<ObjectPlan>,
    pub problems: Problems,
    pub doubts: Vec<Doubt>,
    pub unseen: Unseen,
}

/// A version that a row is for.
struct Version<'a> {
    name: VersionName,
    stored: &'a Map,
    /// Without a registry, these say how a column's name is spelled.
    stored_names: Vec<KeyPath>,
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
    pub fn object(&self, object: &Object, rows: Rows<'_>) -> Result<Effect> {
        let mut effect = Effect::default();
        let stored = match VersionProperties::open(object) {
            Ok(stored) => stored,
            Err(error @ Error::Damaged(_)) => {
                effect
                    .problems
                    .blame(rows, &error.to_string())
                    .map_err(outside)?;
                return Ok(effect);
            }
            Err(error) => return Err(error),
        };
        let stored = stored.as_ref();
        let empty = Map::new();
        let properties_of = |version| match stored {
            Some(stored) => stored.get(version).unwrap_or(&empty),
            None => &empty,
        };

        let mut values = CellValues::default();
        for row in rows.iter() {
            let row = row.map_err(outside)?;
            effect.unseen.rows += u64::from(row.revision.is_none());
            match object.inventory().select(row.versions) {
                Ok(versions) => {
                    for &name in versions {
                        let version = self.version(name, properties_of(name));
                        self.row(&row, &version, &mut values, &mut effect);
                    }
                }
                Err(error) => {
                    let problem = Problem::at(row.number, Some("version"), error.to_string());
                    effect.problems.add(problem);
                }
            }
        }

        let plan = ObjectPlan {
            path: object.path().clone(),
            steps: values.steps(properties_of),
        };
        if plan.steps.is_empty() {
            return Ok(effect);
        }
        match self
            .writer
            .update_object(object, &plan.update(), WriteMode::DryRun)
        {
            Ok(outcome) => {
                effect
                    .doubts
                    .extend(doubts::of_object(object, stored, &outcome));
                effect.plan = Some(plan);
            }
            Err(error) => blame_rows(error, rows, &values, &mut effect.problems)?,
        }
        Ok(effect)
    }

    fn version<'b>(&self, name: VersionName, stored: &'b Map) -> Version<'b> {
        let stored_names = match self.registry {
            Some(_) => Vec::new(),
            None => stored.leaves().into_iter().map(|(name, _)| name).collect(),
        };
        Version {
            name,
            stored,
            stored_names,
        }
    }

    /// Adds what `row` gives to `version` to `all`.
    fn row(&self, row: &Row, version: &Version<'_>, all: &mut CellValues<'a>, effect: &mut Effect) {
        let values = self.values_in(row, version, effect);
        let is_new = |value: &&CellValue<'_>| !value.is_met_by(version.stored);
        if let Some(revision) = &row.revision {
            // Where every edit is there already, an interrupted import is being run again.
            let Some(first_edit) = values.iter().find(is_new) else {
                return;
            };
            if !revision.is_of(version.stored) {
                effect.problems.add(conflict(first_edit, version));
                return;
            }
            all.expect_unchanged(version.name);
        } else if self.table.shape == Shape::Grid {
            effect.unseen.under_empty_cells += self.empty_cells_over_values(row, version);
        }
        if let Some(problem) = placeholders::misread(row, &values, version.stored) {
            effect.problems.add(problem);
            return;
        }
        for value in values {
            let replaces = is_new(&&value) && version.stored.get_path(&value.name).is_some();
            match all.add(version.name, value) {
                Ok(is_first) if is_first && replaces && row.revision.is_none() => {
                    effect.unseen.replaced += 1;
                }
                Ok(_) => {}
                Err(contradiction) => effect.problems.add(contradiction),
            }
        }
    }

    fn name_of(&self, column: usize, version: &Version<'_>) -> KeyPath {
        let as_written = &self.table.columns[column].name;
        if version.stored.get_path(as_written).is_some() {
            return as_written.clone();
        }
        respelled(&self.names[column], &version.stored_names, self.table)
    }

    fn values_in(
        &self,
        row: &Row,
        version: &Version<'_>,
        effect: &mut Effect,
    ) -> Vec<CellValue<'a>> {
        let mut values = Vec::new();
        for (index, cell) in &row.cells {
            let column = &self.table.columns[*index];
            let mut found = Vec::new();
            let name = self.name_of(*index, version);
            if let Err(error) = self.values(name, column, cell, version.stored, &mut found) {
                report(error, row.number, &column.label, &mut effect.problems);
            }
            for (name, value) in found {
                // A spreadsheet may have respelled the cell, as it does with dates.
                if let Some(revision) = &row.revision
                    && revision.had(&ColumnKey::of(&name), &value.to_plain_text())
                {
                    continue;
                }
                if effect.doubts.is_empty() && version.stored.get_path(&name) != Some(&value) {
                    effect
                        .doubts
                        .extend(doubts::of_decimal_mark(self.table, column, cell, &value));
                }
                values.push(CellValue {
                    name,
                    value: Some(value),
                    row: row.number,
                    column: &column.label,
                });
            }
        }
        for &index in &row.cleared {
            let column = &self.table.columns[index];
            values.push(CellValue {
                name: column.name.clone(),
                value: None,
                row: row.number,
                column: &column.label,
            });
        }
        values
    }

    /// The values in a cell. An object's members count one by one, so it adds to what is stored.
    fn values(
        &self,
        name: KeyPath,
        column: &Column,
        cell: &Cell,
        stored: &Map,
        values: &mut Vec<(KeyPath, Value)>,
    ) -> Result<(), CellError> {
        let shown_order = match column.conventions.date_order {
            Seen::Only(order) => Some(order),
            Seen::Neither | Seen::Both => None,
        };
        let target = Target {
            name: &name,
            registry: self.registry,
            stored: stored.get_path(&name),
            marks: Marks {
                of_column: column.conventions.decimal_mark,
                of_file: self.table.decimal_mark,
            },
            code_page: self.table.code_page,
            date_order: self.writer.archive.date_order.or(shown_order),
        };
        let value = match cell {
            Cell::Typed(object @ Value::Object(members)) if !members.is_empty() => object.clone(),
            _ => target.value_of(cell)?,
        };
        match value {
            Value::Object(members) if !members.is_empty() => {
                for (key, member) in members {
                    self.values(
                        name.child(key),
                        column,
                        &Cell::Typed(member),
                        stored,
                        values,
                    )?;
                }
            }
            value => values.push((name, value)),
        }
        Ok(())
    }

    fn empty_cells_over_values(&self, row: &Row, version: &Version<'_>) -> u64 {
        let mut count = 0;
        for column in 0..self.names.len() {
            if row.cells.iter().all(|(filled, _)| *filled != column)
                && let Some(value) = version.stored.get_path(&self.name_of(column, version))
                && !looks_empty(value)
            {
                count += 1;
            }
        }
        count
    }
}

/// Whether an export too has an empty cell for it. An object's members have columns of their own.
fn looks_empty(value: &Value) -> bool {
    match value {
        Value::String(text) => text.trim().is_empty(),
        Value::Object(members) => !members.is_empty(),
        _ => false,
    }
}

fn report(error: CellError, row: usize, column: &str, problems: &mut Problems) {
    let problem = |message| Problem::at(row, Some(column), message);
    match error {
        CellError::Unregistered(message) => {
            problems.add_of_column(problem(message).with_remedy(Remedy::Register));
        }
        CellError::AmbiguousDate(message) => {
            problems.add(problem(message).with_remedy(Remedy::NameDateOrder));
        }
        CellError::Invalid(message) => problems.add(problem(message)),
    }
}

fn conflict(edit: &CellValue<'_>, version: &Version<'_>) -> Problem {
    let message = format!(
        "conflict: the row is edited, but {} has changed since the export, and now has {:.500}. Make this edit in a new export",
        version.name,
        version.stored.to_string()
    );
    Problem::at(edit.row, Some(edit.column), message).with_remedy(Remedy::ExportAgain)
}

/// Turns the refusal of an update into problems of its rows. An error that no row is to blame for
/// comes back as it is.
fn blame_rows(
    error: Error,
    rows: Rows<'_>,
    values: &CellValues<'_>,
    problems: &mut Problems,
) -> Result<()> {
    let findings = match error {
        Error::Rejected(findings) => findings,
        Error::Damaged(_) | Error::Refused(Refusal::InvalidRequest | Refusal::Conflict, _) => {
            return problems.blame(rows, &error.to_string()).map_err(outside);
        }
        _ => return Err(error),
    };
    let first_row = rows.iter().next().transpose().map_err(outside)?;
    let first_row = first_row.map_or(0, |row| row.number);
    let mut located: Vec<_> = findings
        .iter()
        .map(|finding| values.locate(finding, first_row))
        .collect();
    // A cell that could not be read also makes its property look absent.
    located.retain(|problem| !problems.has_one_in_cell_of(problem));
    for problem in located {
        problems.add(problem);
    }
    Ok(())
}
