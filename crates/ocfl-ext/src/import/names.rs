//! Which property a heading means.

use ocfl_ext_core::json::KeyPath;

use crate::table::{Table, folded_name};

/// The one name in `known` that differs from `name` only in case, spaces, `_` and `-`, unless it
/// has a column of its own. A difference in case alone goes first.
pub(super) fn respelled(name: &KeyPath, known: &[KeyPath], table: &Table) -> KeyPath {
    if known.is_empty() || known.contains(name) {
        return name.clone();
    }
    for plain in [lowercase, folded_name] {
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
