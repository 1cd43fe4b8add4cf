//! Each name once, however many folders have an entry of that name.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

#[derive(Clone, Copy)]
pub(super) struct NameId(u32);

#[derive(Default)]
pub(super) struct Names {
    list: List,
    by_text: HashTable<NameId>,
    hasher: DefaultHashBuilder,
}

/// The names end to end.
#[derive(Default)]
struct List {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl List {
    fn get(&self, NameId(index): NameId) -> &[u8] {
        let index = index as usize;
        let start = match index {
            0 => 0,
            _ => self.ends[index - 1],
        };
        &self.bytes[start..self.ends[index]]
    }
}

impl Names {
    pub fn get(&self, id: NameId) -> &[u8] {
        self.list.get(id)
    }

    /// There are no more names than nodes, whose number the tree keeps within a `u32`.
    pub fn add(&mut self, name: &[u8]) -> NameId {
        let Self {
            list,
            by_text,
            hasher,
        } = self;
        let hash = hasher.hash_one(name);
        if let Some(id) = by_text.find(hash, |id| list.get(*id) == name) {
            return *id;
        }
        let id = NameId(list.ends.len() as u32);
        list.bytes.extend_from_slice(name);
        list.ends.push(list.bytes.len());
        by_text.insert_unique(hash, id, |id| hasher.hash_one(list.get(*id)));
        id
    }
}
