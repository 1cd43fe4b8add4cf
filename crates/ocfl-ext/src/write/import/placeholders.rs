//! What people type for "nothing". As the reason of a deaccession, it would make one.

use ocfl_ext_core::json::{KeyPath, Map, Value};

use super::cell_values::CellValue;
use crate::read::audit::DEACCESSIONED;
use crate::table::{Cell, Problem, Row};

/// In lower case, without anything but letters and digits.
const WORDS: &str = "0 blank empty false geen keine n na nan nd nee nein nil no non none notapplicable nothing null nvt tbc tbd";

fn is_placeholder(value: &CellValue<'_>) -> bool {
    let Some(Value::String(text)) = &value.value else {
        return false;
    };
    let word = text
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "");
    word.is_empty() || WORDS.split(' ').any(|known| known == word)
}

/// The problem with a row in which placeholders alone would create an object.
pub(super) fn misread(row: &Row, values: &[CellValue<'_>], stored: &Map) -> Option<Problem> {
    // JSON that spells an object out means it.
    let has_object = |(_, cell): &(usize, Cell)| matches!(cell, Cell::Typed(Value::Object(_)));
    if row.cells.iter().any(has_object) {
        return None;
    }
    for value in values {
        let Some(created) = object_created_by(&value.name, stored) else {
            continue;
        };
        let has_reason_to_be = |other: &CellValue<'_>| {
            other.name.is_within(&created) && other.value.is_some() && !is_placeholder(other)
        };
        if is_placeholder(value) && !values.iter().any(has_reason_to_be) {
            let text = value.value.as_ref()?;
            let message = format!(
                "{text} looks like \"nothing\", but would give the version the property {created}; empty the cell, or if this is meant, set that value without a table"
            );
            return Some(Problem::at(value.row, Some(value.column), message));
        }
    }
    None
}

/// The innermost object that holds `name`, unless it is stored. Any text deaccessions.
fn object_created_by(name: &KeyPath, stored: &Map) -> Option<KeyPath> {
    let object = match name.split_last() {
        ([], DEACCESSIONED) => name.clone(),
        _ => name.parent()?,
    };
    match stored.get_path(&object) {
        None | Some(Value::Bool(false)) => Some(object),
        Some(_) => None,
    }
}
