//! Trying a query on the objects as the index has them.

use std::ops::ControlFlow;

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Error, Notice, ObjectId, Result, Scan, StoragePath, StorageRoot};
use ocfl_object_version_properties::codes;
use ocfl_object_version_properties::search::{Matches, Narrowing, ObjectEntries, Query};
use rusqlite::Connection;

use crate::candidates;
use crate::failure::Attempt;
use crate::problem::Problem;
use crate::record::{Indexed, Key, parse_inventory, rows_of_id};

pub(super) struct Answer {
    /// `None` for a gap in the hierarchy.
    pub object: Option<(ObjectId, StoragePath)>,
    pub result: Result<Matches>,
}

type Sink<'a> = &'a mut dyn FnMut(Answer) -> ControlFlow<()>;

/// One search, in one state of the index.
pub(super) struct Reading<'a> {
    pub connection: &'a Connection,
    pub root: &'a StorageRoot,
    pub query: &'a Query,
    pub narrowing: Narrowing,
    pub scan: &'a Scan,
}

impl Reading<'_> {
    pub fn all(&self, sink: Sink<'_>) -> Attempt<()> {
        let Some(ids) = self.scan.wanted_ids() else {
            return self.in_order(candidates::select(self.connection, &self.narrowing)?, sink);
        };
        for id in ids {
            let rows = rows_of_id(self.connection, id)?;
            if rows.is_empty() && report(Error::ObjectNotFound(id.clone()), sink).is_break() {
                break;
            }
            for indexed in rows {
                if self.object(&indexed, sink)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Goes through what the SQL in `objects` gives and the problems of the hierarchy, in the order of a scan.
    pub fn in_order(&self, objects: &str, sink: Sink<'_>) -> Attempt<()> {
        let mut select = self.connection.prepare(&format!(
            "SELECT place, object, NULL FROM ({objects})
             UNION ALL SELECT place, rowid, saved FROM ix_problems WHERE object IS NULL
             ORDER BY 1, 2"
        ))?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            let (place, key, problem): (String, i64, Option<String>) = row.try_into()?;
            let flow = match problem.as_deref().map(Problem::from_saved).transpose()? {
                None => self.object(
                    &Indexed {
                        key: Key(key),
                        place,
                    },
                    sink,
                )?,
                Some(Problem::Failure(error)) => report(error, sink),
                Some(Problem::Warning(finding) | Problem::Unknown(finding)) => {
                    self.root.notify(Notice::Finding(finding));
                    ControlFlow::Continue(())
                }
            };
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn object(&self, indexed: &Indexed, sink: Sink<'_>) -> Attempt<ControlFlow<()>> {
        self.scan.require_uncancelled()?;
        let path = indexed.path()?;
        if !self.scan.includes(&path) {
            return Ok(ControlFlow::Continue(()));
        }
        let mut select = self
            .connection
            .prepare_cached("SELECT inventory, has_problems FROM ix_objects WHERE object = ?")?;
        let (inventory, has_problems): (String, bool) =
            select.query_row([indexed.key.0], |row| row.try_into())?;
        let inventory = parse_inventory(&inventory)?;
        let id = inventory.id().clone();
        // A scan does not read the properties of another object, and so does not see their faults.
        let is_wanted = id.as_str().starts_with(&self.narrowing.id_prefix);
        let mut entries = ObjectEntries::new(inventory, self.entries(indexed.key)?, Vec::new());
        let mut failure = None;
        if has_problems {
            for problem in self.problems(indexed.key)? {
                match problem {
                    Problem::Failure(error) if is_wanted || is_waiting(&error) => {
                        failure = Some(error)
                    }
                    Problem::Warning(finding) if is_wanted => {
                        self.root.notify(Notice::Finding(finding))
                    }
                    Problem::Unknown(finding) => entries.unknown.push(finding),
                    Problem::Failure(_) | Problem::Warning(_) => {}
                }
            }
        }
        let result = match failure {
            Some(error) => Err(error),
            None => Ok(self.query.in_entries_of(entries)),
        };
        Ok(sink(Answer {
            object: Some((id, path)),
            result,
        }))
    }

    fn entries(&self, key: Key) -> Attempt<Map> {
        let mut select = self.connection.prepare_cached(
            "SELECT position, version, properties FROM ix_versions WHERE object = ? AND properties IS NOT NULL",
        )?;
        let rows = select.query_map([key.0], |row| row.try_into())?;
        let mut rows: Vec<(i64, String, String)> = rows.collect::<Result<_, _>>()?;
        rows.sort_unstable();
        let mut entries = Map::new();
        for (_, version, properties) in rows {
            entries.insert(version, properties.parse::<Map>()?);
        }
        Ok(entries)
    }

    fn problems(&self, key: Key) -> Attempt<Vec<Problem>> {
        let mut select = self
            .connection
            .prepare_cached("SELECT saved FROM ix_problems WHERE object = ? ORDER BY rowid")?;
        let mut problems = Vec::new();
        for saved in select.query_map([key.0], |row| row.get::<_, String>(0))? {
            problems.push(Problem::from_saved(&saved?)?);
        }
        Ok(problems)
    }
}

fn report(error: Error, sink: Sink<'_>) -> ControlFlow<()> {
    sink(Answer {
        object: None,
        result: Err(error),
    })
}

fn is_waiting(error: &Error) -> bool {
    matches!(error, Error::Damaged(findings) if findings.iter().any(|finding| *finding.code() == codes::NOT_RECORDED))
}
