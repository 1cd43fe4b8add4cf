//! Narrowing a search to the objects that it can have anything to say about.

use ocfl_object_version_properties::search::{Narrowing, Selection};
use rusqlite::types::Value as Sql;
use rusqlite::{Connection, params_from_iter};

use crate::failure::Attempt;
use crate::values::{bound, kind_number};

/// Every object. Like the next, it gives the place and the key of each.
pub(crate) const ALL_OBJECTS: &str = "SELECT place, object FROM ix_objects";

/// The objects that have a problem.
pub(crate) const TROUBLED_OBJECTS: &str =
    "SELECT place, object FROM ix_objects WHERE object IN (SELECT object FROM ix_problems)";

const CANDIDATES: &str =
    "SELECT place, object FROM candidates CROSS JOIN ix_objects USING (object)";

/// A query for the keys of some objects.
struct Source {
    sql: String,
    parameters: Vec<Sql>,
}

/// Returns a query for the place and the key of each candidate.
pub(crate) fn select(connection: &Connection, narrowing: &Narrowing) -> Attempt<&'static str> {
    let mut choices: Vec<Vec<Source>> = Vec::new();
    for selections in &narrowing.required {
        choices.push(selections.iter().map(Source::of_values).collect());
    }
    if !narrowing.id_prefix.is_empty() {
        choices.push(vec![Source::of_ids(&narrowing.id_prefix)]);
    }
    if choices.is_empty() {
        return Ok(ALL_OBJECTS);
    }
    let mut sources = smallest(connection, choices)?;
    sources.extend(narrowing.suspect.iter().map(Source::of_values));
    connection.execute_batch(
        "CREATE TEMP TABLE candidates (object INTEGER PRIMARY KEY);
         INSERT OR IGNORE INTO candidates SELECT object FROM ix_problems WHERE object IS NOT NULL",
    )?;
    for Source { sql, parameters } in sources {
        let mut insert =
            connection.prepare_cached(&format!("INSERT OR IGNORE INTO candidates {sql}"))?;
        insert.execute(params_from_iter(parameters))?;
    }
    Ok(CANDIDATES)
}

/// About the smallest. It counts up to a growing limit, so that a large one costs little more.
fn smallest(connection: &Connection, mut choices: Vec<Vec<Source>>) -> Attempt<Vec<Source>> {
    let mut limit = 1000;
    while choices.len() > 1 {
        for (index, sources) in choices.iter().enumerate() {
            let mut rows = 0;
            for Source { sql, parameters } in sources {
                let mut count = connection
                    .prepare_cached(&format!("SELECT count(*) FROM ({sql} LIMIT {limit})"))?;
                rows +=
                    count.query_row(params_from_iter(parameters), |row| row.get::<_, i64>(0))?;
            }
            if rows < limit {
                return Ok(choices.swap_remove(index));
            }
        }
        limit *= 4;
    }
    Ok(choices.pop().unwrap_or_default())
}

impl Source {
    fn of_values(selection: &Selection) -> Self {
        let mut sql = "SELECT object FROM ix_values WHERE name = ? AND kind = ?".to_owned();
        let mut parameters = vec![
            selection.name.to_string().into(),
            kind_number(selection.kind).into(),
        ];
        if let Some(least) = &selection.least {
            sql += " AND value >= ?";
            parameters.push(bound(least, f64::next_down));
        }
        if let Some(greatest) = &selection.greatest {
            sql += " AND value <= ?";
            parameters.push(bound(greatest, f64::next_up));
        }
        Self { sql, parameters }
    }

    fn of_ids(prefix: &str) -> Self {
        // No UTF-8 has the byte FF.
        let sql = "SELECT object FROM ix_objects WHERE id >= ?1 AND id < ?1 || x'FF'";
        Self {
            sql: sql.to_owned(),
            parameters: vec![prefix.to_owned().into()],
        }
    }
}
