//! Finds the storage root or the object in the tree.

use super::entry_path::{declares_object, declares_root};
use super::tree::{Item, NodeId, Tree};
use crate::PackErrorKind;
use crate::error::Fault;

/// In one archive: at the top, or in the only folder there.
pub(crate) fn of_archive(tree: &Tree) -> Result<NodeId, Fault> {
    if is_declared(tree, NodeId::TOP)? {
        return Ok(NodeId::TOP);
    }
    let mut folders = tree
        .children(NodeId::TOP)
        .filter(|id| !matches!(tree.node(*id).item, Item::File(_)));
    // With a second folder, to take one of them would leave the other unchecked.
    if let (Some(folder), None) = (folders.next(), folders.next())
        && matches!(tree.node(folder).item, Item::Folder)
        && is_declared(tree, folder)?
    {
        return Ok(folder);
    }
    let message = "not an OCFL storage root or object: there is no 0=ocfl_1.1, 0=ocfl_1.0 or \
         0=ocfl_object_* file at its top, or in a folder that is the only one there. \
         Pack the root's folder alone, without the folders above it";
    Err(Fault::new(PackErrorKind::NoRoot, message))
}

pub(crate) fn of_layers(tree: &Tree) -> Result<NodeId, Fault> {
    if is_declared(tree, NodeId::TOP)? {
        return Ok(NodeId::TOP);
    }
    let message = "no layer has 0=ocfl_1.1 or 0=ocfl_1.0 at its top; is the oldest layer missing, or packed with a folder around it?";
    Err(Fault::new(PackErrorKind::NoRoot, message))
}

fn is_declared(tree: &Tree, folder: NodeId) -> Result<bool, Fault> {
    let has = |declares: fn(&[u8]) -> bool| tree.children(folder).any(|id| declares(tree.name(id)));
    match (has(declares_root), has(declares_object)) {
        // Objects in a folder named like a version would have been left out as content.
        (true, true) => Err(Fault::new(
            PackErrorKind::NoRoot,
            "one folder is declared both a storage root and an object; remove the wrong 0=ocfl file",
        )),
        (is_root, is_object) => Ok(is_root || is_object),
    }
}
