//! What is surprising in a table. Only the first warning of each kind is told, with a count of the others.

use std::collections::BTreeMap;

use ocfl_ext_core::VersionName;
use ocfl_ext_core::json::{KeyPath, Value};

use crate::table::{
    Cell, Column, MIDNIGHT, Seen, Table, with_point_as_grouping, without_any_guard,
};
use crate::version_properties::Change;
use crate::write::assignment::list_as_one_item;
use crate::{Archive, Outcome, Warning};

pub(super) struct TableWarning(Kind, String);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    ListAsOneItem(KeyPath),
    OthersStayAvailable,
    DecimalMark(KeyPath),
    Apostrophe(KeyPath),
    HiddenTime(KeyPath),
    LostRevision,
    UnknownPlace,
    MayHaveNewerHead,
    Respelling(KeyPath),
    UnknownHeading(KeyPath),
}

/// The warnings about what an import would do to one object.
pub(super) fn of_object(outcome: &Outcome) -> Vec<TableWarning> {
    let mut warnings = Vec::new();
    for change in &outcome.changes {
        if let Change::Set { name, new, .. } = change
            && let [Value::String(item)] = new.items()
            && let Some(warning) = list_as_one_item(name, item, new)
        {
            warnings.push(TableWarning(
                Kind::ListAsOneItem(name.clone()),
                warning.to_string(),
            ));
        }
    }
    for warning in &outcome.warnings {
        if let Warning::OtherVersionsStayAvailable { .. } = warning {
            warnings.push(TableWarning(Kind::OthersStayAvailable, warning.to_string()));
        }
    }
    warnings
}

/// The warning about a cell that gives a property the new `value`.
pub(super) fn of_cell(
    table: &Table,
    column: &Column,
    cell: &Cell,
    value: &Value,
) -> Option<TableWarning> {
    let Column { name, label, .. } = column;
    match cell {
        Cell::Moment {
            iso,
            shows_time: false,
        } if !iso.ends_with(MIDNIGHT) => {
            let text = format!(
                "a cell in column {label} shows only the day, but has a time too, so {value} is imported"
            );
            Some(TableWarning(Kind::HiddenTime(name.clone()), text))
        }
        Cell::Text(text)
            if without_any_guard(text) != text && value.to_plain_text().starts_with('\'') =>
        {
            let text = format!(
                "{value}, in column {label}, is imported with its apostrophe. If an export put that there, remove it"
            );
            Some(TableWarning(Kind::Apostrophe(name.clone()), text))
        }
        _ => of_decimal_mark(table, column, cell, value),
    }
}

pub(super) fn of_lost_revision(row: usize, column: &str) -> TableWarning {
    let text = format!(
        "row {row} has no revision, so its {column} replaces the stored value even if that is newer"
    );
    TableWarning(Kind::LostRevision, text)
}

/// The warning about an edited row whose revision does not say where its version stood.
pub(super) fn of_unknown_place(
    row: usize,
    version: VersionName,
    head: VersionName,
) -> TableWarning {
    let start = format!("row {row} is from an older export, which does not show whether");
    if version == head {
        let text = format!("{start} {version} has been rolled back and replaced since");
        return TableWarning(Kind::UnknownPlace, text);
    }
    let text = format!(
        "{start} it was meant for the head. Its edit goes to {version}, and the head is now {head}"
    );
    TableWarning(Kind::MayHaveNewerHead, text)
}

pub(super) fn of_respelling(row: usize, column: &Column, doubt: &str) -> TableWarning {
    let text = format!(
        "row {row}, column {}: {doubt}, and is imported as an edit",
        column.label
    );
    TableWarning(Kind::Respelling(column.name.clone()), text)
}

pub(super) fn of_unknown_heading(column: &Column) -> TableWarning {
    let text = format!(
        "no row was exported with a value in column {}, and a column with values is missing. If its \
         heading was retyped, its cleared cells remove nothing; say which property it holds",
        column.label
    );
    TableWarning(Kind::UnknownHeading(column.name.clone()), text)
}

/// The warning about `1.500`, where neither the file nor the column says what its point is.
fn of_decimal_mark(
    table: &Table,
    column: &Column,
    cell: &Cell,
    value: &Value,
) -> Option<TableWarning> {
    let (Cell::Text(text), [Value::Number(_)]) = (cell, value.items()) else {
        return None;
    };
    if table.decimal_mark.is_some() || column.conventions.decimal_mark != Seen::Neither {
        return None;
    }
    let grouped = with_point_as_grouping(text)?;
    let text = format!(
        "the point in \"{text}\", in column {}, was read as a decimal mark. If {grouped} is meant, write it so",
        column.label
    );
    Some(TableWarning(Kind::DecimalMark(column.name.clone()), text))
}

#[derive(Default)]
pub(super) struct Warnings(BTreeMap<Kind, Repeated>);

struct Repeated {
    first: String,
    others: usize,
}

impl Warnings {
    pub fn extend(&mut self, warnings: Vec<TableWarning>) {
        for TableWarning(kind, first) in warnings {
            self.0
                .entry(kind)
                .and_modify(|seen| seen.others += 1)
                .or_insert(Repeated { first, others: 0 });
        }
    }

    pub fn send(self, archive: &Archive) {
        for Repeated { first, others } in self.0.into_values() {
            match others {
                0 => archive.warn(first),
                _ => archive.warn(format!("{first}. The table has {others} more like this")),
            }
        }
    }
}
