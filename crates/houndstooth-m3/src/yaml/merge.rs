//! The entries of a map, with duplicate keys and `<<` resolved.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::{Entry, Kind, Node};
use crate::{Problem, codes};

/// Pairs keys with values. A map's own keys beat merged ones, and earlier merged maps beat later ones.
pub(super) fn entries(
    children: &[Rc<Node>],
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Entry>, Problem> {
    let mut entries = Vec::<Entry>::new();
    let mut positions = HashMap::<&str, usize>::new();
    let mut own_keys = HashSet::new();
    // The keys for which Ruby ends with another value, each with the `<<` that gives it.
    let mut disputed = HashMap::new();
    let (pairs, _) = children.as_chunks();
    for [key, value] in pairs {
        if is_merge_key(key) {
            for (name, entry) in merged_entries(key, value)? {
                let Some(&position) = positions.get(name) else {
                    positions.insert(name, entries.len());
                    entries.push(entry.clone());
                    continue;
                };
                if is_same(&entries[position].1, &entry.1) {
                    disputed.remove(name);
                } else {
                    disputed.insert(name, key);
                }
            }
            continue;
        }
        let Some(name) = key.text() else {
            return Err(key.place.problem(&codes::SYNTAX, "a key must be text"));
        };
        if !own_keys.insert(name) {
            let message = format!("duplicate key \"{name:.200}\": this last one counts");
            warnings.push(key.place.problem(&codes::DUPLICATE_KEY, message));
        }
        disputed.remove(name);
        let entry = (key.clone(), value.clone());
        if let Some(&position) = positions.get(name) {
            entries[position] = entry;
        } else {
            positions.insert(name, entries.len());
            entries.push(entry);
        }
    }
    for (name, key) in disputed {
        warnings.push(key.place.problem(&codes::READERS_DISAGREE, dispute(name)));
    }
    Ok(entries)
}

fn dispute(name: &str) -> String {
    format!(
        "readers disagree on \"{name:.200}\": the value before this << counts here, as YAML says, \
         but Ruby takes the merged one"
    )
}

fn is_merge_key(key: &Node) -> bool {
    matches!(&key.kind, Kind::Text { text, quoted: false } if text == "<<")
}

/// The entries of the maps that follow a `<<`, the first of each name.
fn merged_entries<'a>(key: &Node, sources: &'a Node) -> Result<Vec<(&'a str, &'a Entry)>, Problem> {
    let mut merged = Vec::new();
    let mut names = HashSet::new();
    for source in sources.items() {
        let Kind::Map(entries) = &source.kind else {
            let message = "<< must be followed by a mapping or a list of mappings";
            return Err(key.place.problem(&codes::SYNTAX, message));
        };
        for entry in entries {
            let name = entry.0.text().unwrap_or_default();
            if names.insert(name) {
                merged.push((name, entry));
            }
        }
    }
    Ok(merged)
}

fn is_same(one: &Node, other: &Node) -> bool {
    match (&one.kind, &other.kind) {
        (Kind::Null, Kind::Null) => true,
        (Kind::Text { .. }, Kind::Text { .. }) => one.text() == other.text(),
        (Kind::List(ones), Kind::List(others)) => {
            ones.len() == others.len() && ones.iter().zip(others).all(|(a, b)| is_same(a, b))
        }
        (Kind::Map(ones), Kind::Map(others)) => {
            let is_same_entry =
                |(a, b): (&Entry, &Entry)| is_same(&a.0, &b.0) && is_same(&a.1, &b.1);
            ones.len() == others.len() && ones.iter().zip(others).all(is_same_entry)
        }
        _ => false,
    }
}
