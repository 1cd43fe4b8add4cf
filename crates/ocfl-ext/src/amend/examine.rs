//! Reading every object for reasons to refuse an amendment.

use std::ops::ControlFlow;

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{
    Check, Checked, Error, Finding, Object, Refusal, Result, Scan, StorageRoot, WriteMode,
};

use super::{Amending, InvalidValues, Sink, sweep};
use crate::history::Run;
use crate::property_registry::{self, Amendment, Definitions, PropertyRegistry, Unfinished};
use crate::version_properties::{self, VersionProperties};

pub(super) struct Examination<'a> {
    amendment: &'a Amendment,
    work: Option<Unfinished>,
    before: PropertyRegistry,
    after: PropertyRegistry,
    invalid: InvalidValues,
}

/// What an examination has met.
#[derive(Default)]
struct Tally {
    objections: u64,
    /// Objects that are damaged, or whose values cannot follow.
    obstacles: u64,
    /// Not every object was looked at.
    is_incomplete: bool,
}

impl<'a> Examination<'a> {
    pub fn new(
        amendment: &'a Amendment,
        before: Option<&Definitions>,
        after: Definitions,
        invalid: InvalidValues,
    ) -> Self {
        Self {
            amendment,
            work: amendment.for_values(),
            before: before.cloned().unwrap_or_default().into(),
            after: after.into(),
            invalid,
        }
    }

    pub fn changes_registry(&self) -> bool {
        self.before.definitions() != self.after.definitions()
    }

    /// A sweep needs it in any case: one that cannot end would block every other amendment.
    pub fn is_needed(&self) -> bool {
        self.work.is_some() || (self.tightened().is_some() && self.invalid == InvalidValues::Refuse)
    }

    pub fn leaves_values_unchecked(&self) -> bool {
        self.tightened().is_some() && self.invalid == InvalidValues::Allow
    }

    /// The property, if a value of it that is valid now may not stay so.
    fn tightened(&self) -> Option<&KeyPath> {
        let name = match self.amendment {
            Amendment::Remove(name) => return Some(name),
            Amendment::Edit(name, _) => name,
            _ => return None,
        };
        let old = self.before.definitions().get_path(name)?;
        let new = self.after.definitions().get_path(name)?;
        let old_checks = old.checks();
        let is_tighter = new.value_type != old.value_type
            || (new.required && !old.required)
            || new.checks().iter().any(|check| !old_checks.contains(check));
        is_tighter.then_some(name)
    }

    pub fn run(&self, root: &StorageRoot, scan: &Scan, sink: Sink<'_>) -> Result<()> {
        let tightened = self
            .tightened()
            .filter(|_| self.invalid == InvalidValues::Refuse);
        let examine = |object: &Object| match (&self.work, tightened) {
            (_, Some(name)) => self.objections(object, name),
            (Some(work), None) => {
                sweep::object(object, work, &Run::new(), WriteMode::DryRun).map(|_| Vec::new())
            }
            (None, None) => Ok(Vec::new()),
        };
        let mut tally = Tally::default();
        root.scan(scan, examine, |result| {
            let flow = tally.add(result, sink);
            tally.is_incomplete |= flow.is_break();
            flow
        })?;
        self.verdict(&tally)
    }

    fn objections(&self, object: &Object, name: &KeyPath) -> Result<Vec<Finding>> {
        let new_errors = |properties: &Map| self.new_errors(properties, name);
        let Checked { value, findings } = VersionProperties::validate(object, Some(&new_errors))?;
        let (objections, others) = findings.into_iter().partition(|finding: &Finding| {
            property_registry::codes::ALL.contains(&finding.code())
                || *finding.code() == version_properties::codes::NO_PROPERTIES
        });
        Checked {
            value,
            findings: others,
        }
        .usable()?;
        Ok(objections)
    }

    /// The errors in the value of `name` that the amendment would add.
    fn new_errors(&self, properties: &Map, name: &KeyPath) -> Vec<Finding> {
        let mut converted = properties.clone();
        if let Some(Unfinished::Convert { to, .. }) = &self.work
            && let Some(value) = properties
                .get_path(name)
                .and_then(|old| to.convert_exactly(old))
        {
            // The way to it is there, since it was just read.
            let _ = converted.insert_path(name, value);
        }
        let at = name.to_pointer();
        let mut errors = self.after.check(&converted);
        errors.retain(|finding| {
            finding.is_error()
                && finding
                    .pointer()
                    .is_some_and(|pointer| pointer.is_within(&at))
        });
        if !errors.is_empty() {
            let old = self.before.check(properties);
            errors.retain(|error| {
                !old.iter()
                    .any(|old| old.pointer() == error.pointer() && old.message() == error.message())
            });
        }
        if let Amendment::Remove(_) = self.amendment {
            errors = errors
                .into_iter()
                .map(|error| still_stored(&error, name))
                .collect();
        }
        errors
    }

    fn verdict(&self, tally: &Tally) -> Result<()> {
        let Tally {
            objections,
            obstacles,
            is_incomplete,
        } = *tally;
        if is_incomplete {
            return Err(Error::Interrupted);
        }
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

fn still_stored(error: &Finding, name: &KeyPath) -> Finding {
    let message = format!("\"{name}\" is stored here, and would no longer be registered");
    Finding::new(error.code(), message)
        .at(name.to_pointer())
        .with_help("Remove the value first, or keep the property.")
}

impl Tally {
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
                match error {
                    Error::Storage(_) => self.is_incomplete = true,
                    _ => self.obstacles += 1,
                }
                sink(Amending::Failure(error))
            }
        }
    }
}
