//! The rules of a whole registry, read once and applied to many versions.

use ocfl_ext_core::Finding;
use ocfl_ext_core::json::{KeyPath, Map};

use super::{Condition, Demand, Rule, value_or_default};
use crate::{Definitions, codes};

/// The rules that can be enforced, each with its property.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Rules(Vec<(KeyPath, Rule)>);

impl Rules {
    pub fn of(all: &Definitions) -> Self {
        let mut rules = Vec::new();
        for (name, definition) in all.flatten() {
            for rule in definition.rules() {
                if rule.fault(&name, all).is_none() {
                    rules.push((name.clone(), rule));
                }
            }
        }
        Self(rules)
    }

    pub fn as_slice(&self) -> &[(KeyPath, Rule)] {
        &self.0
    }

    pub fn names_with(&self, wanted: &Rule) -> Vec<&KeyPath> {
        let matching = self.0.iter().filter(|(_, rule)| rule == wanted);
        matching.map(|(name, _)| name).collect()
    }

    /// Adds the breaches in `properties` to `findings`.
    pub fn check(&self, properties: &Map, all: &Definitions, findings: &mut Vec<Finding>) {
        for (name, rule) in &self.0 {
            if let Rule::When(condition, demands) = rule
                && condition.holds(properties, all)
            {
                for demand in demands {
                    if !demand.is_met(name, properties, all) {
                        findings.push(breach(name, condition, demand, properties, all));
                    }
                }
            }
        }
    }

    pub fn check_successor(&self, previous: &Map, properties: &Map) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (name, rule) in &self.0 {
            if *rule == Rule::SameInAllVersions
                && previous.get_path(name) != properties.get_path(name)
            {
                let [before, here] =
                    [previous, properties].map(|map| shown(name, map, &Definitions::default()));
                let message = format!(
                    "\"{name}\" must be the same in all versions, but is {here} here and {before} in the version before"
                );
                findings.push(Finding::new(&codes::VERSIONS_DIFFER, message).at(name.to_pointer()));
            }
        }
        findings
    }
}

fn breach(
    name: &KeyPath,
    condition: &Condition,
    demand: &Demand,
    properties: &Map,
    all: &Definitions,
) -> Finding {
    let wanted = match demand {
        Demand::Required => "be present".to_owned(),
        Demand::Absent => "be absent".to_owned(),
        Demand::Check(check) => check.as_demand(),
    };
    let other = &condition.name;
    let [own_value, other_value] = [name, other].map(|name| shown(name, properties, all));
    let message = format!(
        "when {condition}, \"{name}\" must {wanted:.300}; but \"{other}\" is {other_value}, and \"{name}\" is {own_value}"
    );
    Finding::new(&codes::RULE_BREACH, message).at(name.to_pointer())
}

fn shown(name: &KeyPath, properties: &Map, all: &Definitions) -> String {
    match (
        properties.get_path(name),
        value_or_default(name, properties, all),
    ) {
        (Some(stored), _) => format!("{:.300}", stored.to_string()),
        (None, Some(default)) => format!("absent (by default {default})"),
        (None, None) => "absent".to_owned(),
    }
}
