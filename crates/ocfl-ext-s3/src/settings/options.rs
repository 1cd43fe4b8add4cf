//! The settings of a store, as a caller gives them.

use std::error::Error;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

use ocfl_ext_core::ParseError;

use super::ConfigError;
use super::credentials::{Credentials, Keys, Machine};
use super::environment::Environment;
use super::provider::{KeySource, ProvidedKeys};

/// The server-side encryption that a write asks for. It is written as S3's header has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encryption {
    /// `AES256`, with keys that S3 manages.
    S3,
    /// `aws:kms`
    Kms,
    /// `aws:kms:dsse`
    DualLayerKms,
}

impl fmt::Display for Encryption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::S3 => "AES256",
            Self::Kms => "aws:kms",
            Self::DualLayerKms => "aws:kms:dsse",
        })
    }
}

impl FromStr for Encryption {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let known = [Self::S3, Self::Kms, Self::DualLayerKms];
        known
            .into_iter()
            .find(|known| known.to_string().eq_ignore_ascii_case(text))
            .ok_or_else(|| {
                ParseError::new(format!(
                    "\"{text}\" is not a supported encryption; use AES256, aws:kms or aws:kms:dsse"
                ))
            })
    }
}

/// The settings for an [`S3Storage`](crate::S3Storage). The default is AWS itself, without credentials.
#[derive(Clone, Default)]
pub struct S3Options {
    pub(super) endpoint: Option<String>,
    /// Why the environment's endpoint cannot be used, unless the caller gives another.
    pub(super) endpoint_refusal: Option<String>,
    pub(super) region: Option<String>,
    pub(super) credentials: Credentials,
    pub(super) machine: Option<Machine>,
    pub(super) ca_bundle: Option<String>,
    pub(super) instance_credentials: bool,
    pub(super) virtual_hosted: bool,
    pub(super) requester_pays: bool,
    pub(super) skips_checksums: bool,
    pub(super) encryption: Option<Encryption>,
    pub(super) kms_key: Option<String>,
    pub(crate) single_writer: bool,
}

impl S3Options {
    /// Takes the settings from the usual AWS environment variables, and what they leave open
    /// from the profile `AWS_PROFILE` (or `default`).
    ///
    /// # Errors
    /// If only one of the two keys is set, or the profile is unreadable or not there. A way to sign
    /// in or an endpoint that is not supported is refused by [`S3Storage::new`](crate::S3Storage::new).
    pub fn from_env() -> Result<Self, ConfigError> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    /// Reads the variables of [`from_env`](Self::from_env) from `lookup`.
    ///
    /// # Errors
    /// If only one of the two keys is set, or the profile is unreadable or not there.
    pub fn from_variables(lookup: impl Fn(&str) -> Option<String>) -> Result<Self, ConfigError> {
        let mut environment = Environment::of_variables(&lookup);
        environment.read_profile()?;
        let endpoint = environment.s3_endpoint();
        let region = ["AWS_REGION", "AWS_DEFAULT_REGION"]
            .into_iter()
            .find_map(|name| environment.variable(name));
        let encryption = environment
            .variable("AWS_SERVER_SIDE_ENCRYPTION")
            .map(|name| name.parse())
            .transpose();
        let encryption = encryption
            .map_err(|why| ConfigError::Invalid(format!("AWS_SERVER_SIDE_ENCRYPTION: {why}")))?;
        let is = |value: Option<String>, wanted: &str| {
            value.is_some_and(|value| value.eq_ignore_ascii_case(wanted))
        };
        Ok(Self {
            endpoint_refusal: endpoint.clone().err(),
            endpoint: endpoint.unwrap_or_default(),
            region: region.or(environment.setting("region")),
            credentials: Credentials::choose(&environment)?,
            machine: Some(Machine::read(&environment)),
            ca_bundle: environment.either("ca_bundle"),
            virtual_hosted: environment.is_on("virtual_hosted_style_request")
                || is(environment.setting("s3.addressing_style"), "virtual"),
            requester_pays: environment.is_on("request_payer")
                || is(environment.either("request_payer"), "requester"),
            skips_checksums: is(
                environment.either("request_checksum_calculation"),
                "when_required",
            ),
            encryption,
            kms_key: environment.variable("AWS_SSE_KMS_KEY_ID"),
            ..Self::default()
        })
    }

