//! Who changed which property, when and why.
//!
//! Once [`History::init`] has described the format in the storage root, every write through this
//! crate adds an [`Event`] to the object's `logs/property-history/`. A [`Run`] says who writes.
//!
//! ```
//! # let root = ocfl_ext_core::testing::sample_root();
//! use ocfl_object_version_properties::history::{History, Run};
//! use ocfl_object_version_properties::{Update, Versions, WriteMode};
//!
//! History::init(&root, WriteMode::Write)?;
//! let object = root.object(&"maps".into())?;
//! let run = Run::new().by("ingest").with_message("Shelved");
//! let update = Update::new().set(Versions::Head, "shelf".parse()?, "B12");
//! run.update(&object, &update, None, WriteMode::Write)?;
//!
//! let history = History::open(&object)?;
//! assert_eq!(history.events()[0].agent.as_deref(), Some("ingest"));
//! assert!(Run::new().undo(&object, run.id(), None, WriteMode::Write)?.is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chain;
mod difference;
mod digests;
mod event;
mod fields;
mod past;
mod recorder;
mod recording;
mod redact;
mod redaction;
mod registries;
mod restore;
mod rewrite;
mod run;
mod status;
mod tail;
mod undo;

use std::sync::OnceLock;

pub use difference::{ValueChange, is_deaccessioned};
pub use digests::{ObjectDigests, StoredEvent};
pub(crate) use event::digest;
pub use event::{Event, EventType, Origin};
use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::folder::{self, Lock, Plan};
use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Algorithm, Checked, Error, Finding, Object, Refusal, Result, StoragePath, StorageRoot,
    WriteMode,
};
pub(crate) use recorder::Recorder;
pub(crate) use recording::{Content, Recording};
pub(crate) use redact::plan_redaction;
pub use redaction::{REDACTED, Redaction};
pub use registries::{DefinitionChange, RegistryEvent, RegistryHistory};
pub(crate) use restore::plan_restore;
pub use run::{Run, RunId};
pub(crate) use status::HistoryStatus;
pub(crate) use tail::Depth;
pub use undo::Undoing;
pub(crate) use undo::{Reach, Reversal};

use crate::file::Trust;
use crate::state::ObjectState;
use crate::{EXTENSION, codes};

/// The JSON Schema of an event.
pub const SCHEMA: &str = include_str!("../../property-history.schema.json");

const DESCRIPTION: &str = include_str!("../../property-history.md");
const NAME: &str = "property-history";

/// The SHA-256 of the document as earlier releases stored it.
const EARLIER_DOCUMENTS: [&str; 1] =
    ["55cd3e2e17836fd5d8714ac40120db8fb5a256e9dfd75fbbe444fe910469cbe9"];

/// The events of one object, oldest first.
#[derive(Clone, Debug)]
pub struct History {
    object: Object,
    events: Vec<Event>,
    /// The entries of the properties file, if it is intact.
    stored: Option<Map>,
    /// The faults of the chain itself.
    breaks: Vec<Finding>,
    /// Those of the properties file, and the ways in which the two disagree.
    other_findings: Vec<Finding>,
    /// The entries as the events leave them.
    recorded: OnceLock<Option<Map>>,
}

struct DocumentPlan {
    stored: Option<Snapshot>,
    is_due: bool,
}

impl Plan for DocumentPlan {
    fn has_work(&self) -> bool {
        self.is_due
    }
}

impl History {
    /// Switches the history on, by putting `property-history.md` in the storage root.
    /// It replaces that document only if it is exactly as an earlier release stored it. Returns the files that it stored.
    ///
    /// # Errors
    /// [`Error::Storage`], and [`Error::Refused`] for an object outside any root.
    pub fn init(root: &StorageRoot, mode: WriteMode) -> Result<Vec<StoragePath>> {
        let path = StoragePath::root().child("property-history.md");
        let text = format!("{DESCRIPTION}\n```json\n{SCHEMA}```\n");
        let plan = |_: Lock<'_, '_>| {
            let stored = root.storage().read(&path)?;
            let is_earlier = |file: &Snapshot| {
                EARLIER_DOCUMENTS
                    .contains(&Algorithm::Sha256.digest(file.bytes()).to_string().as_str())
            };
            Ok(DocumentPlan {
                is_due: stored.as_ref().is_none_or(is_earlier),
                stored,
            })
        };
        // The history is no extension of its own, and a lock must not make a folder for one.
        let plan = root
            .change(EXTENSION, mode)?
            .run(plan, |transaction, plan| {
                if plan.is_due {
                    transaction.put(&path, &mut text.as_bytes(), plan.stored.as_ref().into())?;
                }
                Ok(plan)
            })?;
        Self::look_again(root)?;
        Ok(if plan.is_due { vec![path] } else { Vec::new() })
    }

