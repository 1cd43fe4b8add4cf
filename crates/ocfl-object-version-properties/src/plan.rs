//! What each kind of write is going to do, worked out from what is stored. Nothing here writes.

use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Check, Error, Finding, Inventory, Object, Result, StoragePath};

use crate::edit::{Edit, OldErrors};
use crate::entries::{check_entries, check_values, of_object};
use crate::history::{Content, Origin, Recording, Standing, ValueChange};
use crate::observed::Observed;
use crate::stored::Stored;
use crate::{Change, EXTENSION, FILE, Update, preconditions};

#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub changes: Vec<Change>,
    /// The faults that will remain.
    pub findings: Vec<Finding>,
    /// The file that the plan is based on, if there is one.
    pub old_file: Option<Snapshot>,
    /// What to store, if anything.
    pub new_bytes: Option<Vec<u8>>,
    pub needs_adoption: bool,
    pub left: Vec<ValueChange>,
    pub recording: Recording,
}

pub(crate) fn file_path(object: &Object) -> StoragePath {
    object.extension_path(EXTENSION).child(FILE)
}

impl Plan {
    pub fn update(
        object: &Object,
        observed: Observed,
        update: &Update,
        check: Option<&dyn Check>,
    ) -> Result<Self> {
        let stored = observed.stored.usable()?;
        let history = observed.history.as_ref();
        let inventory = stored
            .as_ref()
            .map_or(object.inventory(), |stored| &stored.inventory);
        let entries = stored.as_ref().map(|stored| &stored.entries);
        let Some(update) = &preconditions::resolve(update, entries, inventory)? else {
            return Ok(Self::default());
        };
        let path = file_path(object);
        let mut plan = Self::catching_up(object, stored.as_ref(), history)?;
        let mut entries = entries.cloned().unwrap_or_default();
        let pruned = prune_replaced(&mut entries, history, update)?;
        // This comes first, so that an unknown version is an error even where there is nothing to do.
        let edit = Edit::apply(entries, inventory, &path, update)?;
        plan.left.clone_from(&edit.left);
        if stored.is_none() && !update.may_adopt() {
            plan.needs_adoption = update.fills_everywhere();
            return Ok(plan);
        }

        plan.findings = of_object(check_entries(&edit.entries, inventory, &path), inventory);
        if let Some(check) = check {
            let is_adopting = stored.is_none() && update.adopt;
            let old_errors = if is_adopting {
                OldErrors::Refused
            } else {
                OldErrors::Excused
            };
            edit.refuse_errors(check, old_errors)?;
            plan.findings
                .extend(check_values(&edit.entries, inventory, &path, check));
        }

        let changes = [pruned, edit.changes].concat();
        if !changes.is_empty() {
            let bytes = edit.entries.to_stored_bytes()?;
            if history.is_some() {
                let after = Content::new(&bytes, edit.entries);
                plan.recording
                    .add_write(Content::of(stored.as_ref()), after, &changes);
            }
            plan.changes.extend(changes);
            plan.new_bytes = Some(bytes);
        } else if update.baseline && history.is_some_and(Standing::has_no_event) {
            plan.recording.add_baseline(Content::of(stored.as_ref()));
            plan.changes.push(Change::Recorded {
                origin: Origin::Baseline,
            });
        }
        if let Some(stored) = &stored {
            plan.base_on(stored, inventory);
        }
        Ok(plan)
    }

    pub fn repair(object: &Object, observed: Observed) -> Result<Self> {
        let stored = observed.stored.usable()?;
        let mut plan = Self::catching_up(object, stored.as_ref(), observed.history.as_ref())?;
        plan.findings = observed
            .history
            .iter()
            .flat_map(Standing::replacements)
            .collect();
        Ok(plan)
    }

    pub fn accept(object: &Object, observed: Observed, check: Option<&dyn Check>) -> Result<Self> {
        let stored = observed.stored.value;
        let mut findings = observed.stored.findings;
        if let (Some(stored), Some(check)) = (&stored, check) {
            findings.extend(stored.check_values(check));
        }
        let is_vouched_for = stored.as_ref().is_some_and(|stored| stored.is_vouched_for);
        if !is_vouched_for && findings.iter().any(Finding::is_error) {
            return Err(Error::Rejected(findings));
        }
        let is_sealed = stored
            .as_ref()
            .is_some_and(|stored| stored.seal != Seal::Broken);
        let mut plan = Self::default();
        if let Some(history) = &observed.history {
            let found = Content::of(stored.as_ref());
            let mut corrected = Vec::new();
            // Accepting an edit must not also vouch for an entry that the editor never looked at.
            if is_sealed {
                plan = Self::catching_up(object, stored.as_ref(), Some(history))?;
                corrected = plan.recording.add_corrections(object, history, found)?;
            } else {
                plan.recording.add_acceptance(object, history, found)?;
            }
            if plan.recording.has_own_event() {
                plan.changes.push(Change::Recorded {
                    origin: Origin::Accept,
                });
            }
            let remaining = history
                .replaced
                .iter()
                .filter(|replaced| !corrected.contains(&replaced.key));
            plan.findings = remaining.map(|replaced| replaced.finding.clone()).collect();
        }
        if let Some(stored) = &stored {
            plan.base_on(stored, &stored.inventory);
        }
        Ok(plan)
    }

    /// A plan that only records what others have changed since the last event.
    fn catching_up(
        object: &Object,
        stored: Option<&Stored>,
        history: Option<&Standing>,
    ) -> Result<Self> {
        let mut plan = Self::default();
        if let Some(history) = history
            && plan.recording.catch_up(object, history, stored)?
        {
            plan.changes.push(Change::Recorded {
                origin: Origin::Outside,
            });
        }
        Ok(plan)
    }

    /// Bases the plan on `stored`, and sees to it that the file ends up with the right sidecar.
    fn base_on(&mut self, stored: &Stored, inventory: &Inventory) {
        let algorithm = inventory.algorithm();
        if stored.seal != Seal::Intact(algorithm) {
            self.changes.push(Change::Sealed { algorithm });
            if self.new_bytes.is_none() {
                self.new_bytes = Some(stored.file.bytes().to_vec());
            }
        }
        self.old_file = Some(stored.file.clone());
    }
}

/// Any other update would copy such an entry forward, or make it look as if it were checked.
fn prune_replaced(
    entries: &mut Map,
    history: Option<&Standing>,
    update: &Update,
) -> Result<Vec<Change>> {
    let Some(history) = history.filter(|history| !history.replaced.is_empty()) else {
        return Ok(Vec::new());
    };
    if !update.prune {
        return Err(Error::Damaged(history.replacements().collect()));
    }
    let mut pruned = Vec::new();
    for key in history.replaced.iter().map(|replaced| replaced.key.clone()) {
        if let Some(entry) = entries.remove(&key) {
            pruned.push(Change::Pruned { key, entry });
        }
    }
    Ok(pruned)
}
