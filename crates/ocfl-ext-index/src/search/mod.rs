//! Answers from the index. SQL chooses the candidates, and the query itself decides on each.

mod stored;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, ObjectId, Result, Scan, StoragePath};
use ocfl_object_version_properties::search::{Condition, Matches, Query};
use rusqlite::Connection;

use self::stored::{Answer, Reading};
use crate::definitions::KnownDefinitions;
use crate::failure::Attempt;
use crate::record::rows_of_id;
use crate::{Index, candidates};

impl Index {
    /// Gives `sink` what [`Query::in_object`] gave in a scan at the time of the last refresh, in the
    /// same order and with the same errors and notices. It may leave out objects without a match.
    ///
    /// A gap that belongs to no readable object is reported in every shard. Of the root it reads only
    /// the property registry. For a `scan` with ids, ask [`can_answer`](Self::can_answer) first.
    ///
    /// # Errors
    /// [`Refusal::IndexOutdated`](crate::Refusal::IndexOutdated) past the [maximum age](Self::with_max_age), or if a
    /// property in `query` may have been renamed, converted or removed since the last refresh.
    pub fn search(
        &self,
        query: &Query,
        scan: &Scan,
        mut sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.read(query, scan, None, |reading| {
            reading.all(&mut |answer| sink(answer.result))
        })
    }

    /// Whether [`search`](Self::search) gives what a scan would. For a `scan` with ids, it may not if
    /// one of them is missing, misplaced or in several folders, or if the hierarchy has a gap.
    ///
    /// # Errors
    /// Those of every [`Index`] method.
    pub fn can_answer(&self, scan: &Scan) -> Result<bool> {
        let Some(ids) = scan.wanted_ids() else {
            return Ok(true);
        };
        self.has_all(&Vec::from_iter(ids))
            .map_err(|failure| self.error(failure))
    }

    fn has_all(&self, ids: &[&ObjectId]) -> Attempt<bool> {
        let (connection, _) = self.open()?;
        let layout = self.root.layout()?;
        for &id in ids {
            let [only] = &rows_of_id(&connection, id)?[..] else {
                return Ok(false);
            };
            let path = only.path()?;
            if layout.is_some_and(|layout| layout.path(id) != Some(path)) {
                return Ok(false);
            }
        }
        let mut gaps =
            connection.prepare("SELECT 1 FROM ix_problems WHERE object IS NULL AND is_gap")?;
        Ok(!gaps.exists([])?)
    }

    /// A [`search`](Self::search) for those who only count the values of the property `name`.
    ///
    /// `count` gets properties, and how many versions that match have them. They may lack all but the
    /// first key of `name`. `sink` gets the errors and warnings, in [`Matches`] that have no versions.
    ///
    /// # Errors
    /// Those of [`search`](Self::search), also for `name`.
    pub fn count_by(
        &self,
        name: &KeyPath,
        query: &Query,
        scan: &Scan,
        mut count: impl FnMut(&Map, u64),
        mut sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.read(query, scan, Some(name), |reading| {
            let is_counted_in_sql = reading.narrowing.matches_all && scan.is_complete();
            if is_counted_in_sql {
                count_in_sql(&reading, &name.keys()[0], &mut count)?;
            }
            let mut take = |Answer { mut result, .. }| {
                if let Ok(matches) = &mut result {
                    for (_, properties) in matches.versions.drain(..).filter(|_| !is_counted_in_sql)
                    {
                        count(&properties, 1);
                    }
                }
                sink(result)
            };
            if is_counted_in_sql {
                reading.in_order(candidates::TROUBLED_OBJECTS, &mut take)
            } else {
                reading.all(&mut take)
            }
        })
    }

