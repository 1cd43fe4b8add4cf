//! Erasing a text from the history of one object.

use ocfl_ext_core::folder::ExtensionFolder;
use ocfl_ext_core::{Error, Notice, Object, Refusal, Result, WriteMode};

use super::redaction::read_files;
use super::{History, Redaction, Run, chain};
use crate::plan::FilePlan;
use crate::state::ObjectState;
use crate::update::Kind;
use crate::{Change, EXTENSION, FILE, Outcome, Update};

impl Run {
    /// Replaces a text by [`REDACTED`](super::REDACTED) in the values, messages and agents of the
    /// object's events, and in the files that are kept beside them. It mends the chain, and adds an
    /// event that has the digests of those files as they were. All that is one change.
    ///
    /// # Errors
    /// [`Refusal::Conflict`] if a current value has the text. [`Error::Damaged`] if the history
    /// has it, and either that or the properties file is damaged. [`Error::Storage`].
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// use ocfl_object_version_properties::history::{History, Redaction, Run};
    /// use ocfl_object_version_properties::{Update, Versions, WriteMode};
    ///
    /// History::init(&root, WriteMode::Write)?;
    /// let object = root.object(&"maps".into())?;
    /// let update = Update::new().set(Versions::Head, "closed".parse()?, true);
    /// Run::new().with_message("Asked by subject 17").update(&object, &update, None, WriteMode::Write)?;
    ///
    /// Run::new().redact(&object, &Redaction::new("subject 17")?, WriteMode::Write)?;
    /// let history = History::open(&object)?;
    /// assert_eq!(history.events()[0].message.as_deref(), Some("Asked by [redacted]"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn redact(
        &self,
        object: &Object,
        redaction: &Redaction,
        mode: WriteMode,
    ) -> Result<Outcome> {
        History::require_on(object.root())?;
        if redaction.is_in(&object.id().as_str().into()) {
            let doubt = format!(
                "the id \"{}\" has the text, and an id cannot be redacted",
                object.id()
            );
            object.root().notify(Notice::Doubt(doubt));
        }
        let update = Update::of_kind(Kind::Redact(redaction.clone()));
        self.update(object, &update, None, mode)
    }
}

pub(crate) fn plan_redaction(
    object: &Object,
    state: ObjectState,
    redaction: &Redaction,
) -> Result<FilePlan> {
    require_not_current(object, &state, redaction)?;
    let folder = chain::folder(object.path());
    let places = redaction.places(&read_files(object.storage(), &folder)?);
    if state.history.is_none() || places.is_empty() {
        return Ok(FilePlan::default());
    }
    // A new chain must not vouch for an event that was altered.
    History::open(object)?;
    let mut plan = FilePlan::repair(object, state)?;
    let files = places.iter().map(|name| folder.join(name));
    plan.changes.push(Change::Redacted {
        files: files.collect::<Result<_, _>>()?,
    });
    plan.redaction = Some(redaction.clone());
    Ok(plan)
}

/// The history would get the text again with the next change of such a value.
fn require_not_current(object: &Object, state: &ObjectState, redaction: &Redaction) -> Result<()> {
    let refuse = |place: String, remedy: &str| {
        let message = format!(
            "{place} of object \"{}\" has the text now; {remedy}, and then redact again",
            object.id()
        );
        Err(Error::Refused(Refusal::Conflict, message))
    };
    if let Some(stored) = &state.stored.value
        && let Some((version, entry)) = stored
            .entries
            .iter()
            .find(|(_, entry)| redaction.is_in(entry))
    {
        let mut values = entry
            .as_object()
            .into_iter()
            .flat_map(|properties| properties.leaves());
        let place = match values.find(|(_, value)| redaction.is_in(value)) {
            Some((name, _)) => format!("{name} in {version}"),
            None => version.to_owned(),
        };
        return refuse(place, "change or remove it in every version");
    }
    let folder = object.extension_path(EXTENSION);
    for (name, bytes) in read_files(object.storage(), &folder)? {
        let is_sidecar = name != FILE && ExtensionFolder::belongs_to(FILE, &name);
        let was_checked = name == FILE && state.stored.value.is_some();
        if !is_sidecar && !was_checked && redaction.is_in_bytes(&bytes) {
            return refuse(format!("the file {folder}/{name}"), "mend or delete it");
        }
    }
    Ok(())
}
