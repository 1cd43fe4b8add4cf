//! What is surprising in a table. Only the first doubt of each kind is told, with a count of the others.

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{Object, StorageRoot};

use crate::doubts::{list_as_one_item, others_stay_available, raise};
use crate::version_properties::{Change, Outcome, VersionProperties};

pub(super) struct Doubt(Kind, String);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    ListAsOneItem(KeyPath),
    OthersStayAvailable,
}

/// The doubts about what an import would do to one object.
pub(super) fn of_object(
    object: &Object,
    before: Option<&VersionProperties>,
    outcome: &Outcome,
) -> Vec<Doubt> {
    let mut doubts = Vec::new();
    for change in &outcome.changes {
        if let Change::Set { name, new, .. } = change
            && let [Value::String(item)] = new.items()
            && let Some(text) = list_as_one_item(name, item, new)
        {
            doubts.push(Doubt(Kind::ListAsOneItem(name.clone()), text));
        }
    }
    if let Some(text) = others_stay_available(object, before, outcome) {
        doubts.push(Doubt(Kind::OthersStayAvailable, text));
    }
    doubts
}

#[derive(Default)]
pub(super) struct Doubts(BTreeMap<Kind, Seen>);

struct Seen {
    first: String,
    others: usize,
}

impl Doubts {
    pub fn extend(&mut self, doubts: Vec<Doubt>) {
        for Doubt(kind, first) in doubts {
            self.0
                .entry(kind)
                .and_modify(|seen| seen.others += 1)
                .or_insert(Seen { first, others: 0 });
        }
    }

    pub fn raise(self, root: &StorageRoot) {
        for Seen { first, others } in self.0.into_values() {
            match others {
                0 => raise(root, first),
                _ => raise(
                    root,
                    format!("{first}. The table has {others} more like this"),
                ),
            }
        }
    }
}
