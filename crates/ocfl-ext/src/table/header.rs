//! The header of a grid: what its columns hold, and how the text of their cells is spelled.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use ocfl_ext_tables::{Cell, Entry, before_misreading};

use super::guard::Guard;
use super::headings::{self, IdHeading, MISREAD_MARK, Role};
use super::revision::ColumnKey;
use super::{Column, Problem, ReadOptions, Remedy, Shape, Table};

const NOT_TEXT: &str = "the cell is not text, or is shown in a format that changes it; format the column as text and type it again";
const MISREAD: &str = "the header starts with ï»¿, so a spreadsheet opened UTF-8 as Windows-1252. Text such as Ã© was read as the é that it was";

pub(super) struct Heading {
    position: usize,
    pub label: String,
    pub role: Role,
    /// For a property, its index among the table's columns.
    pub column: usize,
}

pub(super) struct Header {
    /// In the order of their positions.
    headings: Vec<Heading>,
    /// One for each of the table's columns.
    pub keys: Vec<ColumnKey>,
    pub guard: Guard,
    /// Whether a spreadsheet took UTF-8 for Windows-1252.
    pub is_misread: bool,
}

impl Header {
    /// Reads the row `number`, and gives `table` its columns.
    pub fn read(
        number: usize,
        header: &[Entry],
        options: &ReadOptions,
        table: &mut Table,
    ) -> Result<Self, Problem> {
        let has_mark = |entry: &Entry| {
            entry
                .cell
                .shown()
                .is_some_and(|text| text.starts_with(MISREAD_MARK))
        };
        let is_misread = header.iter().any(has_mark);
        let mut header = header.to_vec();
        if is_misread {
            undo_misreading(&mut header);
        }
        let has_revisions = |entry: &Entry| entry.cell.shown().is_some_and(headings::is_revision);
        let guard = if header.iter().any(has_revisions) {
            Guard::FormulasAndSpellings
        } else {
            Guard::Formulas
        };
        let mut labels = Vec::new();
        for entry in &mut header {
            // The space after a backslash is part of a name, and no padding.
            entry.is_quoted |= entry
                .cell
                .shown()
                .is_some_and(|text| text.trim_end().ends_with('\\'));
            let label = name_in(entry, guard);
            let label = label.map_err(|why| Problem::at_position(number, entry.position, &why))?;
            labels.push(label.trim_start_matches('\u{feff}').to_owned());
        }
        let labels: Vec<_> = labels.iter().map(String::as_str).collect();
        options.require_headings(&labels)?;
        let id = IdHeading::among(&labels, options).ok_or_else(|| headings::no_header(options))?;

        let mut headings = Vec::new();
        let mut seen = HashSet::new();
        for (entry, label) in header.iter().zip(labels) {
            let refusal =
                |why| Problem::at(number, Some(label), why).with_remedy(Remedy::IgnoreOrNameColumn);
            let role = Role::of(label, id, options).map_err(refusal)?;
            if role != Role::Ignored && !seen.insert(role.clone()) {
                return Err(refusal(
                    "the header has this column twice; remove one".into(),
                ));
            }
            let column = table.columns.len();
            if let Role::Property(name) = &role {
                table
                    .columns
                    .push(Column::new(name.clone(), label.to_owned()));
            }
            headings.push(Heading {
                position: entry.position,
                label: label.to_owned(),
                role,
                column,
            });
        }
        if seen.contains(&Role::Revision) {
            table.shape = Shape::Export;
        }
        if number > 1 {
            let note = format!("the header is row {number}; what is above it was skipped");
            table.notes.push(note);
        }
        if is_misread {
            table.warn(MISREAD.to_owned());
        }
        let names = table.columns.iter().map(|column| &column.name);
        Ok(Self {
            headings,
            keys: names.map(ColumnKey::of).collect(),
            guard,
            is_misread,
        })
    }

    /// The positions and headings of the columns with properties.
    pub fn properties(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_property = |heading: &&Heading| matches!(heading.role, Role::Property(_));
        let headings = self.headings.iter().filter(is_property);
        headings.map(|heading| (heading.position, heading.label.as_str()))
    }

    /// Whether all these columns are ignored.
    pub fn ignores(&self, mut positions: RangeInclusive<usize>) -> bool {
        let is_ignored = |heading: &Heading| heading.role == Role::Ignored;
        positions.all(|position| self.heading_at(position).is_some_and(is_ignored))
    }

    pub fn heading_at(&self, position: usize) -> Option<&Heading> {
        let found = self
            .headings
            .binary_search_by_key(&position, |heading| heading.position);
        self.headings.get(found.ok()?)
    }
}

/// The cell without its padding and its guard.
pub(super) fn cleaned(entry: Entry, guard: Guard) -> Cell {
    match entry.cell {
        Cell::Text(text) if entry.is_quoted => Cell::Text(guard.taken_from(&text).to_owned()),
        Cell::Text(text) => Cell::Text(guard.taken_from(text.trim()).to_owned()),
        other => other,
    }
}

pub(super) fn undo_misreading(entries: &mut [Entry]) {
    for entry in entries {
        if let Cell::Text(text) = &mut entry.cell
            && let Some(original) = before_misreading(text)
        {
            *text = original;
        }
    }
}

/// A cell that names something. A whole number loses nothing as text.
pub(super) fn name_in(entry: &Entry, guard: Guard) -> Result<String, String> {
    match cleaned(entry.clone(), guard) {
        Cell::Unreadable(why) => Err(why),
        Cell::Number(digits, _) if digits.contains('.') || digits.len() > 15 => {
            Err(NOT_TEXT.to_owned())
        }
        Cell::Boolean(_) => Err(NOT_TEXT.to_owned()),
        cell => Ok(cell.shown().ok_or(NOT_TEXT)?.to_owned()),
    }
}
