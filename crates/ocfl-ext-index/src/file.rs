//! Opening the file, and telling whose it is.
//!
//! A refresh is one transaction in SQLite's write-ahead log. So a killed one leaves the index as it
//! was, and a search never waits for one.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Error, Notice, Result, StorageRoot};
use rusqlite::{Connection, ErrorCode, OpenFlags, params};

use crate::Index;
use crate::definitions::KnownDefinitions;
use crate::failure::Attempt;

/// "OCFL" in ASCII.
const APPLICATION_ID: i32 = 0x4F43_464C;

/// Raise it when the tables change, or what is stored in them.
const FORMAT: i32 = 1;

const SILENT_WAIT: Duration = Duration::from_secs(3);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

const NOT_BUILT: &str = "has not been built";

/// What a file holds that is ours to use or to replace.
pub(crate) enum Content {
    Nothing,
    OlderFormat,
    Current(About),
}

/// What held for the root as a whole when the last complete refresh began.
pub(crate) struct About {
    pub refreshed: IsoDate,
    pub has_history: bool,
    pub definitions: KnownDefinitions,
}

impl Index {
    /// When the last refresh of the whole root began. The index has every change from before then.
    ///
    /// # Errors
    /// Those of every [`Index`] method, whatever its age.
    pub fn refreshed(&self) -> Result<IsoDate> {
        let (_, about) = self.open().map_err(|failure| self.error(failure))?;
        Ok(about.refreshed)
    }

    /// A connection that sees one state of the index for as long as it is open.
    pub(crate) fn open(&self) -> Attempt<(Connection, About)> {
        let connection = self.connect()?;
        connection.execute_batch("BEGIN")?;
        let about = self.require_current(self.content(&connection)?)?;
        Ok((connection, about))
    }

    pub(crate) fn require_current(&self, content: Content) -> Result<About> {
        match content {
            Content::Current(about) => Ok(about),
            Content::Nothing => Err(self.outdated(NOT_BUILT)),
            Content::OlderFormat => Err(self.outdated("has an older format")),
        }
    }

    /// Waits for any other refresh. What is not committed is undone when the connection closes.
    pub(crate) fn open_to_write(&self) -> Attempt<(Connection, Content)> {
        let connection = self.connect()?;
        // First, since even a pragma would change a file that is not ours.
        if let Content::Nothing = self.content(&connection)? {
            make_private(&self.path).map_err(|error| cannot_use(&self.path, error))?;
        }
        connection.execute_batch(
            "PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
             PRAGMA cache_size = -8192; PRAGMA threads = 2; PRAGMA secure_delete = ON",
        )?;
        if let Err(error) = connection.execute_batch("BEGIN IMMEDIATE") {
            if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) {
                return Err(error.into());
            }
            let waiting = format!("waiting for another refresh of {}", self.path.display());
            self.root.notify(Notice::Doubt(waiting));
            connection.busy_timeout(LONGEST_WAIT)?;
            connection.execute_batch("BEGIN IMMEDIATE")?;
        }
        let content = self.content(&connection)?;
        Ok((connection, content))
    }

    /// Makes an empty file that only its owner may read, unless there is one.
    pub(crate) fn create(&self) -> Result<()> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        match options.open(&self.path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                Err(cannot_use(&self.path, error))
            }
            _ => Ok(()),
        }
    }

    fn connect(&self) -> Attempt<Connection> {
        match self.path.metadata() {
            Ok(found) if found.is_file() => {}
            Ok(_) => return Err(self.no_index().into()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(self.outdated(NOT_BUILT).into());
            }
            Err(error) => return Err(cannot_use(&self.path, error).into()),
        }
        // Even a search opens it for writing if it may, to clear up the log when it is the last to leave.
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(&self.path, flags)?;
        connection.busy_timeout(SILENT_WAIT)?;
        Ok(connection)
    }

    fn content(&self, connection: &Connection) -> Attempt<Content> {
        let (application, format, tables): (i32, i32, i64) = connection.query_row(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
             FROM pragma_application_id, pragma_user_version",
            [],
            |row| row.try_into(),
        )?;
        // SQLite takes a file of one byte for an empty one.
        let is_one_byte = self.path.metadata().is_ok_and(|file| file.len() == 1);
        if application == 0 && tables == 0 && !is_one_byte {
            return Ok(Content::Nothing);
        }
        if application != APPLICATION_ID {
            return Err(self.no_index().into());
        }
        if format > FORMAT {
            return Err(self.not_ours("is an index of a later release").into());
        }
        // Every format has this view.
        let root: String = connection.query_row("SELECT root FROM about", [], |row| row.get(0))?;
        if root != location(&self.root) {
            return Err(self.of_another_root(&root).into());
        }
        if format < FORMAT {
            return Ok(Content::OlderFormat);
        }
        let (refreshed, has_history, definitions): (String, bool, String) = connection.query_row(
            "SELECT refreshed, has_history, definitions FROM ix_about",
            [],
            |row| row.try_into(),
        )?;
        Ok(Content::Current(About {
            refreshed: refreshed.parse()?,
            has_history,
            definitions: serde_json::from_str(&definitions)?,
        }))
    }
}

impl About {
    pub fn store(&self, connection: &Connection, root: &StorageRoot) -> Attempt<()> {
        let definitions = serde_json::to_string(&self.definitions)?;
        connection.execute("DELETE FROM ix_about", [])?;
        connection.execute(
            "INSERT INTO ix_about VALUES (?, ?, ?, ?)",
            params![
                location(root),
                self.refreshed.to_string(),
                self.has_history,
                definitions
            ],
        )?;
        Ok(())
    }
}

/// Replaces whatever the file holds by empty tables.
pub(crate) fn create_tables(connection: &Connection) -> Attempt<()> {
    let mut old = connection.prepare(
        "SELECT format('DROP %s \"%w\"', type, name) FROM sqlite_schema
         WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite%'",
    )?;
    let drops: Vec<String> = old
        .query_map([], |row| row.get(0))?
        .collect::<Result<_, _>>()?;
    for drop in drops {
        connection.execute_batch(&drop)?;
    }
    connection.execute_batch(include_str!("tables.sql"))?;
    connection.pragma_update(None, "application_id", APPLICATION_ID)?;
    Ok(connection.pragma_update(None, "user_version", FORMAT)?)
}

pub(crate) fn create_indexes(connection: &Connection) -> Attempt<()> {
    Ok(connection.execute_batch(include_str!("indexes.sql"))?)
}

pub(crate) fn location(root: &StorageRoot) -> String {
    root.storage().location().unwrap_or_default()
}

/// An absolute path without links. SQLite gives some relative ones, such as `:memory:`, a meaning of their own.
pub(crate) fn resolve(path: &Path) -> Result<PathBuf> {
    let resolved = fs::canonicalize(path).or_else(|error| {
        let absolute = std::path::absolute(path)?;
        match (absolute.parent(), absolute.file_name()) {
            (Some(folder), Some(name)) => Ok(folder.canonicalize()?.join(name)),
            _ => Err(error),
        }
    });
    resolved.map_err(|error| cannot_use(path, error))
}

/// For an empty file that somebody else has made. SQLite's own files beside it get the same mode.
fn make_private(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    path.metadata().map(drop)
}

fn cannot_use(path: &Path, error: io::Error) -> Error {
    StorageError::on_disk("cannot use the index", path, error).into()
}
