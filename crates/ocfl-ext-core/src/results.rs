//! A job with a callback, as an iterator.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{self, JoinHandle};

use crate::storage::StorageError;
use crate::{Result, Scan, StoragePath};

/// How far the job may run ahead of its reader.
const AHEAD: usize = 256;

/// The results of a job that runs on threads of its own, in the job's order.
///
/// The job waits for a slow reader, and stops when this is dropped. An error does not end the
/// results unless it ended the job.
pub struct Results<T> {
    results: Option<Receiver<Result<T>>>,
    job: Option<JoinHandle<()>>,
    dropped: Arc<AtomicBool>,
}

impl<T: Send + 'static> Results<T> {
    /// Starts `job` with a copy of `scan` that is cancelled when the results are dropped. The job
    /// passes its results to a sink. Its own error becomes the last result.
    pub fn of_scan(
        scan: &Scan,
        job: impl FnOnce(&Scan, &mut dyn FnMut(Result<T>) -> ControlFlow<()>) -> Result<()>
        + Send
        + 'static,
    ) -> Self {
        let dropped = Arc::<AtomicBool>::default();
        let scan = scan.clone().also_cancel_on(dropped.clone());
        let mut results = Self::spawn(move |sink| job(&scan, sink));
        results.dropped = dropped;
        results
    }

    /// Starts a `job` that is no scan. It learns that the results were dropped only when it passes
    /// the next one to its sink.
    pub fn spawn(
        job: impl FnOnce(&mut dyn FnMut(Result<T>) -> ControlFlow<()>) -> Result<()> + Send + 'static,
    ) -> Self {
        let (sender, results) = sync_channel(AHEAD);
        let for_failure = sender.clone();
        let started = thread::Builder::new().spawn(move || {
            let mut sink = |result| match sender.send(result) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            };
            if let Err(error) = job(&mut sink) {
                let _ = sink(Err(error));
            }
        });
        let job = match started {
            Ok(job) => Some(job),
            Err(error) => {
                let _ = for_failure.send(Err(StorageError::io(&StoragePath::root(), error).into()));
                None
            }
        };
        Self {
            results: Some(results),
            job,
            dropped: Arc::default(),
        }
    }
}

impl<T> Iterator for Results<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        if let Ok(result) = self.results.as_ref()?.recv() {
            return Some(result);
        }
        // A job that has panicked must not look like one that is complete.
        if let Err(panic) = self.job.take()?.join() {
            std::panic::resume_unwind(panic);
        }
        None
    }
}

impl<T> std::iter::FusedIterator for Results<T> {}

impl<T> Drop for Results<T> {
    fn drop(&mut self) {
        self.dropped.store(true, Ordering::Relaxed);
        self.results = None;
        if let Some(job) = self.job.take() {
            let _ = job.join();
        }
    }
}

impl<T> fmt::Debug for Results<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").finish_non_exhaustive()
    }
}
