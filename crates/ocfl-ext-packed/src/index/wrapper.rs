//! Notices a layer that was packed with a folder around it, and so would change nothing.
//!
//! One folder at the top proves nothing, since a small layer may have only one folder of the layout.
//! But a layer that is packed rightly has no file of an object or a root where there is neither.

use super::entry_path::{EXTENSIONS, EntryPath, INVENTORY, declares_root};
use super::tree::{Item, LayerId, Lookup, NodeId, Tree};
use crate::error::Fault;
use crate::layers::Layer;
use crate::{PackError, PackErrorKind};

/// A shorter id could be a folder of a layout by chance.
const SHORTEST_TELLING_ID: usize = 10;

/// What one layer has at its top.
#[derive(Default)]
pub(crate) enum TopFolders {
    #[default]
    None,
    One(Vec<u8>),
    /// Several folders, or a file.
    Other,
}

impl TopFolders {
    pub fn note(&mut self, path: &EntryPath<'_>, item: Item) {
        let folder = match (path.segments.as_slice(), item) {
            ([folder], Item::Folder) | ([folder, _, ..], _) => *folder,
            _ => {
                *self = Self::Other;
                return;
            }
        };
        match self {
            Self::None => *self = Self::One(folder.to_vec()),
            Self::One(known) if known == folder => {}
            _ => *self = Self::Other,
        }
    }
}

/// `tops` has what each of `layers` has at its top.
pub(crate) fn refuse(tree: &Tree, layers: &[Layer], tops: &[TopFolders]) -> Result<(), PackError> {
    let mut with_stray_files = layers_with_stray_files(tree);
    with_stray_files.sort();
    for (position, (layer, top)) in layers.iter().zip(tops).enumerate() {
        let TopFolders::One(folder) = top else {
            continue;
        };
        let folder = String::from_utf8_lossy(folder);
        let id = layer
            .path
            .file_name()
            .and_then(|name| name.split('.').next());
        let is_own_folder = folder.len() >= SHORTEST_TELLING_ID && id == Some(&folder);
        let has_stray_files = with_stray_files
            .binary_search(&LayerId(position as u32))
            .is_ok();
        if is_own_folder || has_stray_files {
            let message = format!(
                "it holds only the folder {folder}, whose files do not fit the root there; pack what \
                 is in that folder, as `tar -C {folder} .` does. If it is packed rightly, the layer \
                 with the first version of one of its objects is missing"
            );
            return Err(Fault::new(PackErrorKind::UnclearLayers, message).in_file(&layer.path));
        }
    }
    Ok(())
}

/// The layers that have files of an object or a root below the top, in a folder that is no object.
fn layers_with_stray_files(tree: &Tree) -> Vec<LayerId> {
    let mut layers = Vec::new();
    let top = tree.children(NodeId::TOP);
    let mut folders = Vec::from_iter(top.filter(|id| tree.name(*id) != EXTENSIONS));
    while let Some(folder) = folders.pop() {
        if tree.node(folder).is_object {
            continue;
        }
        if let Some(inventory) = tree.children(folder).find(|id| tree.name(*id) == INVENTORY) {
            // Otherwise it is an object that has lost its declaration, which validation reports.
            if ends_with_path_of_object(tree, folder) {
                layers.push(tree.node(inventory).layer);
            }
            continue;
        }
        for child in tree.children(folder) {
            let (name, node) = (tree.name(child), tree.node(child));
            if !node.is_object && (name == EXTENSIONS || declares_root(name)) {
                layers.push(node.layer);
            } else {
                folders.push(child);
            }
        }
    }
    layers
}

fn ends_with_path_of_object(tree: &Tree, folder: NodeId) -> bool {
    let mut path = tree.path_of(folder);
    while path.segments.len() > 1 {
        path.segments.remove(0);
        if matches!(tree.find(NodeId::TOP, &path), Lookup::Found(id) if tree.node(id).is_object) {
            return true;
        }
    }
    false
}
