//! Turns the rows for one object into one update.

use std::collections::HashSet;

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Error, Object, Refusal, Result};

use super::cell_values::{CellValue, CellValues};
use super::cells::{CellReader, Version};
use super::plan::{ObjectPlan, Overwrites};
use super::warnings::{self, TableWarning};
use super::{outside, placeholders};
use crate::DateOrder;
use crate::table::{Problem, Problems, Remedy, Row, Rows, Shape, Table};
use crate::version_properties::VersionProperties;
use crate::write::job::{Job, has_unfinished_write};

pub(super) struct Checker<'a> {
    job: &'a Job<'a>,
    table: &'a Table,
    pub cells: CellReader<'a>,
}

/// What the rows for one object come to.
#[derive(Default)]
pub(super) struct Effect {
    pub plan: Option<ObjectPlan>,
    pub problems: Problems,
    pub warnings: Vec<TableWarning>,
    pub overwrites: Overwrites,
    /// How many rows are unedited, and show what is stored.
    pub current_unedited_rows: u64,
}

impl<'a> Checker<'a> {
    pub fn new(job: &'a Job<'a>, table: &'a Table, date_order: Option<DateOrder>) -> Self {
        let cells = CellReader::new(table, job.rules.properties.as_ref(), date_order);
        job.depends_on(&cells.names);
        Self { job, table, cells }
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
        let mut has_edits = false;
        for row in rows.iter() {
            let row = row.map_err(outside)?;
            if row.is_unedited() {
                let is_current = |name| self.cells.is_as_exported(&row, properties_of(name));
                if let Ok(&[name]) = object.inventory().select(row.versions) {
                    effect.current_unedited_rows += u64::from(is_current(name));
                }
                continue;
            }
            has_edits = true;
            effect.overwrites.rows += u64::from(row.revision.is_none());
            match object.inventory().select(row.versions) {
                Ok(versions) => {
                    for &name in versions {
                        let version = self.cells.version(name, properties_of(name));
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
        if !has_edits || (plan.steps.is_empty() && !has_unfinished_write(object)?) {
            return Ok(effect);
        }
        match self.job.write(object, &plan.update()) {
            Ok(outcome) => {
                effect.warnings.extend(warnings::of_object(&outcome));
                effect.plan = Some(plan);
            }
            Err(error) => blame_rows(error, rows, &values, &mut effect.problems)?,
        }
        Ok(effect)
    }

    /// Adds what `row` gives to `version` to `all`.
    fn row(&self, row: &Row, version: &Version<'_>, all: &mut CellValues<'a>, effect: &mut Effect) {
        let values = self.cells.values_in(row, version, effect);
        let is_new = |value: &&CellValue<'_>| !value.is_met_by(version.stored);
        if row.revision.is_some() {
            // Where every edit is there already, an interrupted import is being run again.
            let Some(first_edit) = values.iter().find(is_new) else {
                return;
            };
            if !self.cells.is_as_exported(row, version.stored) {
                effect.problems.add(conflict(first_edit, version));
                return;
            }
            all.expect_unchanged(version.name);
        } else if self.table.shape != Shape::Records {
            effect.overwrites.under_empty_cells += self.empty_cells_over_values(row, version);
        }
        if let Some(problem) = placeholders::misread(row, &values, version.stored) {
            effect.problems.add(problem);
            return;
        }
        for value in values {
            let replaces = is_new(&&value) && version.stored.get_path(&value.name).is_some();
            let column = value.column;
            match all.add(version.name, value) {
                Ok(is_first) if is_first && replaces && row.revision.is_none() => {
                    effect.overwrites.replaced += 1;
                    if self.table.shape == Shape::Export {
                        effect
                            .warnings
                            .push(warnings::of_lost_revision(row.number, column));
                    }
                }
                Ok(_) => {}
                Err(contradiction) => effect.problems.add(contradiction),
            }
        }
    }

    fn empty_cells_over_values(&self, row: &Row, version: &Version<'_>) -> u64 {
        let filled: HashSet<_> = row.cells.iter().map(|(column, _)| *column).collect();
        let mut count = 0;
        for column in 0..self.table.columns.len() {
            if !filled.contains(&column)
                && let Some(value) = version
                    .stored
                    .get_path(&self.cells.name_of(column, version))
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
    let is_edited = |row: &std::io::Result<Row>| !row.as_ref().is_ok_and(Row::is_unedited);
    let first_row = rows.iter().find(is_edited).transpose().map_err(outside)?;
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
