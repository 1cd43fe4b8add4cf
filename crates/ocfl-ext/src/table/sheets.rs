//! Finding the table among the sheets of a workbook.

use std::io;
use std::ops::RangeInclusive;

use ocfl_ext_tables::MAX_COLUMNS;
use ocfl_ext_tables::workbook::{Merged, Sheet, SheetRow, Visibility, Visitor};

use super::grid::Grid;
use super::headings::{HEADER_WITHIN, HeaderCandidate, IdHeading, no_header};
use super::options::is_same_name;
use super::{Problem, ReadOptions, Remedy, Table};

/// The hidden sheet on which an export keeps its long drop-down lists.
pub(super) const LISTS: &str = "ocfl-ext-lists";

const MERGED: &str =
    "cells are merged here, and only the first holds the value; unmerge them and fill each";

/// One sheet that is being read.
pub(super) struct SheetTable<'a> {
    name: String,
    options: &'a ReadOptions,
    state: State,
    hidden_rows: usize,
    first_hidden_row: Option<usize>,
    hidden_columns: Vec<RangeInclusive<usize>>,
    merged: Vec<Merged>,
}

enum State {
    /// The rows among which the header may be.
    Starting(Vec<SheetRow>),
    NoHeader,
    BadHeader(IdHeading, Problem),
    Reading {
        heading: IdHeading,
        header: usize,
        grid: Box<Grid>,
    },
}

impl Sheet for SheetTable<'_> {
    fn add(&mut self, mut row: SheetRow) -> io::Result<()> {
        if row.entries.is_empty() {
            return Ok(());
        }
        row.entries.sort_by_key(|entry| entry.position);
        match &mut self.state {
            State::Starting(rows) => {
                rows.push(row);
                if rows.len() == HEADER_WITHIN {
                    self.find_header()?;
                }
            }
            State::Reading { grid, .. } => {
                if grid.add(row.number, row.entries)? && row.visibility == Visibility::Hidden {
                    self.hidden_rows += 1;
                    self.first_hidden_row.get_or_insert(row.number);
                }
            }
            State::NoHeader | State::BadHeader(..) => {}
        }
        Ok(())
    }

    fn hide_columns(&mut self, positions: RangeInclusive<usize>) {
        if self.hidden_columns.len() < MAX_COLUMNS {
            self.hidden_columns.push(positions);
        }
    }

    fn merge(&mut self, cells: Merged) {
        self.merged.push(cells);
    }
}

impl SheetTable<'_> {
    fn find_header(&mut self) -> io::Result<()> {
        let State::Starting(rows) = &mut self.state else {
            return Ok(());
        };
        let mut rows = std::mem::take(rows);
        self.state = State::NoHeader;
        let mut best: Option<(usize, HeaderCandidate)> = None;
        for (at, row) in rows.iter().enumerate() {
            if let Some(candidate) = HeaderCandidate::of(&row.entries, self.options)
                && best.is_none_or(|(_, earlier)| candidate.replaces(earlier))
            {
                best = Some((at, candidate));
            }
        }
        let Some((at, HeaderCandidate { heading, .. })) = best else {
            return Ok(());
        };
        let header = rows[at].number;
        self.state = match Grid::new(header, &rows[at].entries, self.options) {
            Ok(grid) => State::Reading {
                heading,
                header,
                grid: Box::new(grid),
            },
            Err(problem) => State::BadHeader(heading, problem),
        };
        for row in rows.split_off(at + 1) {
            self.add(row)?;
        }
        Ok(())
    }

    /// `None` if it has no header.
    fn finish(mut self) -> io::Result<Option<Candidate>> {
        self.find_header()?;
        let (heading, table) = match std::mem::replace(&mut self.state, State::NoHeader) {
            State::Starting(_) | State::NoHeader => return Ok(None),
            State::BadHeader(heading, problem) => (heading, Err(problem)),
            State::Reading {
                heading,
                header,
                mut grid,
            } => {
                self.refuse_merged_cells(&mut grid, header);
                self.warn_of_hidden_cells(&mut grid);
                (heading, Ok(grid.finish()?))
            }
        };
        Ok(Some(Candidate {
            name: self.name,
            heading,
            table,
            rival: None,
        }))
    }

    fn refuse_merged_cells(&self, grid: &mut Grid, header: usize) {
        for Merged { rows, columns, .. } in &self.merged {
            if *rows.end() > header && !grid.header.ignores(columns.clone()) {
                let problem = Problem::at_position(*rows.start(), *columns.start(), MERGED);
                grid.table.problems.add(problem);
            }
        }
    }

    fn warn_of_hidden_cells(&self, grid: &mut Grid) {
        if let Some(first) = self.first_hidden_row {
            grid.table.warn(match self.hidden_rows {
                1 => format!("1 hidden row is imported too: row {first}. A filter does not leave rows out; delete them"),
                count => format!("{count} hidden rows are imported too, from row {first} on. A filter does not leave rows out; delete them"),
            });
        }
        let mut hidden = Vec::new();
        for (position, label) in grid.header.properties() {
            if self
                .hidden_columns
                .iter()
                .any(|range| range.contains(&position))
            {
                hidden.push(label);
            }
        }
        if !hidden.is_empty() {
            let note = format!(
                "hidden columns are imported too: {:.200}",
                hidden.join(", ")
            );
            grid.table.warn(note);
        }
    }
}

