//! The header of a grid: what its columns hold, and how the text of their cells is spelled.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;

use ocfl_ext_tables::delimited::Record;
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
    pub keys: Vec<ColumnKeys>,
    pub guard: Guard,
    /// Whether a spreadsheet took UTF-8 for Windows-1252.
    pub is_misread: bool,
}

/// How a revision may name a column.
pub(super) struct ColumnKeys {
    pub of_name: ColumnKey,
    /// If the property was renamed since the export, its heading still has the old name.
    of_heading: Option<ColumnKey>,
}

impl ColumnKeys {
    fn of(column: &Column) -> Self {
        let name = match &column.heading {
            Some(heading) if column.name_is_reused => heading,
            _ => &column.name,
        };
        Self {
            of_name: ColumnKey::of(name),
            of_heading: column.heading.as_ref().map(ColumnKey::of),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &ColumnKey> {
        std::iter::once(&self.of_name).chain(&self.of_heading)
    }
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
        let mut labelled = BTreeMap::new();
        for entry in &mut header {
            // The space after a backslash is part of a name, and no padding.
            entry.is_quoted |= entry
                .cell
                .shown()
                .is_some_and(|text| text.trim_end().ends_with('\\'));
            let label = name_in(entry, guard);
            let label = label.map_err(|why| Problem::at_position(number, entry.position, &why))?;
            let label = match guard {
                // An export's headings are names, as they are stored.
                Guard::FormulasAndSpellings => label.trim_start_matches('\u{feff}'),
                _ => label.trim_matches(headings::is_invisible),
            };
            labelled.insert(entry.position, label.to_owned());
        }
        for (position, label) in options.numbered_columns() {
            if !labelled.values().any(|known| known == label) {
                labelled.entry(position).or_insert_with(|| label.to_owned());
            }
        }
        let labels: Vec<_> = labelled.values().map(String::as_str).collect();
        options.require_headings(&labels)?;
        let id = IdHeading::among(&labels, options).ok_or_else(|| headings::no_header(options))?;

        let mut headings = Vec::new();
        let mut seen = HashSet::new();
        for (&position, label) in labelled.keys().zip(labels) {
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
                let mut column = Column::new(name.clone(), label.to_owned());
                column.heading = label.parse().ok().filter(|heading| heading != name);
                column.name_is_reused = column.heading.is_some()
                    && labelled
                        .values()
                        .any(|other| other.parse().ok().as_ref() == Some(name));
                table.columns.push(column);
            }
            headings.push(Heading {
                position,
                label: label.to_owned(),
                role,
                column,
            });
        }
        if seen.contains(&Role::Revision) {
            table.shape = Shape::Export;
        }
        table.header_row = number;
        if number > 1 {
            let note = format!("the header is row {number}; what is above it was skipped");
            table.notes.push(note);
        }
        if is_misread {
            table.warn(MISREAD.to_owned());
        }
        Ok(Self {
            headings,
            keys: table.columns.iter().map(ColumnKeys::of).collect(),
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

    /// Whether the last row of an export may have lost its end. Its revision is lost first, unless
    /// the columns were moved.
    pub fn may_be_cut(&self, row: &Record) -> bool {
        let is_revision = |heading: &&Heading| heading.role == Role::Revision;
        let Some(revision) = self.headings.iter().find(is_revision) else {
            return false;
        };
        let is_unfinished = |(position, _)| position + 1 >= row.width && !row.has_line_end;
        let has_revision = row
            .entries
            .iter()
            .any(|entry| entry.position == revision.position);
        let is_short = row.width <= revision.position || !row.has_line_end;
        (is_short && !has_revision) || self.properties().any(is_unfinished)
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