    /// For a job that reads the objects again: those that had a match, a warning or a fault, each
    /// with its folder. `sink` gets the gaps that belong to no such object.
    ///
    /// # Errors
    /// Those of [`search`](Self::search).
    pub fn candidates(
        &self,
        query: &Query,
        scan: &Scan,
        mut sink: impl FnMut(Error) -> ControlFlow<()>,
    ) -> Result<BTreeMap<ObjectId, StoragePath>> {
        let mut found = BTreeMap::new();
        self.read(query, scan, None, |reading| {
            reading.all(&mut |Answer { object, result }| {
                match (object, result) {
                    (_, Ok(matches)) if has_nothing(&matches) => {}
                    (Some((id, path)), _) => _ = found.insert(id, path),
                    (None, Ok(_)) => {}
                    (None, Err(error)) => {
                        // These come last, and are about ids that several objects have.
                        if let Error::Damaged(findings) = &error {
                            for id in findings.iter().filter_map(|finding| finding.object()) {
                                found.remove(id);
                            }
                        }
                        return sink(error);
                    }
                }
                ControlFlow::Continue(())
            })
        })?;
        Ok(found)
    }

    /// For a caller that reads the properties `names` from the results of a search.
    ///
    /// # Errors
    /// Those that [`search`](Self::search) gives for its age, and for the properties in a query.
    pub fn require_current_for(&self, names: &[KeyPath]) -> Result<()> {
        let opened = self.open_if_current(&Vec::from_iter(names));
        opened.map(drop).map_err(|failure| self.error(failure))
    }

    fn read(
        &self,
        query: &Query,
        scan: &Scan,
        also: Option<&KeyPath>,
        answer: impl FnOnce(Reading<'_>) -> Attempt<()>,
    ) -> Result<()> {
        let names = query.conditions().iter().map(Condition::name).chain(also);
        let answered = self
            .open_if_current(&Vec::from_iter(names))
            .and_then(|connection| {
                answer(Reading {
                    connection: &connection,
                    root: &self.root,
                    narrowing: query.narrowing(),
                    query,
                    scan,
                })
            });
        answered.map_err(|failure| self.error(failure))
    }

    fn open_if_current(&self, names: &[&KeyPath]) -> Attempt<Connection> {
        let (connection, about) = self.open()?;
        let refreshed = about.refreshed;
        if let Some(max_age) = self.max_age
            && IsoDate::now().distance_to(refreshed) > max_age
        {
            let why = format!("was last refreshed at {refreshed}, and so is too old");
            return Err(self.outdated(&why).into());
        }
        if !names.is_empty() {
            let now = KnownDefinitions::read(&self.root)?;
            if let Some(name) = names
                .iter()
                .find(|name| about.definitions.may_have_moved(name, &now))
            {
                let why = format!(
                    "is older than a change of the property registry that may have moved the values of \"{name}\""
                );
                return Err(self.outdated(&why).into());
            }
        }
        Ok(connection)
    }
}

fn has_nothing(matches: &Matches) -> bool {
    matches.versions.is_empty()
        && matches.unknown.is_empty()
        && matches.unordered.is_empty()
        && matches.mistyped.is_empty()
}

/// Counts the versions for each value that the property `key` has as a whole.
fn count_in_sql(reading: &Reading<'_>, key: &str, count: &mut dyn FnMut(&Map, u64)) -> Attempt<()> {
    let least_is_head = i64::from(reading.narrowing.is_head_only);
    let mut without: i64 = reading.connection.query_row(
        "SELECT count(*) FROM ix_versions WHERE properties IS NOT NULL AND is_head >= ?",
        [least_is_head],
        |row| row.get(0),
    )?;
    let mut select = reading.connection.prepare(
        "SELECT json, value, count(*) FROM ix_values WHERE name = ? AND NOT is_item AND is_head >= ?
         GROUP BY kind, value, json",
    )?;
    let mut rows = select.query((KeyPath::new(key).to_string(), least_is_head))?;
    while let Some(row) = rows.next()? {
        let value: Value = match row.get::<_, Option<String>>(0)? {
            Some(json) => json.parse()?,
            None => row.get::<_, String>(1)?.into(),
        };
        let versions: i64 = row.get(2)?;
        count(&Map::from_iter([(key, value)]), versions.unsigned_abs());
        without -= versions;
    }
    if without > 0 {
        count(&Map::new(), without.unsigned_abs());
    }
    Ok(())
}
