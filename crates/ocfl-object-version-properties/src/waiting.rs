//! Checked properties that wait in the storage root until a client has committed their version.
//!
//! They cannot wait in the object, since clients refuse to create an object in a folder that exists.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::folder::Lock;
use ocfl_ext_core::json::{self, KeyPath, Map, Value};
use ocfl_ext_core::storage::{Precondition, Snapshot};
use ocfl_ext_core::{
    Algorithm, Error, Finding, Inventory, Object, ObjectId, Refusal, Result, StoragePath,
    StorageRoot, VersionName, WriteMode,
};
use serde::{Deserialize, Serialize};

use crate::history::Run;
use crate::update::{Op, Record};
use crate::{EXTENSION, Update, codes};

const SUFFIX: &str = ".waiting.json";

/// A root may have no document on the extension, or one from before there were such files.
const ABOUT: &str = "The properties for the version that is being committed to this object, after the version named in \"after\"";

/// The properties for the next version of one object. While they wait, no write gives that version
/// the properties of the one before.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waiting {
    /// The object, which need not exist yet.
    pub id: ObjectId,
    /// Its head before the commit; `None` for a new object.
    pub after: Option<VersionName>,
    /// Since when they wait.
    pub since: IsoDate,
    /// Who is responsible.
    pub agent: String,
    /// Why.
    pub message: Option<String>,
    /// All the properties of the new version.
    pub properties: Map,
    /// Those that the version `after` had then.
    pub previous: Map,
}

/// What [`Waiting::all`] finds in a storage root.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct AllWaiting {
    /// One for each object.
    pub waiting: Vec<Waiting>,
    /// The files that cannot be read, and the leftovers of an interrupted write.
    pub findings: Vec<Finding>,
}

impl AllWaiting {
    /// What waits for this object.
    pub fn of(&self, id: &ObjectId) -> Option<&Waiting> {
        self.waiting.iter().find(|waiting| waiting.id == *id)
    }
}

impl Waiting {
    /// Properties that `run` has checked. Nothing is stored yet.
    pub fn new(
        id: ObjectId,
        after: Option<VersionName>,
        previous: Map,
        properties: Map,
        run: &Run,
    ) -> Self {
        Self {
            id,
            after,
            since: IsoDate::now(),
            agent: run.agent().to_owned(),
            message: run.message().map(str::to_owned),
            properties,
            previous,
        }
    }

    /// What waits for the object `id`.
    ///
    /// # Errors
    /// [`Error::Damaged`] if its file cannot be understood, and [`Error::Storage`].
    pub fn of(root: &StorageRoot, id: &ObjectId) -> Result<Option<Self>> {
        if root.is_lone_object() {
            return Ok(None);
        }
        let path = path_of(id);
        match root.storage().read(&path)? {
            Some(file) => match parse(&file, &path) {
                Ok(waiting) => Ok(Some(waiting)),
                Err(finding) => Err(Error::Damaged(vec![finding.in_object(id)])),
            },
            None => Ok(None),
        }
    }