    /// Uses the store at this `https://` or `http://` URL.
    #[must_use]
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self.endpoint_refusal = None;
        self
    }

    /// Uses this region instead of `us-east-1`.
    #[must_use]
    pub fn region(mut self, region: impl Into<String>) -> Self {
        self.region = Some(region.into());
        self
    }

    /// Signs with these keys.
    #[must_use]
    pub fn keys(
        mut self,
        id: impl Into<String>,
        secret: impl Into<String>,
        session_token: Option<String>,
    ) -> Self {
        self.credentials = Credentials::Keys(Keys {
            id: id.into(),
            secret: secret.into(),
            session_token,
        });
        self
    }

    /// Signs with the keys that `fetch` returns, such as those of single sign-on or an assumed role.
    /// It is called before the first request and before the keys expire, on a thread that may block.
    /// Its error is shown to the user.
    ///
    /// ```
    /// use std::time::{Duration, SystemTime};
    /// use ocfl_ext_s3::{ProvidedKeys, S3Options};
    ///
    /// let options = S3Options::default().key_provider(|| {
    ///     let secret = std::fs::read_to_string("/run/secrets/s3")?;
    ///     let expiry = SystemTime::now() + Duration::from_secs(3600);
    ///     Ok(ProvidedKeys::new("archive", secret.trim(), None).expiring_at(expiry))
    /// });
    /// ```
    #[must_use]
    pub fn key_provider(
        mut self,
        fetch: impl Fn() -> Result<ProvidedKeys, Box<dyn Error + Send + Sync>> + Send + Sync + 'static,
    ) -> Self {
        // A panic in it becomes an error of the request, and the options hold no state that it could break.
        let fetch = AssertUnwindSafe(fetch);
        self.credentials = Credentials::Fetched(KeySource {
            name: "the provider of S3 keys",
            fetch: Arc::new(move || (*fetch)().map_err(|error| format!("failed: {error}"))),
        });
        self
    }

    /// Whether, without keys, to ask the container or instance metadata service for some.
    #[must_use]
    pub fn instance_credentials(mut self, allowed: bool) -> Self {
        self.instance_credentials = allowed;
        self
    }

    /// Declares that no other process writes to the root, which allows writing to a store
    /// without conditional requests. If that is not true, updates can be lost.
    #[must_use]
    pub fn single_writer(mut self, declared: bool) -> Self {
        self.single_writer = declared;
        self
    }

    /// Whether to name the bucket in the host, as in `bucket.s3.example.org`, and not in the path.
    #[must_use]
    pub fn virtual_hosted(mut self, wanted: bool) -> Self {
        self.virtual_hosted = wanted;
        self
    }

    /// Whether to accept the charges for a bucket whose requesters pay.
    #[must_use]
    pub fn requester_pays(mut self, accepted: bool) -> Self {
        self.requester_pays = accepted;
        self
    }

    /// Whether writes carry a SHA-256 checksum, as they do by default. Some stores refuse it.
    #[must_use]
    pub fn checksums(mut self, wanted: bool) -> Self {
        self.skips_checksums = !wanted;
        self
    }

    /// Asks for this encryption on every write.
    #[must_use]
    pub fn encryption(mut self, encryption: Encryption) -> Self {
        self.encryption = Some(encryption);
        self
    }

    /// Asks for encryption with this KMS key, which is [`Encryption::Kms`] unless another is given.
    #[must_use]
    pub fn kms_key(mut self, id: impl Into<String>) -> Self {
        self.kms_key = Some(id.into());
        self
    }

    pub(crate) fn secrets(&self) -> Vec<String> {
        match &self.credentials {
            Credentials::Keys(keys) => keys.secrets(),
            _ => Vec::new(),
        }
    }
}

impl fmt::Debug for S3Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("S3Options")
            .field("region", &self.region)
            .field("single_writer", &self.single_writer)
            .finish_non_exhaustive()
    }
}
