//! What a write should do.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Result, VersionName, Versions};

use crate::history::{Reversal, RunId};
use crate::search::{Condition, Query};
use crate::{Waiting, Warning};

/// A change to the properties of an object, for [`Run::update`](crate::history::Run::update).
///
/// An update gives each version without an entry a copy of its predecessor's properties, except
/// those that the check calls [not inherited](ocfl_ext_core::Check::not_inherited). It also
/// follows a change of the object's digest algorithm. An empty one does just that.
#[derive(Clone, Debug)]
pub struct Update {
    pub(crate) kind: Kind,
    pub(crate) requires: Requirements,
    /// Sorted by [`Op::phase`], and within a phase as they were given.
    pub(crate) ops: Vec<Op>,
    pub(crate) adopt: bool,
    pub(crate) baseline: bool,
    pub(crate) undoes: Option<RunId>,
    pub(crate) warnings: Vec<Warning>,
}

// The callers' functions in it are only called, so a panic leaves nothing of it half changed.
impl UnwindSafe for Update {}
impl RefUnwindSafe for Update {}

/// Only an edit applies its operations. The other kinds mend the file as a whole.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Edit,
    Repair,
    Accept,
    Restore,
    Redact(crate::history::Redaction),
}

/// What must hold while the object is locked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Requirements {
    pub filter: Option<Query>,
    /// The properties that change in all versions if any matches the filter.
    pub unfiltered: Vec<KeyPath>,
    pub expected: Vec<(VersionName, Map)>,
    pub head: Option<VersionName>,
    pub created: Vec<(VersionName, String)>,
    pub tests: Vec<Callback<Test>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Prune,
    Revert(Reversal),
    Rename {
        from: KeyPath,
        to: KeyPath,
        both_names: BothNames,
        phase: Phase,
    },
    Inherit {
        except: Vec<KeyPath>,
    },
    /// Gives a new version the properties that waited for it.
    Record(Box<Record>),
    Step(Step),
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub waiting: Waiting,
    pub version: VersionName,
    /// The top-level names in the waiting properties.
    pub names: Vec<KeyPath>,
}

/// What a rename does with a version that has different values under the two names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BothNames {
    Refuse,
    Skip,
}

/// The order of operations. No version may inherit what is being taken back, or an old name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    Prune,
    Revert,
    Rename,
    Inherit,
    Steps,
    AfterSteps,
}

impl Op {
    fn phase(&self) -> Phase {
        match self {
            Self::Prune => Phase::Prune,
            Self::Revert(_) => Phase::Revert,
            Self::Rename { phase, .. } => *phase,
            Self::Inherit { .. } | Self::Record(..) => Phase::Inherit,
            Self::Step(_) => Phase::Steps,
        }
    }
}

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
    Convert(Callback<Convert>),
}

type Convert = dyn Fn(&Value) -> Option<Value> + Send + Sync;
type Test = dyn Fn() -> Result<()> + Send + Sync;

/// A function of the caller's.
pub(crate) struct Callback<F: ?Sized>(pub Arc<F>);

impl<F: ?Sized> Clone for Callback<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: ?Sized> fmt::Debug for Callback<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}

impl Default for Update {
    fn default() -> Self {
        Self::of_kind(Kind::Edit).with(Op::Inherit { except: Vec::new() })
    }
}

impl Update {
    /// An update that only copies forward.
    pub fn new() -> Self {
        Self::default()
    }

    /// An update that leaves a version without an entry as it is. Setting a property there is an error.
    pub fn without_inheriting() -> Self {
        Self::of_kind(Kind::Edit)
    }