    /// All that waits in `root`.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn all(root: &StorageRoot) -> Result<AllWaiting> {
        let folder = root.extension(EXTENSION)?;
        let mut all = AllWaiting::default();
        all.findings.extend(folder.review(|_| true));
        for name in folder.names().filter(|name| name.ends_with(SUFFIX)) {
            if let Some(file) = folder.read(name)? {
                match parse(&file, &folder.path().join(name)?) {
                    Ok(waiting) => all.waiting.push(waiting),
                    Err(finding) => all.findings.push(finding),
                }
            }
        }
        Ok(all)
    }

    /// Refuses if properties wait for the object `id`.
    ///
    /// # Errors
    /// [`Refusal::Waiting`], and those of [`of`](Self::of).
    pub fn require_none(root: &StorageRoot, id: &ObjectId) -> Result<()> {
        match Self::of(root, id)? {
            Some(other) => Err(other.refusal()),
            None => Ok(()),
        }
    }

    /// Stores them in `root`.
    ///
    /// # Errors
    /// [`Refusal::Waiting`] if others wait for the object, and [`Error::Storage`].
    pub fn store(&self, root: &StorageRoot, mode: WriteMode) -> Result<()> {
        let mut content = Map::from_iter([("about", ABOUT.into())]);
        content.extend(Map::from_serialize(self)?);
        let bytes = content.to_stored_bytes()?;
        let is_missing = |_: Lock<'_, '_>| match Self::of(root, &self.id)? {
            Some(other) if other != *self => Err(other.refusal()),
            stored => Ok(stored.is_none()),
        };
        root.change(EXTENSION, mode)?
            .run(is_missing, |transaction, is_missing| {
                if is_missing {
                    transaction.put(&path_of(&self.id), &mut &bytes[..], Precondition::Absent)?;
                }
                Ok(is_missing)
            })?;
        Ok(())
    }

    /// Removes them from `root`, unless others have taken their place.
    ///
    /// # Errors
    /// Those of [`of`](Self::of).
    pub fn remove(&self, root: &StorageRoot, mode: WriteMode) -> Result<()> {
        let is_ours = || Ok(Self::of(root, &self.id)?.as_ref() == Some(self));
        delete(root, &self.id, mode, is_ours).map(drop)
    }

    /// Removes whatever waits for the object `id`, even a damaged file. Returns whether there was any.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn remove_any(root: &StorageRoot, id: &ObjectId, mode: WriteMode) -> Result<bool> {
        delete(root, id, mode, || {
            Ok(root.storage().exists(&path_of(id))?)
        })
    }

    /// The versions in `inventory` that were committed since, and so may be the one they are for.
    pub fn new_versions<'a>(&self, inventory: &'a Inventory) -> &'a [VersionName] {
        let versions = inventory.versions();
        &versions[versions.partition_point(|version| !self.may_be_for(*version))..]
    }

    /// An object without a properties file has no properties, unless these wait for one of `versions`.
    ///
    /// # Errors
    /// [`Error::Damaged`] if they do, and [`Error::Storage`].
    pub fn require_recorded(&self, object: &Object, versions: &[VersionName]) -> Result<()> {
        let mut new = self.new_versions(object.inventory()).iter();
        match new.find(|version| versions.contains(version)) {
            Some(version) if !object.extension(EXTENSION)?.is_in_use() => {
                Err(Error::Damaged(vec![self.finding_for(*version)]))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn may_be_for(&self, version: VersionName) -> bool {
        version.number() > self.after.map_or(0, VersionName::number)
    }

    /// The update that gives them to `version`. It leaves other new versions without an entry.
    pub fn update_for(&self, version: VersionName) -> Update {
        let record = Record {
            waiting: self.clone(),
            version,
            names: self.properties.keys().map(KeyPath::new).collect(),
        };
        Update::without_inheriting().with(Op::Record(record.into()))
    }

    /// The warning that they wait.
    pub fn finding(&self) -> Finding {
        let finding = Finding::new(&codes::WAITING, self.describe());
        finding.in_object(&self.id).in_file(&path_of(&self.id))
    }

    /// The error for a new `version` that has no entry while they wait.
    pub fn finding_for(&self, version: VersionName) -> Finding {
        let message = format!("{version} has no properties yet: {}", self.describe());
        let finding = Finding::new(&codes::NOT_RECORDED, message).in_version(version);
        finding.in_object(&self.id).in_file(&path_of(&self.id))
    }

    fn describe(&self) -> String {
        let Self {
            since,
            agent,
            properties,
            ..
        } = self;
        let properties = properties.to_string();
        format!(
            "a commit by {agent} has had the properties {properties:.300} waiting since {since}"
        )
    }

    fn refusal(&self) -> Error {
        let message = format!(
            "object \"{}\" is being committed to, or that was interrupted: {}",
            self.id,
            self.describe()
        );
        Error::Refused(Refusal::Waiting, message)
    }
}

fn path_of(id: &ObjectId) -> StoragePath {
    let digest = Algorithm::Sha256.digest(id.as_str().as_bytes());
    let path = format!("extensions/{EXTENSION}/{digest}{SUFFIX}");
    path.parse().unwrap_or_default()
}

fn parse(file: &Snapshot, path: &StoragePath) -> Result<Waiting, Finding> {
    if let Some(Value::Object(content)) = json::parse(file.bytes()).value
        && let Ok(mut waiting) = content.deserialize_into::<Waiting>()
        && path_of(&waiting.id) == *path
    {
        // Through serde, a number would lose its spelling.
        waiting.properties = content["properties"]
            .as_object()
            .cloned()
            .unwrap_or_default();
        waiting.previous = content["previous"].as_object().cloned().unwrap_or_default();
        return Ok(waiting);
    }
    let message = "this file of waiting properties cannot be read";
    Err(Finding::new(&codes::WAITING_UNREADABLE, message).in_file(path))
}

fn delete(
    root: &StorageRoot,
    id: &ObjectId,
    mode: WriteMode,
    is_wanted: impl Fn() -> Result<bool>,
) -> Result<bool> {
    root.change(EXTENSION, mode)?.run(
        |_| is_wanted(),
        |transaction, is_wanted| {
            if is_wanted {
                transaction.delete(&path_of(id))?;
            }
            Ok(is_wanted)
        },
    )
}
