//! Objects: a folder and what its inventory says.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use crate::folder::{self, ExtensionFolder, FolderChange, Transaction, numbered};
use crate::inventory::Detail;
use crate::ocfl::{EXTENSIONS, INVENTORY, ObjectSign};
use crate::scan::Freshness;
use crate::storage::{Discovered, Snapshot, Storage, StorageError};
use crate::{
    Error, Finding, Inventory, ObjectId, Result, Stamp, StoragePath, StorageRoot, WriteMode, codes,
};

const MUTABLE_HEAD: &str = "0005-mutable-head";

/// How long to wait before each further reading of an inventory that is missing or unreadable.
const PAUSES: [Duration; 2] = [Duration::from_millis(5), Duration::from_millis(50)];

/// The result of [`Storage::near`] for a folder above; `None` stands for the root's storage.
pub(crate) type Shortcut = Option<Arc<dyn Storage>>;

/// An object, with its inventory as it was when the object was found.
#[derive(Debug)]
pub struct Object {
    root: StorageRoot,
    found: Discovered,
    inventory: Inventory,
    /// A faster way to the object's files, for as long as a scan is at it.
    shortcut: Shortcut,
    freshness: Freshness,
}

impl Object {
    /// The object in the folder `path`, if there is one.
    pub(crate) fn at(root: &StorageRoot, path: StoragePath) -> Result<Option<Self>> {
        let sign = if root.storage().is_object(&path)? {
            ObjectSign::Declared
        } else if root.storage().has_inventory(&path)? {
            ObjectSign::Undeclared
        } else {
            return Ok(None);
        };
        Self::read(root, Discovered::object(path, sign), None).map(Some)
    }

    pub(crate) fn read(root: &StorageRoot, found: Discovered, shortcut: Shortcut) -> Result<Self> {
        let inventory = read_inventory(
            root,
            shortcut.as_deref().unwrap_or(root.storage()),
            &found.path,
        );
        if !found.declared {
            let message = "this folder has no 0=ocfl_object_1.0 or 0=ocfl_object_1.1";
            let finding = Finding::new(&codes::OBJECT_DECLARATION, message).in_file(&found.path);
            return Err(Error::BrokenObject(match inventory {
                Ok(inventory) => finding.in_object(inventory.id()),
                Err(_) => finding,
            }));
        }
        Ok(Self::new(root, found, inventory?, shortcut))
    }

    pub(crate) fn new(
        root: &StorageRoot,
        found: Discovered,
        inventory: Inventory,
        shortcut: Shortcut,
    ) -> Self {
        Self {
            root: root.clone(),
            found,
            inventory,
            shortcut,
            freshness: Freshness::Unknown,
        }
    }

    pub(crate) fn with_freshness(self, freshness: Freshness) -> Self {
        Self { freshness, ..self }
    }

    fn with_inventory(&self, inventory: Inventory) -> Self {
        let found = Discovered::object(self.path().clone(), ObjectSign::Declared);
        Self::new(&self.root, found, inventory, None)
    }

    /// In a scan [with stamps](crate::Scan::with_stamps): whether its files are as they were.
    pub fn is_unchanged(&self) -> bool {
        matches!(self.freshness, Freshness::Unchanged)
    }

    /// In a scan [with stamps](crate::Scan::with_stamps): the state of all that has been read of it
    /// so far. `None` if it is unchanged, if the storage cannot tell, or if a file is so new that a
    /// further change might go unseen.
    pub fn stamp(&self) -> Option<Stamp> {
        self.freshness.stamp()
    }

    /// The object as it is now: other clients may commit a version at any time.
    ///
    /// # Errors
    /// [`Error::BrokenObject`] if the inventory is gone or unreadable, [`Error::ObjectNotFound`]
    /// if another object has taken the folder, and [`Error::Storage`].
    pub fn reload(&self) -> Result<Self> {
        let inventory = read_inventory(&self.root, self.root.storage(), self.path())?;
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
        let path = self.extension_path(name);
        let Some(listed) = &self.found.extensions else {
            return ExtensionFolder::list(self.storage(), path);
        };
        let folder = listed.iter().find(|(folder, _)| folder == name);
        Ok(ExtensionFolder::listed(
            self.storage(),
            path,
            folder.map(|(_, entries)| entries.clone()),
        ))
    }

