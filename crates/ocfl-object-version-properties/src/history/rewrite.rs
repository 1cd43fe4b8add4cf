//! Replacing several files of a history as one change, which only a redaction does.
//!
//! The journal has the new content of every file, and storing it is the commit. From then on readers
//! take the files from the journal, and any writer can finish the work. It never holds the old content.

use ocfl_ext_core::folder::Transaction;
use ocfl_ext_core::json::{self, Map};
use ocfl_ext_core::storage::{Snapshot, Storage, StorageError};
use ocfl_ext_core::{Digest, Error, Refusal, Result, StoragePath};
use serde::{Deserialize, Serialize};

use super::event::digest;

/// The files in the order in which they are stored. The last two are `latest.json` and the new event.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Rewrite {
    files: Vec<NewFile>,
}

#[derive(Clone, Serialize, Deserialize)]
struct NewFile {
    name: String,
    /// The digest of the file that it replaces, if there is one.
    before: Option<Digest>,
    /// Each character stands for one byte, since a damaged file need not be UTF-8.
    content: String,
}

impl NewFile {
    fn bytes(&self) -> Vec<u8> {
        self.content
            .chars()
            .map(|character| character as u8)
            .collect()
    }

    fn replaces(&self, stored: Option<&Snapshot>) -> bool {
        stored.map(|file| digest(file.bytes())) == self.before
    }

    fn is(&self, stored: Option<&Snapshot>) -> bool {
        stored.is_some_and(|file| file.bytes() == self.bytes())
    }
}

impl Rewrite {
    pub(super) fn add(&mut self, name: &str, old: Option<&[u8]>, new: &[u8]) {
        self.files.push(NewFile {
            name: name.to_owned(),
            before: old.map(digest),
            content: new.iter().copied().map(char::from).collect(),
        });
    }

    /// The one in `journal`, unless the history in `folder` has gone on without it. On S3, a journal
    /// can arrive after its writer has lost the lock.
    pub(super) fn pending(
        journal: &Snapshot,
        storage: &dyn Storage,
        folder: &StoragePath,
    ) -> Result<Option<Self>> {
        let Ok(rewrite) = super::event::parse_json(journal.bytes())
            .and_then(|map| map.deserialize_into::<Self>())
        else {
            return Ok(None);
        };
        let Some(last_two) = rewrite.files.last_chunk::<2>() else {
            return Ok(None);
        };
        for file in last_two {
            let stored = storage.read(&folder.join(&file.name)?)?;
            if !file.replaces(stored.as_ref()) && !file.is(stored.as_ref()) {
                return Ok(None);
            }
        }
        Ok(Some(rewrite))
    }

    /// The new content of the file `name`, if it gets any.
    pub(super) fn content(&self, name: &str) -> Option<Vec<u8>> {
        Some(self.files.iter().find(|file| file.name == name)?.bytes())
    }

    pub(super) fn files(&self) -> impl Iterator<Item = (&str, Vec<u8>)> {
        self.files
            .iter()
            .map(|file| (file.name.as_str(), file.bytes()))
    }

    /// New files are open to those who may read `predecessor`.
    pub(super) fn commit(
        &self,
        transaction: &mut Transaction<'_>,
        folder: &StoragePath,
        predecessor: &StoragePath,
    ) -> Result<()> {
        let journal = Map::from_serialize(self)?.to_string();
        if journal.len() > json::MAX_BYTES {
            let message = format!(
                "the events in {folder} that must be rewritten are over the limit of 64 MiB together; move that folder out of the root instead"
            );
            return Err(Error::Refused(Refusal::InvalidRequest, message));
        }
        transaction.begin_journal_like(journal.as_bytes(), predecessor)?;
        self.finish(transaction, folder, predecessor)
    }

    pub(super) fn finish(
        &self,
        transaction: &mut Transaction<'_>,
        folder: &StoragePath,
        predecessor: &StoragePath,
    ) -> Result<()> {
        for file in &self.files {
            let path = folder.join(&file.name)?;
            let stored = transaction.storage().read(&path)?;
            if file.is(stored.as_ref()) {
                continue;
            }
            if !file.replaces(stored.as_ref()) {
                return Err(StorageError::conflict(&path).into());
            }
            transaction.put_successor(
                &path,
                &mut &file.bytes()[..],
                stored.as_ref().into(),
                predecessor,
            )?;
        }
        transaction.end_journal()
    }
}
