//! Rebuilding a damaged or missing properties file from the events.

use ocfl_ext_core::json::{self, Map, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Error, Finding, Object, Refusal, Result, Sidecar, WriteMode};

use super::difference::Difference;
use super::event::digest;
use super::recorder::damaged_name;
use super::recording::Transition;
use super::tail::FileState;
use super::{Content, Event, History, Origin, Run, ValueChange, chain};
use crate::entries::{check_entries, of_object};
use crate::plan::{FilePlan, file_path};
use crate::state::ObjectState;
use crate::update::Kind;
use crate::{Change, EXTENSION, FILE, Outcome, Update, codes};

impl Run {
    /// Rebuilds a damaged or missing properties file from an intact history, and keeps the damaged
    /// bytes beside the event. A file that matches its sidecar is only [repaired](Self::repair).
    ///
    /// # Errors
    /// [`Error::Refused`] if the object has no events of its own, [`Error::Damaged`] if they are
    /// broken, and [`Error::Storage`].
    pub fn restore(&self, object: &Object, mode: WriteMode) -> Result<Outcome> {
        History::require_on(object.root())?;
        self.update(object, &Update::of_kind(Kind::Restore), None, mode)
    }
}

pub(crate) fn plan_restore(object: &Object, state: ObjectState) -> Result<FilePlan> {
    let Some(status) = &state.history else {
        return FilePlan::repair(object, state);
    };
    let last = match (status.last_event()?, status.file) {
        (_, FileState::Sealed(_))
        | (
            None
            | Some(Event {
                file_after: None, ..
            }),
            FileState::Absent,
        ) => {
            return FilePlan::repair(object, state);
        }
        (Some(last), _) if last.object == *object.id() && last.file_after.is_some() => last,
        _ => {
            let id = object.id();
            let message = format!(
                "no event of \"{id}\" holds its properties file; bring that back from a backup"
            );
            return Err(Error::Refused(Refusal::Missing, message));
        }
    };
    let entries = chain::replay(object, status)?;
    let bytes = entries.to_stored_bytes()?;
    let path = file_path(object);
    let old_file = object.storage().read(&path)?;
    let damaged = old_file.as_ref().map(Snapshot::bytes);

    let inventory = object.inventory();
    let mut plan = FilePlan {
        findings: of_object(check_entries(&entries, inventory, &path), inventory),
        ..FilePlan::default()
    };
    if damaged.map(digest) == last.file_after {
        // The damage is to the sidecar alone.
        plan.changes.push(Change::Sealed {
            algorithm: inventory.algorithm(),
        });
        plan.new_bytes = damaged.map(<[u8]>::to_vec);
    } else {
        let lost = damaged
            .map(|bytes| lost_values(bytes, &entries))
            .unwrap_or_default();
        let doubt = unrecorded_change(object, last, &bytes, &lost)?;
        let may_lack_changes = doubt.is_some();
        plan.findings.extend(doubt);
        let kept = damaged.map(|bytes| chain::folder(object.path()).join(&damaged_name(bytes)));
        plan.changes.push(Change::Restored {
            kept: kept.transpose()?,
            lost,
        });
        let before = Content {
            digest: damaged.map(digest),
            entries: entries.clone(),
        };
        plan.recording.own = Some(Transition {
            damaged: damaged.map(<[u8]>::to_vec),
            may_lack_changes,
            ..Transition::new(Origin::Restore, before, Content::new(&bytes, entries))
        });
        plan.new_bytes = Some(bytes);
    }
    plan.old_file = old_file;
    Ok(plan)
}

/// What changes from the `damaged` file to the `restored` entries, if that file is still a JSON object.
fn lost_values(damaged: &[u8], restored: &Map) -> Vec<ValueChange> {
    let mut difference = Difference::default();
    let Some(Value::Object(entries)) = json::parse(damaged).value else {
        return Vec::new();
    };
    for (key, entry) in entries.iter() {
        if let (Ok(version), Some(old)) = (key.parse(), entry.as_object()) {
            let new = restored[key].as_object().cloned().unwrap_or_default();
            difference.compare(version, None, old, &new);
        }
    }
    difference.changes
}

/// Only a sidecar for the bytes that the last event left shows that the history is the whole story.
fn unrecorded_change(
    object: &Object,
    last: &Event,
    restored: &[u8],
    lost: &[ValueChange],
) -> Result<Option<Finding>> {
    let algorithm = object.inventory().algorithm();
    let path = object
        .extension_path(EXTENSION)
        .join(&format!("{FILE}.{algorithm}"))?;
    let file = object.storage().read(&path)?;
    let number = last.number;
    let sign = match file.and_then(|file| Sidecar::parse(file.bytes(), algorithm, FILE).ok()) {
        Some(sidecar) if Some(sidecar.digest()) == last.file_after || sidecar.matches(restored) => {
            return Ok(None);
        }
        Some(_) => format!("the old sidecar was not for the file that event {number} left"),
        None if lost.is_empty() => return Ok(None),
        None => {
            format!("the old file had no usable sidecar, and other values than event {number} left")
        }
    };
    let message = format!("{sign}, so the restored one may lack changes made since");
    let finding = Finding::new(&codes::CHANGED_OUTSIDE, message).with_help(
        "Compare the properties with the damaged bytes or with a backup, and set what is missing. \
         If the old file is right, accept it instead of restoring it.",
    );
    Ok(Some(finding.in_object(object.id()).in_file(&path)))
}
