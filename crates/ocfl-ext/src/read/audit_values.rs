//! What an audit says about single values: how often each is chosen, and which dates are near.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{ObjectId, VersionName};
use serde::Serialize;

use super::tally::ValueCount;
use crate::property_registry::{Constraint, PropertyRegistry, Type};

/// How far ahead a date counts as due.
pub(crate) const DUE_DAYS: i16 = 90;
const LISTED_DATES: usize = 100;

/// A date within the next 90 days.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DueDate {
    /// The date.
    pub date: IsoDate,
    /// The object.
    pub id: ObjectId,
    /// The version.
    pub version: VersionName,
    /// The property.
    pub name: KeyPath,
}

/// Keeps the earliest of them.
pub(super) struct DueDates {
    now: IsoDate,
    today: IsoDate,
    pub earliest: Vec<DueDate>,
    pub total: u64,
}

impl DueDates {
    pub fn new() -> Self {
        Self {
            now: IsoDate::now(),
            today: IsoDate::today(),
            earliest: Vec::new(),
            total: 0,
        }
    }

    pub fn add(&mut self, date: IsoDate, id: &ObjectId, version: VersionName, name: &KeyPath) {
        let start = if date.has_time() {
            self.now
        } else {
            self.today
        };
        if date.compare(start).is_lt() || date.compare(self.today.day_plus(DUE_DAYS)).is_gt() {
            return;
        }
        self.total += 1;
        let place = self
            .earliest
            .partition_point(|other| other.date.compare(date).is_le());
        if place < LISTED_DATES {
            let (id, name) = (id.clone(), name.clone());
            self.earliest.insert(
                place,
                DueDate {
                    date,
                    id,
                    version,
                    name,
                },
            );
            self.earliest.truncate(LISTED_DATES);
        }
    }
}

/// Counts the values of the properties that have a list of them, or are booleans.
pub(super) struct Choices {
    registry: PropertyRegistry,
    properties: Vec<Choice>,
}

struct Choice {
    name: KeyPath,
    /// Its listed values in their order, and last `null`, for the versions without a value.
    counts: Vec<ValueCount>,
}

impl Choices {
    pub fn new(registry: &PropertyRegistry) -> Self {
        let mut properties = Vec::new();
        for (name, definition) in registry.definitions().flatten() {
            let mut listed = Vec::new();
            for check in definition
                .checks()
                .into_iter()
                .chain(definition.recognised())
            {
                if let Constraint::OneOf(values) = check {
                    listed = values;
                }
            }
            if definition.value_type == Type::Boolean {
                listed = vec![true.into(), false.into()];
            }
            if !listed.is_empty() {
                listed.push(Value::Null);
                let counts = listed
                    .into_iter()
                    .map(|value| ValueCount { value, count: 0 });
                properties.push(Choice {
                    name,
                    counts: counts.collect(),
                });
            }
        }
        Self {
            registry: registry.clone(),
            properties,
        }
    }

    pub fn add(&mut self, properties: &Map) {
        if self.properties.is_empty() {
            return;
        }
        let mut properties = properties.clone();
        self.registry.apply_defaults(&mut properties);
        for Choice { name, counts } in &mut self.properties {
            let items = match properties.get_path(name).map(Value::items) {
                None | Some([]) => &[Value::Null],
                Some(items) => items,
            };
            for counted in counts {
                counted.count += u64::from(items.contains(&counted.value));
            }
        }
    }

    pub fn counts_of(&self, name: &KeyPath) -> Vec<ValueCount> {
        let choice = self.properties.iter().find(|choice| choice.name == *name);
        choice
            .map(|choice| choice.counts.clone())
            .unwrap_or_default()
    }
}