    pub(crate) fn of_kind(kind: Kind) -> Self {
        Self {
            kind,
            requires: Requirements::default(),
            ops: Vec::new(),
            adopt: false,
            baseline: false,
            undoes: None,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn with(mut self, op: Op) -> Self {
        let position = self
            .ops
            .partition_point(|other| other.phase() <= op.phase());
        self.ops.insert(position, op);
        self
    }

    fn with_step(self, versions: Versions, name: KeyPath, action: Action) -> Self {
        self.with(Op::Step(Step {
            versions,
            name,
            action,
        }))
    }

    /// Sets a property, and adds the objects that lead to a nested one. An object without the
    /// extension gets it.
    #[must_use]
    pub fn set(
        self,
        versions: impl Into<Versions>,
        name: KeyPath,
        value: impl Into<Value>,
    ) -> Self {
        self.with_step(versions.into(), name, Action::Set(value.into()))
    }

    /// Removes a property, if it is there.
    #[must_use]
    pub fn unset(self, versions: impl Into<Versions>, name: KeyPath) -> Self {
        self.with_step(versions.into(), name, Action::Unset)
    }

    /// Sets each top-level property in `changes`, and removes those that are `null` there.
    /// [`Map::from_serialize`] leaves out the fields of a struct that are `None`, so they remove nothing.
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
    pub fn fill(self, name: KeyPath, value: impl Into<Value>) -> Self {
        self.with_step(Versions::All, name, Action::Fill(value.into()))
    }

    /// Gives a property another name in every version: first of all if the update inherits, and
    /// else in its turn. The update is refused if a version has different values under the two names.
    #[must_use]
    pub fn rename(self, from: KeyPath, to: KeyPath) -> Self {
        let inherits = self.ops.iter().any(|op| op.phase() == Phase::Inherit);
        let phase = if inherits {
            Phase::Rename
        } else {
            Phase::Steps
        };
        self.with(Op::Rename {
            from,
            to,
            both_names: BothNames::Refuse,
            phase,
        })
    }

    /// Completes an update that is made while `from` is being renamed in the whole root, so that it
    /// leaves no value under that name. A version with different values under the two names keeps
    /// both, unless the update removes one.
    #[must_use]
    pub fn following_rename(mut self, from: &KeyPath, to: &KeyPath) -> Self {
        let follow = |phase| Op::Rename {
            from: from.clone(),
            to: to.clone(),
            both_names: BothNames::Skip,
            phase,
        };
        // A step that removes the old name must still find it.
        if !self.steps().any(|step| step.name.is_within(from)) {
            self = self.with(follow(Phase::Rename));
        }
        self.with(follow(Phase::AfterSteps))
    }

    /// Replaces each stored value of a property with what `convert` makes of it. `None` keeps it.
    #[must_use]
    pub fn convert(
        self,
        name: KeyPath,
        convert: impl Fn(&Value) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        self.with_step(
            Versions::All,
            name,
            Action::Convert(Callback(Arc::new(convert))),
        )
    }

    /// Sets and removes properties only in the versions that match `query` while the object is
    /// locked. Where none does, the update does nothing at all.
    #[must_use]
    pub fn only_where(mut self, query: Query) -> Self {
        self.requires.filter = Some(query);
        self
    }

    /// Refuses the update with [`Refusal::Conflict`](ocfl_ext_core::Refusal::Conflict) unless
    /// `version` has exactly these properties while the object is locked.
    #[must_use]
    pub fn expecting(mut self, version: VersionName, properties: Map) -> Self {
        self.requires.expected.push((version, properties));
        self
    }

    /// Likewise refuses the update unless `version` is still the head.
    #[must_use]
    pub fn expecting_head(mut self, version: VersionName) -> Self {
        self.requires.head = Some(version);
        self
    }

    /// Likewise refuses the update unless the inventory still gives `version` this `created`. A version
    /// that was rolled back and committed anew has another.
    #[must_use]
    pub fn expecting_created(mut self, version: VersionName, created: impl Into<String>) -> Self {
        self.requires.created.push((version, created.into()));
        self
    }

    /// Lets what it sets or removes so far within the property `name` reach every version, also
    /// those that do not match its [filter](Self::only_where).
    #[must_use]
    pub fn in_all_versions(mut self, name: &KeyPath) -> Self {
        for op in &mut self.ops {
            if let Op::Step(step) = op
                && step.name.is_within(name)
            {
                step.versions = Versions::All;
                self.requires.unfiltered.push(step.name.clone());
            }
        }
        self
    }

    /// Calls `test` while the object is locked, and refuses the update with its error. Neither a dry
    /// run nor an update that finds nothing to do takes the lock.
    #[must_use]
    pub fn requiring(mut self, test: impl Fn() -> Result<()> + Send + Sync + 'static) -> Self {
        self.requires.tests.push(Callback(Arc::new(test)));
        self
    }

    /// Leaves a property out of what is copied forward.
    #[must_use]
    pub fn except(mut self, name: KeyPath) -> Self {
        for op in &mut self.ops {
            if let Op::Inherit { except } = op {
                except.push(name.clone());
            }
        }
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
    pub fn prune(self) -> Self {
        self.with(Op::Prune)
    }

    /// Adds a warning about the update itself, which comes back with its outcome.
    #[must_use]
    pub fn with_warning(mut self, warning: Warning) -> Self {
        self.warnings.push(warning);
        self
    }

    /// The warnings that it has got.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Every property that it names, in an operation or in its filter.
    pub fn names(&self) -> Vec<&KeyPath> {
        let mut names = Vec::new();
        for op in &self.ops {
            match op {
                Op::Prune => {}
                Op::Record(record) => names.extend(&record.names),
                Op::Revert(reversal) => names.push(&reversal.change.name),
                Op::Rename { from, to, .. } => names.extend([from, to]),
                Op::Inherit { except } => names.extend(except),
                Op::Step(step) => names.push(&step.name),
            }
        }
        if let Some(filter) = &self.requires.filter {
            names.extend(filter.conditions().iter().map(Condition::name));
        }
        names
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.ops.iter().filter_map(|op| match op {
            Op::Step(step) => Some(step),
            _ => None,
        })
    }

    /// The waiting properties that it records.
    pub(crate) fn recorded(&self) -> Option<&Waiting> {
        self.ops.iter().find_map(|op| match op {
            Op::Record(record) => Some(&record.waiting),
            _ => None,
        })
    }

    pub(crate) fn prunes(&self) -> bool {
        matches!(self.ops.first(), Some(Op::Prune))
    }

    pub(crate) fn test_requirements(&self) -> Result<()> {
        for Callback(test) in &self.requires.tests {
            test()?;
        }
        Ok(())
    }

    /// Whether it fills a property that an object without the extension lacks too.
    pub(crate) fn fills_everywhere(&self) -> bool {
        let is_such =
            |step: &Step| matches!(step.action, Action::Fill(_)) && step.name.keys().len() == 1;
        self.steps().any(is_such)
    }

    /// Whether this gives the extension to an object that lacks it.
    pub fn may_adopt(&self) -> bool {
        let is_set = |step: &Step| matches!(step.action, Action::Set(_));
        self.adopt || self.steps().any(is_set) || self.recorded().is_some()
    }
}
