//! From rows of cells, whatever file they came from, to a table.

use std::collections::HashSet;

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{ObjectId, Versions};

use super::{Cell, Column, Problem, Remedy, Row, Table};

/// How far down the header is looked for.
pub(super) const HEADER_WITHIN: usize = 50;

/// The cells of one row that are not empty, with their positions from 0.
pub(super) type Cells = Vec<(usize, Cell)>;

const UNDER_NO_HEADING: &str =
    "this cell is under no heading; if a value holds the separator, put it in double quotes";

/// What a heading says that its column holds.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Role {
    Id,
    Version,
    Property(KeyPath),
}

struct Heading {
    position: usize,
    label: String,
    role: Role,
    /// For a property, its index among the table's columns.
    column: usize,
}

/// A table that is being read, row by row.
pub(super) struct Grid {
    /// In the order of their positions.
    headings: Vec<Heading>,
    pub table: Table,
}

pub(super) fn no_header() -> Problem {
    Problem::of_file(
        "no header found: one of the first 50 rows must have a column named id and at least one more, \
         separated by commas, semicolons or tabs. An export is an example",
    ).with_remedy(Remedy::FollowExport)
}

pub(super) fn is_header(cells: &Cells) -> bool {
    let is_id =
        |cell: &Cell| matches!(cell, Cell::Text(text) if text.trim().eq_ignore_ascii_case("id"));
    cells.len() > 1 && cells.iter().any(|(_, cell)| is_id(cell))
}

/// A problem in a column that is known by its position from 0, and shown by its number from 1.
pub(super) fn problem_at_position(row: usize, position: usize, message: &str) -> Problem {
    Problem::at(row, Some(&(position + 1).to_string()), message)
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

fn versions_in(cell: &Cell) -> Result<Versions, String> {
    let text = name_in(cell)?;
    text.trim()
        .parse::<Versions>()
        .map_err(|why| why.to_string())
}

fn role_of(label: &str) -> Result<Role, String> {
    match label.trim().to_ascii_lowercase().as_str() {
        "id" => Ok(Role::Id),
        "version" => Ok(Role::Version),
        _ => label
            .parse()
            .map(Role::Property)
            .map_err(|why| why.to_string()),
    }
}

impl Grid {
    /// Starts with the header, which is the row `number`.
    pub fn new(number: usize, header: &Cells) -> Result<Self, Problem> {
        let mut headings = Vec::new();
        let mut table = Table::default();
        let mut seen = HashSet::new();
        for &(position, ref cell) in header {
            let label = name_in(cell).map_err(|why| problem_at_position(number, position, why))?;
            let role = role_of(&label).map_err(|why| Problem::at(number, Some(&label), why))?;
            if !seen.insert(role.clone()) {
                let message = "the header has this column twice; remove one";
                return Err(Problem::at(number, Some(&label), message));
            }
            let column = table.columns.len();
            if let Role::Property(name) = &role {
                table.columns.push(Column {
                    name: name.clone(),
                    label: label.clone(),
                });
            }
            headings.push(Heading {
                position,
                label,
                role,
                column,
            });
        }
        if number > 1 {
            let note = format!("the header is row {number}; what is above it was skipped");
            table.notes.push(note);
        }
        Ok(Self { headings, table })
    }

    /// Adds the row `number` to the table, or else its problems.
    pub fn add(&mut self, number: usize, cells: Cells) {
        if cells.is_empty() {
            return;
        }
        let mut id = None;
        let mut versions = Versions::Head;
        let mut values = Vec::new();
        let mut problems = Vec::new();
        for (position, cell) in cells {
            let Some(heading) = self.heading_at(position) else {
                problems.push(problem_at_position(number, position, UNDER_NO_HEADING));
                continue;
            };
            match heading.role {
                Role::Id => match name_in(&cell) {
                    Ok(name) => id = Some(ObjectId::from(name)),
                    Err(why) => problems.push(Problem::at(number, Some(&heading.label), why)),
                },
                Role::Version => match versions_in(&cell) {
                    Ok(named) => versions = named,
                    Err(why) => problems.push(Problem::at(number, Some(&heading.label), why)),
                },
                Role::Property(_) => values.push((heading.column, cell)),
            }
        }
        if !problems.is_empty() {
            self.table.problems.extend(problems);
            return;
        }
        let Some(id) = id else {
            let problem = Problem::at(number, Some("id"), "the id is empty; give one on every row");
            self.table.problems.push(problem);
            return;
        };
        self.table.rows.push(Row {
            number,
            id,
            versions,
            cells: values,
        });
    }

    fn heading_at(&self, position: usize) -> Option<&Heading> {
        let found = self
            .headings
            .binary_search_by_key(&position, |heading| heading.position);
        self.headings.get(found.ok()?)
    }
}
