//! Which property a heading means.

use ocfl_ext_core::json::KeyPath;

use crate::table::{Table, folded};

/// The one name in `known` that differs from `name` only in case, spaces, `_` and `-`, unless it
/// has a column of its own. A difference in case alone goes first.
pub(super) fn respelled(name: &KeyPath, known: &[KeyPath], table: &Table) -> KeyPath {
    if known.is_empty() || known.contains(name) {
        return name.clone();
    }
    for plain in [lowercase, without_separators] {
        let wanted = plain(name);
        let alike: Vec<_> = known
            .iter()
            .filter(|other| plain(other) == wanted)
            .collect();
        if let [only] = alike[..]
            && table.columns.iter().all(|column| column.name != *only)
        {
            return only.clone();
        }
    }
    name.clone()
}

fn lowercase(name: &KeyPath) -> String {
    name.to_string().to_lowercase()
}

/// So "Deaccessioned reason" finds `deaccessioned.reason`.
fn without_separators(name: &KeyPath) -> String {
    let mut text = String::new();
    for key in name.keys() {
        match folded(key) {
            // A key of nothing but separators is no other spelling of anything.
            rest if rest.is_empty() => text += &format!(" {key} "),
            rest => text += &rest,
        }
    }
    text
}
