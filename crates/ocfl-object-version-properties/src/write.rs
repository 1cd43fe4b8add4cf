//! Changing the properties file.

use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Check, Checked, Error, Finding, Inventory, Object, Result, StoragePath, StorageRoot,
    VersionName, WriteMode, codes,
};

use crate::edit::Edit;
use crate::stored::{self, Stored, Trust, of_object};
use crate::{Change, EXTENSION, FILE, Outcome, Update, VersionProperties};

const DOCUMENT: &str = include_str!("../object-version-properties.md");

impl VersionProperties {
    /// Puts the document that describes the extension in the storage root, unless it is there.
    /// Returns the files that are new.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn init(root: &StorageRoot, mode: WriteMode) -> Result<Vec<StoragePath>> {
        Ok(Vec::from_iter(
            root.add_document(EXTENSION, DOCUMENT, mode)?,
        ))
    }

    /// For an OCFL client, right after it has committed `version`: gives that version the
    /// properties of the one before, with `changes` applied. A `null` there removes a property.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    pub fn record(
        object: &Object,
        version: VersionName,
        changes: Map,
        check: Option<&dyn Check>,
    ) -> Result<Outcome> {
        let update = Update::new().merge(version, changes);
        // Adoption holds the earlier versions to the check too, so it is left to `set` where it can be.
        let update = if update.may_adopt() {
            update
        } else {
            update.adopt()
        };
        Self::update(object, &update, check, WriteMode::Write)
    }

    /// Applies `update` to the object as it is now, in one write.
    ///
    /// # Errors
    /// [`Error::Rejected`] if `check` finds an error that was not there before, or any error in
    /// a version that gets its first properties; [`Error::Damaged`] if the file does not match
    /// its sidecar; [`Error::VersionNotFound`]; [`Error::Storage`]. Only the last may leave a
    /// change behind, and then the whole change.
    pub fn update(
        object: &Object,
        update: &Update,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Outcome> {
        write(object, Trust::Sealed, mode, |stored, inventory, path| {
            let stored = stored.usable()?;
            let adopting = stored.is_none() && update.adopt;
            let entries = stored
                .as_ref()
                .map(|stored| stored.entries.clone())
                .unwrap_or_default();
            let edit = Edit::apply(entries, inventory, path, update)?;
            if stored.is_none() && !update.may_adopt() {
                return Ok(Plan::default());
            }
            check.map_or(Ok(()), |check| edit.judge(check, adopting))?;
            let mut findings = of_object(
                stored::check_entries(&edit.entries, inventory, path),
                inventory,
            );
            findings.extend(
                check
                    .into_iter()
                    .flat_map(|check| stored::check_values(&edit.entries, inventory, path, check)),
            );
            let new = (!edit.changes.is_empty())
                .then(|| edit.entries.to_stored_bytes())
                .transpose()?;
            Ok(Plan {
                changes: edit.changes,
                findings,
                old: None,
                new,
            }
            .sealing(stored, inventory))
        })
    }

    /// Completes an interrupted write, and removes its leftovers.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the file does not match its sidecar, and [`Error::Storage`].
    pub fn repair(object: &Object, mode: WriteMode) -> Result<Outcome> {
        let mut outcome = write(object, Trust::Sealed, mode, |stored, _, _| {
            stored.usable().map(|_| Plan::default())
        })?;
        // A first write that was killed between its two new folders leaves the outer one empty.
        if object
            .root()
            .storage()
            .entries(&object.path().child("extensions"))?
            .is_some_and(|entries| entries.is_empty())
        {
            if mode == WriteMode::Write {
                object.transact(EXTENSION, |_| Ok(()))?;
            }
            outcome.changes.push(Change::Completed);
        }
        Ok(outcome)
    }

    /// As [`repair`](Self::repair), and gives a file that was edited by hand a new sidecar.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the edited file has errors and no sidecar at all matches it, and [`Error::Storage`].
    pub fn accept(object: &Object, check: Option<&dyn Check>, mode: WriteMode) -> Result<Outcome> {
        write(
            object,
            Trust::Edited,
            mode,
            |Checked {
                 value,
                 mut findings,
             },
             inventory,
             path| {
                if let Some((stored, check)) = value.as_ref().zip(check) {
                    findings.extend(stored::check_values(
                        &stored.entries,
                        inventory,
                        path,
                        check,
                    ));
                }
                if value.as_ref().is_none_or(|stored| !stored.is_vouched_for)
                    && findings.iter().any(Finding::is_error)
                {
                    return Err(Error::Rejected(findings));
                }
                Ok(Plan::default().sealing(value, inventory))
            },
        )
    }
}

#[derive(Default)]
struct Plan {
    changes: Vec<Change>,
    findings: Vec<Finding>,
    old: Option<Snapshot>,
    new: Option<Vec<u8>>,
}

impl Plan {
    /// Bases the plan on `stored`, and sees to it that the file ends up with the right sidecar.
    fn sealing(mut self, stored: Option<Stored>, inventory: &Inventory) -> Self {
        if let Some(stored) = stored {
            if stored.seal != Seal::Intact(inventory.algorithm()) {
                self.changes.push(Change::Sealed {
                    algorithm: inventory.algorithm(),
                });
                self.new.get_or_insert_with(|| stored.file.bytes().to_vec());
            }
            self.old = Some(stored.file);
        }
        self
    }
}

/// Plans without the lock, so that a refusal or a no-op touches nothing, and again under it.
fn write(
    object: &Object,
    trust: Trust,
    mode: WriteMode,
    plan: impl Fn(Checked<Stored>, &Inventory, &StoragePath) -> Result<Plan>,
) -> Result<Outcome> {
    let current = object.reload()?;
    let path = current.extension_path(EXTENSION).child(FILE);
    let stored = Stored::observe(&current, trust)?;
    stored::announce_numbered_folders(object)?;
    let unfinished = stored
        .findings
        .iter()
        .any(|finding| *finding.code() == codes::UNFINISHED_WRITE);
    let inventory = stored
        .value
        .as_ref()
        .map_or(current.inventory(), |stored| &stored.inventory)
        .clone();
    let mut planned = plan(stored, &inventory, &path)?;
    if mode == WriteMode::Write && (planned.new.is_some() || unfinished) {
        planned = object.transact(EXTENSION, |transaction| {
            let current = object.reload()?;
            let inventory = current.inventory();
            let stored = Stored::read(&transaction.folder()?, inventory, trust)?;
            let planned = plan(
                Checked {
                    findings: of_object(stored.findings, inventory),
                    ..stored
                },
                inventory,
                &path,
            )?;
            if let Some(new) = &planned.new {
                // Other OCFL clients do not take our lock.
                let no_new_version = || Ok(object.reload()?.inventory() == inventory);
                transaction.replace_sealed(
                    FILE,
                    planned.old.as_ref(),
                    new,
                    inventory.algorithm(),
                    no_new_version,
                )?;
            }
            Ok(planned)
        })?;
    }
    // With other changes to report, the leftovers may just have been another writer at work.
    planned
        .changes
        .extend((unfinished && planned.changes.is_empty()).then_some(Change::Completed));
    Ok(Outcome {
        id: object.id().clone(),
        changes: planned.changes,
        findings: planned.findings,
    })
}
