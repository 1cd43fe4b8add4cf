//! Objects: a folder and what its inventory says.

use std::sync::Arc;

use crate::folder::ExtensionFolder;
use crate::root::EXTENSIONS;
use crate::storage::{Discovered, Storage, StorageError, StorageErrorKind};
use crate::{Error, Finding, Inventory, ObjectId, Result, StoragePath, StorageRoot, codes};

pub(crate) const INVENTORY: &str = "inventory.json";
pub(crate) const DECLARATIONS: [&str; 2] = ["0=ocfl_object_1.1", "0=ocfl_object_1.0"];

/// The result of [`Storage::near`] for a folder above; `None` stands for the root's storage.
pub(crate) type Near = Option<Arc<dyn Storage>>;

/// An object, with its inventory as it was when the object was found.
#[derive(Debug)]
pub struct Object {
    root: StorageRoot,
    found: Discovered,
    inventory: Inventory,
    /// A faster way to the object's files, for as long as a scan is at it.
    near: Near,
}

impl Object {
    /// The object in the folder `path`, if there is one.
    pub(crate) fn at(root: &StorageRoot, path: StoragePath) -> Result<Option<Self>> {
        let declared = is_declared(root.storage(), &path)?;
        if !declared && !has_any(root.storage(), &path, [INVENTORY])? {
            return Ok(None);
        }
        Self::read(root, Discovered::object(path, declared), None).map(Some)
    }

    pub(crate) fn read(root: &StorageRoot, found: Discovered, near: Near) -> Result<Self> {
        let inventory = read_inventory(near.as_deref().unwrap_or(root.storage()), &found.path);
        if !found.declared {
            let message = "this folder has no 0=ocfl_object_1.0 or 0=ocfl_object_1.1";
            let finding = Finding::new(&codes::OBJECT_DECLARATION, message).in_file(&found.path);
            return Err(Error::BrokenObject(match inventory {
                Ok(inventory) => finding.in_object(inventory.id()),
                Err(_) => finding,
            }));
        }
        Ok(Self {
            root: root.clone(),
            found,
            inventory: inventory?,
            near,
        })
    }

    fn with_inventory(&self, inventory: Inventory) -> Self {
        let found = Discovered::object(self.path().clone(), true);
        Self {
            root: self.root.clone(),
            found,
            inventory,
            near: None,
        }
    }

    /// The object as it is now: other clients may commit a version at any time.
    ///
    /// # Errors
    /// [`Error::BrokenObject`] if the inventory is gone or unreadable, [`Error::ObjectNotFound`]
    /// if another object has taken the folder, and [`Error::Storage`].
    pub fn reload(&self) -> Result<Self> {
        let inventory = read_inventory(self.root.storage(), self.path())?;
        if inventory.id() != self.id() {
            return Err(Error::ObjectNotFound(self.id().clone()));
        }
        Ok(self.with_inventory(inventory))
    }

    /// The id.
    pub fn id(&self) -> &ObjectId {
        self.inventory.id()
    }

    /// The object's folder.
    pub fn path(&self) -> &StoragePath {
        &self.found.path
    }

    /// The summary of the root inventory.
    pub fn inventory(&self) -> &Inventory {
        &self.inventory
    }

    /// The storage root that holds the object.
    pub fn root(&self) -> &StorageRoot {
        &self.root
    }

    /// The folder `extensions/<name>` of this object, which need not exist.
    ///
    /// # Errors
    /// If it cannot be listed.
    pub fn extension(&self, name: &'static str) -> Result<ExtensionFolder<'_>> {
        let (storage, path) = (
            self.near.as_deref().unwrap_or(self.root.storage()),
            self.extension_path(name),
        );
        match &self.found.extensions {
            Some(known) => {
                let entries = known
                    .iter()
                    .find(|(folder, _)| folder == name)
                    .map(|(_, entries)| entries.clone());
                Ok(ExtensionFolder::listed(storage, path, entries))
            }
            None => ExtensionFolder::list(storage, path),
        }
    }

    /// The storage, unless the extension folders are listed already, which makes a short cut pointless.
    pub(crate) fn unlisted_storage(&self) -> Option<&dyn Storage> {
        self.found
            .extensions
            .is_none()
            .then(|| self.near.as_deref().unwrap_or(self.root.storage()))
    }

    /// The names of the extension folders, if they are listed already.
    pub(crate) fn listed_extensions(&self) -> impl Iterator<Item = &str> {
        self.found
            .extensions
            .iter()
            .flatten()
            .map(|(name, _)| name.as_str())
    }

    /// The path of the folder `extensions/<name>`.
    pub fn extension_path(&self, name: &'static str) -> StoragePath {
        self.path().child(EXTENSIONS).child(name)
    }
}

/// A clone holds nothing of the scan that found the object, and may outlive it.
impl Clone for Object {
    fn clone(&self) -> Self {
        self.with_inventory(self.inventory.clone())
    }
}

fn read_inventory(storage: &dyn Storage, object: &StoragePath) -> Result<Inventory> {
    let path = object.child(INVENTORY);
    let broken = |why: &str| {
        Error::BrokenObject(Finding::new(&codes::INVENTORY_UNREADABLE, why).in_file(&path))
    };
    let mut reader = storage
        .open(&path)?
        .ok_or_else(|| broken("the inventory is missing"))?;
    let inventory = Inventory::read(&mut reader).map_err(|error| StorageError::io(&path, error))?;
    inventory.map_err(|error| broken(&format!("the inventory cannot be read: {error}")))
}

pub(crate) fn is_declared(storage: &dyn Storage, folder: &StoragePath) -> Result<bool> {
    has_any(storage, folder, DECLARATIONS)
}

/// Looks for the files instead of listing the folder, which may hold millions of objects.
pub(crate) fn has_any<const N: usize>(
    storage: &dyn Storage,
    folder: &StoragePath,
    names: [&'static str; N],
) -> Result<bool> {
    for name in names {
        match storage.exists(&folder.child(name)) {
            Ok(true) => return Ok(true),
            Err(error) if error.kind() != StorageErrorKind::WrongKind => return Err(error.into()),
            _ => {}
        }
    }
    Ok(false)
}
