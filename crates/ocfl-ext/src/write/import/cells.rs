//! The values that the cells of one row give to one version.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use ocfl_ext_core::VersionName;
use ocfl_ext_core::date::{DateError, DateOrder, IsoDate};
use ocfl_ext_core::json::{KeyPath, Map, Value};

use super::cell_values::CellValue;
use super::convert::{CellError, Target, registered};
use super::names::Spellings;
use super::respelling;
use super::rows::Effect;
use super::spreadsheet::Marks;
use super::warnings::{self, Warnings};
use crate::property_registry::PropertyRegistry;
use crate::table::{
    Cell, Column, ColumnKey, Problem, Problems, Remedy, Row, Table, without_left_guard,
};

pub(super) struct CellReader<'a> {
    table: &'a Table,
    registry: Option<&'a PropertyRegistry>,
    date_order: Option<DateOrder>,
    /// The property of each column, spelled as the registry spells it.
    pub names: Vec<KeyPath>,
    headings: HashSet<&'a KeyPath>,
}

/// A version that a row is for.
pub(super) struct Version<'a> {
    pub name: VersionName,
    pub stored: &'a Map,
    /// Without a registry, these say how a column's name is spelled.
    stored_names: OnceCell<Spellings>,
}

/// Where a cell is.
#[derive(Clone, Copy)]
struct Place<'a> {
    row: &'a Row,
    column: &'a Column,
    stored: &'a Map,
}

impl<'a> CellReader<'a> {
    pub fn new(
        table: &'a Table,
        registry: Option<&'a PropertyRegistry>,
        date_order: Option<DateOrder>,
    ) -> Self {
        let registered: Vec<_> = registry
            .iter()
            .flat_map(|registry| registry.definitions().flatten())
            .map(|(name, _)| name)
            .collect();
        let spellings = Spellings::of(&registered);
        let headings = table.columns.iter().map(|column| &column.name).collect();
        let columns = table.columns.iter();
        let names = columns
            .map(|column| spellings.respelled(&column.name, &headings))
            .collect();
        Self {
            table,
            registry,
            date_order,
            names,
            headings,
        }
    }

    /// A cleared cell under a retyped heading looks like an empty one in a column that was added.
    pub fn check_headings(&self, problems: &mut Problems, warnings: &mut Warnings) {
        for (column, name) in self.table.columns.iter().zip(&self.names) {
            if column.was_exported || !self.table.has_lost_column {
                continue;
            }
            match self.registry.map(|registry| registered(registry, name)) {
                Some(Ok(_)) => {}
                Some(Err(error)) => report(error, self.table.header_row, &column.label, problems),
                None => warnings.extend(vec![warnings::of_unknown_heading(column)]),
            }
        }
    }

    /// Whether the version of a row with a revision still has what was exported, under those names
    /// or under the ones that the caller has given to their columns.
    pub fn is_as_exported(&self, row: &Row, stored: &Map) -> bool {
        let Some(revision) = &row.revision else {
            return false;
        };
        let mut leaves = stored.leaves();
        if revision.is_of(&leaves) {
            return true;
        }
        let mut headings = HashMap::new();
        for (column, new_name) in self.table.columns.iter().zip(&self.names) {
            if let Some(heading) = &column.heading {
                headings.insert(new_name, heading);
            }
        }
        for (name, _) in &mut leaves {
            if let Some(heading) = headings.get(name) {
                name.clone_from(heading);
            }
        }
        revision.is_of(&leaves)
    }

