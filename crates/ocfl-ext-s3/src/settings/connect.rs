//! Turns the options into clients of the store.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, Checksum};
use object_store::{
    BackoffConfig, Certificate, ClientOptions, RetryConfig, StaticCredentialProvider,
};

use super::credentials::{Credentials, Machine};
use super::environment::Environment;
use super::provider::Provider;
use super::{ConfigError, Encryption, S3Options};
use crate::client::Stores;
use crate::http::Connector;
use crate::storage::RETRIES;

fn invalid(why: impl ToString) -> ConfigError {
    ConfigError::Invalid(why.to_string())
}

fn is_made_of(text: &str, extra: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || extra.contains(c))
}

/// The HTTP client would panic on an address that it cannot parse.
fn check_url(url: &str, what: &str) -> Result<(), ConfigError> {
    let rest = url
        .strip_prefix("https://")
        .or(url.strip_prefix("http://"))
        .unwrap_or_default();
    let host = rest.split('/').next().unwrap_or_default();
    let port = host
        .rsplit_once(':')
        .map(|(_, port)| port)
        .filter(|_| !host.ends_with(']'));
    if is_made_of(host, "-._:[]")
        && is_made_of(rest, "-._:[]/")
        && port.is_none_or(|port| port.parse::<u16>().is_ok())
    {
        return Ok(());
    }
    Err(invalid(format!(
        "the {what} must look like https://host:port, without a user or password"
    )))
}

impl S3Options {
    pub(crate) fn connect(&self, bucket: &str) -> Result<Stores, ConfigError> {
        if !is_made_of(bucket, "-._") {
            return Err(invalid(
                "the bucket's name is empty or has other characters than letters, digits, - . and _; write s3://bucket/prefix",
            ));
        }
        let region = self.region.as_deref().unwrap_or("us-east-1");
        if !is_made_of(region, "-._") {
            return Err(invalid(format!("\"{region}\" is not the name of a region")));
        }
        let endpoint = self.endpoint_in(region)?;
        let location = format!("{}/{bucket}", endpoint.trim_end_matches('/'));
        let credentials = self.credentials_in_force();
        let sts_is_http = matches!(&credentials, Credentials::WebIdentity { endpoint: Some(url), .. } if url.starts_with("http://"));
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(bucket)
            .with_region(region)
            .with_client_options(self.client_options(&endpoint, &credentials)?)
            .with_http_connector(Connector {
                allows_http: sts_is_http,
                uses_conditions: !self.single_writer,
            })
            .with_request_payer(self.requester_pays)
            .with_disable_bulk_delete(true);
        builder = match self.host_of(bucket, &endpoint) {
            Some(host) => builder
                .with_virtual_hosted_style_request(true)
                .with_endpoint(host),
            None => builder.with_endpoint(endpoint),
        };
        if !self.skips_checksums {
            // A bucket with Object Lock refuses a write without a checksum.
            builder = builder.with_checksum_algorithm(Checksum::SHA256);
        }
        builder = self.with_encryption(builder)?;
        builder = self.with_credentials(builder, credentials)?;

        let with_retries = builder
            .clone()
            .with_retry(retries(RETRIES))
            .build()
            .map_err(invalid)?;
        let builder = builder.with_credentials(with_retries.credentials().clone());
        let without_retries = builder.with_retry(retries(0)).build().map_err(invalid)?;
        Ok(Stores {
            location,
            in_pages: Arc::new(with_retries.clone()),
            with_retries: Arc::new(with_retries),
            without_retries: Arc::new(without_retries),
        })
    }

    fn endpoint_in(&self, region: &str) -> Result<String, ConfigError> {
        if let Some(why) = &self.endpoint_refusal {
            return Err(invalid(why));
        }
        let Some(url) = &self.endpoint else {
            let domain = if region.starts_with("cn-") {
                "amazonaws.com.cn"
            } else {
                "amazonaws.com"
            };
            return Ok(format!("https://s3.{region}.{domain}"));
        };
        check_url(url, "S3 endpoint (AWS_ENDPOINT_URL)")?;
        Ok(url.trim_end_matches('/').to_owned())
    }

    /// As in boto3, a bucket stays in the path if it cannot be part of a host's name.
    fn host_of(&self, bucket: &str, endpoint: &str) -> Option<String> {
        let (scheme, rest) = endpoint.split_once("://")?;
        let host = rest.split([':', '/']).next()?;
        let is_address = host.starts_with('[') || host.parse::<IpAddr>().is_ok();
        // A wildcard certificate covers no name with a dot.
        let is_label = bucket == bucket.to_ascii_lowercase()
            && is_made_of(bucket, if scheme == "http" { "-." } else { "-" });
        (self.virtual_hosted && is_label && !is_address)
            .then(|| format!("{scheme}://{bucket}.{rest}"))
    }

