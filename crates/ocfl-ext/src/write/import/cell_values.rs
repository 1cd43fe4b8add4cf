//! The values that rows give to the versions of one object.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Finding, VersionName};

use super::plan::Step;
use crate::table::Problem;

/// One value that a cell gives to one property.
#[derive(Clone)]
pub(super) struct CellValue<'a> {
    pub name: KeyPath,
    /// `None` for a cell that was cleared.
    pub value: Option<Value>,
    pub row: usize,
    pub column: &'a str,
}

impl CellValue<'_> {
    /// Whether `stored` has the value already. `{}` only asks for an object to be there.
    pub fn is_met_by(&self, stored: &Map) -> bool {
        match (stored.get_path(&self.name), &self.value) {
            (Some(Value::Object(_)), Some(Value::Object(_))) => true,
            (stored, wanted) => stored == wanted.as_ref(),
        }
    }

    fn contradicts(&self, other: &Self) -> bool {
        if self.name == other.name {
            return self.value != other.value;
        }
        self.leaves_no_room_for(other) || other.leaves_no_room_for(self)
    }

    /// Whether `inner` lies below a value that is no object, such as `a.b = 2` below `a = 1`.
    fn leaves_no_room_for(&self, inner: &Self) -> bool {
        inner.name.is_within(&self.name) && self.is_leaf()
    }

    fn is_leaf(&self) -> bool {
        !matches!(self.value, None | Some(Value::Object(_)))
    }

    /// Whether this is to blame for a fault at `at`, in the entry at `entry`.
    fn causes(&self, at: &Pointer, entry: &Pointer) -> bool {
        let place = entry.join(&self.name.to_pointer());
        place.is_within(at) || (at.is_within(&place) && self.is_leaf())
    }
}

/// The assignments to each version, none of which contradicts another.
#[derive(Default)]
pub(super) struct CellValues<'a> {
    /// In the order of the table.
    by_version: BTreeMap<VersionName, Vec<CellValue<'a>>>,
    /// Where each is in `by_version`. The members of a property sort right after it.
    positions: BTreeMap<(VersionName, KeyPath), usize>,
    /// The versions that must still be as they were exported when they are written.
    expected: BTreeSet<VersionName>,
    /// What the inventory must then still say of them.
    pub expected_places: Vec<Step>,
}

impl<'a> CellValues<'a> {
    pub fn expect_unchanged(&mut self, version: VersionName) {
        self.expected.insert(version);
    }

    /// Returns whether it is the first for its property.
    pub fn add(&mut self, version: VersionName, new: CellValue<'a>) -> Result<bool, Problem> {
        let related = self.related_to(version, &new.name);
        let earlier = self.by_version.entry(version).or_default();
        let mut related = related.into_iter().map(|position| &earlier[position]);
        if let Some(other) = related.find(|other| new.contradicts(other)) {
            let does = match &other.value {
                Some(value) => format!("gives {} of {version} the value {value}", other.name),
                None => format!("removes {} of {version}", other.name),
            };
            let message = format!("conflicts with row {}, which {does}; keep one", other.row);
            return Err(Problem::at(new.row, Some(new.column), message));
        }
        let Entry::Vacant(position) = self.positions.entry((version, new.name.clone())) else {
            return Ok(false);
        };
        position.insert(earlier.len());
        earlier.push(new);
        Ok(true)
    }

    /// The positions of the values for `name`, its parents and its members.
    fn related_to(&self, version: VersionName, name: &KeyPath) -> BTreeSet<usize> {
        let mut related = BTreeSet::new();
        for parent in std::iter::successors(name.parent(), KeyPath::parent) {
            related.extend(self.positions.get(&(version, parent)));
        }
        for ((of, other), position) in self.positions.range((version, name.clone())..) {
            if *of != version || !other.is_within(name) {
                break;
            }
            related.insert(*position);
        }
        related
    }

    /// What makes the assignments that are not met yet.
    pub fn steps<'b>(&self, properties_of: impl Fn(VersionName) -> &'b Map) -> Vec<Step> {
        let mut steps = self.expected_places.clone();
        for (&version, values) in &self.by_version {
            let stored = properties_of(version);
            if self.expected.contains(&version) {
                steps.push(Step::Expect(version, stored.clone().into()));
            }
            let mut remaining = stored.clone();
            for cleared in values.iter().filter(|value| value.value.is_none()) {
                let is_refilled = |outer: &KeyPath| {
                    let fills = |other: &CellValue<'_>| {
                        other.value.is_some() && other.name.is_within(outer)
                    };
                    values.iter().any(fills)
                };
                // Clearing the last cell of `deaccessioned.*` must remove `deaccessioned` too.
                let mut next = Some(cleared.name.clone());
                while let Some(name) = next {
                    remaining.remove_path(&name);
                    next = name.parent().filter(|parent| {
                        remaining.get_path(parent) == Some(&Map::new().into())
                            && !is_refilled(parent)
                    });
                    steps.push(Step::Unset(version, name));
                }
            }
            for value in values.iter().filter(|value| !value.is_met_by(&remaining)) {
                if let Some(new) = &value.value {
                    steps.push(Step::Set(version, value.name.clone(), new.clone()));
                }
            }
        }
        steps
    }

    /// Points a finding about the resulting file at the cell that caused it, or else at `first_row`.
    pub fn locate(&self, finding: &Finding, first_row: usize) -> Problem {
        let message = format!("{}. {}", finding.message(), finding.help()).replace("?.", "?");
        let named = finding
            .version()
            .and_then(|version| self.by_version.get_key_value(&version));
        let Some((version, assignments)) = named else {
            return Problem::at(first_row, None, message);
        };
        let at = finding.pointer().cloned().unwrap_or_default();
        let entry = Pointer::root().child(&version.to_string());
        if let Some(cause) = assignments
            .iter()
            .find(|assignment| assignment.causes(&at, &entry))
        {
            return Problem::at(cause.row, Some(cause.column), message);
        }
        // No cell gives the property, so name the column that is missing: `/v1/a/b` is `a.b`.
        let keys: Vec<_> = at.as_str().split('/').skip(2).collect();
        let row = assignments
            .first()
            .map_or(first_row, |assignment| assignment.row);
        Problem::at(row, Some(&keys.join(".")), message)
    }
}
