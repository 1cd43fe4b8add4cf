//! Registering properties whose rules stored versions could break.

use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Result, Scan, WriteMode};

use super::examine::Examination;
use super::{Amending, InvalidValues, Sink};
use crate::property_registry::{self, Amendment, Arrays, Definition, Edit, PropertyRegistry};
use crate::{KeyPath, Writer};

impl Writer<'_> {
    /// Registers `definitions`. If they have rules, it looks for breaches as an amendment does.
    pub(in crate::write) fn register_examined(
        &self,
        definitions: &[(KeyPath, Definition)],
        arrays: Arrays,
    ) -> Result<property_registry::Outcome> {
        let (root, scan) = (self.root(), Scan::new());
        let register = |mode| PropertyRegistry::register(root, definitions, arrays, mode);
        let store = || self.recorded(None, register, property_registry::Outcome::changed);
        let preview = register(WriteMode::DryRun)?;
        let Some(name) = preview.added.first() else {
            return store();
        };
        let amendment = Amendment::Edit(name.clone(), Edit::default());
        let registry = PropertyRegistry::open(root)?;
        let before = registry.as_ref().map(PropertyRegistry::definitions);
        let pending = Vec::from_iter(registry.as_ref().and_then(|old| old.unfinished().cloned()));
        let examination = Examination::new(
            &amendment,
            &pending,
            before,
            preview.definitions,
            InvalidValues::Refuse,
        );
        if !examination.is_needed() {
            return store();
        }
        self.require_every_object(&scan)?;
        until_objection(|sink| examination.before_change(root, &scan, sink))?;
        let outcome = store()?;
        if self.mode == WriteMode::Write {
            examination.after_change(root, &scan, &mut |_| ControlFlow::Continue(()))?;
        }
        Ok(outcome)
    }
}

/// Runs an examination, and fails with the first thing that stands in the way.
fn until_objection(examine: impl FnOnce(Sink<'_>) -> Result<()>) -> Result<()> {
    let mut obstacle = None;
    let result = examine(&mut |step| {
        obstacle = match step {
            Amending::Objection(finding) => Some(Error::Rejected(vec![finding.with_help(
                "Register the property without the rule, give the versions their values, and then add the rule.",
            )])),
            Amending::Failure(error) => Some(error),
            _ => return ControlFlow::Continue(()),
        };
        ControlFlow::Break(())
    });
    obstacle.map_or(result, Err)
}
