//! Writes to the registries, which the history records.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Result, WriteMode};

use crate::Writer;
use crate::history::{History, RegistryHistory};
use crate::property_registry::Unfinished;
use crate::read::definitions;

impl Writer<'_> {
    /// Calls `write`. With a history, what it changes in the registries becomes an event of the
    /// writer's run. `changes` tells from a dry run whether there will be any.
    pub(super) fn recorded<T>(
        &self,
        values: Option<Unfinished>,
        write: impl Fn(WriteMode) -> Result<T>,
        changes: impl Fn(&T) -> bool,
    ) -> Result<T> {
        let root = self.root();
        if self.mode == WriteMode::DryRun || !History::is_on_now(root)? {
            return write(self.mode);
        }
        // So that a refusal touches nothing. A dry run takes no lock, so a first refusal may rest on
        // files from before and after another writer's change.
        let preview = write(WriteMode::DryRun).or_else(|_| write(WriteMode::DryRun))?;
        if !changes(&preview) {
            self.catch_up_registry_history()?;
            return write(self.mode);
        }
        let values = values.map(|work| Map::from_serialize(&work)).transpose()?;
        RegistryHistory::record(root, &self.run, values, &|| definitions::of(root), || {
            write(self.mode)
        })
    }

    /// Records what the registries' history lacks. Returns whether a write to it was interrupted.
    pub(super) fn catch_up_registry_history(&self) -> Result<bool> {
        let root = self.root();
        if root.is_lone_object() || !History::is_on_now(root)? {
            return Ok(false);
        }
        RegistryHistory::catch_up(root, &|| definitions::of(root), self.mode)
    }
}
