//! A bucket in memory.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use object_store::memory::InMemory;
use ocfl_ext_core::StoragePath;

use crate::client::Client;
use crate::{ConfigError, S3Options, S3Storage};

impl S3Storage {
    /// The top of an empty bucket in memory. Of `options`, only the single writer matters.
    ///
    /// # Errors
    /// If the client's threads cannot be started.
    pub fn in_memory(options: &S3Options) -> Result<Self, ConfigError> {
        let store = Arc::new(InMemory::new());
        Ok(Self {
            client: Arc::new(Client::new(store.clone(), store, options)?),
            prefix: StoragePath::root(),
        })
    }

    /// Another prefix of the same bucket.
    #[must_use]
    pub fn at_prefix(&self, prefix: StoragePath) -> Self {
        Self { client: self.client.clone(), prefix }
    }

    /// Delays every further request to the bucket by `latency`.
    pub fn add_latency(&self, latency: Duration) {
        self.client
            .added_micros
            .store(latency.as_micros().try_into().unwrap_or(u64::MAX), Ordering::Relaxed);
    }

    /// How many requests have been made, without retries. A page of 1,000 keys is one.
    pub fn requests(&self) -> u64 {
        self.client.requests.load(Ordering::Relaxed)
    }
}
