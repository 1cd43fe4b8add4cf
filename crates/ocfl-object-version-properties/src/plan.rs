//! Works out from what is stored what each kind of update is going to write.

use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Check, Error, Finding, Inventory, Object, Result, StoragePath, VersionName, Versions,
};

use crate::apply::{OldErrors, apply};
use crate::entries::{by_version, check_entries, check_values, of_object};
use crate::file::PropertiesFile;
use crate::history::{
    self, Content, HistoryStatus, Origin, Recording, Redaction, ValueChange, is_deaccessioned,
};
use crate::resolve::resolve;
use crate::state::ObjectState;
use crate::update::{Action, Kind, Op};
use crate::{Change, EXTENSION, FILE, Update, Waiting, Warning};

#[derive(Clone, Default)]
pub(crate) struct FilePlan {
    pub changes: Vec<Change>,
    /// The faults that will remain.
    pub findings: Vec<Finding>,
    /// The file that the plan is based on, if there is one.
    pub old_file: Option<Snapshot>,
    /// What to store, if anything.
    pub new_bytes: Option<Vec<u8>>,
    pub needs_adoption: bool,
    pub left: Vec<ValueChange>,
    pub warnings: Vec<Warning>,
    pub recording: Recording,
    /// What to erase from the history, after anything else is recorded.
    pub redaction: Option<Redaction>,
}

pub(crate) fn file_path(object: &Object) -> StoragePath {
    object.extension_path(EXTENSION).child(FILE)
}

impl FilePlan {
    pub fn of(
        update: &Update,
        object: &Object,
        state: ObjectState,
        check: Option<&dyn Check>,
    ) -> Result<Self> {
        match &update.kind {
            Kind::Edit => Self::edit(object, state, update, check),
            Kind::Repair => Self::repair(object, state),
            Kind::Accept => Self::accept(object, state, check),
            Kind::Restore => history::plan_restore(object, state),
            Kind::Redact(redaction) => history::plan_redaction(object, state, redaction),
        }
    }

