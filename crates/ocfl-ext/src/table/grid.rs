//! From rows of cells, whatever file they came from, to a table.

use ocfl_ext_core::Versions;

use super::{Cell, Column, Problem, Row, Table};

/// How far down the header is looked for.
pub(super) const HEADER_WITHIN: usize = 50;

/// The cells of one row that are not empty, with their positions from 0.
pub(super) type Cells = Vec<(usize, Cell)>;

enum Role {
    Id,
    Version,
    Property(usize),
}

pub(super) struct Grid {
    roles: Vec<(usize, Role, String)>,
    pub table: Table,
}

pub(super) fn no_header() -> Problem {
    Problem::of_file(
        "no header found: one of the first 50 rows must have a column named id and at least one more, \
         separated by commas, semicolons or tabs. `ocfl-ext search --format csv` writes an example",
    )
}

pub(super) fn is_header(cells: &Cells) -> bool {
    cells.len() > 1
        && cells.iter().any(
            |(_, cell)| matches!(cell, Cell::Text(text) if text.trim().eq_ignore_ascii_case("id")),
        )
}

/// A cell that names something. A whole number loses nothing as text.
fn name_in(cell: &Cell) -> Result<String, &'static str> {
    match cell {
        Cell::Text(text) => Ok(text.clone()),
        Cell::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            Ok(number.to_string())
        }
        Cell::Unreadable(why) => Err(why),
        _ => Err("the cell is not text; format the column as text and type it again"),
    }
}

impl Grid {
    pub fn new(number: usize, header: &Cells) -> Result<Self, Problem> {
        let mut grid = Self {
            roles: Vec::new(),
            table: Table::default(),
        };
        let mut seen = std::collections::HashSet::new();
        for (position, cell) in header {
            let label = name_in(cell)
                .map_err(|why| Problem::at(number, Some(&(position + 1).to_string()), why))?;
            let fault = |message: String| Problem::at(number, Some(&label), message);
            let (role, identity) = match label.trim().to_ascii_lowercase().as_str() {
                "id" => (Role::Id, Err("id")),
                "version" => (Role::Version, Err("version")),
                _ => {
                    let name: ocfl_ext_core::json::KeyPath =
                        label.parse().map_err(|why| fault(format!("{why}")))?;
                    grid.table.columns.push(Column {
                        name: name.clone(),
                        label: label.clone(),
                    });
                    (Role::Property(grid.table.columns.len() - 1), Ok(name))
                }
            };
            if !seen.insert(identity) {
                return Err(fault(
                    "the header has this column twice; remove one".to_owned(),
                ));
            }
            grid.roles.push((*position, role, label));
        }
        if number > 1 {
            grid.table.notes.push(format!(
                "the header is row {number}; what is above it was skipped"
            ));
        }
        Ok(grid)
    }

    pub fn add(&mut self, number: usize, cells: Cells) {
        if cells.is_empty() {
            return;
        }
        let (mut id, mut versions, mut values) = (None, Versions::Head, Vec::new());
        let faults_before = self.table.problems.len();
        for (position, cell) in cells {
            let Ok(at) = self
                .roles
                .binary_search_by_key(&position, |(position, ..)| *position)
            else {
                let message = "this cell is under no heading; if a value holds the separator, put it in double quotes";
                self.table.problems.push(Problem::at(
                    number,
                    Some(&(position + 1).to_string()),
                    message,
                ));
                continue;
            };
            let (_, role, label) = &self.roles[at];
            let name = || name_in(&cell).map_err(str::to_owned);
            let taken = match role {
                Role::Id => name().map(|name| id = Some(name.into())),
                Role::Version => name()
                    .and_then(|name| name.trim().parse().map_err(|why| format!("{why}")))
                    .map(|parsed| versions = parsed),
                Role::Property(column) => {
                    values.push((*column, cell));
                    Ok(())
                }
            };
            self.table
                .problems
                .extend(taken.err().map(|why| Problem::at(number, Some(label), why)));
        }
        match id {
            _ if self.table.problems.len() > faults_before => {}
            Some(id) => self.table.rows.push(Row {
                number,
                id,
                versions,
                cells: values,
            }),
            None => self.table.problems.push(Problem::at(
                number,
                Some("id"),
                "the id is empty; give one on every row",
            )),
        }
    }
}
