//! Finding versions by their properties.

mod condition;
mod moment;
mod operand;
mod operator;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

pub use condition::Condition;
pub use moment::Moment;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{
    Checked, Error, Finding, Inventory, Object, ObjectId, Result, Scan, StorageRoot, VersionName,
};

use crate::stored::{self, Stored, Trust};
use crate::{codes, entries};

type Defaults = Arc<dyn Fn(&mut Map) + Send + Sync>;

/// Conditions that a version must all meet. Without any, every version matches.
#[derive(Clone, Default)]
pub struct Query {
    conditions: Vec<Condition>,
    head_only: bool,
    defaults: Option<Defaults>,
}

/// What a search found in one object.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Matches {
    /// The object.
    pub id: ObjectId,
    /// The versions that match, oldest first, with their properties as stored.
    pub versions: Vec<(VersionName, Map)>,
    /// One finding for each version that has no entry, and so might have matched too.
    pub unknown: Vec<Finding>,
    /// Values that a condition such as `<` could not order, like text that is no date against a date.
    /// Their versions do not match on account of them.
    pub unordered: Vec<Unordered>,
}

/// A stored value that has no order against a condition's operand.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unordered {
    /// The version that has it.
    pub version: VersionName,
    /// The property.
    pub name: KeyPath,
    /// The value, or the element of an array.
    pub value: Value,
}

impl Query {
    /// Matches every version.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a condition.
    #[must_use]
    pub fn and(mut self, condition: Condition) -> Self {
        self.conditions.push(condition);
        self
    }

    /// Matches only versions in which `name` is not stored.
    #[must_use]
    pub fn without(self, name: KeyPath) -> Self {
        self.and(Condition::absent(name))
    }

    /// Matches only the newest version of each object.
    #[must_use]
    pub fn head_only(mut self) -> Self {
        self.head_only = true;
        self
    }

    /// Lets `apply` add default values to a version's properties before they are compared.
    /// Tests for presence and absence, and the results, still see what is stored.
    #[must_use]
    pub fn with_defaults(mut self, apply: impl Fn(&mut Map) + Send + Sync + 'static) -> Self {
        self.defaults = Some(Arc::new(apply));
        self
    }

    /// The conditions so far.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Whether a version with these properties meets the conditions.
    pub fn matches(&self, properties: &Map) -> bool {
        self.conditions
            .iter()
            .all(|condition| self.holds(condition, properties))
    }

    fn holds(&self, condition: &Condition, properties: &Map) -> bool {
        let stored = properties.get_path(condition.name());
        if stored.is_none()
            && condition.is_comparison()
            && let Some(apply_defaults) = &self.defaults
        {
            let mut completed = properties.clone();
            apply_defaults(&mut completed);
            return condition.holds_for(completed.get_path(condition.name()));
        }
        condition.holds_for(stored)
    }

    /// Searches a root, and passes what it found in each object to `sink`, in a stable order.
    ///
    /// The result is complete only if `sink` got no error and no [`Matches::unknown`].
    ///
    /// # Errors
    /// As [`StorageRoot::scan`].
    pub fn run(
        &self,
        root: &StorageRoot,
        scan: &Scan,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        root.scan(scan, |object| self.in_object(object), sink)
    }

    fn in_object(&self, object: &Object) -> Result<Matches> {
        if let Some(entries) = stored::read_if_faultless(object) {
            return Ok(self.in_entries(&entries, object.inventory()));
        }
        let Checked {
            value,
            mut findings,
        } = Stored::observe(object, Trust::Sealed)?;
        if let Some(stored) = value {
            findings.retain(|finding| {
                [&codes::MISSING_ENTRY, &codes::NOT_AN_OBJECT].contains(&finding.code())
            });
            let mut matches = self.in_entries(&stored.entries, &stored.inventory);
            matches.unknown = findings;
            return Ok(matches);
        }
        if findings.iter().any(Finding::is_error) {
            return Err(Error::Damaged(findings));
        }
        // The object does not use the extension, so each of its versions has no properties.
        stored::announce_numbered_folders(object)?;
        let versions = object.inventory().versions().iter();
        let empty_entries = versions
            .map(|version| (version.to_string(), Map::new().into()))
            .collect();
        Ok(self.in_entries(&empty_entries, object.inventory()))
    }

    fn in_entries(&self, entries: &Map, inventory: &Inventory) -> Matches {
        let mut matches = Matches {
            id: inventory.id().clone(),
            versions: Vec::new(),
            unknown: Vec::new(),
            unordered: Vec::new(),
        };
        for (version, properties) in entries::by_version(entries, inventory) {
            if self.head_only && version != inventory.head() {
                continue;
            }
            if self.matches(properties) {
                matches.versions.push((version, properties.clone()));
                continue;
            }
            for condition in &self.conditions {
                if let Some(value) = condition.cannot_order(properties) {
                    matches.unordered.push(Unordered {
                        version,
                        name: condition.name().clone(),
                        value: value.clone(),
                    });
                }
            }
        }
        matches
            .versions
            .sort_unstable_by_key(|(version, _)| *version);
        matches
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query")
            .field("conditions", &self.conditions)
            .field("head_only", &self.head_only)
            .finish_non_exhaustive()
    }
}