    pub fn version<'b>(&self, name: VersionName, stored: &'b Map) -> Version<'b> {
        Version {
            name,
            stored,
            stored_names: OnceCell::new(),
        }
    }

    pub fn name_of(&self, column: usize, version: &Version<'_>) -> KeyPath {
        let as_written = &self.table.columns[column].name;
        if version.stored.get_path(as_written).is_some() {
            return as_written.clone();
        }
        if self.registry.is_some() {
            return self.names[column].clone();
        }
        let spellings = version.stored_names.get_or_init(|| {
            let stored = version.stored.leaves().into_iter().map(|(name, _)| name);
            Spellings::of(&Vec::from_iter(stored))
        });
        spellings.respelled(as_written, &self.headings)
    }

    pub fn values_in(
        &self,
        row: &Row,
        version: &Version<'_>,
        effect: &mut Effect,
    ) -> Vec<CellValue<'a>> {
        let mut values = Vec::new();
        for (index, cell) in &row.cells {
            let column = &self.table.columns[*index];
            let place = Place {
                row,
                column,
                stored: version.stored,
            };
            let mut found = Vec::new();
            if let Err(error) = self.values(self.name_of(*index, version), place, cell, &mut found)
            {
                report(error, row.number, &column.label, &mut effect.problems);
            }
            for (name, value) in found {
                // A spreadsheet may have respelled the cell, as it does with dates.
                if place.was_exported(&name, &value.to_plain_text()) {
                    continue;
                }
                if version.stored.get_path(&name) != Some(&value) {
                    if let Some(exported) = place.exported_text(&name) {
                        respelling::check(self.table, row, column, cell, &exported, effect);
                    }
                    effect
                        .warnings
                        .extend(warnings::of_cell(self.table, column, cell, &value));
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
            let (name, label) = (
                self.name_of(index, version),
                &self.table.columns[index].label,
            );
            // The property may have been renamed since, and its value would stay.
            if version.stored.get_path(&name).is_none()
                && let Some(Err(error)) = self.registry.map(|registry| registered(registry, &name))
            {
                report(error, row.number, label, &mut effect.problems);
            }
            values.push(CellValue {
                name,
                value: None,
                row: row.number,
                column: label,
            });
        }
        values
    }

    /// The values in a cell. An object's members count one by one, so it adds to what is stored.
    fn values(
        &self,
        name: KeyPath,
        place: Place<'_>,
        cell: &Cell,
        values: &mut Vec<(KeyPath, Value)>,
    ) -> Result<(), CellError> {
        let target = Target {
            name: &name,
            registry: self.registry,
            stored: place.stored.get_path(&name),
            marks: Marks {
                of_column: place.column.conventions.decimal_mark,
                of_file: self.table.decimal_mark,
            },
            code_page: self.table.code_page,
            date_order: self.date_order.or_else(|| place.shown_order(&name, cell)),
        };
        let value = match (cell, target.stored) {
            (Cell::Typed(object @ Value::Object(members)), _) if !members.is_empty() => {
                object.clone()
            }
            (Cell::Text(text), Some(stored @ (Value::String(_) | Value::Number(_))))
                if place.row.revision.is_some() =>
            {
                let edit = without_left_guard(text, &stored.to_plain_text());
                target.value_of(&Cell::Text(edit.to_owned()))?
            }
            _ => target.value_of(cell)?,
        };
        match value {
            Value::Object(members) if !members.is_empty() => {
                for (key, member) in members {
                    self.values(name.child(key), place, &Cell::Typed(member), values)?;
                }
            }
            value => values.push((name, value)),
        }
        Ok(())
    }
}

impl Place<'_> {
    fn was_exported(self, name: &KeyPath, text: &str) -> bool {
        let Some(revision) = &self.row.revision else {
            return false;
        };
        match &self.column.heading {
            Some(old) if self.column.name_is_reused => revision.had(&ColumnKey::of(old), text),
            // The property was renamed. Where the old one is still there, the column is a copy of it.
            Some(old)
                if self.stored.get_path(old).is_none()
                    && revision.had(&ColumnKey::of(old), text) =>
            {
                true
            }
            _ => revision.had(&ColumnKey::of(name), text),
        }
    }

    /// The text that the export had in this cell, if that is still stored.
    fn exported_text(self, name: &KeyPath) -> Option<String> {
        let text = self.stored.get_path(name)?.to_plain_text();
        self.was_exported(name, &text).then_some(text)
    }

    /// The order of day and month that the column shows, unless the other gives what was exported.
    fn shown_order(self, name: &KeyPath, cell: &Cell) -> Option<DateOrder> {
        let text = match cell {
            Cell::Text(text) | Cell::Typed(Value::String(text)) => text,
            _ => return None,
        };
        let order = self.column.conventions.date_order(text)?;
        let Err(DateError::Ambiguous {
            day_first,
            month_first,
            ..
        }) = IsoDate::from_typed(text, None)
        else {
            return None;
        };
        let other = match order {
            DateOrder::DayFirst => month_first,
            DateOrder::MonthFirst => day_first,
        };
        if self.was_exported(name, &other.to_string()) {
            return None;
        }
        Some(order)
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
