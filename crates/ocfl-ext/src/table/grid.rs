//! From rows of cells, whatever file they came from, to a table.

use std::io;

use ocfl_ext_core::{ObjectId, Versions};
use ocfl_ext_tables::Entry;

use super::guard::Guard;
use super::header::{Header, Heading, cleaned, name_in, undo_misreading};
use super::headings::{REVISION, Role};
use super::revision::{Revision, RevisionFormat};
use super::{Cell, Problem, ReadOptions, Remedy, Row, Sorter, Table};

const FOREIGN_REVISION: &str = "this revision is not that of the row's id and version, so the row was sorted apart or typed over; \
     export again or, in a row that you added, empty this cell";

fn under_no_heading(number: usize, position: usize) -> Problem {
    let message = format!(
        "this cell is under no heading. If a value holds the separator, put it in double quotes; \
         otherwise ignore or name the column by its number, {}",
        position + 1
    );
    Problem::at_position(number, position, &message).with_remedy(Remedy::IgnoreOrNameColumn)
}

/// A table that is being read, row by row.
pub(super) struct Grid {
    pub header: Header,
    rows: Sorter,
    pub table: Table,
}

/// The entries of a row, by what their headings say.
#[derive(Default)]
struct Parts<'a> {
    id: Option<(&'a Heading, Entry)>,
    version: Option<(&'a Heading, Entry)>,
    revision: Option<Entry>,
    values: Vec<(usize, Entry)>,
}

impl Grid {
    /// Starts with the header, which is the row `number`.
    pub fn new(number: usize, header: &[Entry], options: &ReadOptions) -> Result<Self, Problem> {
        let mut table = Table::default();
        Ok(Self {
            header: Header::read(number, header, options, &mut table)?,
            rows: Sorter::new(),
            table,
        })
    }

    /// Adds the row `number` to the table, or else its problems. Returns whether it asks for anything.
    pub fn add(&mut self, number: usize, mut entries: Vec<Entry>) -> io::Result<bool> {
        if self.header.is_misread {
            undo_misreading(&mut entries);
        }
        let (id, row) = match self.row(number, entries) {
            Ok(Some(found)) => found,
            Ok(None) => return Ok(false),
            Err(problems) => {
                for problem in problems {
                    self.table.problems.add(problem);
                }
                return Ok(true);
            }
        };
        if let Some(revision) = &row.revision {
            self.note_columns_of(revision);
        }
        self.table.unedited_rows += u64::from(row.is_unedited());
        for (column, cell) in &row.cells {
            if let Cell::Text(text) = cell {
                self.table.columns[*column].conventions.observe(text);
            }
        }
        self.rows.push(id, serde_json::to_vec(&row)?)?;
        Ok(!row.is_unedited())
    }

    fn note_columns_of(&mut self, revision: &Revision) {
        let mut found = 0;
        for (column, keys) in self.table.columns.iter_mut().zip(&self.header.keys) {
            if keys.all().any(|key| revision.had_value_in(key)) {
                column.was_exported = true;
                found += 1;
            }
        }
        self.table.has_lost_column |= found < revision.cell_count();
    }

    pub fn finish(mut self) -> io::Result<Table> {
        self.table.rows = self.rows.finish()?;
        Ok(self.table)
    }

    /// `None` if the row has nothing but what is ignored.
    fn row(
        &self,
        number: usize,
        entries: Vec<Entry>,
    ) -> Result<Option<(ObjectId, Row)>, Vec<Problem>> {
        let parts = self.parts(number, entries)?;
        let Some((id_heading, id_entry)) = &parts.id else {
            if parts.version.is_none() && parts.revision.is_none() && parts.values.is_empty() {
                return Ok(None);
            }
            let message = "the id is empty; give one on every row";
            return Err(vec![Problem::at(number, Some("id"), message)]);
        };
        let problem = |heading: &Heading, why| vec![Problem::at(number, Some(&heading.label), why)];
        let id = name_in(id_entry, self.header.guard).map_err(|why| problem(id_heading, why))?;
        let mut id = ObjectId::from(id);
        let mut versions = None;
        if let Some((heading, entry)) = &parts.version {
            versions = Some(
                self.versions_in(entry)
                    .map_err(|why| problem(heading, why))?,
            );
        }
        let mut row = Row {
            number,
            versions,
            cells: Vec::new(),
            revision: None,
            cleared: Vec::new(),
        };
        let mut values = parts.values;
        if let Some(entry) = &parts.revision {
            let foreign = || vec![Problem::at(number, Some(REVISION), FOREIGN_REVISION)];
            let revision;
            (id, revision) = self.revision_in(entry, id_entry).ok_or_else(foreign)?;
            match versions {
                None => {}
                Some(Versions::One(named)) if named.number() == revision.version.number() => {}
                Some(_) => return Err(foreign()),
            }
            row.versions = Some(revision.version.into());
            row.cleared = self.cleared(&values, &revision);
            values.retain(|(column, entry)| {
                let is_as_exported = |text| revision.had(&self.header.keys[*column].of_name, text);
                !self.readings(entry, revision.format).any(is_as_exported)
            });
            row.revision = Some(revision);
        }
        let guard = match row.revision {
            Some(_) => Guard::FormulasAndNumbers,
            None => self.header.guard,
        };
        for (column, entry) in values {
            row.cells.push((column, cleaned(entry, guard).into()));
        }
        Ok(Some((id, row)))
    }

    fn parts(&self, number: usize, entries: Vec<Entry>) -> Result<Parts<'_>, Vec<Problem>> {
        let mut parts = Parts::default();
        let mut problems = Vec::new();
        for entry in entries {
            let Some(heading) = self.header.heading_at(entry.position) else {
                problems.push(under_no_heading(number, entry.position));
                continue;
            };
            match heading.role {
                Role::Id => parts.id = Some((heading, entry)),
                Role::Version => parts.version = Some((heading, entry)),
                Role::Revision => parts.revision = Some(entry),
                Role::Property(_) => parts.values.push((heading.column, entry)),
                Role::Ignored => {}
            }
        }
        if problems.is_empty() {
            Ok(parts)
        } else {
            Err(problems)
        }
    }

    fn versions_in(&self, entry: &Entry) -> Result<Versions, String> {
        let text = name_in(entry, self.header.guard)?;
        let versions = text.trim().parse::<Versions>();
        versions.map_err(|why| why.to_string())
    }

    /// The revision, and the id that it was made for.
    fn revision_in(&self, entry: &Entry, id: &Entry) -> Option<(ObjectId, Revision)> {
        let text = entry.cell.shown()?.trim();
        for id in self.readings(id, RevisionFormat::R1).map(ObjectId::from) {
            if let Some(revision) = Revision::parse(text, &id) {
                return Some((id, revision));
            }
        }
        None
    }

    /// What an export may have written into this cell. The spaces around it may be its own.
    fn readings<'a>(
        &self,
        entry: &'a Entry,
        format: RevisionFormat,
    ) -> impl Iterator<Item = &'a str> {
        let guard = self.header.guard;
        let shown = entry.cell.shown();
        let trimmed = shown.filter(|text| !entry.is_quoted && text.trim() != *text);
        let both = shown.into_iter().chain(trimmed.map(str::trim));
        let boolean = match shown {
            Some("TRUE") => Some("true"),
            Some("FALSE") => Some("false"),
            _ => None,
        };
        // An older export left more text as it was, also where that starts with an apostrophe.
        let unguarded = shown.filter(|_| format == RevisionFormat::R1);
        both.map(move |text| guard.taken_from(text))
            .chain(boolean)
            .chain(unguarded)
    }

    fn cleared(&self, values: &[(usize, Entry)], revision: &Revision) -> Vec<usize> {
        let mut cleared = Vec::new();
        for (column, keys) in self.header.keys.iter().enumerate() {
            // A row's cells come in the order of their columns.
            let is_filled = values
                .binary_search_by_key(&column, |(filled, _)| *filled)
                .is_ok();
            let filled = values
                .iter()
                .map(|(filled, _)| &self.header.keys[*filled].of_name);
            if !is_filled
                && keys
                    .all()
                    .any(|key| revision.was_cleared(key, filled.clone()))
            {
                cleared.push(column);
            }
        }
        cleared
    }
}
