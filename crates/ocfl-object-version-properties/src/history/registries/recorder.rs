//! Storing the events of the registries.
//!
//! A writer holds the history's lock while it changes a registry, and first stores a journal that says
//! who it is. Afterwards it records how the registries differ from the events. If it is killed, the next
//! writer does that in its name.

use ocfl_ext_core::folder::{Lock, Transaction};
use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Precondition;
use ocfl_ext_core::{Error, Notice, Refusal, Result, StoragePath, StorageRoot, WriteMode};

use super::{FOLDER, RegistryEvent, RegistryHistory};
use crate::history::chain::{LATEST, event_name};
use crate::history::event::{now, to_bytes};
use crate::history::redaction::{names_collide, read_files};
use crate::history::rewrite::Rewrite;
use crate::history::{History, Origin, Redaction, Run};

/// Reads what the registries hold.
type Reader<'a> = &'a dyn Fn() -> Result<Map>;

impl RegistryHistory {
    /// Calls `write` once, and records what it changes in the registries as part of `run`. `read` says
    /// what they hold, and `values` what stored values must undergo. The root must keep a history.
    ///
    /// # Errors
    /// Those of `read` and `write`. [`Error::Damaged`] if the chain is broken, and `write` is then not called.
    pub fn record<T>(
        root: &StorageRoot,
        run: &Run,
        values: Option<Map>,
        read: &dyn Fn() -> Result<Map>,
        mut write: impl FnMut() -> Result<T>,
    ) -> Result<T> {
        History::require_on(root)?;
        History::init(root, WriteMode::Write)?;
        let own = RegistryEvent {
            values,
            ..RegistryEvent::of_run(run, now()?)
        };
        let mut written = None;
        root.transact(FOLDER, |transaction| {
            if written.is_none() {
                let history = Self::settled(root, transaction, read)?;
                transaction.begin_journal(&to_bytes(&own.to_json()?, &history.folder)?)?;
                transaction.require_lock()?;
                written = Some(write());
            }
            Self::settle(root, transaction, read, Some(&own))
        })?;
        written.unwrap_or(Err(Error::Interrupted))
    }

    /// Completes an interrupted write, and records what others have changed, with a [`Notice::Doubt`].
    /// If there is no event yet, it records what is there. Returns whether a write was interrupted.
    ///
    /// # Errors
    /// Those of `read`, [`Error::Damaged`] if the chain is broken, and [`Error::Storage`].
    pub fn catch_up(
        root: &StorageRoot,
        read: &dyn Fn() -> Result<Map>,
        mode: WriteMode,
    ) -> Result<bool> {
        let history = Self::open(root)?;
        let is_unfinished = !history.findings.is_empty();
        if mode == WriteMode::Write && (is_unfinished || !history.changes_to(&read()?).is_empty()) {
            History::init(root, mode)?;
            root.transact(FOLDER, |transaction| {
                Self::settle(root, transaction, read, None)
            })?;
        }
        Ok(is_unfinished)
    }

    /// Erases a text as [`Run::redact`] does for an object. Returns the files that had it.
    ///
    /// # Errors
    /// [`Refusal::Conflict`] if a registry has the text now, and those of [`catch_up`](Self::catch_up).
    pub fn redact(
        root: &StorageRoot,
        run: &Run,
        redaction: &Redaction,
        read: &dyn Fn() -> Result<Map>,
        mode: WriteMode,
    ) -> Result<Vec<StoragePath>> {
        for (registry, definitions) in read()?.iter() {
            if redaction.is_in(definitions) {
                let message =
                    format!("{registry} has the text now; change that, and then redact again");
                return Err(Error::Refused(Refusal::Conflict, message));
            }
        }
        let folder = root.extension(FOLDER)?.path().clone();
        let places = redaction.places(&read_files(root.storage(), &folder)?);
        let has_work = |_: Lock<'_, '_>| {
            if !places.is_empty() {
                Self::open(root)?;
            }
            Ok(!places.is_empty() || root.extension(FOLDER)?.is_unfinished())
        };
        root.change(FOLDER, mode)?.run(has_work, |transaction, _| {
            let history = Self::settled(root, transaction, read)?;
            let new_event = |previous, redacted| {
                let event = RegistryEvent {
                    number: history.events.len() as u64 + 1,
                    previous,
                    redacted,
                    ..RegistryEvent::of_run(run, now()?)
                };
                Ok(event.to_json()?)
            };
            if let Some(rewrite) = redaction.rewrite(&history.files, &folder, new_event)? {
                if !history.survives(&rewrite) {
                    return Err(names_collide(&folder));
                }
                rewrite.commit(transaction, &folder, &folder.child(LATEST))?;
            }
            Ok(true)
        })?;
        Ok(places
            .iter()
            .map(|name| folder.join(name))
            .collect::<Result<_, _>>()?)
    }

