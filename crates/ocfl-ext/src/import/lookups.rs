//! Blames the rows of each id that does not lead to one usable object.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Finding, Miss, ObjectId, Result};

use crate::table::{Problem, Row};

pub(super) struct Lookups<'a> {
    /// The rows of the ids of which nothing is known yet.
    pending: BTreeMap<&'a ObjectId, &'a [&'a Row]>,
    problems: Vec<Problem>,
    failure: Option<Error>,
}

impl<'a> Lookups<'a> {
    pub fn new(rows: &'a BTreeMap<&'a ObjectId, Vec<&'a Row>>) -> Self {
        let pending = rows
            .iter()
            .map(|(id, rows)| (*id, rows.as_slice()))
            .collect();
        Self {
            pending,
            problems: Vec::new(),
            failure: None,
        }
    }

    pub fn found(&mut self, id: &ObjectId) {
        self.pending.remove(id);
    }

    pub fn missed(&mut self, miss: &Miss) {
        let mut message = Error::ObjectNotFound(miss.id.clone()).to_string();
        if miss.similar.is_some() {
            message = format!("{message}. {miss}");
        }
        self.blame(&miss.id, &message);
    }

    /// Ends the check at an error that no row is to blame for.
    pub fn failed(&mut self, error: Error) -> ControlFlow<()> {
        let id = match &error {
            Error::ObjectNotFound(id) => Some(id),
            Error::BrokenObject(finding) => finding.object(),
            Error::Damaged(findings) => findings.first().and_then(Finding::object),
            _ => None,
        };
        let Some(id) = id else {
            self.failure = Some(error);
            return ControlFlow::Break(());
        };
        self.blame(id, &error.to_string());
        ControlFlow::Continue(())
    }

    fn blame(&mut self, id: &ObjectId, message: &str) {
        for row in self.pending.remove(id).unwrap_or_default() {
            self.problems
                .push(Problem::at(row.number, Some("id"), message.to_owned()));
        }
    }

    pub fn into_problems(mut self) -> Result<Vec<Problem>> {
        match self.failure.take() {
            None => {}
            // The scan for the misses met an object whose id cannot be read.
            Some(Error::BrokenObject(finding)) => {
                while let Some((&id, _)) = self.pending.first_key_value() {
                    let message =
                        format!("object \"{id}\" not found, unless it is this one: {finding}");
                    self.blame(id, &message);
                }
            }
            Some(error) => return Err(error),
        }
        Ok(self.problems)
    }
}
