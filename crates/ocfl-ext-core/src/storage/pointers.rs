//! A boxed or shared storage is a storage, so that a program can choose its back end as it runs.

use std::sync::Arc;

use super::{
    Discovery, DiscoveryPart, DiscoveryScope, LockWait, Parent, Reader, Storage, StorageError,
    Visitor, WriteLock,
};
use crate::StoragePath;

macro_rules! forward {
    ($pointer:ident) => {
        impl<S: Storage + ?Sized> Storage for $pointer<S> {
            fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
                (**self).open(path)
            }

            fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
                (**self).list(folder, visit)
            }

            fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
                (**self).lock(folder)
            }

            fn lock_within(
                &self,
                folder: &StoragePath,
                wait: &LockWait,
            ) -> Result<Box<dyn WriteLock + '_>, StorageError> {
                (**self).lock_within(folder, wait)
            }

            fn exists(&self, path: &StoragePath) -> Result<bool, StorageError> {
                (**self).exists(path)
            }

            fn near(&self, folder: &StoragePath) -> Result<Option<Box<dyn Storage>>, StorageError> {
                (**self).near(folder)
            }

            fn discover(&self) -> Option<Discovery<'_>> {
                (**self).discover()
            }

            fn discover_in_parts(&self, scope: DiscoveryScope) -> Option<DiscoveryPart> {
                (**self).discover_in_parts(scope)
            }

            fn parent(&self) -> Result<Option<Parent>, StorageError> {
                (**self).parent()
            }

            fn disk_path(&self, path: &StoragePath) -> Option<camino::Utf8PathBuf> {
                (**self).disk_path(path)
            }

            fn layer_of(&self, path: &StoragePath) -> Option<&str> {
                (**self).layer_of(path)
            }

            fn concurrency(&self) -> usize {
                (**self).concurrency()
            }
        }
    };
}

forward!(Box);
forward!(Arc);
