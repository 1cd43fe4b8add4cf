//! Where the store is, and how to sign in.

use std::fmt;
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey, Checksum};
use object_store::{BackoffConfig, Certificate, ClientOptions, RetryConfig};

use crate::profile;

/// Why a store cannot be used as it is configured. No message holds a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// There are no keys, and asking the machine for some was not allowed.
    #[error(
        "no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or set AWS_PROFILE to a profile with static keys. \
         To use the role of this machine or container, allow instance credentials (--s3-instance-credentials)"
    )]
    NoCredentials,
    /// A setting is unusable, for the reason in the message.
    #[error("{0}")]
    Invalid(String),
}

/// The settings for an [`S3Storage`](crate::S3Storage). The default is AWS itself, without credentials.
#[derive(Clone, Default)]
pub struct S3Options {
    endpoint: Option<String>,
    region: Option<String>,
    keys: Option<(String, String)>,
    session_token: Option<String>,
    ca_bundle: Option<String>,
    instance_credentials: bool,
    pub(crate) single_writer: bool,
}

impl S3Options {
    /// Takes the settings from the usual AWS environment variables, and what they leave open
    /// from the profile `AWS_PROFILE` (or `default`).
    ///
    /// # Errors
    /// If only one of the two keys is set, or the profile is unreadable or not there.
    pub fn from_env() -> Result<Self, ConfigError> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    /// As [`from_env`](Self::from_env), with `lookup` in place of the environment.
    ///
    /// # Errors
    /// As [`from_env`](Self::from_env).
    pub fn from_variables(lookup: impl Fn(&str) -> Option<String>) -> Result<Self, ConfigError> {
        let variable = |names: &[&str]| {
            names.iter().find_map(|name| lookup(name).filter(|value| !value.is_empty()))
        };
        let file = |name, default| {
            variable(&[name])
                .or_else(|| Some(format!("{}/.aws/{default}", variable(&["HOME", "USERPROFILE"])?)))
        };
        let chosen = variable(&["AWS_PROFILE"]);
        let name = chosen.as_deref().unwrap_or("default");
        let section = if name == "default" { name.to_owned() } else { format!("profile {name}") };
        // A service with its keys in the environment may have a home folder that it cannot read.
        let is_optional = chosen.is_none() && variable(&["AWS_ACCESS_KEY_ID"]).is_some();
        let read = |path, section| profile::read(path, section, is_optional);
        let mut settings = read(file("AWS_CONFIG_FILE", "config"), &section)?;
        settings.extend(read(file("AWS_SHARED_CREDENTIALS_FILE", "credentials"), name)?);

        let names = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
        let [id, secret, session_token] = match names.map(|name| variable(&[name])) {
            [None, None, _] if chosen.is_some() && settings.is_empty() => {
                return Err(ConfigError::Invalid(format!(
                    "AWS_PROFILE names \"{name}\", but neither the credentials nor the config file has that profile"
                )));
            }
            [None, None, _] => names.map(|name| settings.remove(&name.to_ascii_lowercase())),
            from_environment => from_environment,
        };
        if id.is_some() != secret.is_some() {
            return Err(ConfigError::Invalid(
                "incomplete S3 credentials: give both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
                    .to_owned(),
            ));
        }
        Ok(Self {
            endpoint: variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"])
                .or(settings.remove("endpoint_url")),
            region: variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]).or(settings.remove("region")),
            keys: id.zip(secret),
            session_token,
            ca_bundle: variable(&["AWS_CA_BUNDLE"]).or(settings.remove("ca_bundle")),
            ..Self::default()
        })
    }

    /// Uses the store at this `https://` or `http://` URL.
    #[must_use]
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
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
        (self.keys, self.session_token) = (Some((id.into(), secret.into())), session_token);
        self
    }

    /// Whether, without keys, to ask the web identity, container or instance metadata service for some.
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

    pub(crate) fn secrets(&self) -> Vec<String> {
        self.keys.iter().map(|(_, secret)| secret).chain(&self.session_token).cloned().collect()
    }

    /// Refuses what cannot go into a request, on which the HTTP client would panic.
    fn check(&self, bucket: &str) -> Result<(), ConfigError> {
        let made_of = |text: &str, extra: &str| {
            !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || extra.contains(c))
        };
        let is_endpoint = |url: &str| {
            let rest =
                url.strip_prefix("https://").or(url.strip_prefix("http://")).unwrap_or_default();
            let host = rest.split('/').next().unwrap_or_default();
            let port = host.rsplit_once(':').map(|(_, port)| port).filter(|_| !host.ends_with(']'));
            made_of(host, "-._:[]")
                && made_of(rest, "-._:[]/")
                && port.is_none_or(|port| port.parse::<u16>().is_ok())
        };
        let mut credentials =
            self.secrets().into_iter().chain(self.keys.iter().map(|(id, _)| id.clone()));
        Err(ConfigError::Invalid(if !made_of(bucket, "-._") {
            "the bucket's name is empty or has other characters than letters, digits, - . and _; write s3://bucket/prefix".to_owned()
        } else if !self.endpoint.as_deref().is_none_or(is_endpoint) {
            "the S3 endpoint (AWS_ENDPOINT_URL) must look like https://host:port, without a user or password".to_owned()
        } else if let Some(region) = self.region.as_ref().filter(|region| !made_of(region, "-._")) {
            format!("\"{region}\" is not the name of a region")
        } else if credentials
            .any(|text| text.is_empty() || !text.chars().all(|c| c.is_ascii_graphic()))
        {
            "the S3 credentials are empty or hold white space or other stray characters; copy them again".to_owned()
        } else {
            return Ok(());
        }))
    }

    pub(crate) fn connect(
        &self,
        bucket: &str,
        max_retries: usize,
    ) -> Result<AmazonS3, ConfigError> {
        self.check(bucket)?;
        let mut builder = match &self.keys {
            Some((id, secret)) => {
                AmazonS3Builder::new().with_access_key_id(id).with_secret_access_key(secret)
            }
            None if self.instance_credentials => role_from_env(),
            None => return Err(ConfigError::NoCredentials),
        };
        builder = self.session_token.iter().fold(builder, AmazonS3Builder::with_token);
        builder = self.region.iter().fold(builder, AmazonS3Builder::with_region);
        builder = self
            .endpoint
            .iter()
            .fold(builder, |builder, url| builder.with_endpoint(url.trim_end_matches('/')));
        let is_http = self.endpoint.as_ref().is_some_and(|url| url.starts_with("http://"));
        // A large inventory may take any time, as long as it keeps coming.
        let mut client = ClientOptions::new()
            .with_allow_http(is_http)
            .with_timeout_disabled()
            .with_read_timeout(Duration::from_secs(60));
        if let Some(path) = self.ca_bundle.as_ref().filter(|_| !is_http) {
            let invalid = |why: String| {
                ConfigError::Invalid(format!(
                    "cannot read the certificates in {path} (AWS_CA_BUNDLE): {why}"
                ))
            };
            let bundle = std::fs::read(path).map_err(|error| invalid(error.to_string()))?;
            let certificates = Certificate::from_pem_bundle(&bundle)
                .map_err(|error| invalid(error.to_string()))?;
            client = certificates.into_iter().fold(client, ClientOptions::with_root_certificate);
        }
        let retry = RetryConfig {
            backoff: BackoffConfig {
                init_backoff: Duration::from_millis(200),
                ..Default::default()
            },
            max_retries,
            retry_timeout: Duration::from_secs(120),
        };
        let builder = builder
            .with_bucket_name(bucket)
            .with_client_options(client)
            .with_retry(retry)
            // A bucket with Object Lock refuses a write without a checksum.
            .with_checksum_algorithm(Checksum::SHA256)
            .with_disable_bulk_delete(true);
        builder.build().map_err(|error| ConfigError::Invalid(error.to_string()))
    }
}

/// Takes only where a role's credentials come from, so that no variable overrides an option.
fn role_from_env() -> AmazonS3Builder {
    use AmazonS3ConfigKey as Key;
    let keys = [
        Key::WebIdentityTokenFile,
        Key::RoleArn,
        Key::RoleSessionName,
        Key::StsEndpoint,
        Key::ContainerCredentialsRelativeUri,
        Key::ContainerCredentialsFullUri,
        Key::ContainerAuthorizationTokenFile,
        Key::MetadataEndpoint,
    ];
    keys.into_iter().fold(AmazonS3Builder::new(), |builder, key| {
        match std::env::var(key.as_ref().to_ascii_uppercase()) {
            Ok(value) if !value.is_empty() => builder.with_config(key, value),
            _ => builder,
        }
    })
}

impl fmt::Debug for S3Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("S3Options")
            .field("region", &self.region)
            .field("single_writer", &self.single_writer)
            .finish_non_exhaustive()
    }
}
