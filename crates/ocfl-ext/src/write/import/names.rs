//! Which property a heading means.

use std::collections::{HashMap, HashSet};

use ocfl_ext_core::json::KeyPath;

use crate::table::folded_name;

/// Each makes two spellings of a name the same. A difference in case alone goes first.
const FOLDINGS: [fn(&KeyPath) -> String; 2] = [lowercase, folded_name];

/// Known names, by the ways in which a heading may spell them.
pub(super) struct Spellings([HashMap<String, Vec<KeyPath>>; 2]);

impl Spellings {
    pub fn of(known: &[KeyPath]) -> Self {
        Self(FOLDINGS.map(|fold| {
            let mut names: HashMap<_, Vec<_>> = HashMap::new();
            for name in known {
                names.entry(fold(name)).or_default().push(name.clone());
            }
            names
        }))
    }

    /// The one known name that differs from `name` only in case, spaces, `_` and `-`, unless it is
    /// one of `columns` itself. Otherwise `name`.
    pub fn respelled(&self, name: &KeyPath, columns: &HashSet<&KeyPath>) -> KeyPath {
        for (fold, names) in FOLDINGS.iter().zip(&self.0) {
            match names.get(&fold(name)).map(Vec::as_slice) {
                Some(alike) if alike.contains(name) => break,
                Some([only]) if !columns.contains(only) => return only.clone(),
                _ => {}
            }
        }
        name.clone()
    }
}

fn lowercase(name: &KeyPath) -> String {
    name.to_string().to_lowercase()
}
