//! Runs requests on a private runtime, and keeps what a process knows about its store.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;

use futures_util::FutureExt;
use object_store::list::PaginatedListStore;
use object_store::{Error, ObjectStore};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{MemoryStorage, StorageError};
use tokio::runtime::{Builder, Handle, Runtime};

use crate::clock::Clock;
use crate::{ConfigError, S3Options, failure};

/// What a request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verb {
    /// Fetches a key, or lists some.
    Read,
    /// Stores a key.
    Put,
    /// Takes a step of an upload in parts.
    Upload,
    /// Removes a key.
    Delete,
}

/// Sees each request before it is sent, and returns whether it is.
pub(crate) type Gate = Box<dyn Fn(Verb, &StoragePath) -> bool + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Stores {
    /// The endpoint and the bucket.
    pub location: String,
    pub with_retries: Arc<dyn ObjectStore>,
    /// For writes, which are repeated only after a look at the lease.
    pub without_retries: Arc<dyn ObjectStore>,
    /// For listing folders a page at a time.
    pub in_pages: Arc<dyn PaginatedListStore>,
}

/// Threads for requests. They end with the last client that uses them.
pub(crate) struct Threads {
    handle: Handle,
    runtime: Option<Runtime>,
}

pub(crate) struct Client {
    pub stores: Stores,
    pub threads: Arc<Threads>,
    pub clock: Clock,
    secrets: Vec<String>,
    /// With a declared single writer, its threads take these locks instead of leases in the store.
    pub local_locks: Option<MemoryStorage>,
    pub conditions_proven: AtomicBool,
    /// Whether the store takes an ETag in a condition only without its quotes.
    pub wants_bare_tags: AtomicBool,
    /// Whether `If-Match` was seen to fail on a key that is not there. MinIO before late 2025 stores it.
    pub refuses_missing_keys: AtomicBool,
    /// What [`probe`](crate::discover::probe) has found.
    pub lists_like_aws: OnceLock<bool>,
    /// The holders of leases that this process has lost, and of which no request is still on its way.
    pub quiet_holders: Mutex<Vec<String>>,
    pub requests: AtomicU64,
    /// Zero, except in a simulation.
    pub added_micros: AtomicU64,
    pub gate: Option<Gate>,
}

impl Threads {
    pub fn start() -> Result<Arc<Self>, ConfigError> {
        let runtime = Builder::new_multi_thread().enable_all().build();
        let runtime = runtime.map_err(|error| {
            ConfigError::Invalid(format!("cannot start the S3 client: {error}"))
        })?;
        Ok(Arc::new(Self {
            handle: runtime.handle().clone(),
            runtime: Some(runtime),
        }))
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // Dropping a runtime waits for its threads, which panics within another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl Client {
    pub fn new(stores: Stores, threads: Arc<Threads>, options: &S3Options) -> Self {
        Self {
            stores,
            threads,
            clock: Clock::System,
            secrets: options.secrets(),
            local_locks: options.single_writer.then(MemoryStorage::new),
            conditions_proven: AtomicBool::new(false),
            wants_bare_tags: AtomicBool::new(false),
            refuses_missing_keys: AtomicBool::new(false),
            lists_like_aws: OnceLock::new(),
            quiet_holders: Mutex::default(),
            requests: AtomicU64::new(0),
            added_micros: AtomicU64::new(0),
            gate: None,
        }
    }

    /// Makes one request about `path` and waits for it.
    pub fn request<T, F>(
        &self,
        verb: Verb,
        path: &StoragePath,
        request: impl FnOnce(Arc<dyn ObjectStore>) -> F,
    ) -> Result<T, Error>
    where
        T: Send + 'static,
        F: Future<Output = Result<T, Error>> + Send + 'static,
    {
        if self.gate.as_ref().is_some_and(|gate| !gate(verb, path)) {
            return Err(aborted());
        }
        self.requests.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(Duration::from_micros(
            self.added_micros.load(Ordering::Relaxed),
        ));
        let store = match verb {
            Verb::Read | Verb::Upload => &self.stores.with_retries,
            Verb::Put | Verb::Delete => &self.stores.without_retries,
        };
        self.wait(request(store.clone()))
    }

    /// Waits on a plain channel, because `block_on` panics within the caller's own runtime.
    pub fn wait<T: Send + 'static>(
        &self,
        future: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Result<T, Error> {
        let mut future = Box::pin(future);
        // A bucket in memory answers at once, and a simulation makes millions of requests.
        if self.clock.is_simulated() {
            let _runtime = self.threads.handle.enter();
            if let Some(result) = future.as_mut().now_or_never() {
                return result;
            }
        }
        let (sender, receiver) = mpsc::sync_channel(1);
        self.threads
            .handle
            .spawn(async move { _ = sender.send(future.await) });
        receiver.recv().unwrap_or_else(|_| Err(aborted()))
    }

    pub fn error(&self, path: &StoragePath, error: &Error) -> StorageError {
        failure::storage_error(path, error, &self.secrets)
    }
}

fn aborted() -> Error {
    Error::Generic {
        store: "S3",
        source: "the request was aborted".into(),
    }
}
