//! The record of a change of several files that is under way.

use super::ExtensionFolder;
use crate::json::{self, Map, Value};
use crate::{Code, Finding, Result};

pub(super) const JOURNAL: &str = ".ocfl-ext.journal";

/// What [`Transaction::begin_journal`](super::Transaction::begin_journal) left in a folder.
#[derive(Clone, Debug)]
pub enum JournalState<T> {
    /// No change is under way.
    Absent,
    /// The journal is damaged or from later software, so nothing says what is half done.
    Unreadable(Finding),
    /// This change is under way, or was interrupted.
    Present(T),
}

impl<T> JournalState<T> {
    /// Reads the journal in `folder`. If `parse` does not understand it, the finding gets `code`.
    ///
    /// # Errors
    /// If the storage fails.
    pub fn read(
        folder: &ExtensionFolder<'_>,
        code: &'static Code,
        parse: impl FnOnce(&Map) -> Option<T>,
    ) -> Result<Self> {
        let Some(file) = folder.journal()? else {
            return Ok(Self::Absent);
        };
        if let Some(Value::Object(content)) = json::parse(file.bytes()).value
            && let Some(change) = parse(&content)
        {
            return Ok(Self::Present(change));
        }
        let message = format!("{JOURNAL}, which describes an unfinished write, cannot be read");
        Ok(Self::Unreadable(
            Finding::new(code, message).in_file(folder.path()),
        ))
    }
}
