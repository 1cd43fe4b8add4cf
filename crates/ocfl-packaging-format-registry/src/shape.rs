//! Reporting JSON values of the wrong shape.

use ocfl_ext_core::Finding;
use ocfl_ext_core::json::{Map, Pointer, Value};

use crate::codes;

/// `value` as an object that should have no other keys than `keys`.
pub(crate) fn object<'a>(
    value: &'a Value,
    what: &str,
    at: &Pointer,
    keys: &[&str],
    findings: &mut Vec<Finding>,
) -> Option<&'a Map> {
    let Some(map) = value.as_object() else {
        findings.push(invalid(value, what, "an object", at.clone()));
        return None;
    };
    for (key, _) in map.iter() {
        if !keys.contains(&key) {
            let keys = keys.join(", ");
            let message = format!("\"{key}\" is not a key of {what}; those are {keys}");
            findings.push(Finding::new(&codes::UNKNOWN_KEY, message).at(at.child(key)));
        }
    }
    Some(map)
}

pub(crate) fn invalid(value: &Value, what: &str, wanted: &str, at: Pointer) -> Finding {
    let message = format!("{what} must be {wanted}, but is {}", value.describe());
    Finding::new(&codes::INVALID_VALUE, message).at(at)
}
