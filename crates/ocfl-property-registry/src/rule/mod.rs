//! Rules between properties and between versions, which the registry stores as prose.

mod all;
mod condition;
mod grammar;

pub(crate) use all::Rules;
pub use condition::Condition;
pub(crate) use condition::Test;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use crate::{Constraint, Definition, Definitions};

/// A rule for one property. As text it is the sentence after `Checked rule:`, without its full stop.
///
/// ```
/// use ocfl_property_registry::{Check, Definition, Definitions, PropertyRegistry, Type};
///
/// let rule = r#"when "hold" is present, absent"#.parse()?;
/// let mut definitions = Definitions::default();
/// definitions.insert("hold", Definition::new("Legal hold", Type::String));
/// definitions.insert("withdrawn", Definition::new("Why", Type::String).with_rule(rule));
///
/// let values = r#"{"hold": "Case 12", "withdrawn": "Expired"}"#.parse()?;
/// assert_eq!(PropertyRegistry::from(definitions).check(&values).len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// A new version never gets the property from the one before.
    NotInherited,
    /// The property is a fact about the object: all its versions have the same value, or none has one.
    SameInAllVersions,
    /// The property meets each demand in the versions that meet the condition.
    When(Condition, Vec<Demand>),
}

/// What a [`Rule::When`] asks of its property.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// It is stored; a nested one, wherever its parent is.
    Required,
    /// It is not stored.
    Absent,
    /// Its value meets this. A default counts as a value.
    Check(Constraint),
}

impl Rule {
    /// Whether the two answer the same question, so that one replaces the other.
    pub(crate) fn is_alternative_to(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::When(own, _), Self::When(other, _)) => own == other,
            _ => self == other,
        }
    }

    pub(crate) fn condition_mut(&mut self) -> Option<&mut Condition> {
        match self {
            Self::When(condition, _) => Some(condition),
            _ => None,
        }
    }

    /// Why it cannot be a rule of the property `name` in the registry `all`; `None` if it can.
    pub(crate) fn fault(&self, name: &KeyPath, all: &Definitions) -> Option<String> {
        match self {
            Self::NotInherited => {
                let (other, _) = all.flatten().into_iter().find(|(other, definition)| {
                    (other.is_within(name) || name.is_within(other))
                        && definition.rules().contains(&Self::SameInAllVersions)
                })?;
                Some(format!(
                    "\"{other}\" is the same in all versions, and so must be inherited"
                ))
            }
            Self::SameInAllVersions => None,
            Self::When(condition, demands) => condition
                .fault(all)
                .or_else(|| fault_of_demands(demands, all.get_path(name)?)),
        }
    }
}

fn fault_of_demands(demands: &[Demand], definition: &Definition) -> Option<String> {
    if demands.contains(&Demand::Absent) && (demands.len() > 1 || definition.required) {
        return Some("a property that must be absent cannot be required or checked".to_owned());
    }
    let value_type = definition.value_type;
    for demand in demands {
        let Demand::Check(check) = demand else {
            continue;
        };
        if !check.fits(value_type) {
            return Some(format!("`{check}` does not fit the type {value_type}"));
        }
        if let Constraint::OneOf(choices) = check
            && let Some(fault) = choices
                .iter()
                .find_map(|choice| never_has(definition, choice))
        {
            return Some(format!("the property {fault}"));
        }
    }
    None
}

/// Why no valid value of `definition` is `value`, if none is.
fn never_has(definition: &Definition, value: &Value) -> Option<String> {
    let checks = definition.checks();
    let broken = checks.iter().find(|check| !check.accepts(value))?;
    Some(format!("must {}, and is never {value}", broken.as_demand()))
}

impl Demand {
    /// Whether the property `name` meets it in a version with these `properties`.
    pub(crate) fn is_met(&self, name: &KeyPath, properties: &Map, all: &Definitions) -> bool {
        match self {
            Self::Required => {
                properties.get_path(name).is_some()
                    || name
                        .parent()
                        .is_some_and(|parent| properties.get_path(&parent).is_none())
            }
            Self::Absent => properties.get_path(name).is_none(),
            Self::Check(check) => value_or_default(name, properties, all)
                .is_none_or(|value| value.items().iter().all(|item| check.accepts(item))),
        }
    }
}

/// The value of `name` as it would be with all defaults applied.
fn value_or_default<'a>(
    name: &KeyPath,
    properties: &'a Map,
    all: &'a Definitions,
) -> Option<&'a Value> {
    let (parents, key) = name.split_last();
    let (mut values, mut level) = (properties, all);
    for parent in parents {
        let definition = level.get(parent)?;
        let value = values.get(parent).or(definition.default.as_ref())?;
        (values, level) = (value.as_object()?, &definition.properties);
    }
    values.get(key).or_else(|| level.get(key)?.default.as_ref())
}
