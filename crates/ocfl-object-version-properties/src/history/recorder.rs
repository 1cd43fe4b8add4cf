//! Storing events, under the lock of the properties file. Every write is conditional, and no event is deleted.

use ocfl_ext_core::folder::Transaction;
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::{Precondition, Snapshot, StorageError};
use ocfl_ext_core::{Algorithm, Error, Notice, Object, Refusal, Result, StoragePath};

use super::chain::{self, Link};
use super::difference::Difference;
use super::event::{self, SOFTWARE};
use super::recording::Transition;
use super::redaction::read_files;
use super::status::{Replaced, unconfirmed, version_named};
use super::tail::{FileState, Journal, Tail, Unfinished, latest_path};
use super::{
    Content, Event, EventType, HistoryStatus, Origin, Recording, Redaction, Run, RunId, ValueChange,
};
use crate::plan::{FilePlan, file_path};
use crate::{Change, Warning};

/// Named by its content, so that a second try finds the copy that the first has made.
pub(super) fn damaged_name(bytes: &[u8]) -> String {
    format!("damaged-{}", Algorithm::Sha256.digest(bytes))
}

pub(crate) struct Recorder<'a> {
    object: &'a Object,
    tail: Tail,
    file: FileState,
    journal: Journal,
    replaced: Vec<Replaced>,
    run: &'a Run,
    undoes: Option<&'a RunId>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        object: &'a Object,
        status: HistoryStatus,
        run: &'a Run,
        undoes: Option<&'a RunId>,
    ) -> Result<Self> {
        Ok(Self {
            object,
            tail: status.tail.map_err(Error::Damaged)?,
            file: status.file,
            journal: status.journal,
            replaced: status.replaced,
            run,
            undoes,
        })
    }

    /// Completes or withdraws the event of an interrupted write. Returns what there is to report.
    pub fn recover(&mut self, transaction: &mut Transaction<'_>) -> Result<FilePlan> {
        let mut report = FilePlan::default();
        match std::mem::take(&mut self.journal) {
            Journal::Absent => {}
            Journal::Leftover => transaction.end_journal()?,
            Journal::Redaction(rewrite) => {
                rewrite.finish(
                    transaction,
                    &chain::folder(self.object.path()),
                    &file_path(self.object),
                )?;
                report.changes.push(Change::Completed);
            }
        }
        if let Some(link) = self.tail.unconfirmed.take() {
            let name = format!("withdrawn-{}", Algorithm::Sha256.digest(&link.bytes));
            let warning = Warning::UnconfirmedEvent {
                id: self.object.id().clone(),
                finding: unconfirmed(self.object, &link.event),
                kept: self.keep(transaction, &name, &link.bytes)?,
            };
            // At once, since the write may yet be refused and have no outcome.
            self.object
                .root()
                .notify(Notice::Doubt(warning.to_string()));
            report.warnings.push(warning);
        }
        match (self.tail.unfinished.take(), self.tail.last.clone()) {
            (None, _) => return Ok(report),
            (Some(Unfinished::EventNotStored), Some(last)) => self.complete(transaction, last)?,
            _ => self.put_latest(transaction, self.tail.due_in_latest().to_vec())?,
        }
        report.changes.push(Change::Completed);
        Ok(report)
    }

    /// Does all that comes before the file is replaced. Returns the event to complete after that.
    pub fn begin(
        &mut self,
        transaction: &mut Transaction<'_>,
        recording: &Recording,
    ) -> Result<Option<Link>> {
        if let Some(outside) = &recording.outside {
            let link = self.announce(transaction, outside)?;
            self.complete(transaction, link)?;
        }
        match &recording.own {
            Some(own) => self.announce(transaction, own).map(Some),
            None => Ok(None),
        }
    }

    pub fn complete(&mut self, transaction: &mut Transaction<'_>, link: Link) -> Result<()> {
        let path = chain::event_path(self.object, link.event.number)?;
        self.put(transaction, &path, &link.bytes, Precondition::Absent)?;
        self.tail.last = Some(link);
        Ok(())
    }

    /// Rewrites the history without the text, if it still has it.
    pub fn redact(
        &mut self,
        transaction: &mut Transaction<'_>,
        redaction: &Redaction,
    ) -> Result<()> {
        let folder = chain::folder(self.object.path());
        let mut files = read_files(transaction.storage(), &folder)?;
        let Some(last) = self.tail.last.as_ref().map(|last| &last.event) else {
            let message = format!("{folder} has the text, but no event; delete that folder");
            return Err(Error::Refused(Refusal::Missing, message));
        };
        let file = Content {
            digest: last.file_after,
            entries: Map::new(),
        };
        let unchanged = self.next_event(&Transition::new(Origin::Write, file.clone(), file))?;
        let new_event = |previous, redacted| {
            let versions = last.versions.clone();
            Ok(Event {
                previous,
                redacted,
                versions,
                ..unchanged
            }
            .to_json())
        };
        let Some(rewrite) = redaction.rewrite(&files, &folder, new_event)? else {
            return Ok(());
        };
        files.extend(
            rewrite
                .files()
                .map(|(name, bytes)| (name.to_owned(), bytes)),
        );
        let mut entries = Map::new();
        for bytes in (1..).map_while(|number| files.get(&chain::event_name(number))) {
            if Event::parse(bytes)
                .and_then(|event| event.apply_to(&mut entries))
                .is_err()
            {
                return Err(super::redaction::names_collide(&folder));
            }
        }
        rewrite.commit(transaction, &folder, &file_path(self.object))
    }

    /// For a file that arrived after its writer had lost the lock, and another had withdrawn its event.
    pub fn record_late(
        &mut self,
        transaction: &mut Transaction<'_>,
        recording: &Recording,
    ) -> Result<()> {
        let Some(own) = &recording.own else {
            return Ok(());
        };
        let last = self.tail.last.as_ref().map(|last| &last.event);
        let is_due = match last {
            None => true,
            Some(last) if own.origin == Origin::Restore => last.origin != Origin::Restore,
            Some(last) => {
                last.file_after == own.before.digest && last.file_after != own.after.digest
            }
        };
        if is_due && self.file.is(own.after.digest) {
            let link = self.announce(transaction, own)?;
            self.complete(transaction, link)?;
        }
        Ok(())
    }

    fn announce(
        &mut self,
        transaction: &mut Transaction<'_>,
        transition: &Transition,
    ) -> Result<Link> {
        let event = self.next_event(transition)?;
        let bytes = event::to_bytes(&event.to_json(), &chain::folder(self.object.path()))?;
        if let (Some(name), Some(damaged)) = (&event.damaged_file, &transition.damaged) {
            self.keep(transaction, name, damaged)?;
        }
        self.put_latest(transaction, bytes.clone())?;
        Ok(Link { event, bytes })
    }

    fn keep(
        &self,
        transaction: &mut Transaction<'_>,
        name: &str,
        bytes: &[u8],
    ) -> Result<StoragePath> {
        let path = chain::folder(self.object.path()).join(name)?;
        if !transaction.storage().exists(&path)? {
            self.put(transaction, &path, bytes, Precondition::Absent)?;
        }
        Ok(path)
    }

    fn put_latest(&mut self, transaction: &mut Transaction<'_>, bytes: Vec<u8>) -> Result<()> {
        let path = latest_path(self.object);
        let old = transaction.storage().read(&path)?;
        if old.as_ref().map(Snapshot::bytes) != self.tail.latest.as_deref() {
            return Err(StorageError::conflict(&path).into());
        }
        self.put(transaction, &path, &bytes, old.as_ref().into())?;
        self.tail.latest = Some(bytes);
        Ok(())
    }

    /// An event holds values, so it is open to those who may read the properties file.
    fn put(
        &self,
        transaction: &mut Transaction<'_>,
        path: &StoragePath,
        mut bytes: &[u8],
        condition: Precondition<'_>,
    ) -> Result<()> {
        transaction.put_successor(path, &mut bytes, condition, &file_path(self.object))
    }

    fn next_event(&self, transition: &Transition) -> Result<Event> {
        let Transition {
            origin,
            before,
            after,
            fresh,
            damaged,
            may_lack_changes,
        } = transition;
        let Difference {
            removed,
            added,
            changes,
        } = Difference::between(&before.entries, &after.entries, fresh);
        let event_type = if changes.iter().any(ValueChange::deaccessions) {
            EventType::Deaccession
        } else {
            EventType::MetadataModification
        };
        let mut event = Event {
            object: self.object.id().clone(),
            number: self.tail.next_number(),
            previous: self.tail.last_digest(),
            time: event::now()?,
            event_type,
            origin: *origin,
            run: RunId::new(),
            undoes: None,
            agent: None,
            message: None,
            software: SOFTWARE.to_owned(),
            file_before: before.digest,
            file_after: after.digest,
            damaged_file: damaged.as_deref().map(damaged_name),
            versions: self.identities(&after.entries, fresh),
            initial: self.tail.last.is_none().then(|| before.entries.clone()),
            removed,
            added,
            changes,
            may_lack_changes: *may_lack_changes,
            redacted: Map::new(),
        };
        // Whoever finds another's change has not made it, and undoing their run must leave it.
        if *origin != Origin::Outside {
            event.run = self.run.id().clone();
            event.undoes = self.undoes.cloned();
            event.agent = Some(self.run.agent().to_owned());
            event.message = self.run.message().map(str::to_owned);
        }
        Ok(event)
    }

    /// An entry stays with the version that it was made for, also after that one is rolled back.
    fn identities(&self, entries: &Map, fresh: &Map) -> Map {
        let mut identities = Map::new();
        for key in entries.keys() {
            let recorded = self
                .tail
                .last
                .as_ref()
                .and_then(|last| last.event.versions.get(key));
            let present = match version_named(key, self.object.inventory()) {
                Some((_, created)) => created.into(),
                None => Value::Null,
            };
            let identity = match recorded {
                _ if fresh.contains_key(key) => present,
                Some(recorded) => recorded.clone(),
                None if self.replaced.iter().any(|replaced| replaced.key == key) => Value::Null,
                None => present,
            };
            identities.insert(key, identity);
        }
        identities
    }
}
