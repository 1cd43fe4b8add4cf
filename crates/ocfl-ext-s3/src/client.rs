//! Runs requests on a private runtime, and turns their failures into errors that hold no secret.

use std::error::Error as _;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use object_store::{Error, ObjectStore};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{MemoryStorage, StorageError, StorageErrorKind};
use tokio::runtime::{Builder, Handle, Runtime};

use crate::{ConfigError, S3Options};

pub(crate) struct Client {
    store: Arc<dyn ObjectStore>,
    pub without_retries: Arc<dyn ObjectStore>,
    handle: Handle,
    runtime: Option<Runtime>,
    secrets: Vec<String>,
    /// With a declared single writer, its threads take these locks instead of leases in the store.
    pub local_locks: Option<MemoryStorage>,
    pub conditions_proven: AtomicBool,
    pub requests: AtomicU64,
    /// Zero, except in a simulation.
    pub added_micros: AtomicU64,
}

impl Client {
    pub fn new(
        store: Arc<dyn ObjectStore>,
        without_retries: Arc<dyn ObjectStore>,
        options: &S3Options,
    ) -> Result<Self, ConfigError> {
        let runtime = Builder::new_multi_thread().enable_all().build();
        let runtime = runtime.map_err(|error| {
            ConfigError::Invalid(format!("cannot start the S3 client: {error}"))
        })?;
        Ok(Self {
            store,
            without_retries,
            handle: runtime.handle().clone(),
            runtime: Some(runtime),
            secrets: options.secrets(),
            local_locks: options.single_writer.then(MemoryStorage::new),
            conditions_proven: AtomicBool::new(false),
            requests: AtomicU64::new(0),
            added_micros: AtomicU64::new(0),
        })
    }

    /// Makes one request and waits for it.
    pub fn request<T, F>(&self, request: impl FnOnce(Arc<dyn ObjectStore>) -> F) -> Result<T, Error>
    where
        T: Send + 'static,
        F: Future<Output = Result<T, Error>> + Send + 'static,
    {
        self.requests.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(Duration::from_micros(self.added_micros.load(Ordering::Relaxed)));
        self.wait(request(self.store.clone()))
    }

    /// Waits on a plain channel, because `block_on` panics within the caller's own runtime.
    pub fn wait<T: Send + 'static>(
        &self,
        future: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, receiver) = mpsc::sync_channel(1);
        self.handle.spawn(async move { _ = sender.send(future.await) });
        receiver.recv().unwrap_or_else(|_| {
            Err(Error::Generic { store: "S3", source: "the request was aborted".into() })
        })
    }

    pub fn error(&self, path: &StoragePath, error: &Error) -> StorageError {
        let text = error.to_string();
        let has = |words: &[&str]| words.iter().any(|word| text.contains(word));
        let (kind, summary) = match error {
            _ if is_missing_bucket(error) => (
                StorageErrorKind::Other,
                "the bucket does not exist; check its name and the endpoint",
            ),
            _ if matches!(
                error,
                Error::PermissionDenied { .. } | Error::Unauthenticated { .. }
            ) || has(&["403 Forbidden"]) =>
            {
                (
                    StorageErrorKind::Denied,
                    "access denied; check the credentials and the bucket's policy",
                )
            }
            _ if has(&["SlowDown", "503 Service", "429 Too"]) => (
                StorageErrorKind::Other,
                "the store is throttling requests or is unavailable; try again with fewer jobs",
            ),
            _ if has(&["501 Not"]) => (
                StorageErrorKind::Other,
                "the store does not support this request. If it lacks conditional writes, declare a single writer (--s3-single-writer)",
            ),
            _ if is_cut_off(error) => (
                StorageErrorKind::Other,
                "the connection to the store failed; check the endpoint and the network",
            ),
            _ => (StorageErrorKind::Other, "the request to the store failed"),
        };
        // An error's XML body can echo the signed request, token included, so only its code is kept.
        let detail = match text.split_once('<') {
            Some((head, body)) => format!(
                "{head}{}",
                body.split_once("Code>")
                    .and_then(|(_, code)| code.split('<').next())
                    .unwrap_or_default()
            ),
            None => match std::iter::successors(error.source(), |cause| (*cause).source())
                .last()
                .map(ToString::to_string)
            {
                Some(cause) if !text.contains(&cause) => format!("{text}: {cause}"),
                _ => text,
            },
        };
        let detail =
            self.secrets.iter().fold(detail, |detail, secret| detail.replace(secret, "[secret]"));
        StorageError::new(kind, path, format!("{summary} ({:.500})", detail.trim()))
    }
}

/// The HTTP client does not repeat a write or a listing whose connection broke, so its callers do, this often.
pub(crate) const RECONNECTS: usize = 2;

/// Whether the connection failed, which leaves open whether the request was carried out.
pub(crate) fn is_cut_off(error: &Error) -> bool {
    error.to_string().contains("HTTP error")
}

fn is_missing_bucket(error: &Error) -> bool {
    error.to_string().contains("<Code>NoSuchBucket")
}

/// Whether the store says that the key is not there. It says 404 of a missing bucket too.
pub(crate) fn is_absent(error: &Error) -> bool {
    matches!(error, Error::NotFound { .. }) && !is_missing_bucket(error)
}

/// Whether the store refused a write because its condition did not hold.
pub(crate) fn is_refusal(error: &Error) -> bool {
    matches!(error, Error::AlreadyExists { .. } | Error::Precondition { .. })
        && !is_missing_bucket(error)
}

impl Drop for Client {
    fn drop(&mut self) {
        // Dropping a runtime waits for its threads, which panics within another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
