//! The values that rows give to the versions of one object.

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Finding, VersionName};

use crate::table::Problem;

/// One value that a cell gives to one property.
pub(super) struct CellValue<'a> {
    pub name: KeyPath,
    pub value: Value,
    pub row: usize,
    pub column: &'a str,
}

impl CellValue<'_> {
    /// Whether `stored` has the value already. `{}` only asks for an object to be there.
    pub fn is_met_by(&self, stored: &Map) -> bool {
        match (stored.get_path(&self.name), &self.value) {
            (Some(Value::Object(_)), Value::Object(_)) => true,
            (Some(stored), wanted) => stored == wanted,
            (None, _) => false,
        }
    }

    fn contradicts(&self, other: &Self) -> bool {
        if self.name == other.name {
            return self.value != other.value;
        }
        self.leaves_no_room_for(other) || other.leaves_no_room_for(self)
    }

    /// As `a = 1` leaves none for `a.b = 2`.
    fn leaves_no_room_for(&self, inner: &Self) -> bool {
        inner.name.keys().starts_with(self.name.keys()) && self.value.as_object().is_none()
    }

    /// Whether this is to blame for a fault at `at`, in the entry at `entry`.
    fn causes(&self, at: &Pointer, entry: &Pointer) -> bool {
        let place = entry.join(&self.name.to_pointer());
        place.is_within(at) || (at.is_within(&place) && self.value.as_object().is_none())
    }
}

/// The assignments to each version, none of which contradicts another.
#[derive(Default)]
pub(super) struct CellValues<'a>(BTreeMap<VersionName, Vec<CellValue<'a>>>);

impl<'a> CellValues<'a> {
    /// Notes that a row names `version`, even if it gives it no value.
    pub fn name_version(&mut self, version: VersionName) {
        self.0.entry(version).or_default();
    }

    pub fn add(&mut self, version: VersionName, new: CellValue<'a>) -> Result<(), Problem> {
        let earlier = self.0.entry(version).or_default();
        if let Some(other) = earlier.iter().find(|other| new.contradicts(other)) {
            let message = format!(
                "conflicts with row {}, which gives {} of {version} the value {}; keep one",
                other.row, other.name, other.value
            );
            return Err(Problem::at(new.row, Some(new.column), message));
        }
        // Repeated rows would otherwise each be compared with all those before them.
        let is_repeat = earlier.iter().any(|other| other.name == new.name);
        if !is_repeat {
            earlier.push(new);
        }
        Ok(())
    }

    /// The versions, oldest first, each with its assignments in the order of the table.
    pub fn by_version(&self) -> &BTreeMap<VersionName, Vec<CellValue<'a>>> {
        &self.0
    }

    /// Points a finding about the resulting file at the cell that caused it, or else at `first_row`.
    pub fn locate(&self, finding: &Finding, first_row: usize) -> Problem {
        let message = format!("{}. {}", finding.message(), finding.help()).replace("?.", "?");
        let named = finding
            .version()
            .and_then(|version| self.0.get_key_value(&version));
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
        let row = assignments.first().map_or(0, |assignment| assignment.row);
        Problem::at(row, Some(&keys.join(".")), message)
    }
}
