//! Who makes the requests: the first source that is configured, in boto3's order.

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, AwsCredential};

use super::ConfigError;
use super::environment::Environment;
use super::files::Section;
use super::process;
use super::provider::KeySource;

const NOT_SUPPORTED: [&str; 5] = [
    "role_arn",
    "sso_session",
    "sso_start_url",
    "sso_account_id",
    "login_session",
];

#[derive(Clone, Default)]
pub(super) enum Credentials {
    #[default]
    None,
    Keys(Keys),
    Fetched(KeySource),
    WebIdentity {
        token_file: String,
        role: String,
        session: Option<String>,
        endpoint: Option<String>,
    },
    /// Refused on connecting, unless the caller has given keys by then.
    Unsupported(String),
}

#[derive(Clone)]
pub(super) struct Keys {
    pub id: String,
    pub secret: String,
    pub session_token: Option<String>,
}

impl Keys {
    fn from_settings(get: impl Fn(&str) -> Option<String>) -> Result<Option<Self>, ConfigError> {
        match (get("aws_access_key_id"), get("aws_secret_access_key")) {
            (None, None) => Ok(None),
            (Some(id), Some(secret)) => {
                let session_token = get("aws_session_token").or(get("aws_security_token"));
                Ok(Some(Self { id, secret, session_token }))
            }
            _ => Err(ConfigError::Invalid(
                "incomplete S3 credentials: give both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, in the same place"
                    .to_owned(),
            )),
        }
    }

    fn in_section(section: &Section) -> Result<Option<Self>, ConfigError> {
        Self::from_settings(|name| section.get(name).cloned())
    }

    pub fn secrets(&self) -> Vec<String> {
        std::iter::once(&self.secret)
            .chain(&self.session_token)
            .cloned()
            .collect()
    }

    /// Refuses what cannot go into a request, on which the HTTP client would panic.
    pub fn into_credential(self) -> Result<AwsCredential, &'static str> {
        let is_usable =
            |text: &String| !text.is_empty() && text.chars().all(|c| c.is_ascii_graphic());
        if !is_usable(&self.id) || !self.secrets().iter().all(is_usable) {
            return Err(
                "the S3 credentials are empty or hold white space or other stray characters; copy them again",
            );
        }
        Ok(AwsCredential {
            key_id: self.id,
            secret_key: self.secret,
            token: self.session_token,
        })
    }
}

impl Credentials {
    pub fn choose(environment: &Environment<'_>) -> Result<Self, ConfigError> {
        if let Some(keys) =
            Keys::from_settings(|name| environment.variable(&name.to_ascii_uppercase()))?
        {
            return Ok(Self::Keys(keys));
        }
        // A role that the profile assumes with other credentials goes before a web identity in the variables.
        let assumes_role = environment.setting("role_arn").is_some()
            && environment.setting("web_identity_token_file").is_none();
        if !assumes_role && let Some(token_file) = environment.either("web_identity_token_file") {
            let Some(role) = environment.either("role_arn") else {
                let why = "web_identity_token_file needs a role: set role_arn or AWS_ROLE_ARN";
                return Ok(Self::Unsupported(why.to_owned()));
            };
            let session = environment.either("role_session_name");
            let endpoint = environment
                .endpoint("STS")
                .or(environment.variable("AWS_STS_ENDPOINT"));
            return Ok(Self::WebIdentity {
                token_file,
                role,
                session,
                endpoint,
            });
        }
        if let Some(name) = NOT_SUPPORTED
            .into_iter()
            .find(|name| environment.setting(name).is_some())
        {
            return Ok(Self::Unsupported(use_a_process(
                name,
                &environment.profile_name,
            )));
        }
        if environment
            .setting("s3.signature_version")
            .is_some_and(|version| version == "UNSIGNED")
        {
            return Ok(Self::Unsupported(
                "signature_version = UNSIGNED is not supported; give keys".to_owned(),
            ));
        }
        if let Some(keys) = Keys::in_section(&environment.credentials)? {
            return Ok(Self::Keys(keys));
        }
        if let Some(command) = environment.setting("credential_process") {
            return Ok(Self::Fetched(process::source(command)));
        }
        Ok(Keys::in_section(&environment.config)?.map_or(Self::None, Self::Keys))
    }
}

fn use_a_process(setting: &str, profile: &str) -> String {
    format!(
        "the profile \"{profile}\" has {setting}, which is not supported. Let the AWS command line sign in: add \
         a section [profile ocfl-ext] with the same region and endpoint and with `credential_process = aws configure \
         export-credentials --profile {profile} --format process`, and set AWS_PROFILE=ocfl-ext"
    )
}

/// Where the role of this machine or container is asked for.
#[derive(Clone, Default)]
pub(super) struct Machine {
    relative_uri: Option<String>,
    full_uri: Option<String>,
    token_file: Option<String>,
    metadata_endpoint: Option<String>,
    is_metadata_disabled: bool,
}

impl Machine {
    pub fn read(environment: &Environment<'_>) -> Self {
        let endpoint = environment.either("ec2_metadata_service_endpoint");
        Self {
            relative_uri: environment.variable("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"),
            full_uri: environment.variable("AWS_CONTAINER_CREDENTIALS_FULL_URI"),
            token_file: environment.variable("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
            metadata_endpoint: endpoint.or(environment.variable("AWS_METADATA_ENDPOINT")),
            is_metadata_disabled: environment.is_on("ec2_metadata_disabled"),
        }
    }

    pub fn apply(self, builder: AmazonS3Builder) -> Result<AmazonS3Builder, ConfigError> {
        let refusal = match self {
            Self {
                relative_uri: Some(uri),
                ..
            } => {
                return Ok(builder.with_config(Key::ContainerCredentialsRelativeUri, uri));
            }
            Self {
                full_uri: Some(uri),
                token_file: Some(file),
                ..
            } => {
                let builder = builder.with_config(Key::ContainerCredentialsFullUri, uri);
                return Ok(builder.with_config(Key::ContainerAuthorizationTokenFile, file));
            }
            Self {
                full_uri: Some(_), ..
            } => {
                "AWS_CONTAINER_CREDENTIALS_FULL_URI is supported only with AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE; \
                 set that, or use a credential_process"
            }
            Self {
                is_metadata_disabled: true,
                ..
            } => {
                "there are no S3 keys, and AWS_EC2_METADATA_DISABLED forbids asking the machine for some"
            }
            Self {
                metadata_endpoint: Some(endpoint),
                ..
            } => {
                return Ok(builder.with_metadata_endpoint(endpoint.trim_end_matches('/')));
            }
            Self { .. } => return Ok(builder),
        };
        Err(ConfigError::Invalid(refusal.to_owned()))
    }
}
