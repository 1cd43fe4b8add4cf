//! Checking the properties of a version before a client commits it, and recording them after.

use std::ops::ControlFlow;

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{
    Error, Notice, Object, ObjectId, Refusal, Result, Scan, Scanned, StorageRoot, VersionName,
    WriteMode,
};

use super::Changed;
use super::job::Job;
use crate::property_registry::Unfinished;
use crate::read::audit::DEACCESSIONED;
use crate::version_properties::{Change, NewVersion, VersionProperties, Waiting, codes};
use crate::{Outcome, Update, Writer, is_deaccessioned};

/// Checked properties that wait in the root for a client's commit, from [`Writer::prepare`].
///
/// If it is dropped, they go on waiting, and [`Writer::resume`] finds them again.
#[derive(Clone, Debug)]
#[must_use = "finish it once the client has committed, or else abandon it"]
pub struct Prepared {
    writer: Writer<'static>,
    waiting: Waiting,
}

/// What [`Prepared::finish`] recorded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Committed {
    /// The new version.
    pub version: VersionName,
    /// The write to its object.
    pub outcome: Outcome,
}

impl Writer<'_> {
    /// Checks the properties of the next version of the object `id`, which need not exist yet, and
    /// stores them in the root. Then let your OCFL client commit, and [finish](Prepared::finish).
    ///
    /// # Errors
    /// [`Error::Rejected`] if they have any error, [`Refusal::Waiting`] if others wait for the
    /// object, and [`Error::Damaged`] if it could not be written to. Nothing is stored then.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let changes = NewVersion::new().set("shelf".parse()?, "B12");
    /// let prepared = archive.writer(WriteMode::Write).prepare(&"maps".into(), &changes)?;
    /// // Here the client commits v3.
    /// # ocfl_ext_core::testing::SampleObject::new("maps", 3).write(archive.root().storage(), "maps");
    /// assert_eq!(prepared.finish()?.version.number(), 3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn prepare(&self, id: &ObjectId, changes: &NewVersion) -> Result<Prepared> {
        let root = self.root();
        Waiting::require_none(root, id)?;
        let mut job = Job::new(self)?;
        job.mode = WriteMode::DryRun;
        let object = find(root, id)?;
        let mut previous = None;
        if let Some(object) = &object {
            previous = Some(head_after_sync(&job, object)?);
        }
        let properties = match changes.properties(previous.as_ref(), Some(&*job.rules)) {
            Err(Error::Rejected(errors)) => {
                let errors = errors.into_iter().map(|error| error.in_object(id));
                return Err(Error::Rejected(errors.collect()));
            }
            result => result?,
        };
        job.depends_on(changes.names());
        job.finish()?;
        let is_named = changes.names().any(|name| name.keys()[0] == DEACCESSIONED);
        if is_deaccessioned(&properties) && !is_named {
            self.archive.warn(format!(
                "the next version of \"{id}\" inherits deaccessioned. If it is not deaccessioned, leave that out"
            ));
        }

        let use_before = self.extension_use()?.including(id);
        self.require_consent(use_before)?;
        let after = object.map(|object| object.inventory().head());
        let previous = previous.unwrap_or_default();
        let waiting = Waiting::new(id.clone(), after, previous, properties, &self.run);
        waiting.store(root, self.mode)?;
        // The client changes the object, even if nothing is recorded in the end.
        self.note_unindexed(Changed::Id(id));
        self.note_write_after(use_before);
        Ok(Prepared {
            writer: self.to_static(),
            waiting,
        })
    }

    /// Takes up the properties that wait for the object `id`, in another process or after a kill.
    /// Without a message of its own, the writer records the one that they were prepared with.
    ///
    /// # Errors
    /// [`Refusal::Missing`] if none wait, and [`Error::Damaged`] if they cannot be read.
    pub fn resume(&self, id: &ObjectId) -> Result<Prepared> {
        let waiting = Waiting::of(self.root(), id)?.ok_or_else(|| none_waiting(id))?;
        let mut writer = self.to_static();
        if let (None, Some(message)) = (self.run.message(), &waiting.message) {
            writer.run = writer.run.with_message(message);
        }
        Ok(Prepared { writer, waiting })
    }

    /// Drops whatever waits for the object `id`, even if it cannot be read. A version that was
    /// committed meanwhile then inherits at the next write.
    ///
    /// # Errors
    /// [`Refusal::Missing`] if nothing waits.
    pub fn abandon(&self, id: &ObjectId) -> Result<()> {
        if Waiting::remove_any(self.root(), id, self.mode)? {
            self.note_unindexed(Changed::Id(id));
            Ok(())
        } else {
            Err(none_waiting(id))
        }
    }
}

impl Prepared {
    /// All the properties that the new version gets.
    pub fn properties(&self) -> &Map {
        &self.waiting.properties
    }

