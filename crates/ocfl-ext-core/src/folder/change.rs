//! The course of every write: plan, lock, plan again, commit.

use super::Transaction;
use crate::storage::{LockWait, Storage};
use crate::{Result, StoragePath, WriteMode};

/// A write to one extension's folder, from [`Object::change`](crate::Object::change) or
/// [`StorageRoot::change`](crate::StorageRoot::change).
#[derive(Debug)]
#[must_use]
pub struct FolderChange<'a> {
    pub(crate) storage: &'a dyn Storage,
    pub(crate) path: StoragePath,
    pub(crate) wait: LockWait,
    pub(crate) mode: WriteMode,
}

/// Whether a plan is made under the folder's lock.
#[derive(Clone, Copy, Debug)]
pub enum Lock<'a, 't> {
    /// Others may write while the plan reads.
    NotHeld,
    /// What the plan reads stays as it is until the commit.
    Held(&'a Transaction<'t>),
}

/// What a write is going to do.
pub trait Plan {
    /// Whether there is anything to store, or an interrupted write to complete.
    fn has_work(&self) -> bool;
}

/// A plan that only says whether there is work.
impl Plan for bool {
    fn has_work(&self) -> bool {
        *self
    }
}

impl FolderChange<'_> {
    /// Calls `plan` without the lock, so that a refusal, a dry run or a plan without work touches
    /// nothing. Otherwise it takes the lock, calls `plan` again, and passes that plan to `commit`.
    /// After a conflict or a lost lock it repeats those three steps, unless `commit` has succeeded.
    ///
    /// # Errors
    /// Those of `plan` and `commit`, and [`Error::Storage`](crate::Error::Storage).
    pub fn run<P: Plan>(
        self,
        mut plan: impl FnMut(Lock<'_, '_>) -> Result<P>,
        mut commit: impl FnMut(&mut Transaction<'_>, P) -> Result<P>,
    ) -> Result<P> {
        let preview = plan(Lock::NotHeld)?;
        if self.mode == WriteMode::DryRun || !preview.has_work() {
            return Ok(preview);
        }
        drop(preview);
        Transaction::run(self.storage, &self.path, self.wait, |transaction| {
            let plan = plan(Lock::Held(transaction))?;
            commit(transaction, plan)
        })
    }
}
