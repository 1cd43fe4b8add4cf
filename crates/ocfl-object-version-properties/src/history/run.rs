//! Who writes, and why.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::str::FromStr;
use std::sync::OnceLock;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::Map;
use ocfl_ext_core::{Check, Object, ParseError, Result, VersionName, WriteMode};
use serde::{Serialize, Serializer};

use crate::update::Kind;
use crate::{Change, EXTENSION, Outcome, Update};

/// Names a run, such as `20310304T093000Z-3f9a1c2b77d0`: letters, digits and hyphens.
/// Those that this crate makes sort by the second in which they began.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RunId(String);

impl RunId {
    pub(super) fn new() -> Self {
        let now = IsoDate::now().to_string().replace(['-', ':'], "");
        // The keys of a `RandomState` come from the system, and differ between two of them.
        let random = RandomState::new().hash_one(&now) >> 16;
        Self(format!("{now:.15}Z-{random:012x}"))
    }
}

impl FromStr for RunId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.is_empty() || !text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
            let message = format!("\"{text}\" is not a run such as 20310304T093000Z-3f9a1c2b77d0");
            return Err(ParseError::new(message));
        }
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl Serialize for RunId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0)
    }
}

/// Writes that belong together, and can be [undone](Self::undo) together.
///
/// Where a history is kept, its writes also give [`Error::Damaged`](crate::Error::Damaged) if the
/// newest event cannot be read, or if the file is gone. Elsewhere a run leaves no trace.
#[derive(Clone, Debug)]
pub struct Run {
    id: RunId,
    agent: Option<String>,
    message: Option<String>,
    undoes: Option<RunId>,
}

impl Default for Run {
    fn default() -> Self {
        Self::new()
    }
}

impl Run {
    /// A run with a new id, by the system's user.
    pub fn new() -> Self {
        Self {
            id: RunId::new(),
            agent: None,
            message: None,
            undoes: None,
        }
    }

    /// Names the person or the service that is responsible.
    #[must_use]
    pub fn by(mut self, agent: impl Into<String>) -> Self {
        self.agent = Some(agent.into());
        self
    }

    /// Says why.
    #[must_use]
    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.message = Some(message.into());
        self
    }

    /// Records all its changes as taking back the run `undone`. [`undo`](Self::undo) does that by itself.
    #[must_use]
    pub fn undoing(mut self, undone: RunId) -> Self {
        self.undoes = Some(undone);
        self
    }

    pub(crate) fn undoes(&self) -> Option<&RunId> {
        self.undoes.as_ref()
    }

    /// The id, which clones share.
    pub fn id(&self) -> &RunId {
        &self.id
    }

    /// Who is responsible. A user that the system has no name for is `unknown`.
    pub fn agent(&self) -> &str {
        static USER: OnceLock<String> = OnceLock::new();
        match &self.agent {
            Some(agent) => agent,
            None => {
                USER.get_or_init(|| whoami::username().unwrap_or_else(|_| "unknown".to_owned()))
            }
        }
    }

    /// Why.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// Gives `version` the properties of the one before, with `changes` merged in.
    ///
    /// # Errors
    /// Those of [`update`](Self::update).
    #[deprecated(
        note = "use `Run::update` with `Update::new().merge(version, changes)`, and `adopt` if that sets nothing"
    )]
    pub fn record(
        &self,
        object: &Object,
        version: VersionName,
        changes: Map,
        check: Option<&dyn Check>,
    ) -> Result<Outcome> {
        let mut update = Update::new().merge(version, changes);
        // Adoption holds the earlier versions to the check too, so it is left to `set` where it can be.
        if !update.may_adopt() {
            update = update.adopt();
        }
        self.update(object, &update, check, WriteMode::Write)
    }

    /// Completes an interrupted write, and removes its leftovers.
    ///
    /// # Errors
    /// [`Error::Damaged`](crate::Error::Damaged) if the file does not match its sidecar, and [`Error::Storage`](crate::Error::Storage).
    pub fn repair(&self, object: &Object, mode: WriteMode) -> Result<Outcome> {
        let mut outcome = self.update(object, &Update::of_kind(Kind::Repair), None, mode)?;
        // A first write that was killed between its two new folders leaves the outer one empty.
        let extensions = object.path().child("extensions");
        let entries = object.root().storage().entries(&extensions)?;
        if entries.is_some_and(|entries| entries.is_empty()) {
            if mode == WriteMode::Write {
                object.transact(EXTENSION, |_| Ok(()))?;
            }
            outcome.changes.push(Change::Completed);
        }
        Ok(outcome)
    }

    /// Gives a file that was edited by hand a new sidecar, or accepts that the file was removed.
    ///
    /// # Errors
    /// [`Error::Rejected`](crate::Error::Rejected) if the edited file has errors and no sidecar at
    /// all matches it, and [`Error::Storage`](crate::Error::Storage).
    pub fn accept(
        &self,
        object: &Object,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Outcome> {
        self.update(object, &Update::of_kind(Kind::Accept), check, mode)
    }
}
