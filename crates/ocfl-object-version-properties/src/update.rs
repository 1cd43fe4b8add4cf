//! What a write should do.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{VersionName, Versions};

use crate::history::Reversal;
use crate::search::Query;

/// A change to the properties of an object, for [`VersionProperties::update`](crate::VersionProperties::update).
///
/// Every update first gives each version without an entry a copy of its predecessor's
/// properties, and follows a change of the object's digest algorithm. An empty one does just that.
#[derive(Clone, Debug, Default)]
pub struct Update {
    /// Each old name with its new one.
    pub(crate) renames: Vec<(KeyPath, KeyPath)>,
    pub(crate) reversals: Vec<Reversal>,
    pub(crate) steps: Vec<Step>,
    pub(crate) not_copied: Vec<KeyPath>,
    pub(crate) adopt: bool,
    pub(crate) prune: bool,
    pub(crate) baseline: bool,
    pub(crate) filter: Option<Query>,
    pub(crate) expected: Vec<(VersionName, Map)>,
}

// The callers' functions in it are only called, so a panic leaves nothing of it half changed.
impl UnwindSafe for Update {}
impl RefUnwindSafe for Update {}

/// One action on one property, in some versions.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub versions: Versions,
    pub name: KeyPath,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Set(Value),
    Fill(Value),
    Unset,
    Convert(Conversion),
}

type Convert = dyn Fn(&Value) -> Option<Value> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Conversion(pub Arc<Convert>);

impl fmt::Debug for Conversion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Conversion")
    }
}

impl Update {
    /// An update that only copies forward.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a property, and adds the objects that lead to a nested one. An object without the
    /// extension gets it.
    #[must_use]
    pub fn set(
        mut self,
        versions: impl Into<Versions>,
        name: KeyPath,
        value: impl Into<Value>,
    ) -> Self {
        self.steps.push(Step {
            versions: versions.into(),
            name,
            action: Action::Set(value.into()),
        });
        self
    }

    /// Removes a property, if it is there.
    #[must_use]
    pub fn unset(mut self, versions: impl Into<Versions>, name: KeyPath) -> Self {
        self.steps.push(Step {
            versions: versions.into(),
            name,
            action: Action::Unset,
        });
        self
    }

    /// Sets each top-level property in `changes`, and removes those that are `null` there.
    #[must_use]
    pub fn merge(mut self, versions: impl Into<Versions>, changes: Map) -> Self {
        let versions = versions.into();
        for (name, value) in changes {
            self = match value {
                Value::Null => self.unset(versions, KeyPath::new(name)),
                value => self.set(versions, KeyPath::new(name), value),
            };
        }
        self
    }

    /// Sets a property in every version that lacks it. A nested one is set only where its parent
    /// is present, so that filling `deaccessioned.reason` deaccessions nothing.
    #[must_use]
    pub fn fill(mut self, name: KeyPath, value: impl Into<Value>) -> Self {
        self.steps.push(Step {
            versions: Versions::All,
            name,
            action: Action::Fill(value.into()),
        });
        self
    }

    /// Gives a property another name in every version, before anything else is done. The update
    /// is refused if a version has different values under the two names.
    #[must_use]
    pub fn rename(mut self, from: KeyPath, to: KeyPath) -> Self {
        self.renames.push((from, to));
        self
    }

    /// Replaces each stored value of a property with what `convert` makes of it. `None` keeps it.
    #[must_use]
    pub fn convert(
        mut self,
        name: KeyPath,
        convert: impl Fn(&Value) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        self.steps.push(Step {
            versions: Versions::All,
            name,
            action: Action::Convert(Conversion(Arc::new(convert))),
        });
        self
    }

    /// Sets and removes properties only in the versions that match `query` while the object is
    /// locked. Where none does, the update does nothing at all.
    #[must_use]
    pub fn only_where(mut self, query: Query) -> Self {
        self.filter = Some(query);
        self
    }

    /// Refuses the update with [`Refusal::Conflict`](ocfl_ext_core::Refusal::Conflict) unless
    /// `version` has exactly these properties while the object is locked.
    #[must_use]
    pub fn expecting(mut self, version: VersionName, properties: Map) -> Self {
        self.expected.push((version, properties));
        self
    }

    /// Leaves a property out of what is copied forward.
    #[must_use]
    pub fn except(mut self, name: KeyPath) -> Self {
        self.not_copied.push(name);
        self
    }

    /// Gives the extension to an object that lacks it. All its versions must then pass the check.
    #[must_use]
    pub fn adopt(mut self) -> Self {
        self.adopt = true;
        self
    }

    /// Starts the [history](crate::history) of an object that has properties and no event yet, even
    /// if nothing changes. Only an object with an event can be restored, or shows a replaced version.
    #[must_use]
    pub fn baseline(mut self) -> Self {
        self.baseline = true;
        self
    }

    /// Drops the entries for versions that do not exist, and those that the history shows to be
    /// for an earlier version of the same name.
    #[must_use]
    pub fn prune(mut self) -> Self {
        self.prune = true;
        self
    }

    /// Whether it fills a property that an object without the extension lacks too.
    pub(crate) fn fills_everywhere(&self) -> bool {
        let is_such =
            |step: &Step| matches!(step.action, Action::Fill(_)) && step.name.keys().len() == 1;
        self.steps.iter().any(is_such)
    }

    /// Whether this gives the extension to an object that lacks it.
    pub fn may_adopt(&self) -> bool {
        let is_set = |step: &Step| matches!(step.action, Action::Set(_));
        self.adopt || self.steps.iter().any(is_set)
    }
}
