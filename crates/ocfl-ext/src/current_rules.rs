//! While a validation runs, others may register a property or a format and start to use it. So the
//! registries are read again before a name is first called unregistered.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use ocfl_ext_core::json::Pointer;
use ocfl_ext_core::{Check, Checked, Finding, Object, Result};

use crate::rules::Rules;
use crate::version_properties::VersionProperties;
use crate::{Archive, format_registry, property_registry};

/// Past this many different names, the fault is not a race.
const MOST_LOOKUPS: usize = 1000;

#[derive(PartialEq, Eq, Hash)]
enum Unregistered {
    Property(Pointer),
    Format(String),
}

pub(crate) struct CurrentRules<'a> {
    archive: &'a Archive,
    at_start: &'a Rules,
    lookups: Mutex<Lookups>,
}

#[derive(Default)]
struct Lookups {
    /// The names for which the registries have been read again.
    names: HashSet<Unregistered>,
    /// The registries as they were last read, if they have grown since the start.
    newer: Option<Arc<Rules>>,
}

impl<'a> CurrentRules<'a> {
    pub fn new(archive: &'a Archive, at_start: &'a Rules) -> Self {
        Self {
            archive,
            at_start,
            lookups: Mutex::default(),
        }
    }

    pub fn validate(&self, object: &Object) -> Result<Checked<VersionProperties>> {
        let mut newer: Option<Arc<Rules>> = None;
        // Each reading of the object may show names that are newer still.
        loop {
            let rules = newer.as_deref().unwrap_or(self.at_start);
            let checked = VersionProperties::validate(object, Some(rules))?;
            let names = unregistered_names(&checked, rules);
            if names.is_empty() {
                return Ok(checked);
            }
            match self.look_up(names)? {
                Some(newest) if !std::ptr::eq(&*newest, rules) => newer = Some(newest),
                _ => return Ok(checked),
            }
        }
    }

    fn look_up(&self, names: Vec<Unregistered>) -> Result<Option<Arc<Rules>>> {
        let mut lookups = self.lookups.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lookups.names.len();
        lookups
            .names
            .extend(names.into_iter().take(MOST_LOOKUPS - known));
        if lookups.names.len() > known {
            let rules = Rules::load(self.archive)?;
            lookups.newer = has_grown(self.at_start, &rules).then(|| Arc::new(rules));
        }
        Ok(lookups.newer.clone())
    }
}

fn unregistered_names(checked: &Checked<VersionProperties>, rules: &Rules) -> Vec<Unregistered> {
    let is_property = |finding: &Finding| *finding.code() == property_registry::codes::UNREGISTERED;
    let is_format = |finding: &Finding| *finding.code() == format_registry::codes::UNREGISTERED;
    let mut names = Vec::new();
    let Some(stored) = &checked.value else {
        return names;
    };
    if !checked
        .findings
        .iter()
        .any(|finding| is_property(finding) || is_format(finding))
    {
        return names;
    }
    for (_, properties) in stored.iter() {
        for finding in rules.check(properties) {
            let Some(pointer) = finding.pointer() else {
                continue;
            };
            if is_property(&finding) {
                names.push(Unregistered::Property(pointer.clone()));
            } else if is_format(&finding)
                && let Some(reference) = pointer.resolve(properties)
            {
                names.push(Unregistered::Format(reference.to_string()));
            }
        }
    }
    names
}

/// A registry that has shrunk or become unusable would only hide faults.
fn has_grown(old: &Rules, new: &Rules) -> bool {
    let properties = new.property_count().cmp(&old.property_count());
    let formats = new.format_count().cmp(&old.format_count());
    properties.is_ge() && formats.is_ge() && (properties.is_gt() || formats.is_gt())
}
