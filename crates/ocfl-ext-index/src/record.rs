//! The rows of one object: made from the root, stored, compared and removed.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Error, Finding, Inventory, Object, ObjectId, Result, Stamp, StoragePath};
use ocfl_object_version_properties::AllWaiting;
use ocfl_object_version_properties::search::ObjectEntries;
use rusqlite::types::{ToSql, Value as Sql};
use rusqlite::{Connection, params_from_iter};

use crate::failure::Attempt;
use crate::problem::Problem;
use crate::values::ValueRows;

/// The columns of a table after its first, which is `object`.
pub(crate) type Row = Vec<Sql>;

/// The number under which an object's rows are stored.
#[derive(Clone, Copy)]
pub(crate) struct Key(pub i64);

/// An object that the index has.
pub(crate) struct Indexed {
    pub key: Key,
    pub place: String,
}

impl Indexed {
    pub fn path(&self) -> Attempt<StoragePath> {
        Ok(self.place.trim_end_matches('/').parse()?)
    }
}

/// There are several only if no layout decides between them.
pub(crate) fn rows_of_id(connection: &Connection, id: &ObjectId) -> Attempt<Vec<Indexed>> {
    let mut select =
        connection.prepare_cached("SELECT object, place FROM ix_objects WHERE id = ?")?;
    let rows = select.query_map([id.as_str()], |row| {
        Ok(Indexed {
            key: Key(row.get(0)?),
            place: row.get(1)?,
        })
    })?;
    Ok(rows.collect::<Result<_, _>>()?)
}

pub(crate) struct Table {
    insert: &'static str,
    /// Gives an object's rows in the order in which they were inserted.
    select: &'static str,
    delete: &'static str,
}

const OBJECTS: Table = Table {
    insert: "INSERT INTO ix_objects VALUES (?, ?, ?, ?, ?, ?, ?)",
    select: "SELECT object, place, id, head, has_problems, inventory FROM ix_objects WHERE object = ?",
    delete: "DELETE FROM ix_objects WHERE object = ?",
};
const VERSIONS: Table = Table {
    insert: "INSERT INTO ix_versions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    select: "SELECT * FROM ix_versions WHERE object = ? ORDER BY number",
    delete: "DELETE FROM ix_versions WHERE object = ?",
};
const VALUES: Table = Table {
    insert: "INSERT INTO ix_values VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    select: "SELECT * FROM ix_values WHERE object = ? ORDER BY position",
    delete: "DELETE FROM ix_values WHERE object = ?",
};
pub(crate) const PROBLEMS: Table = Table {
    insert: "INSERT INTO ix_problems VALUES (?, ?, ?, ?, ?, ?, ?)",
    select: "SELECT * FROM ix_problems WHERE object = ? ORDER BY rowid",
    delete: "DELETE FROM ix_problems WHERE object = ?",
};

/// What was read of one object.
pub(crate) struct Record {
    pub id: ObjectId,
    pub place: String,
    pub problems: Vec<Problem>,
    stamp: Option<Stamp>,
    object: Row,
    versions: Vec<Row>,
    values: Vec<Row>,
}

impl Record {
    /// An object whose properties cannot be read still has its versions.
    pub fn read(object: &Object, waiting: &AllWaiting) -> Self {
        let mut problems = Vec::new();
        let read = read_entries(object, waiting, |finding| {
            problems.push(Problem::Warning(finding))
        });
        let mut entries = read.unwrap_or_else(|error| {
            problems.push(Problem::Failure(error));
            ObjectEntries::new(object.inventory().clone(), Map::new(), Vec::new())
        });
        problems.extend(entries.unknown.drain(..).map(Problem::Unknown));

        let inventory = &entries.inventory;
        let mut versions = version_rows(inventory);
        let mut values = Vec::new();
        for (position, (version, properties)) in (0_i64..).zip(entries.by_version()) {
            if let Ok(index) = inventory.versions().binary_search(&version) {
                versions[index].extend([position.into(), properties.to_string().into()]);
            }
            let mut rows = ValueRows {
                rows: &mut values,
                version,
                is_head: version == inventory.head(),
            };
            rows.add_all(properties);
        }
        for row in &mut versions {
            row.resize(VERSION_COLUMNS, Sql::Null);
        }
        let place = object.path().to_prefix();
        Self {
            id: object.id().clone(),
            object: vec![
                place.clone().into(),
                object.id().to_string().into(),
                inventory.head().to_string().into(),
                (!problems.is_empty()).into(),
                inventory.to_summary().into(),
            ],
            place,
            // A fault may pass without any change to the files.
            stamp: object.stamp().filter(|_| problems.is_empty()),
            problems,
            versions,
            values,
        }
    }

