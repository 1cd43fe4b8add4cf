//! Which stored values can matter to a query, so that an index need not try it on every version.
//!
//! This never decides a match. Where it is in doubt, it selects more.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map, Value};

use super::{Condition, Query};

/// A kind of stored value, within which an index can keep the values sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueKind {
    /// A string that is no date. It sorts by its bytes.
    Text,
    /// A date or time that starts with `YYYY-MM-DD`. It sorts by its bytes.
    Date,
    /// A number. It sorts by its value, which may be rounded to an `f64`.
    Number,
    /// `false`, and then `true`.
    Boolean,
    /// A property's array as a whole. Each item is also a value of that property.
    Array,
    /// Anything else: `null`, a JSON object, an array within an array, or a date in another form.
    Other,
}

/// The values of one property that have one kind and lie between two bounds, which are included.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The property.
    pub name: KeyPath,
    /// The kind.
    pub kind: ValueKind,
    /// The least value, if there is one.
    pub least: Option<Value>,
    /// The greatest value, if there is one.
    pub greatest: Option<Value>,
}

/// Where to look for the versions that a query has anything to say about, from [`Query::narrowing`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Narrowing {
    /// For each of these lists, a version that matches has a value in one of its selections.
    pub required: Vec<Vec<Selection>>,
    /// A version with one of these values may get a warning, whether it matches or not.
    pub suspect: Vec<Selection>,
    /// The id of an object that matches starts with this.
    pub id_prefix: String,
    /// Only the newest version of an object can match.
    pub is_head_only: bool,
    /// Apart from that, every version matches.
    pub matches_all: bool,
}

/// The values of one kind that can be equal to an operand. Those before are less, and those after greater.
pub(super) struct Bounds {
    pub least: Value,
    pub greatest: Value,
}

impl ValueKind {
    pub(super) const ALL: [Self; 6] = [
        Self::Text,
        Self::Date,
        Self::Number,
        Self::Boolean,
        Self::Array,
        Self::Other,
    ];

    /// The kind of an item of an array, or of a value that is no array.
    pub fn of_item(value: &Value) -> Self {
        match value {
            Value::String(text) if IsoDate::from_unmistakable(text).is_none() => Self::Text,
            Value::String(text) if !text.starts_with('-') && text.get(4..5) == Some("-") => {
                Self::Date
            }
            Value::Number(_) => Self::Number,
            Value::Bool(_) => Self::Boolean,
            _ => Self::Other,
        }
    }
}

impl Query {
    /// For an index: which versions this query must be tried on.
    pub fn narrowing(&self) -> Narrowing {
        let has_times = self.created.before.is_some() || self.created.after.is_some();
        let mut narrowing = Narrowing {
            id_prefix: self.id_prefix.clone(),
            is_head_only: self.head_only,
            matches_all: self.conditions.is_empty() && self.id_prefix.is_empty() && !has_times,
            ..Narrowing::default()
        };
        let (alternatives, required) = self.split_conditions();
        for group in required.chunks(1).chain([alternatives]) {
            let needs_a_value = |condition| !self.holds_without_value(condition);
            if !group.is_empty() && group.iter().all(needs_a_value) {
                let selections = group.iter().flat_map(Condition::possible_values);
                narrowing.required.push(selections.collect());
            }
        }
        for condition in &self.conditions {
            narrowing.suspect.extend(condition.suspect_values());
        }
        narrowing
    }

    /// Whether it is about an absence, or a default meets it. That may depend on which parents are there.
    fn holds_without_value(&self, condition: &Condition) -> bool {
        let mut parent = condition.name().parent();
        while let Some(name) = parent {
            let mut properties = Map::new();
            let _ = properties.insert_path(&name, Map::new().into());
            if self.holds(condition, &properties) {
                return true;
            }
            parent = name.parent();
        }
        self.holds(condition, &Map::new())
    }
}
