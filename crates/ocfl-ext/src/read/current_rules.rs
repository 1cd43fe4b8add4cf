//! While a validation runs, others may register a property or a format and start to use it. So the
//! registries are read again before a name is first called unregistered.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use ocfl_ext_core::{Checked, Finding, Object, Result};

use crate::rules::Rules;
use crate::version_properties::VersionProperties;
use crate::{Archive, format_registry, property_registry};

/// After this many readings that showed nothing new, the root is invalid with or without a race.
const MOST_LOOKUPS_IN_VAIN: usize = 16;

pub(crate) struct CurrentRules<'a> {
    archive: &'a Archive,
    at_start: &'a Rules,
    lookups: Mutex<Lookups>,
}

#[derive(Default)]
struct Lookups {
    /// The messages, each with its name, for which the registries have been read again.
    messages: HashSet<String>,
    /// The registries as they were last read, if they have grown since the start.
    newer: Option<Arc<Rules>>,
    in_vain: usize,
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
            if !checked.findings.iter().any(is_unregistered) {
                return Ok(checked);
            }
            match self.look_up(&checked.findings)? {
                Some(newest) if !std::ptr::eq(&*newest, rules) => newer = Some(newest),
                _ => return Ok(checked),
            }
        }
    }

    fn look_up(&self, findings: &[Finding]) -> Result<Option<Arc<Rules>>> {
        let mut lookups = self.lookups.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lookups.messages.len();
        for finding in findings {
            if is_unregistered(finding) && lookups.in_vain < MOST_LOOKUPS_IN_VAIN {
                lookups.messages.insert(finding.message().to_owned());
            }
        }
        if lookups.messages.len() > known {
            let rules = Rules::load(self.archive)?;
            if has_grown(lookups.newer.as_deref().unwrap_or(self.at_start), &rules) {
                lookups.newer = Some(Arc::new(rules));
            } else {
                lookups.in_vain += 1;
            }
        }
        Ok(lookups.newer.clone())
    }
}

fn is_unregistered(finding: &Finding) -> bool {
    [
        &property_registry::codes::UNREGISTERED,
        &format_registry::codes::UNREGISTERED,
    ]
    .contains(&finding.code())
}

/// A registry that has shrunk or become unusable would only hide faults.
fn has_grown(old: &Rules, new: &Rules) -> bool {
    let properties = new.property_count().cmp(&old.property_count());
    let formats = new.format_count().cmp(&old.format_count());
    properties.is_ge() && formats.is_ge() && (properties.is_gt() || formats.is_gt())
}
