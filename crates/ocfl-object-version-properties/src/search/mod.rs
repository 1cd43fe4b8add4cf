//! Finding versions by their properties.

mod condition;
mod created;
mod entries;
mod expected;
mod matches;
mod moment;
mod narrowing;
mod operand;
mod operator;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

pub use condition::Condition;
pub use entries::ObjectEntries;
pub use expected::Expected;
pub use matches::{Match, Matches, Mistyped, Unordered};
pub use moment::Moment;
pub use narrowing::{Narrowing, Selection, ValueKind};
use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{Inventory, Notice, Object, Result, Results, Scan, StorageRoot};
pub use operand::Operand;

use self::created::Created;
use crate::entries::by_version;

type Defaults = Arc<dyn Fn(&mut Map) + Send + Sync>;

/// Conditions that a version must meet. Without any, every version matches.
#[derive(Clone, Default)]
pub struct Query {
    conditions: Vec<Condition>,
    /// How many of the first conditions are alternatives.
    alternatives: usize,
    head_only: bool,
    id_prefix: String,
    created: Created,
    defaults: Option<Defaults>,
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

    /// Lets one of the conditions so far be enough. Those that are added later must all be met too.
    ///
    /// ```
    /// use ocfl_object_version_properties::search::Query;
    ///
    /// let query = Query::new().and("shelf=A".parse()?).and("shelf=B".parse()?).any();
    /// let query = query.without("lost".parse()?);
    /// assert!(query.matches(&r#"{"shelf": "B"}"#.parse()?));
    /// assert!(!query.matches(&r#"{"shelf": "B", "lost": true}"#.parse()?));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn any(mut self) -> Self {
        self.alternatives = self.conditions.len();
        self
    }

    /// Matches only objects whose ids start with `prefix`.
    #[must_use]
    pub fn id_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.id_prefix = prefix.into();
        self
    }

    /// Matches only versions whose `created` in the inventory is before this time, or this day in UTC.
    #[must_use]
    pub fn created_before(mut self, time: IsoDate) -> Self {
        self.created.before = Some(time);
        self
    }

    /// Matches only versions whose `created` in the inventory is after this time, or this day in UTC.
    #[must_use]
    pub fn created_after(mut self, time: IsoDate) -> Self {
        self.created.after = Some(time);
        self
    }

    /// Lets `apply` add default values to a version's properties before they are compared.
    /// Tests for presence and absence, and the results, still see what is stored.
    /// For an index to give the same answer, a default must not depend on other values.
    #[must_use]
    pub fn with_defaults(mut self, apply: impl Fn(&mut Map) + Send + Sync + 'static) -> Self {
        self.defaults = Some(Arc::new(apply));
        self
    }

    /// Replaces all its conditions. As many of the first as before are [alternatives](Self::any).
    #[must_use]
    pub fn with_conditions(mut self, conditions: Vec<Condition>) -> Self {
        self.conditions = conditions;
        self
    }

    /// The conditions so far.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Whether a version with these properties meets the conditions.
    pub fn matches(&self, properties: &Map) -> bool {
        self.is_met(|condition| self.holds(condition, properties))
    }

    /// The alternatives, and the conditions that must all be met.
    fn split_conditions(&self) -> (&[Condition], &[Condition]) {
        self.conditions
            .split_at(self.alternatives.min(self.conditions.len()))
    }

    fn is_met(&self, holds: impl Fn(&Condition) -> bool) -> bool {
        let (alternatives, required) = self.split_conditions();
        (alternatives.is_empty() || alternatives.iter().any(&holds)) && required.iter().all(&holds)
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
    /// Those of [`StorageRoot::scan`].
    #[deprecated(note = "use `Query::iter`, or `Query::in_object` within `StorageRoot::scan`")]
    pub fn run(
        &self,
        root: &StorageRoot,
        scan: &Scan,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        root.scan(scan, |object| self.in_object(object), sink)
    }

    /// The versions that match, in a stable order. The search runs in parallel,
    /// a bounded way ahead of the reader, and stops when the iterator is dropped.
    ///
    /// Whatever might hide a match is an `Err` item, after which the search goes on. So results
    /// that collect without an error are complete. Besides a failure to read, these are:
    ///
    /// - [`Error::Damaged`](crate::Error::Damaged) for an object with versions that have no entry ([`Matches::unknown`]).
    /// - [`Error::Refused`](crate::Error::Refused) for a value that a condition such as `<` cannot order, like `"unknown"`
    ///   against a date ([`Matches::unordered`]), unless another condition rules its version out.
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let object = root.object(&"maps".into())?;
    /// # let pages = ocfl_object_version_properties::Update::new().set(object.inventory().head(), "pages".parse()?, 12);
    /// # ocfl_object_version_properties::history::Run::new().update(&object, &pages, None, ocfl_ext_core::WriteMode::Write)?;
    /// use ocfl_object_version_properties::search::{Condition, Query};
    /// use ocfl_object_version_properties::{KeyPath, Result, Scan};
    ///
    /// let query = Query::new().and(Condition::greater(KeyPath::new("pages"), 9_u64));
    /// let found = query.iter(&root, &Scan::new()).collect::<Result<Vec<_>>>()?;
    /// assert_eq!(format!("{} {}", found[0].id, found[0].version), "maps v2");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn iter(&self, root: &StorageRoot, scan: &Scan) -> Results<Match> {
        let query = self.clone();
        let root = root.clone();
        Results::of_scan(scan, move |scan, sink| {
            root.scan(
                scan,
                |object| query.in_object(object),
                |result| match result {
                    Ok(matches) => matches.send_each(sink),
                    Err(error) => sink(Err(error)),
                },
            )
        })
    }

    /// Whether it would match if the values that cannot be ordered did.
    fn might_match(&self, properties: &Map) -> bool {
        self.is_met(|condition| {
            condition.cannot_order(properties).is_some() || self.holds(condition, properties)
        })
    }

    /// Searches one object. The answer is complete only if [`Matches::unknown`] is empty.
    ///
    /// # Errors
    /// Those of [`ObjectEntries::read`].
    pub fn in_object(&self, object: &Object) -> Result<Matches> {
        if !self.takes_id_of(object.inventory()) {
            return Ok(self.in_entries(&Map::new(), object.inventory()));
        }
        let warn = |finding| object.root().notify(Notice::Finding(finding));
        Ok(self.in_entries_of(ObjectEntries::read(object, warn)?))
    }

    /// Searches what was read of one object.
    pub fn in_entries_of(&self, object: ObjectEntries) -> Matches {
        let mut matches = self.in_entries(&object.entries, &object.inventory);
        if self.takes_id_of(&object.inventory) {
            matches.unknown = object.unknown;
        }
        matches
    }

    fn takes_id_of(&self, inventory: &Inventory) -> bool {
        inventory.id().as_str().starts_with(&self.id_prefix)
    }

    pub(crate) fn in_entries(&self, entries: &Map, inventory: &Inventory) -> Matches {
        let mut matches = Matches {
            id: inventory.id().clone(),
            versions: Vec::new(),
            unknown: Vec::new(),
            unordered: Vec::new(),
            mistyped: Vec::new(),
            created: BTreeMap::new(),
        };
        for (version, properties) in by_version(entries, inventory) {
            if !self.takes_id_of(inventory) || (self.head_only && version != inventory.head()) {
                continue;
            }
            match self.created.includes(inventory, version) {
                Ok(true) => {}
                Err(unordered) if self.might_match(properties) => {
                    matches.unordered.push(unordered);
                    continue;
                }
                Ok(false) | Err(_) => continue,
            }
            for condition in &self.conditions {
                if let Some(value) = condition.mistyped(properties) {
                    let mistyped = Mistyped {
                        version,
                        name: condition.name().clone(),
                        value: value.clone(),
                    };
                    if matches.mistyped.last() != Some(&mistyped) {
                        matches.mistyped.push(mistyped);
                    }
                }
            }
            if self.matches(properties) {
                matches.versions.push((version, properties.clone()));
                if let Some(created) = inventory.created(version) {
                    matches.created.insert(version, created.to_owned());
                }
                continue;
            }
            for condition in &self.conditions {
                if let Some(value) = condition.cannot_order(properties) {
                    matches.unordered.push(Unordered {
                        version,
                        name: condition.name().clone(),
                        value: value.clone(),
                        might_hide_match: self.might_match(properties),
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
            .field("alternatives", &self.alternatives)
            .field("head_only", &self.head_only)
            .field("id_prefix", &self.id_prefix)
            .field("created", &self.created)
            .finish_non_exhaustive()
    }
}
