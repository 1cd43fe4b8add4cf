//! The faults of a table, and which of them are worth reporting.

use std::collections::HashSet;

use crate::table::Problem;

/// A problem, and what it is a problem of.
pub(super) enum Fault {
    /// It is reported for each row that has it.
    OfRow(Problem),
    /// Every cell of the column has it, so it is reported only for the first.
    OfColumn(Problem),
}

impl Fault {
    pub fn problem(&self) -> &Problem {
        match self {
            Self::OfRow(problem) | Self::OfColumn(problem) => problem,
        }
    }

    pub fn is_in_same_cell(&self, other: &Problem) -> bool {
        let problem = self.problem();
        problem.row == other.row && problem.column == other.column
    }
}

/// The problems in the order of their rows, without repeats.
pub(super) fn report(mut faults: Vec<Fault>) -> Vec<Problem> {
    faults.sort_by_key(|fault| fault.problem().row);
    let mut seen = HashSet::new();
    let mut problems = Vec::new();
    for fault in faults {
        let (row, problem) = match fault {
            Fault::OfRow(problem) => (problem.row, problem),
            Fault::OfColumn(problem) => (None, problem),
        };
        if seen.insert((row, problem.column.clone(), problem.message.clone())) {
            problems.push(problem);
        }
    }
    problems
}
