//! Reading every object for reasons to refuse an amendment.

use std::ops::ControlFlow;

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{
    Check, Checked, Error, Finding, Object, Refusal, Result, Scan, StorageRoot, WriteMode,
};

use super::{Amending, InvalidValues, Sink, sweep};
use crate::history::Run;
use crate::property_registry::{Amendment, Definitions, PropertyRegistry, Rule, Unfinished, codes};
use crate::version_properties::{self, EXTENSION, VersionProperties};

pub(super) struct Examination<'a> {
    amendment: &'a Amendment,
    /// What values have yet to undergo, ending with this amendment's own work if it has any.
    pending: &'a [Unfinished],
    before: PropertyRegistry,
    after: PropertyRegistry,
    invalid: InvalidValues,
}

/// What an examination has found.
#[derive(Default)]
struct Counts {
    objections: u64,
    /// Objects that are damaged, or whose values cannot follow.
    obstacles: u64,
}

impl<'a> Examination<'a> {
    pub fn new(
        amendment: &'a Amendment,
        pending: &'a [Unfinished],
        before: Option<&Definitions>,
        after: Definitions,
        invalid: InvalidValues,
    ) -> Self {
        Self {
            amendment,
            pending,
            before: before.cloned().unwrap_or_default().into(),
            after: after.into(),
            invalid,
        }
    }

    pub fn changes_registry(&self) -> bool {
        self.before.definitions() != self.after.definitions()
    }

    /// It is always needed before a sweep, since a sweep that cannot end blocks every other amendment.
    pub fn is_needed(&self) -> bool {
        self.amendment.for_values().is_some() || self.checked_name().is_some()
    }

    pub fn leaves_values_unchecked(&self) -> bool {
        self.tightened().is_some() && self.invalid == InvalidValues::Allow
    }

    /// The property, if a value of it that is valid now may not stay so.
    fn tightened(&self) -> Option<&KeyPath> {
        let name = match self.amendment {
            Amendment::Remove(name) => return Some(name),
            Amendment::Edit(name, _)
            | Amendment::RenameValue { name, .. }
            | Amendment::Restore { name, .. } => name,
            _ => return None,
        };
        let adds_rule = self.after.rules().iter().any(|named @ (_, rule)| {
            *rule != Rule::NotInherited && !self.before.rules().contains(named)
        });
        if adds_rule {
            return Some(name);
        }
        let old = self.before.definitions().get_path(name)?;
        let new = self.after.definitions().get_path(name)?;
        let old_checks = old.checks();
        let is_tighter = new.value_type != old.value_type
            || (new.required && !old.required)
            // A rule sees a default as a value.
            || (new.default != old.default && !self.after.rules().is_empty())
            || new.checks().iter().any(|check| !old_checks.contains(check));
        is_tighter.then_some(name)
    }

    /// The property whose values must pass the new definition.
    fn checked_name(&self) -> Option<&KeyPath> {
        match self.invalid {
            InvalidValues::Refuse => self.tightened(),
            InvalidValues::Allow => None,
        }
    }

    pub fn before_change(&self, root: &StorageRoot, scan: &Scan, sink: Sink<'_>) -> Result<()> {
        let examine = |object: &Object| match self.checked_name() {
            Some(name) => self.objections(object, name),
            None => sweep::object(object, self.pending, &Run::new(), WriteMode::DryRun)
                .map(|_| Vec::new()),
        };
        self.verdict(&Counts::of(root, scan, examine, sink)?)
    }

    /// Writers that lock an object from now on see the new registry, so this look is the last.
    pub fn after_change(&self, root: &StorageRoot, scan: &Scan, sink: Sink<'_>) -> Result<()> {
        let Some(name) = self.checked_name() else {
            return Ok(());
        };
        let examine = |object: &Object| {
            if !object.extension(EXTENSION)?.is_unfinished() {
                return self.objections(object, name);
            }
            // Waits for the writer that holds the lock.
            object.transact(EXTENSION, |_| Ok(()))?;
            self.objections(&object.reload()?, name)
        };
        let counts = Counts::of(root, scan, examine, &mut |step| match step {
            Amending::Examined => ControlFlow::Continue(()),
            step => sink(step),
        })?;
        if counts.objections == 0 {
            return Ok(());
        }
        let message = format!(
            "the registry has changed, but {} value(s) of \"{name}\" that others stored just before are errors now; correct or remove them",
            counts.objections
        );
        Err(Error::Refused(Refusal::RegistryChanged, message))
    }

