//! A back end that fails on purpose.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::StoragePath;
use crate::storage::{LockWait, Precondition, Reader, Storage, StorageError, Visitor, WriteLock};

/// How a step fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The step has no effect and reports an error. Later steps work.
    Fail,
    /// The step takes effect but reports an error, as when a reply is lost. Later steps work.
    LoseReply,
    /// From this step on, storing a file fails part of the way through. The rest works.
    DiskFull,
    /// From this step on, nothing has any effect, as if the process were killed.
    Stop,
}

impl Fault {
    /// Every fault.
    pub const ALL: &[Self] = &[Self::Fail, Self::LoseReply, Self::DiskFull, Self::Stop];
}

/// Wraps a storage, and lets one step fail. Every call, reads too, is a step. Clones share the count.
#[derive(Clone, Debug)]
pub struct FaultyStorage {
    inner: Arc<dyn Storage>,
    fault: Fault,
    step: usize,
    steps: Arc<AtomicUsize>,
}

impl FaultyStorage {
    /// Fails step number `step`, counted from 0.
    pub fn new(inner: impl Storage + 'static, fault: Fault, step: usize) -> Self {
        Self {
            inner: Arc::new(inner),
            fault,
            step,
            steps: Arc::default(),
        }
    }

    /// Whether the step has been reached.
    pub fn has_struck(&self) -> bool {
        self.steps.load(Ordering::SeqCst) > self.step
    }

    /// Runs one step. `action` is told whether the disk is full.
    fn step<T>(
        &self,
        path: &StoragePath,
        action: impl FnOnce(bool) -> Result<T, StorageError>,
    ) -> Result<T, StorageError> {
        let step = self.steps.fetch_add(1, Ordering::SeqCst);
        let failure = || Err(StorageError::io(path, io::Error::other("injected fault")));
        match self.fault {
            Fault::Fail if step == self.step => failure(),
            Fault::LoseReply if step == self.step => action(false).and_then(|_| failure()),
            Fault::Stop if step >= self.step => failure(),
            fault => action(fault == Fault::DiskFull && step >= self.step),
        }
    }
}

impl Storage for FaultyStorage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        self.step(path, |_| self.inner.open(path))
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        self.step(folder, |_| self.inner.list(folder, visit))
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.lock_within(folder, &LockWait::default())
    }

    fn lock_within(
        &self,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        let inner = self.step(folder, |_| self.inner.lock_within(folder, wait))?;
        Ok(Box::new(FaultyWriter {
            storage: self,
            inner,
        }))
    }
}

struct FaultyWriter<'a> {
    storage: &'a FaultyStorage,
    inner: Box<dyn WriteLock + 'a>,
}

impl WriteLock for FaultyWriter<'_> {
    fn put(
        &mut self,
        path: &StoragePath,
        content: &mut dyn Read,
        condition: Precondition<'_>,
    ) -> Result<(), StorageError> {
        self.storage.step(path, |is_full| {
            if is_full {
                let mut broken_off = content.take(10).chain(FullDisk);
                self.inner.put(path, &mut broken_off, condition)
            } else {
                self.inner.put(path, content, condition)
            }
        })
    }

    fn delete(&mut self, path: &StoragePath) -> Result<(), StorageError> {
        self.storage.step(path, |_| self.inner.delete(path))
    }

    fn confirm(&mut self) -> Result<(), StorageError> {
        self.storage
            .step(&StoragePath::root(), |_| self.inner.confirm())
    }
}

/// Content that breaks off.
pub(super) struct FullDisk;

impl Read for FullDisk {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::StorageFull.into())
    }
}
