//! Reads the layout that a storage root declares.

use super::Layout;
use crate::json::{self, Map, Value};
use crate::ocfl::{EXTENSION_CONFIG, EXTENSIONS, LAYOUT};
use crate::storage::Storage;
use crate::{Error, Result, StoragePath};

/// `None` if there is none, or a broken or an unknown one.
pub(crate) fn read(storage: &dyn Storage) -> Result<Option<Layout>> {
    let Some(declaration) = read_object(storage, &StoragePath::root().child(LAYOUT))? else {
        return Ok(None);
    };
    let Some(name) = declaration["extension"].as_str() else {
        return Ok(None);
    };
    let Ok(folder) = StoragePath::root().child(EXTENSIONS).join(name) else {
        return Ok(None);
    };
    let config = read_object(storage, &folder.child(EXTENSION_CONFIG))?;
    Ok(config.and_then(|config| Layout::new(name, &config).ok()))
}

/// A missing file is an empty object, and a broken one is `None`.
fn read_object(storage: &dyn Storage, path: &StoragePath) -> Result<Option<Map>> {
    match storage.read(path) {
        Ok(None) => Ok(Some(Map::new())),
        Ok(Some(file)) => match json::parse(file.bytes()).value {
            Some(Value::Object(map)) => Ok(Some(map)),
            _ => Ok(None),
        },
        // A link or a folder in its place is a fault of the root, and no failure to look.
        Err(error) => Error::from(error).into_findings().map(|_| None),
    }
}