    pub fn insert(&self, connection: &Connection) -> Attempt<()> {
        let mut object = self.object.clone();
        object.push(text(self.stamp.as_ref()));
        OBJECTS.insert(connection, None, &[object])?;
        let key = Some(Key(connection.last_insert_rowid()));
        VERSIONS.insert(connection, key, &self.versions)?;
        VALUES.insert(connection, key, &self.values)?;
        PROBLEMS.insert(connection, key, &self.problem_rows())
    }

    /// Whether the rows under `key` say the same, apart from the stamp.
    pub fn is_stored_as(&self, connection: &Connection, key: Key) -> Attempt<bool> {
        Ok(
            OBJECTS.select(connection, key)? == std::slice::from_ref(&self.object)
                && VERSIONS.select(connection, key)? == self.versions
                && VALUES.select(connection, key)? == self.values
                && PROBLEMS.select(connection, key)? == self.problem_rows(),
        )
    }

    pub fn store_stamp(&self, connection: &Connection, key: Key) -> Attempt<()> {
        let mut update =
            connection.prepare_cached("UPDATE ix_objects SET stamp = ? WHERE object = ?")?;
        update.execute((text(self.stamp.as_ref()), key.0))?;
        Ok(())
    }

    fn problem_rows(&self) -> Vec<Row> {
        let row = |problem: &Problem| problem.row(Some(&self.id));
        self.problems.iter().map(row).collect()
    }
}

pub(crate) fn remove(connection: &Connection, key: Key) -> Attempt<()> {
    for table in [OBJECTS, VERSIONS, VALUES, PROBLEMS] {
        connection.prepare_cached(table.delete)?.execute([key.0])?;
    }
    Ok(())
}

/// Reads as a search does.
fn read_entries(
    object: &Object,
    waiting: &AllWaiting,
    warn: impl FnMut(Finding),
) -> Result<ObjectEntries, Error> {
    if let Some(waiting) = waiting.of(object.id()) {
        waiting.require_recorded(object, object.inventory().versions())?;
    }
    ObjectEntries::read(object, warn)
}

const VERSION_COLUMNS: usize = 9;

/// Without the last two columns, which are for the entry.
fn version_rows(inventory: &Inventory) -> Vec<Row> {
    let mut rows = Vec::new();
    for &version in inventory.versions() {
        let provenance = inventory.provenance(version).cloned().unwrap_or_default();
        rows.push(vec![
            version.number().into(),
            version.to_string().into(),
            (version == inventory.head()).into(),
            text(
                inventory
                    .created(version)
                    .filter(|created| !created.is_empty()),
            ),
            provenance.user_name.into(),
            provenance.user_address.into(),
            provenance.message.into(),
        ]);
    }
    rows
}

pub(crate) fn text(value: Option<impl ToString>) -> Sql {
    value.map(|value| value.to_string()).into()
}

impl Table {
    pub fn insert(&self, connection: &Connection, key: Option<Key>, rows: &[Row]) -> Attempt<()> {
        let mut insert = connection.prepare_cached(self.insert)?;
        let key = key.map(|key| key.0);
        for row in rows {
            let columns = row.iter().map(|column| column as &dyn ToSql);
            insert.execute(params_from_iter(
                [&key as &dyn ToSql].into_iter().chain(columns),
            ))?;
        }
        Ok(())
    }

    fn select(&self, connection: &Connection, key: Key) -> Attempt<Vec<Row>> {
        let mut select = connection.prepare_cached(self.select)?;
        let columns = select.column_count();
        let rows = select.query_map([key.0], |row| {
            (1..columns).map(|column| row.get(column)).collect()
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

/// The inventory that the column `inventory` holds.
pub(crate) fn parse_inventory(summary: &str) -> Attempt<Inventory> {
    let read = Inventory::read(&mut summary.as_bytes());
    Ok(read.map_err(|error| ocfl_ext_core::ParseError::new(error.to_string()))??)
}
