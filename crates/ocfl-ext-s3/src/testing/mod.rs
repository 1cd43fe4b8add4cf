//! A bucket in memory.

mod bucket;

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ocfl_ext_core::StoragePath;

use self::bucket::Bucket;
use crate::client::{Client, Stores, Threads, Verb};
use crate::clock::Clock;
use crate::{ConfigError, S3Options, S3Storage};

/// A way in which a real store differs from AWS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quirk {
    /// SeaweedFS lists `a/` before `a-b/`, and leaves out all of `a/` after `a`.
    ListsByFolder,
    /// rclone lists from the top again after a key that is not there.
    RestartsListings,
    /// MinIO before late 2025 stores a missing key in spite of `If-Match`.
    MatchesMissingKeys,
}

/// A test suite makes thousands of buckets, and starting threads for each takes longer than its tests.
fn shared_threads() -> Result<Arc<Threads>, ConfigError> {
    static THREADS: OnceLock<Arc<Threads>> = OnceLock::new();
    if let Some(threads) = THREADS.get() {
        return Ok(threads.clone());
    }
    let threads = Threads::start()?;
    Ok(THREADS.get_or_init(|| threads).clone())
}

impl S3Storage {
    /// The top of an empty bucket in memory. Of `options`, only the single writer matters.
    ///
    /// # Errors
    /// If the client's threads cannot be started.
    pub fn in_memory(options: &S3Options) -> Result<Self, ConfigError> {
        Self::on_bucket(Bucket::new(None), options)
    }

    /// As [`in_memory`](Self::in_memory), but the bucket differs from AWS as a real store does.
    ///
    /// # Errors
    /// If the client's threads cannot be started.
    pub fn in_memory_with(quirk: Quirk, options: &S3Options) -> Result<Self, ConfigError> {
        Self::on_bucket(Bucket::new(Some(quirk)), options)
    }

    fn on_bucket(bucket: Bucket, options: &S3Options) -> Result<Self, ConfigError> {
        let store = Arc::new(bucket);
        let stores = Stores {
            location: "memory".to_owned(),
            with_retries: store.clone(),
            without_retries: store.clone(),
            in_pages: store,
        };
        let client = Client::new(stores, shared_threads()?, options);
        Ok(Self {
            client: Arc::new(client),
            prefix: StoragePath::root(),
        })
    }

    /// The same bucket as another process sees it, on a simulated clock that it shares with all
    /// that are made from it. Time passes only while one of them waits, and none renews its lease
    /// unasked, so one that is held up loses its lock at once to the next.
    ///
    /// `gate` is called before each request, on the thread that makes it. It may block, and it
    /// returns whether the request is sent.
    #[must_use]
    pub fn simulated_process(
        &self,
        gate: impl Fn(Verb, &StoragePath) -> bool + Send + Sync + 'static,
    ) -> Self {
        let ours = &self.client;
        let mut client = Client::new(
            ours.stores.clone(),
            ours.threads.clone(),
            &S3Options::default(),
        );
        client.gate = Some(Box::new(gate));
        client.clock = match &ours.clock {
            Clock::System => Clock::Simulated(Arc::default()),
            simulated => simulated.clone(),
        };
        Self {
            client: Arc::new(client),
            prefix: self.prefix.clone(),
        }
    }

    /// Lets time pass, which takes none for a [`simulated_process`](Self::simulated_process).
    pub fn sleep(&self, duration: Duration) {
        self.client.clock.sleep(duration);
    }

    /// Another prefix of the same bucket.
    #[must_use]
    pub fn at_prefix(&self, prefix: StoragePath) -> Self {
        Self {
            client: self.client.clone(),
            prefix,
        }
    }

    /// Delays every further request to the bucket by `latency`.
    pub fn add_latency(&self, latency: Duration) {
        self.client.added_micros.store(
            latency.as_micros().try_into().unwrap_or(u64::MAX),
            Ordering::Relaxed,
        );
    }

    /// How many requests have been made, without retries. A page of 1,000 keys is one.
    pub fn requests(&self) -> u64 {
        self.client.requests.load(Ordering::Relaxed)
    }
}