    /// The versions that the object has gained since. After a client has failed, abandon the
    /// commit only if there is none.
    ///
    /// # Errors
    /// Those of [`StorageRoot::object`], but for an object that is not there.
    pub fn new_versions(&self) -> Result<Vec<VersionName>> {
        Ok(match find(self.writer.root(), &self.waiting.id)? {
            Some(object) => self.waiting.new_versions(object.inventory()).to_vec(),
            None => Vec::new(),
        })
    }

    /// Records the properties for the one version that the object has gained.
    ///
    /// # Errors
    /// [`Refusal::Missing`] if it has gained none, [`Refusal::Waiting`] if it has gained several,
    /// and those of [`finish_as`](Self::finish_as). The properties then go on waiting.
    pub fn finish(&self) -> Result<Committed> {
        let (id, object) = (&self.waiting.id, self.committed_object()?);
        match self.waiting.new_versions(object.inventory()) {
            [] => Err(no_new_version(id)),
            [version] => self.record(&object, *version),
            [first, .., last] => {
                let message = format!(
                    "object \"{id}\" has gained the versions {first} to {last}; say which of them the waiting properties are for"
                );
                Err(Error::Refused(Refusal::Waiting, message))
            }
        }
    }

    /// Records the properties for `version`. Other new versions stay without an entry until the next write.
    ///
    /// # Errors
    /// Those of [`Writer::update`], and [`Error::Refused`] if the version is not new or has other properties.
    pub fn finish_as(&self, version: VersionName) -> Result<Committed> {
        let object = self.committed_object()?;
        let version = object.inventory().select(version.into())?[0];
        self.record(&object, version)
    }

    /// Drops the properties, for a commit that has added no version.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn abandon(self) -> Result<()> {
        self.waiting.remove(self.writer.root(), self.writer.mode)
    }

    fn committed_object(&self) -> Result<Object> {
        let (root, id) = (self.writer.root(), &self.waiting.id);
        match find(root, id)? {
            Some(object) => Ok(object),
            // The client may have put a new object elsewhere than the layout says.
            None => {
                find(&root.clone().with_scan_for_misses(), id)?.ok_or_else(|| no_new_version(id))
            }
        }
    }

    fn record(&self, object: &Object, version: VersionName) -> Result<Committed> {
        let Self { writer, waiting } = self;
        // If ours were abandoned and others have come, the version may be theirs.
        if Waiting::of(writer.root(), &waiting.id)?.is_some_and(|stored| stored != *waiting) {
            Waiting::require_none(writer.root(), &waiting.id)?;
        }
        let outcome = writer.update_object(object, &waiting.update_for(version))?;
        waiting.remove(writer.root(), writer.mode)?;
        writer.note_unindexed(Changed::Object(object));
        Ok(Committed { version, outcome })
    }
}

/// The properties that the head has, or is due to inherit. It refuses what would stop the write later.
fn head_after_sync(job: &Job<'_>, object: &Object) -> Result<Map> {
    let mut outcome = job.write(object, &Update::new())?;
    // The new version would get the entry that a rollback has left.
    outcome
        .findings
        .retain(|finding| *finding.code() == codes::UNKNOWN_VERSION);
    if !outcome.findings.is_empty() {
        return Err(Error::Damaged(outcome.findings));
    }
    let head = object.inventory().head();
    for change in outcome.changes {
        if let Change::Added {
            version,
            properties,
            ..
        } = change
            && version == head
        {
            return Ok(properties);
        }
    }
    let Some(stored) = VersionProperties::open(object)? else {
        return Ok(Map::new());
    };
    let mut properties = stored.get(head)?.clone();
    if let Some(Unfinished::Rename { from, to }) = job.rules.unfinished() {
        properties.rename_path(from, to.split_last().1);
    }
    Ok(properties)
}

/// An object that is not there is a new one, and no reason for a notice.
fn find(root: &StorageRoot, id: &ObjectId) -> Result<Option<Object>> {
    let mut found = Ok(None);
    let scan = Scan::new().ids([id.clone()]);
    root.scan_with_notices(
        &scan,
        |object| Ok(object.clone()),
        |item| {
            match item {
                Scanned::Result(Err(Error::ObjectNotFound(_)))
                | Scanned::Notice(Notice::NotFound(_)) => {}
                Scanned::Result(result) => found = result.map(Some),
                Scanned::Notice(notice) => root.notify(notice),
            }
            ControlFlow::Continue(())
        },
    )?;
    found
}

fn none_waiting(id: &ObjectId) -> Error {
    Error::Refused(
        Refusal::Missing,
        format!("no properties are waiting for object \"{id}\""),
    )
}

fn no_new_version(id: &ObjectId) -> Error {
    let message = format!(
        "object \"{id}\" has no new version; let the client commit it, or abandon the commit"
    );
    Error::Refused(Refusal::Missing, message)
}
