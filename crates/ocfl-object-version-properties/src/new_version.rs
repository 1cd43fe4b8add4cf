//! The properties of a version that a client is about to commit. No I/O.

use ocfl_ext_core::json::{self, KeyPath, Map, Value};
use ocfl_ext_core::{
    Algorithm, Check, Error, Finding, Refusal, Result, Sidecar, StoragePath, VersionName,
};

use crate::entries::placed;
use crate::{EXTENSION, FILE};

/// What a new version gets: the properties of the version before it, with some set and some left out.
#[derive(Clone, Debug, Default)]
pub struct NewVersion {
    starts_empty: bool,
    /// In order. `None` removes the property.
    changes: Vec<(KeyPath, Option<Value>)>,
}

/// The content of a properties file and of its sidecar.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SealedProperties {
    /// The file.
    pub bytes: Vec<u8>,
    /// The text of its sidecar.
    pub sidecar: String,
    /// The algorithm of the sidecar, which is the `digestAlgorithm` of the object.
    pub algorithm: Algorithm,
}

impl SealedProperties {
    /// The two files of an object as they are stored.
    pub fn new(bytes: Vec<u8>, sidecar: String, algorithm: Algorithm) -> Self {
        Self {
            bytes,
            sidecar,
            algorithm,
        }
    }

    /// Where the file goes, below the folder of the object.
    pub fn path(&self) -> String {
        file_in_object().to_string()
    }

    /// Where the sidecar goes.
    pub fn sidecar_path(&self) -> String {
        format!("{}.{}", self.path(), self.algorithm)
    }

    fn entries(&self) -> Result<Map> {
        let sidecar = Sidecar::parse(self.sidecar.as_bytes(), self.algorithm, FILE)?;
        if !sidecar.matches(&self.bytes) {
            return Err(invalid(format!(
                "{FILE} does not match its sidecar; repair the object first"
            )));
        }
        match json::parse(&self.bytes).value {
            Some(Value::Object(entries)) => Ok(entries),
            _ => Err(invalid(format!(
                "{FILE} holds no JSON object; repair the object first"
            ))),
        }
    }
}

impl NewVersion {
    /// A version with the properties of the one before.
    pub fn new() -> Self {
        Self::default()
    }

    /// A version with no properties but those that are set here.
    pub fn without_inheriting() -> Self {
        Self {
            starts_empty: true,
            changes: Vec::new(),
        }
    }

    /// Sets a property, and adds the objects that lead to a nested one.
    #[must_use]
    pub fn set(mut self, name: KeyPath, value: impl Into<Value>) -> Self {
        self.changes.push((name, Some(value.into())));
        self
    }

    /// Leaves a property out.
    #[must_use]
    pub fn unset(mut self, name: KeyPath) -> Self {
        self.changes.push((name, None));
        self
    }

    /// Sets each top-level property in `changes`, and leaves out those that are `null` there.
    #[must_use]
    pub fn merge(mut self, changes: Map) -> Self {
        for (name, value) in changes {
            let value = Some(value).filter(|value| !value.is_null());
            self.changes.push((KeyPath::new(name), value));
        }
        self
    }

    /// The properties that it sets or leaves out.
    pub fn names(&self) -> impl Iterator<Item = &KeyPath> {
        self.changes.iter().map(|(name, _)| name)
    }

    /// The properties of the version, if the one before it has `previous`. The first has none before it.
    ///
    /// # Errors
    /// [`Error::Rejected`] with each error that `check` finds in them, also in an inherited value.
    /// [`Error::Refused`] if a nested name leads through a value that is no object.
    pub fn properties(&self, previous: Option<&Map>, check: Option<&dyn Check>) -> Result<Map> {
        let mut properties = match previous {
            Some(previous) if !self.starts_empty => previous.clone(),
            _ => Map::new(),
        };
        for name in check.map(Check::not_inherited).unwrap_or_default() {
            properties.remove_path(name);
        }
        for (name, value) in &self.changes {
            match value {
                Some(value) => properties.insert_path(name, value.clone())?,
                None => properties.remove_path(name),
            };
        }
        let mut errors = check
            .map(|check| check.check(&properties))
            .unwrap_or_default();
        if let (Some(check), Some(previous)) = (check, previous) {
            errors.extend(check.check_successor(previous, &properties));
        }
        errors.retain(Finding::is_error);
        if !errors.is_empty() {
            return Err(Error::Rejected(errors));
        }
        Ok(properties)
    }

    /// The files of an object once it has `version`, for a client that stages the object itself and
    /// stores them with its commit. `old` has those before; a new object has none. No event is
    /// recorded, so a root with a history counts this as a change that was made outside.
    ///
    /// # Errors
    /// Those of [`properties`](Self::properties). [`Error::Refused`] if `old` does not match its
    /// sidecar, or has not exactly one entry for each earlier version.
    ///
    /// ```
    /// use ocfl_object_version_properties::{Algorithm, NewVersion};
    ///
    /// let first = NewVersion::new().set("shelf".parse()?, "B12");
    /// let v1 = first.stage(None, "v1".parse()?, Algorithm::Sha512, None)?;
    /// let v2 = NewVersion::new().stage(Some(&v1), "v2".parse()?, Algorithm::Sha512, None)?;
    /// assert_eq!(str::from_utf8(&v2.bytes)?.matches("B12").count(), 2);
    /// assert!(v2.sidecar_path().ends_with("object_version_properties.json.sha512"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stage(
        &self,
        old: Option<&SealedProperties>,
        version: VersionName,
        algorithm: Algorithm,
        check: Option<&dyn Check>,
    ) -> Result<SealedProperties> {
        let mut entries = old
            .map(SealedProperties::entries)
            .transpose()?
            .unwrap_or_default();
        let previous = entry_before(version, &entries)?;
        let properties = match self.properties(previous, check) {
            Err(Error::Rejected(errors)) => {
                let path = file_in_object();
                let errors = errors
                    .into_iter()
                    .map(|error| placed(error, version, &path));
                return Err(Error::Rejected(errors.collect()));
            }
            result => result?,
        };
        entries.insert(version.to_string(), properties);
        let bytes = entries.to_stored_bytes()?;
        let sidecar = Sidecar::of(&bytes, algorithm).to_text(FILE);
        Ok(SealedProperties::new(bytes, sidecar, algorithm))
    }
}

fn entry_before(version: VersionName, entries: &Map) -> Result<Option<&Map>> {
    let mut earlier = Vec::new();
    for (key, entry) in entries.iter() {
        let number = key.parse().map_or(0, VersionName::number);
        earlier.push((number, entry.as_object()));
    }
    earlier.sort_by_key(|(number, _)| *number);
    let numbers = earlier.iter().map(|(number, entry)| entry.map(|_| *number));
    if !numbers.eq((1..version.number()).map(Some)) {
        return Err(invalid(format!(
            "{FILE} must have an entry for each version before {version}, and no other; sync the object first"
        )));
    }
    Ok(earlier.pop().and_then(|(_, entry)| entry))
}

fn file_in_object() -> StoragePath {
    StoragePath::root()
        .child("extensions")
        .child(EXTENSION)
        .child(FILE)
}

fn invalid(message: String) -> Error {
    Error::Refused(Refusal::InvalidRequest, message)
}
