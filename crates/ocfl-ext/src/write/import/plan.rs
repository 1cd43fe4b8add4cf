//! The changes that an import is going to make.

use std::collections::BTreeMap;
use std::io;

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{ObjectId, StoragePath, VersionName};
use serde::{Deserialize, Serialize};

use super::BATCH;
use crate::Update;
use crate::table::{Records, Spool, value_as_text};

/// How many bytes of a plan are read at once.
const BATCH_BYTES: u64 = 8 << 20;

/// The changes that a table asks for, all of which passed the checks.
///
/// Those of a large table wait in a temporary file, which its clones share.
#[derive(Clone, Debug, Default)]
pub struct ImportPlan {
    /// An [`ObjectPlan`] for each object that changes.
    pub(super) spool: Spool,
    pub(super) objects: usize,
    pub(super) objects_to_change: usize,
    pub(super) overwrites: Overwrites,
    pub(super) differing_unedited_rows: u64,
}

/// What rows without a revision do to values that their author may never have seen.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Overwrites {
    pub rows: u64,
    pub replaced: u64,
    pub under_empty_cells: u64,
}

impl Overwrites {
    pub fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.replaced += other.replaced;
        self.under_empty_cells += other.under_empty_cells;
    }
}

impl ImportPlan {
    /// How many objects the table names.
    pub fn objects(&self) -> usize {
        self.objects
    }

    /// How many of them it changes.
    pub fn objects_to_change(&self) -> usize {
        self.objects_to_change
    }

    /// How many rows have no revision from an [export](crate::table::SheetExport). Such a row
    /// replaces what is stored, even if that is newer.
    pub fn rows_without_revision(&self) -> u64 {
        self.overwrites.rows
    }

    /// How many stored values those rows replace.
    pub fn replaced_values(&self) -> u64 {
        self.overwrites.replaced
    }

    /// How many of their empty cells cover a stored value, which stays.
    pub fn empty_cells_over_values(&self) -> u64 {
        self.overwrites.under_empty_cells
    }

    /// How many rows of an export are skipped as unedited, although their version has other
    /// properties now or cannot be found. That is the case if the export is from another root.
    pub fn differing_unedited_rows(&self) -> u64 {
        self.differing_unedited_rows
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct ObjectPlan {
    /// The folder in which the object was found.
    pub path: StoragePath,
    pub steps: Vec<Step>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Step {
    /// The properties that the version must still have.
    Expect(VersionName, #[serde(with = "value_as_text")] Value),
    ExpectHead(VersionName),
    ExpectCreated(VersionName, String),
    Set(VersionName, KeyPath, #[serde(with = "value_as_text")] Value),
    Unset(VersionName, KeyPath),
}

impl ObjectPlan {
    pub fn update(&self) -> Update {
        if self.steps.is_empty() {
            // It only completes an interrupted write.
            return Update::without_inheriting();
        }
        let mut update = Update::new();
        for step in &self.steps {
            update = match step {
                Step::Expect(version, properties) => update.expecting(
                    *version,
                    properties.as_object().cloned().unwrap_or_default(),
                ),
                Step::ExpectHead(version) => update.expecting_head(*version),
                Step::ExpectCreated(version, created) => {
                    update.expecting_created(*version, created)
                }
                Step::Set(version, name, value) => {
                    update.set(*version, name.clone(), value.clone())
                }
                Step::Unset(version, name) => update.unset(*version, name.clone()),
            };
        }
        update
    }

    /// The next ones in a plan; none at its end.
    pub fn batch(records: &mut Records) -> io::Result<BTreeMap<ObjectId, Self>> {
        let end = records.position() + BATCH_BYTES;
        let mut batch = BTreeMap::new();
        while batch.len() < BATCH
            && records.position() < end
            && let Some(record) = records.read()?
        {
            batch.insert(record.id, serde_json::from_slice(&record.data)?);
        }
        Ok(batch)
    }
}