    fn objections(&self, object: &Object, name: &KeyPath) -> Result<Vec<Finding>> {
        let new_errors = NewErrors {
            examination: self,
            name,
        };
        let Checked { value, findings } = VersionProperties::validate(object, Some(&new_errors))?;
        let (objections, others) = findings.into_iter().partition(|finding: &Finding| {
            codes::ALL.contains(&finding.code())
                || *finding.code() == version_properties::codes::NO_PROPERTIES
        });
        Checked {
            value,
            findings: others,
        }
        .usable()?;
        Ok(objections)
    }

    fn verdict(&self, counts: &Counts) -> Result<()> {
        let Counts {
            objections,
            obstacles,
        } = *counts;
        let (refusal, why) = match self.amendment {
            Amendment::Remove(name) if objections > 0 => (
                Refusal::ValuesStored,
                format!("\"{name}\" is stored in {objections} version(s)"),
            ),
            _ if objections > 0 => (
                Refusal::WouldInvalidate,
                format!("this would add {objections} error(s) to what is stored"),
            ),
            _ if obstacles > 0 => (
                Refusal::Conflict,
                format!("{obstacles} object(s) must be mended first"),
            ),
            _ => return Ok(()),
        };
        Err(Error::Refused(
            refusal,
            format!("{why}, so nothing changed"),
        ))
    }
}

/// The errors that an amendment of the property `name` would add.
struct NewErrors<'a> {
    examination: &'a Examination<'a>,
    name: &'a KeyPath,
}

impl Check for NewErrors<'_> {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let Examination {
            amendment,
            pending,
            before,
            after,
            ..
        } = self.examination;
        let at = self.name.to_pointer();
        // A new property may be required of versions that lack it; that is for `sync` to fill.
        let is_new = before.definitions().get_path(self.name).is_none();
        let mut errors = after.check(&sweep::followed(properties, pending));
        errors.retain(|finding| {
            let is_own = finding
                .pointer()
                .is_some_and(|pointer| pointer.is_within(&at));
            *finding.code() == codes::RULE_BREACH || (finding.is_error() && is_own && !is_new)
        });
        if !errors.is_empty() {
            let own_work = usize::from(amendment.for_values().is_some());
            let earlier = &pending[..pending.len() - own_work];
            let old = before.check(&sweep::followed(properties, earlier));
            errors.retain(|error| {
                !old.iter()
                    .any(|old| old.pointer() == error.pointer() && old.message() == error.message())
            });
        }
        if let Amendment::Remove(_) = amendment {
            errors = errors
                .iter()
                .map(|error| still_stored(error, self.name))
                .collect();
        }
        errors
    }

    fn check_successor(&self, previous: &Map, properties: &Map) -> Vec<Finding> {
        let Examination {
            pending,
            before,
            after,
            ..
        } = self.examination;
        let old = before.check_successor(previous, properties);
        let [previous, properties] =
            [previous, properties].map(|map| sweep::followed(map, pending));
        let mut errors = after.check_successor(&previous, &properties);
        errors.retain(|error| old.iter().all(|old| old.pointer() != error.pointer()));
        errors
    }

    fn same_in_all_versions(&self) -> Vec<&KeyPath> {
        self.examination.after.same_in_all_versions()
    }
}

fn still_stored(error: &Finding, name: &KeyPath) -> Finding {
    let message = format!("\"{name}\" is stored here, and would no longer be registered");
    Finding::new(error.code(), message)
        .at(name.to_pointer())
        .with_help("Remove the value first, or keep the property.")
}

impl Counts {
    /// Fails with [`Error::Interrupted`] unless every object was looked at.
    fn of(
        root: &StorageRoot,
        scan: &Scan,
        examine: impl Fn(&Object) -> Result<Vec<Finding>> + Sync,
        sink: Sink<'_>,
    ) -> Result<Self> {
        let mut counts = Self::default();
        let mut is_complete = true;
        root.scan(scan, examine, |result| {
            is_complete &= !matches!(result, Err(Error::Storage(_)));
            let flow = counts.add(result, sink);
            is_complete &= flow.is_continue();
            flow
        })?;
        if is_complete {
            Ok(counts)
        } else {
            Err(Error::Interrupted)
        }
    }

    fn add(&mut self, result: Result<Vec<Finding>>, sink: Sink<'_>) -> ControlFlow<()> {
        match result {
            Ok(objections) => {
                for objection in objections {
                    self.objections += 1;
                    sink(Amending::Objection(objection))?;
                }
                sink(Amending::Examined)
            }
            Err(error) => {
                self.obstacles += 1;
                sink(Amending::Failure(error))
            }
        }
    }
}
