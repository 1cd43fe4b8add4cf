//! Blames the rows of each id that does not lead to one usable object.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Finding, Miss, ObjectId, Result};

use super::outside;
use crate::table::{Problems, Rows, Span, Table};

pub(super) struct Lookups<'a> {
    table: &'a Table,
    /// The rows of the ids of which nothing is known yet.
    pending: BTreeMap<&'a ObjectId, &'a Span>,
    problems: Problems,
    failure: Option<Error>,
}

impl<'a> Lookups<'a> {
    pub fn new(table: &'a Table, batch: &'a BTreeMap<ObjectId, Span>) -> Self {
        Self {
            table,
            pending: batch.iter().collect(),
            problems: Problems::default(),
            failure: None,
        }
    }

    pub fn found(&mut self, id: &ObjectId) {
        self.pending.remove(id);
    }

    pub fn missed(&mut self, miss: &Miss) -> ControlFlow<()> {
        let mut message = Error::ObjectNotFound(miss.id.clone()).to_string();
        if miss.similar.is_some() {
            message = format!("{message}. {miss}");
        }
        self.blame(&miss.id, &message)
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
        self.blame(id, &error.to_string())
    }

    fn blame(&mut self, id: &ObjectId, message: &str) -> ControlFlow<()> {
        let table = self.table;
        if let Some(span) = self.pending.remove(id)
            && let Err(error) = self.problems.blame(Rows { table, span }, message)
        {
            self.failure = Some(outside(error));
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    pub fn into_problems(mut self) -> Result<Problems> {
        match self.failure {
            None => {}
            // The scan for the misses met an object whose id cannot be read.
            Some(Error::BrokenObject(finding)) => {
                for (id, span) in self.pending {
                    let message =
                        format!("object \"{id}\" not found, unless it is this one: {finding}");
                    let table = self.table;
                    self.problems
                        .blame(Rows { table, span }, &message)
                        .map_err(outside)?;
                }
            }
            Some(error) => return Err(error),
        }
        Ok(self.problems)
    }
}