    /// Whether the root keeps a history. For an object that lies in no root, whether it has one.
    ///
    /// A [`StorageRoot`] remembers the answer, and asks again only when it writes.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn is_on(root: &StorageRoot) -> Result<bool> {
        match root.only_object() {
            Some(object) if root.is_lone_object() => {
                Ok(root.storage().entries(&chain::folder(object))?.is_some())
            }
            _ => root.had_document(NAME),
        }
    }

    /// As [`is_on`](Self::is_on), but it asks the storage again.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn is_on_now(root: &StorageRoot) -> Result<bool> {
        root.has_document(NAME)?;
        Self::is_on(root)
    }

    /// Refuses a root that keeps no history.
    ///
    /// # Errors
    /// [`Error::Refused`] if it is off, and [`Error::Storage`].
    pub fn require_on(root: &StorageRoot) -> Result<()> {
        if Self::is_on(root)? {
            return Ok(());
        }
        Err(Error::Refused(
            Refusal::NoHistory,
            "this storage root keeps no history".to_owned(),
        ))
    }

    /// The warning for an object that has events, in a root that keeps no history.
    pub(crate) fn not_kept(object: &Object) -> Result<Option<Finding>> {
        if !object.may_have_logs() || Self::is_on(object.root())? {
            return Ok(None);
        }
        // Without a history, a fault in `logs` is none of ours.
        match object.storage().exists(&tail::latest_path(object)) {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) => return Error::from(error).into_findings().map(|_| None),
        }
        let message = "the object has a history, but this storage root keeps none, so changes are not recorded";
        let finding = Finding::new(&codes::HISTORY_NOT_KEPT, message).in_object(object.id());
        Ok(Some(finding.in_file(&chain::folder(object.path()))))
    }

    /// A program that runs for months must notice that the history was switched on.
    pub(crate) fn look_again(root: &StorageRoot) -> Result<()> {
        if !root.had_document(NAME)? {
            root.has_document(NAME)?;
        }
        Ok(())
    }

    /// Reads and checks every event of `object`. The properties file may be damaged.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the chain is broken, and as [`read`](Self::read).
    pub fn open(object: &Object) -> Result<Self> {
        let history = Self::read(object)?;
        if history.breaks.is_empty() {
            Ok(history)
        } else {
            Err(Error::Damaged(history.breaks))
        }
    }

    /// Reads a history even if its chain is broken: the events that can be read, and its
    /// [`breaks`](Self::breaks).
    ///
    /// # Errors
    /// [`Error::Refused`] if the history is off, and [`Error::Damaged`] if its folder cannot be
    /// entered.
    pub fn read(object: &Object) -> Result<Self> {
        Self::require_on(object.root())?;
        // A redaction that begins meanwhile looks like a broken chain.
        let read = folder::read_until_stable(&[&codes::BROKEN_HISTORY], |_| {
            let history = Self::read_once(object)?;
            Ok(Checked {
                findings: history.breaks.clone(),
                value: Some(history),
            })
        })?;
        read.value.ok_or(Error::Damaged(read.findings))
    }

    fn read_once(object: &Object) -> Result<Self> {
        let state = ObjectState::without_lock(object, Trust::Sealed, Depth::LastEvent)?;
        let (mut breaks, other_findings): (Vec<_>, _) = state
            .findings()
            .cloned()
            .partition(|finding| *finding.code() == codes::BROKEN_HISTORY);
        let Some(status) = state.history else {
            return Err(Error::Damaged(other_findings));
        };
        let Checked { value, findings } =
            chain::read(object, &status, state.stored.value.as_ref())?;
        for finding in findings {
            if !breaks.iter().any(|known| known.path() == finding.path()) {
                breaks.push(finding);
            }
        }
        Ok(Self {
            object: object.clone(),
            events: value.unwrap_or_default(),
            stored: state.stored.value.map(|stored| stored.entries),
            breaks,
            other_findings,
            recorded: OnceLock::new(),
        })
    }

    /// The time of the newest event, or of one that was being written, from one small file.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn last_time(object: &Object) -> Result<Option<IsoDate>> {
        Ok(tail::read_latest(object)?.map(|event| event.time))
    }

    /// The events, in the order in which they happened, whatever the clocks said.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The events that are missing, unreadable or not as they were written.
    pub fn breaks(&self) -> &[Finding] {
        &self.breaks
    }

    /// The [`breaks`](Self::breaks), the faults of the properties file apart from its values, and
    /// the ways in which the two disagree.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.breaks.iter().chain(&self.other_findings)
    }
}