    /// A short cut for readers that do not report stray files: the file `name` of an extension,
    /// if it matches the sidecar of the inventory's algorithm. `None` says nothing about the file,
    /// since some storages have no short cut: ask [`extension`](Self::extension) then.
    pub fn read_if_intact(&self, extension: &'static str, name: &'static str) -> Option<Snapshot> {
        // With the folder listed already, there is nothing to save.
        if self.found.extensions.is_some() {
            return None;
        }
        folder::read_if_intact(
            self.storage(),
            &self.extension_path(extension),
            name,
            self.inventory.algorithm(),
        )
    }

    /// A warning for each folder such as `extensions/0021-<name>`, which nothing reads.
    ///
    /// # Errors
    /// If the storage fails.
    pub fn numbered_extensions(&self, name: &str) -> Result<Vec<Finding>> {
        let parent = self.path().child(EXTENSIONS);
        let findings = match &self.found.extensions {
            None => numbered::listed(self.storage(), &parent, name)?,
            Some(listed) => listed
                .iter()
                .filter_map(|(entry, _)| numbered::warning(&parent, entry, name))
                .collect(),
        };
        Ok(findings
            .into_iter()
            .map(|finding| finding.in_object(self.id()))
            .collect())
    }

    /// Whether a client keeps changes in a mutable head (extension 0005), which is no version yet.
    ///
    /// # Errors
    /// If that cannot be told.
    pub fn has_mutable_head(&self) -> Result<bool> {
        if let Some(listed) = &self.found.extensions {
            return Ok(listed.iter().any(|(name, _)| name == MUTABLE_HEAD));
        }
        let head = self.extension_path(MUTABLE_HEAD).child("head");
        Ok(self.storage().exists(&head.child(INVENTORY))?)
    }

    /// `false` if the listing that found it showed no folder `logs`, which spares a look there.
    pub fn may_have_logs(&self) -> bool {
        self.found.has_logs != Some(false)
    }

    /// Starts a write to this object's folder `extensions/<name>`.
    pub fn change(&self, name: &'static str, mode: WriteMode) -> FolderChange<'_> {
        FolderChange {
            storage: self.root.storage(),
            path: self.extension_path(name),
            wait: self.root.lock_wait(),
            mode,
        }
    }

    /// Locks this object's folder `extensions/<name>`, completes an interrupted change of a
    /// sealed file, and runs `change`. After a conflict, it does all that again. Once `change`
    /// has succeeded it is not run again, even if the lock was lost on the way.
    ///
    /// # Errors
    /// Those of `change`, and [`Error::Storage`].
    pub fn transact<T>(
        &self,
        name: &'static str,
        change: impl FnMut(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        Transaction::run(
            self.root.storage(),
            &self.extension_path(name),
            self.root.lock_wait(),
            change,
        )
    }

    /// The storage, for reading paths within this object. During a scan it is faster than the root's.
    pub fn storage(&self) -> &dyn Storage {
        self.shortcut.as_deref().unwrap_or(self.root.storage())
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

/// ocfl-java commits by deleting the inventory and copying the new one in, so it may be gone or cut for a moment.
fn read_inventory(
    root: &StorageRoot,
    storage: &dyn Storage,
    object: &StoragePath,
) -> Result<Inventory> {
    // A fault in a version's user or message must not make its object unreadable.
    if root.reads_provenance()
        && let Ok(inventory) = read_inventory_once(storage, object, Detail::Provenance)
    {
        return Ok(inventory);
    }
    for pause in PAUSES {
        match read_inventory_once(storage, object, Detail::Times) {
            Err(Error::BrokenObject(_)) => std::thread::sleep(pause),
            result => return result,
        }
    }
    read_inventory_once(storage, object, Detail::Times)
}

fn read_inventory_once(
    storage: &dyn Storage,
    object: &StoragePath,
    detail: Detail,
) -> Result<Inventory> {
    let path = object.child(INVENTORY);
    let broken = |why: &str| {
        Error::BrokenObject(Finding::new(&codes::INVENTORY_UNREADABLE, why).in_file(&path))
    };
    let mut reader = storage
        .open(&path)?
        .ok_or_else(|| broken("the inventory is missing"))?;
    let failed = |error| StorageError::io(&path, error);
    match Inventory::read_in(detail, &mut reader).map_err(failed)? {
        Ok(inventory) => Ok(inventory),
        Err(error) => {
            // A storage with checksums knows only at the end whether it gave the stored bytes.
            io::copy(&mut reader, &mut io::sink()).map_err(failed)?;
            Err(broken(&format!("the inventory cannot be read: {error}")))
        }
    }
}
