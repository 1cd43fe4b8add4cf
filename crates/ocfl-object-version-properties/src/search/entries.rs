//! All that a search reads of one object.

use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Checked, Error, Finding, Inventory, Object, Result, VersionName};

use crate::file::{self, Trust};
use crate::history::Depth;
use crate::state::ObjectState;
use crate::{EXTENSION, codes, entries};

/// All that a search needs of one object. An index keeps it, and gives it to
/// [`Query::in_entries_of`](super::Query::in_entries_of) later.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ObjectEntries {
    /// The inventory that the entries were compared with.
    pub inventory: Inventory,
    /// The entries of the properties file. Without the extension, each version has an empty one.
    pub entries: Map,
    /// One finding for each version that has no usable entry.
    pub unknown: Vec<Finding>,
}

impl ObjectEntries {
    /// Puts together what was read earlier.
    pub fn new(inventory: Inventory, entries: Map, unknown: Vec<Finding>) -> Self {
        Self {
            inventory,
            entries,
            unknown,
        }
    }

    /// Reads them, and passes to `warn` what the user should hear of besides.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the properties cannot be used, and [`Error::Storage`].
    pub fn read(object: &Object, mut warn: impl FnMut(Finding)) -> Result<Self> {
        let inventory = object.inventory().clone();
        if let Some(entries) = file::read_if_faultless(object) {
            return Ok(Self::new(inventory, entries, Vec::new()));
        }
        let state = ObjectState::without_lock(object, Trust::Sealed, Depth::Latest)?;
        for finding in state.history_breaks() {
            warn(finding.clone());
        }
        let Checked {
            value,
            mut findings,
        } = state.for_readers();
        if let Some(stored) = value {
            findings.retain(|finding| {
                [&codes::MISSING_ENTRY, &codes::NOT_AN_OBJECT].contains(&finding.code())
            });
            findings.extend(stored.withheld);
            return Ok(Self::new(stored.inventory, stored.entries, findings));
        }
        if findings.iter().any(Finding::is_error) {
            return Err(Error::Damaged(findings));
        }
        for finding in object.numbered_extensions(EXTENSION)? {
            warn(finding);
        }
        let entries = entries::all_empty(&inventory);
        Ok(Self::new(inventory, entries, Vec::new()))
    }

    /// The versions that have properties, in the order of the file.
    pub fn by_version(&self) -> impl Iterator<Item = (VersionName, &Map)> {
        entries::by_version(&self.entries, &self.inventory)
    }
}