    fn settled(
        root: &StorageRoot,
        transaction: &mut Transaction<'_>,
        read: Reader<'_>,
    ) -> Result<Self> {
        Self::settle(root, transaction, read, None)?;
        Self::in_folder(root.storage(), &transaction.folder()?)?.whole()
    }

    /// Records how the registries differ from the events, as `own` or else as whoever the journal names.
    fn settle(
        root: &StorageRoot,
        transaction: &mut Transaction<'_>,
        read: Reader<'_>,
        own: Option<&RegistryEvent>,
    ) -> Result<()> {
        let folder = transaction.folder()?;
        let mut history = Self::in_folder(root.storage(), &folder)?.whole()?;
        let mut journal = folder.journal()?;
        if let Some(file) = &journal
            && let Some(rewrite) = Rewrite::pending(file, root.storage(), folder.path())?
        {
            rewrite.finish(transaction, folder.path(), &folder.path().child(LATEST))?;
            journal = None;
        }
        let changes = history.changes_to(&read()?);
        if !changes.is_empty() {
            let interrupted = journal
                .as_ref()
                .and_then(|file| RegistryEvent::parse(file.bytes()).ok());
            let event = match (own, interrupted) {
                (Some(own), _) => own.clone(),
                (None, Some(theirs)) => RegistryEvent {
                    was_interrupted: true,
                    ..theirs
                },
                (None, None) if history.events.is_empty() => {
                    RegistryEvent::new(Origin::Baseline, now()?)
                }
                (None, None) => {
                    let doubt = "a registry was changed without an event, which is recorded as made outside";
                    root.notify(Notice::Doubt(doubt.to_owned()));
                    RegistryEvent::new(Origin::Outside, now()?)
                }
            };
            history.append(transaction, RegistryEvent { changes, ..event })?;
        }
        if let Some(mut bytes) = history.due_in_latest() {
            let path = history.folder.child(LATEST);
            let old = transaction.storage().read(&path)?;
            transaction.put(&path, &mut bytes, old.as_ref().into())?;
        }
        if journal.is_some() {
            transaction.end_journal()?;
        }
        Ok(())
    }

    fn append(
        &mut self,
        transaction: &mut Transaction<'_>,
        mut event: RegistryEvent,
    ) -> Result<()> {
        event.number = self.events.len() as u64 + 1;
        event.previous = self.last_digest;
        let (name, bytes) = (
            event_name(event.number),
            to_bytes(&event.to_json()?, &self.folder)?,
        );
        transaction.put(
            &self.folder.join(&name)?,
            &mut &bytes[..],
            Precondition::Absent,
        )?;
        self.files.insert(name, bytes);
        self.events.push(event);
        Ok(())
    }

    /// The newest event, if `latest.json` is no copy of it yet.
    pub(super) fn due_in_latest(&self) -> Option<&[u8]> {
        let newest = self.files.get(&event_name(self.events.last()?.number))?;
        (self.files.get(LATEST) != Some(newest)).then_some(newest)
    }
}
