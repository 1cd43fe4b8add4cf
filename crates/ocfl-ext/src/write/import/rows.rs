//! Turns the rows for one object into one update.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Check, Error, Inventory, Object, Refusal, Result};

use super::cell_values::{CellValue, CellValues};
use super::cells::{CellReader, Version};
use super::plan::{ObjectPlan, Overwrites, Step};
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

/// The newest version of an object, and the inventory that says so.
#[derive(Clone, Copy)]
struct Head<'a> {
    inventory: &'a Inventory,
    stored: &'a Map,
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

        let inventory = object.inventory();
        let head = Head {
            inventory,
            stored: properties_of(inventory.head()),
        };
        let mut values = CellValues::default();
        let mut has_edits = false;
        for row in rows.iter() {
            let row = row.map_err(outside)?;
            if row.is_unedited() {
                let is_current = |name| self.cells.is_as_exported(&row, properties_of(name));
                if let Ok(&[name]) = object.inventory().select(row.versions.unwrap_or_default()) {
                    effect.current_unedited_rows += u64::from(is_current(name));
                }
                continue;
            }
            has_edits = true;
            effect.overwrites.rows += u64::from(row.revision.is_none());
            match object.inventory().select(row.versions.unwrap_or_default()) {
                Ok(versions) => {
                    for &name in versions {
                        let version = self.cells.version(name, properties_of(name));
                        self.row(&row, &version, head, &mut values, &mut effect);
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
    fn row(
        &self,
        row: &Row,
        version: &Version<'_>,
        head: Head<'_>,
        all: &mut CellValues<'a>,
        effect: &mut Effect,
    ) {
        let inventory = head.inventory;
        let values = self.cells.values_in(row, version, effect);
        let is_new = |value: &&CellValue<'_>| !value.is_met_by(version.stored);
        if let Some(revision) = &row.revision {
            let as_head = revision.place.as_ref().is_some_and(|place| place.as_head);
            let is_open = |value: &&CellValue<'_>| {
                is_new(value) || (as_head && !value.is_met_by(head.stored))
            };
            // Where every edit is there already, an interrupted import is being run again.
            let Some(first_edit) = values.iter().find(is_open) else {
                return;
            };
            if let Some(change) = self.change_since_export(row, version, inventory) {
                effect.problems.add(conflict(first_edit, &change));
                return;
            }
            let name = version.name;
            all.expect_unchanged(name);
            if let Some(created) = inventory.created(name) {
                all.expected_places
                    .push(Step::ExpectCreated(name, created.to_owned()));
            }
            match &revision.place {
                Some(_) if as_head => all.expected_places.push(Step::ExpectHead(name)),
                Some(_) => {}
                None => effect.warnings.push(warnings::of_unknown_place(
                    row.number,
                    name,
                    inventory.head(),
                )),
            }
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
            if row.versions.is_none() && self.is_same_in_all_versions(&value.name) {
                for &other in inventory
                    .versions()
                    .iter()
                    .filter(|other| **other != version.name)
                {
                    if let Err(contradiction) = all.add(other, value.clone()) {
                        effect.problems.add(contradiction);
                    }
                }
            }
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

    fn is_same_in_all_versions(&self, name: &KeyPath) -> bool {
        let names = self.job.rules.same_in_all_versions();
        names.iter().any(|other| name.is_within(other))
    }

    /// What has happened to the version of a row since it was exported, if anything.
    fn change_since_export(
        &self,
        row: &Row,
        version: &Version<'_>,
        inventory: &Inventory,
    ) -> Option<String> {
        let (name, head) = (version.name, inventory.head());
        match &row.revision.as_ref()?.place {
            Some(place) if !place.was_created(inventory.created(name)) => Some(format!(
                "{name} has been replaced by another version of that name since the export"
            )),
            Some(place) if place.as_head && name != head => Some(format!(
                "{name} was exported as the head, and the head is now {head}"
            )),
            _ if !self.cells.is_as_exported(row, version.stored) => Some(format!(
                "{name} has changed since the export, and now has {:.500}",
                version.stored.to_string()
            )),
            _ => None,
        }
    }

    fn empty_cells_over_values(&self, row: &Row, version: &Version<'_>) -> u64 {
        let mut is_filled = vec![false; self.table.columns.len()];
        for (column, _) in &row.cells {
            is_filled[*column] = true;
        }
        let mut count = 0;
        for (column, is_filled) in is_filled.into_iter().enumerate() {
            if !is_filled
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

fn conflict(edit: &CellValue<'_>, change: &str) -> Problem {
    let message =
        format!("conflict: the row is edited, but {change}. Make this edit in a new export");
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