/// A sheet with a header.
struct Candidate {
    name: String,
    heading: IdHeading,
    table: Result<Table, Problem>,
    /// Another sheet that heads its ids in the same way.
    rival: Option<String>,
}

pub(super) struct Sheets<'a> {
    options: &'a ReadOptions,
    all: Vec<(String, Visibility)>,
    best: Option<Candidate>,
}

impl<'a> Visitor for Sheets<'a> {
    type Sheet = SheetTable<'a>;

    fn begin(&mut self, name: String, visibility: Visibility) -> Option<Self::Sheet> {
        if name == LISTS {
            return None;
        }
        self.all.push((name.clone(), visibility));
        let is_wanted = match &self.options.sheet {
            Some(wanted) => is_same_name(wanted, &name),
            None => visibility == Visibility::Shown,
        };
        if !is_wanted {
            return None;
        }
        Some(SheetTable {
            name,
            options: self.options,
            state: State::Starting(Vec::new()),
            hidden_rows: 0,
            first_hidden_row: None,
            hidden_columns: Vec::new(),
            merged: Vec::new(),
        })
    }

    fn end(&mut self, sheet: Self::Sheet) -> io::Result<()> {
        let Some(candidate) = sheet.finish()? else {
            return Ok(());
        };
        match &mut self.best {
            Some(best) if best.heading < candidate.heading => {}
            Some(best) if best.heading == candidate.heading => {
                best.rival.get_or_insert(candidate.name);
            }
            _ => self.best = Some(candidate),
        }
        Ok(())
    }
}

impl<'a> Sheets<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self {
            options,
            all: Vec::new(),
            best: None,
        }
    }

    pub fn into_table(mut self) -> Result<Table, Problem> {
        let Some(best) = self.best.take() else {
            return Err(self.no_table());
        };
        let name = best.name;
        if let Some(rival) = best.rival {
            return Err(name_a_sheet(format!(
                "the sheets \"{name}\" and \"{rival}\" both have an id column; name the one to import"
            )));
        }
        let mut table = best.table?;
        if self.all.len() > 1 && self.options.sheet.is_none() {
            let others = self.listed(|other, _| other != name);
            let note = format!("only the sheet \"{name}\" was read, and not {others}");
            table.notes.push(note);
        }
        Ok(table)
    }

    fn no_table(&self) -> Problem {
        let hidden = self.listed(|_, visibility| visibility == Visibility::Hidden);
        match &self.options.sheet {
            Some(wanted) if !self.all.iter().any(|(name, _)| is_same_name(wanted, name)) => {
                let all = self.listed(|_, _| true);
                name_a_sheet(format!("there is no sheet \"{wanted}\"; name one of {all}"))
            }
            None if !hidden.is_empty() => name_a_sheet(format!(
                "no header found: no visible sheet has an id column. A hidden sheet is read only if it is named: {hidden}"
            )),
            _ => no_header(self.options),
        }
    }

    fn listed(&self, is_listed: impl Fn(&str, Visibility) -> bool) -> String {
        let mut names = Vec::new();
        for (name, visibility) in &self.all {
            if names.len() < 20 && is_listed(name, *visibility) {
                names.push(match visibility {
                    Visibility::Shown => format!("\"{name}\""),
                    Visibility::Hidden => format!("\"{name}\" (hidden)"),
                });
            }
        }
        names.join(", ")
    }
}

fn name_a_sheet(message: String) -> Problem {
    Problem::of_file(message).with_remedy(Remedy::NameSheet)
}