    fn edit(
        object: &Object,
        state: ObjectState,
        update: &Update,
        check: Option<&dyn Check>,
    ) -> Result<Self> {
        let stored = state.stored.usable()?;
        let history = state.history.as_deref();
        let inventory = stored
            .as_ref()
            .map_or(object.inventory(), |stored| &stored.inventory);
        let entries = stored.as_ref().map(|stored| &stored.entries);
        let Some(update) = &resolve(update, entries, inventory)? else {
            return Ok(Self::default());
        };
        let path = file_path(object);
        let mut plan = Self::catching_up(object, stored.as_ref(), history)?;
        let no_entries = Map::new();
        let before = entries.unwrap_or(&no_entries);
        let mut entries = before.clone();
        let pruned = prune_replaced(&mut entries, history, update)?;
        // This comes first, so that an unknown version is an error even where there is nothing to do.
        let mut applied = apply(entries, inventory, &path, update, check)?;
        plan.left = std::mem::take(&mut applied.left);
        if takes_back_its_own_rename(update)
            && !applied.changes.is_empty()
            && applied.entries == *before
        {
            plan.left = reverted_by(update);
            return Ok(plan);
        }
        if stored.is_none() && !update.may_adopt() {
            plan.needs_adoption = update.fills_everywhere();
            return Ok(plan);
        }

        if update.recorded().is_none() {
            require_no_waiting_version(object, &applied.changes)?;
        }
        plan.findings = of_object(check_entries(&applied.entries, inventory, &path), inventory);
        if let Some(check) = check {
            let is_adopting = stored.is_none() && update.adopt;
            let old_errors = if is_adopting {
                OldErrors::Refused
            } else {
                OldErrors::Excused
            };
            applied.refuse_errors(before, check, old_errors)?;
            plan.findings
                .extend(check_values(&applied.entries, inventory, &path, check));
        }

        plan.warnings = warnings(update, before, &applied.entries, inventory);
        let changes = [pruned, applied.changes].concat();
        if !changes.is_empty() {
            let bytes = applied.entries.to_stored_bytes()?;
            if history.is_some() {
                let after = Content::new(&bytes, applied.entries);
                plan.recording
                    .add_write(Content::of(stored.as_ref()), after, &changes);
            }
            plan.changes.extend(changes);
            plan.new_bytes = Some(bytes);
        } else if update.baseline && history.is_some_and(HistoryStatus::has_no_event) {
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

    pub fn repair(object: &Object, state: ObjectState) -> Result<Self> {
        let stored = state.stored.usable()?;
        let mut plan = Self::catching_up(object, stored.as_ref(), state.history.as_deref())?;
        plan.findings = state
            .history
            .iter()
            .flat_map(|status| status.replacements())
            .collect();
        Ok(plan)
    }

    fn accept(object: &Object, state: ObjectState, check: Option<&dyn Check>) -> Result<Self> {
        let stored = state.stored.value;
        let mut findings = state.stored.findings;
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
        if let Some(history) = &state.history {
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
        stored: Option<&PropertiesFile>,
        history: Option<&HistoryStatus>,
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
    fn base_on(&mut self, stored: &PropertiesFile, inventory: &Inventory) {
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

/// Refuses to give an entry to a version that checked properties may be waiting for. They were
/// stored before that version was, so whoever has seen the version sees them too.
fn require_no_waiting_version(object: &Object, changes: &[Change]) -> Result<()> {
    let mut added = Vec::new();
    for change in changes {
        if let Change::Added { version, .. } = change {
            added.push(*version);
        }
    }
    if !added.is_empty()
        && let Some(waiting) = Waiting::of(object.root(), object.id())?
        && let Some(version) = added.into_iter().find(|added| waiting.may_be_for(*added))
    {
        return Err(Error::Damaged(vec![waiting.finding_for(version)]));
    }
    Ok(())
}

/// Drops the entries of replaced versions. An update that does not prune is refused, since it would
/// copy such an entry forward, or make it look as if it were checked.
fn prune_replaced(
    entries: &mut Map,
    history: Option<&HistoryStatus>,
    update: &Update,
) -> Result<Vec<Change>> {
    let Some(history) = history.filter(|history| !history.replaced.is_empty()) else {
        return Ok(Vec::new());
    };
    if !update.prunes() {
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

fn reverted_by(update: &Update) -> Vec<ValueChange> {
    let mut changes = Vec::new();
    for op in &update.ops {
        if let Op::Revert(reversal) = op {
            changes.push(reversal.change.clone());
        }
    }
    changes
}

/// An undo of a rename that is still unfinished follows that rename too, and so has no effect.
fn takes_back_its_own_rename(update: &Update) -> bool {
    let Some(Op::Rename { to, .. }) = update.ops.last() else {
        return false;
    };
    reverted_by(update).iter().any(|change| change.name == *to)
}

/// What may surprise the author of `update`, which turns the entries `before` into those `after`.
fn warnings(update: &Update, before: &Map, after: &Map, inventory: &Inventory) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for step in update.steps() {
        if step.versions != Versions::All || !matches!(step.action, Action::Set(_)) {
            continue;
        }
        let mut values = Vec::new();
        for (_, properties) in by_version(before, inventory) {
            if let Some(value) = properties.get_path(&step.name)
                && !values.contains(value)
            {
                values.push(value.clone());
            }
        }
        if values.len() > 1 {
            let name = step.name.clone();
            warnings.push(Warning::DifferentValuesReplaced { name, values });
        }
    }
    if let Some(waiting) = update.recorded()
        && let Some(version) = waiting.after
        && let Some(now) = after[version.to_string().as_str()].as_object()
        && *now != waiting.previous
        && after != before
    {
        let id = inventory.id().clone();
        warnings.push(Warning::PredecessorChanged { id, version });
    }
    let is_available = |entries: &Map, version: VersionName| {
        !entries[version.to_string().as_str()]
            .as_object()
            .is_some_and(is_deaccessioned)
    };
    let sets_values = update
        .steps()
        .any(|step| matches!(step.action, Action::Set(_)));
    let head = inventory.head();
    if sets_values && is_available(before, head) && !is_available(after, head) {
        let mut versions = inventory.versions().to_vec();
        versions.retain(|&version| is_available(after, version));
        if !versions.is_empty() {
            let id = inventory.id().clone();
            warnings.push(Warning::OtherVersionsStayAvailable { id, versions });
        }
    }
    warnings
}
