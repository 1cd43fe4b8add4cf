//! Where the store is, and how to sign in.

mod connect;
mod credentials;
mod environment;
mod files;
mod options;
mod process;
mod provider;

pub use options::{Encryption, S3Options};
pub use provider::ProvidedKeys;
pub(crate) use provider::ProviderError;

/// Why a store cannot be used as it is configured. No message holds a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// There are no keys, and asking the machine for some was not allowed.
    #[error(
        "no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or set AWS_PROFILE to a profile with keys or a credential_process. \
         To use the role of this machine or container, allow instance credentials"
    )]
    NoCredentials,
    /// A setting is unusable, for the reason in the message.
    #[error("{0}")]
    Invalid(String),
}