    /// Options that do not come from the environment still find the machine's role through it.
    fn credentials_in_force(&self) -> Credentials {
        if matches!(self.credentials, Credentials::None)
            && self.instance_credentials
            && self.machine.is_none()
        {
            let found =
                Credentials::choose(&Environment::of_variables(&|name| std::env::var(name).ok()));
            if let Ok(identity @ Credentials::WebIdentity { .. }) = found {
                return identity;
            }
        }
        self.credentials.clone()
    }

    fn with_credentials(
        &self,
        builder: AmazonS3Builder,
        credentials: Credentials,
    ) -> Result<AmazonS3Builder, ConfigError> {
        Ok(match credentials {
            Credentials::Keys(keys) => {
                let credential = keys.into_credential().map_err(invalid)?;
                builder.with_credentials(Arc::new(StaticCredentialProvider::new(credential)))
            }
            Credentials::Fetched(source) => {
                builder.with_credentials(Arc::new(Provider::new(source)))
            }
            Credentials::WebIdentity {
                token_file,
                role,
                session,
                endpoint,
            } => {
                let mut builder = builder
                    .with_config(Key::WebIdentityTokenFile, token_file)
                    .with_config(Key::RoleArn, role)
                    .with_config(
                        Key::RoleSessionName,
                        session.as_deref().unwrap_or("ocfl-ext"),
                    );
                if let Some(url) = endpoint {
                    check_url(&url, "STS endpoint (AWS_ENDPOINT_URL_STS)")?;
                    builder = builder.with_config(Key::StsEndpoint, url);
                }
                builder
            }
            Credentials::Unsupported(why) => return Err(invalid(why)),
            Credentials::None if self.instance_credentials => {
                let of_process =
                    || Machine::read(&Environment::of_variables(&|name| std::env::var(name).ok()));
                self.machine
                    .clone()
                    .unwrap_or_else(of_process)
                    .apply(builder)?
            }
            Credentials::None => return Err(ConfigError::NoCredentials),
        })
    }

    fn with_encryption(
        &self,
        mut builder: AmazonS3Builder,
    ) -> Result<AmazonS3Builder, ConfigError> {
        let key = |name: &str| name.parse::<Key>().map_err(invalid);
        let encryption = match (self.encryption, &self.kms_key) {
            (None, None) => return Ok(builder),
            (Some(Encryption::S3), Some(_)) => {
                return Err(invalid(
                    "a KMS key needs the encryption aws:kms or aws:kms:dsse",
                ));
            }
            (encryption, _) => encryption.unwrap_or(Encryption::Kms),
        };
        if let Some(id) = &self.kms_key {
            builder = builder.with_config(key("aws_sse_kms_key_id")?, id);
        }
        Ok(builder.with_config(key("aws_server_side_encryption")?, encryption.to_string()))
    }

    fn client_options(
        &self,
        endpoint: &str,
        credentials: &Credentials,
    ) -> Result<ClientOptions, ConfigError> {
        let is_http = endpoint.starts_with("http://");
        // A large inventory may take any time, as long as it keeps coming.
        let mut client = ClientOptions::new()
            .with_allow_http(is_http)
            .with_timeout_disabled()
            .with_read_timeout(Duration::from_secs(60));
        let may_use_tls = !is_http || matches!(credentials, Credentials::WebIdentity { .. });
        if let Some(path) = self.ca_bundle.as_ref().filter(|_| may_use_tls) {
            let unreadable = |why: String| {
                invalid(format!(
                    "cannot read the certificates in {path} (AWS_CA_BUNDLE): {why}"
                ))
            };
            let bundle = std::fs::read(path).map_err(|error| unreadable(error.to_string()))?;
            for certificate in Certificate::from_pem_bundle(&bundle)
                .map_err(|error| unreadable(error.to_string()))?
            {
                client = client.with_root_certificate(certificate);
            }
        }
        Ok(client)
    }
}

fn retries(max_retries: usize) -> RetryConfig {
    let backoff = BackoffConfig {
        init_backoff: Duration::from_millis(200),
        ..Default::default()
    };
    RetryConfig {
        backoff,
        max_retries,
        retry_timeout: Duration::from_secs(120),
    }
}
