//! Keys that are fetched, from a `credential_process` or a caller's function, and again before they expire.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::SystemTime;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use object_store::CredentialProvider;
use object_store::aws::AwsCredential;
use tokio::sync::Mutex;

use super::credentials::Keys;

const RENEW_BEFORE: SignedDuration = SignedDuration::from_mins(5);

/// What the function of [`S3Options::key_provider`](crate::S3Options::key_provider) returns.
#[derive(Clone)]
pub struct ProvidedKeys {
    keys: Keys,
    pub(super) expires_at: Timestamp,
}

impl ProvidedKeys {
    /// Keys that do not expire.
    pub fn new(
        id: impl Into<String>,
        secret: impl Into<String>,
        session_token: Option<String>,
    ) -> Self {
        Self {
            keys: Keys {
                id: id.into(),
                secret: secret.into(),
                session_token,
            },
            expires_at: Timestamp::MAX,
        }
    }

    /// Has new keys fetched five minutes before `time`.
    #[must_use]
    pub fn expiring_at(mut self, time: SystemTime) -> Self {
        self.expires_at = time.try_into().unwrap_or(Timestamp::MAX);
        self
    }
}

impl fmt::Debug for ProvidedKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProvidedKeys").finish_non_exhaustive()
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ProviderError(String);

/// Where keys come from.
#[derive(Clone)]
pub(super) struct KeySource {
    /// The subject of each error, which `fetch` gives the rest of.
    pub name: &'static str,
    pub fetch: Arc<dyn Fn() -> Result<ProvidedKeys, String> + Send + Sync + RefUnwindSafe>,
}

impl KeySource {
    fn fetch_usable(&self) -> Result<Fetched, String> {
        let ProvidedKeys { keys, expires_at } = (self.fetch)()?;
        let credential = keys
            .into_credential()
            .map_err(|why| format!("failed: {why}"))?;
        if expires_at <= now() {
            return Err(format!(
                "gave credentials that expired at {expires_at}; sign in again"
            ));
        }
        Ok(Fetched {
            credential: Arc::new(credential),
            renew_at: renewal_time(expires_at),
            expires_at,
        })
    }
}

pub(super) struct Provider {
    source: KeySource,
    /// Held while keys are fetched, so that this happens once for all the requests that wait.
    current: Mutex<Option<Fetched>>,
}

struct Fetched {
    credential: Arc<AwsCredential>,
    renew_at: Timestamp,
    expires_at: Timestamp,
}

impl Provider {
    pub fn new(source: KeySource) -> Self {
        Self {
            source,
            current: Mutex::new(None),
        }
    }
}

impl fmt::Debug for Provider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Provider").finish_non_exhaustive()
    }
}

#[async_trait]
impl CredentialProvider for Provider {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut current = self.current.lock().await;
        if let Some(fetched) = current.as_ref().filter(|fetched| now() < fetched.renew_at) {
            return Ok(fetched.credential.clone());
        }
        let source = self.source.clone();
        let fetched = tokio::task::spawn_blocking(move || source.fetch_usable()).await;
        let fetched = match (
            fetched.unwrap_or_else(|error| Err(error.to_string())),
            current.take(),
        ) {
            (Ok(fetched), _) => fetched,
            // The old ones are still good, so the source gets another try later.
            (Err(_), Some(old)) if now() < old.expires_at => Fetched {
                renew_at: renewal_time(old.expires_at),
                ..old
            },
            (Err(why), _) => {
                return Err(object_store::Error::Generic {
                    store: "S3",
                    source: ProviderError(format!("{} {why}", self.source.name)).into(),
                });
            }
        };
        Ok(current.insert(fetched).credential.clone())
    }
}

/// Five minutes ahead, or halfway if there is less than twice that left.
fn renewal_time(expires_at: Timestamp) -> Timestamp {
    let ahead = RENEW_BEFORE.min(expires_at.duration_since(now()) / 2);
    expires_at.checked_sub(ahead).unwrap_or(expires_at)
}

/// Unlike `Timestamp::now`, it does not panic on a clock that is out of range.
fn now() -> Timestamp {
    Timestamp::try_from(std::time::SystemTime::now()).unwrap_or(Timestamp::MAX)
}
