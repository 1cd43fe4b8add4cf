//! The files and folders of all layers as one tree, in a few bytes each.
//!
//! Layers are added at the same time. An entry takes the place of one from its own or a lower layer,
//! so the result does not depend on which thread comes first.

use std::hash::BuildHasher;
use std::iter;

use hashbrown::{DefaultHashBuilder, HashTable};
use ocfl_ext_core::storage::EntryKind;

use super::entry_path::{EXTENSIONS, EntryPath, declares_object, is_version};
use super::names::{NameId, Names};
use super::place::Place;
use crate::error::Fault;

/// The position of a layer, from the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LayerId(pub u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct NodeId(u32);

impl NodeId {
    /// The top is nobody's child, so it also stands for the end of a list of children.
    pub const TOP: Self = Self(0);
}

/// A file's bytes. Hard links share them.
#[derive(Clone, Copy)]
pub(crate) struct FileId(u32);

#[derive(Clone, Copy)]
pub(crate) enum Item {
    Folder,
    File(FileId),
    /// A link, a device or the like.
    Special(EntryKind),
}

pub(crate) struct Node {
    parent: NodeId,
    name: NameId,
    first_child: NodeId,
    next_sibling: NodeId,
    pub is_object: bool,
    pub layer: LayerId,
    pub item: Item,
}

/// Where a path leads.
pub(crate) enum Lookup {
    Found(NodeId),
    Absent,
    /// To or into a version folder of an object.
    InVersion,
    /// Through this, which is no folder.
    Blocked(Item),
}

pub(crate) struct Tree {
    nodes: Vec<Node>,
    places: Vec<Place>,
    names: Names,
    by_parent_and_name: HashTable<NodeId>,
    hasher: DefaultHashBuilder,
}

impl Tree {
    pub fn new() -> Self {
        let mut names = Names::default();
        let top = Node::folder(NodeId::TOP, names.add(b""), LayerId(0));
        Self {
            nodes: vec![top],
            places: Vec::new(),
            names,
            by_parent_and_name: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }

    fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.0 as usize]
    }

    pub fn name(&self, id: NodeId) -> &[u8] {
        self.names.get(self.node(id).name)
    }

    pub fn place(&self, id: FileId) -> Place {
        self.places[id.0 as usize]
    }

    pub fn set_place(&mut self, id: FileId, place: Place) {
        self.places[id.0 as usize] = place;
    }

    pub fn add_place(&mut self, place: Place) -> Result<FileId, Fault> {
        let id = FileId(next_number(self.places.len())?);
        self.places.push(place);
        Ok(id)
    }

    /// Without the version folders of an object, of which the tree has at most a part.
    pub fn children(&self, folder: NodeId) -> impl Iterator<Item = NodeId> {
        let is_object = self.node(folder).is_object;
        let first = self.node(folder).first_child;
        iter::successors(Some(first), |id| Some(self.node(*id).next_sibling))
            .take_while(|id| *id != NodeId::TOP)
            .filter(move |id| !(is_object && is_version(self.name(*id))))
    }

    fn child(&self, parent: NodeId, name: &[u8]) -> Option<NodeId> {
        let hash = self.hasher.hash_one((parent.0, name));
        let is_it = |id: &NodeId| self.node(*id).parent == parent && self.name(*id) == name;
        self.by_parent_and_name.find(hash, is_it).copied()
    }

    pub fn find(&self, from: NodeId, path: &EntryPath<'_>) -> Lookup {
        let mut at = from;
        for segment in &path.segments {
            let node = self.node(at);
            if !matches!(node.item, Item::Folder) {
                return Lookup::Blocked(node.item);
            }
            if node.is_object && is_version(segment) {
                return Lookup::InVersion;
            }
            match self.child(at, segment) {
                Some(child) => at = child,
                None => return Lookup::Absent,
            }
        }
        Lookup::Found(at)
    }

    /// The path and the layer of a file that has entries below it, if there is one.
    pub fn file_over_folder(&self) -> Option<(String, LayerId)> {
        let hides =
            |node: &Node| matches!(node.item, Item::File(_)) && node.first_child != NodeId::TOP;
        let file = NodeId(self.nodes.iter().position(hides)? as u32);
        Some((self.path_of(file).to_string(), self.node(file).layer))
    }

    pub fn path_of(&self, mut id: NodeId) -> EntryPath<'_> {
        let mut segments = Vec::new();
        while id != NodeId::TOP {
            segments.insert(0, self.name(id));
            id = self.node(id).parent;
        }
        EntryPath { segments }
    }

    /// Also adds the folders above it.
    pub fn insert(
        &mut self,
        path: &EntryPath<'_>,
        layer: LayerId,
        item: Item,
    ) -> Result<(), Fault> {
        let Some((name, folders)) = path.segments.split_last() else {
            return Ok(());
        };
        let mut folder = NodeId::TOP;
        for segment in folders {
            folder = self.put(folder, segment, layer, Item::Folder)?;
        }
        self.put(folder, name, layer, item)?;
        // An extension may keep an object as an example, and then needs all of it.
        if declares_object(name) && matches!(item, Item::File(_)) && !folders.contains(&EXTENSIONS)
        {
            self.node_mut(folder).is_object = true;
        }
        Ok(())
    }

    fn put(
        &mut self,
        parent: NodeId,
        name: &[u8],
        layer: LayerId,
        item: Item,
    ) -> Result<NodeId, Fault> {
        let id = match self.child(parent, name) {
            Some(id) => id,
            None => self.add_child(parent, name, layer)?,
        };
        let node = self.node_mut(id);
        if layer >= node.layer {
            node.layer = layer;
            node.item = item;
        }
        Ok(id)
    }

    fn add_child(&mut self, parent: NodeId, name: &[u8], layer: LayerId) -> Result<NodeId, Fault> {
        let id = NodeId(next_number(self.nodes.len())?);
        let mut node = Node::folder(parent, self.names.add(name), layer);
        node.next_sibling = self.node(parent).first_child;
        self.node_mut(parent).first_child = id;
        self.nodes.push(node);
        let hash = |id: &NodeId| {
            let node = &self.nodes[id.0 as usize];
            self.hasher
                .hash_one((node.parent.0, self.names.get(node.name)))
        };
        self.by_parent_and_name.insert_unique(hash(&id), id, hash);
        Ok(id)
    }
}

impl Node {
    fn folder(parent: NodeId, name: NameId, layer: LayerId) -> Self {
        Self {
            parent,
            name,
            first_child: NodeId::TOP,
            next_sibling: NodeId::TOP,
            is_object: false,
            layer,
            item: Item::Folder,
        }
    }
}

fn next_number(count: usize) -> Result<u32, Fault> {
    u32::try_from(count).map_err(|_| Fault::unsupported("it has too many entries to index"))
}
