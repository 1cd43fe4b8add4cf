//! Credentials from a `credential_process`, fetched again before they expire.

use std::fmt;
use std::process::{Command, Stdio};
use std::sync::Arc;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use object_store::CredentialProvider;
use object_store::aws::AwsCredential;
use ocfl_ext_core::json::{self, Value};
use tokio::sync::Mutex;

use super::credentials::Keys;

const RENEW_BEFORE: SignedDuration = SignedDuration::from_mins(5);

#[derive(Debug, thiserror::Error)]
#[error("the profile's credential_process {0}")]
pub(crate) struct ProcessError(String);

pub(super) struct Process {
    command: String,
    /// Held while the command runs, so that it runs once for all the requests that wait.
    current: Mutex<Option<Fetched>>,
}

struct Fetched {
    credential: Arc<AwsCredential>,
    renew_at: Timestamp,
    expires_at: Timestamp,
}

impl Process {
    pub fn new(command: String) -> Self {
        Self {
            command,
            current: Mutex::new(None),
        }
    }
}

impl fmt::Debug for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Process").finish_non_exhaustive()
    }
}

#[async_trait]
impl CredentialProvider for Process {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut current = self.current.lock().await;
        if let Some(fetched) = current
            .as_ref()
            .filter(|fetched| Timestamp::now() < fetched.renew_at)
        {
            return Ok(fetched.credential.clone());
        }
        let command = self.command.clone();
        let fetched = tokio::task::spawn_blocking(move || fetch(&command)).await;
        let fetched = match (
            fetched.unwrap_or_else(|error| Err(error.to_string())),
            current.take(),
        ) {
            (Ok(fetched), _) => fetched,
            // The old ones are still good, so the command gets another try later.
            (Err(_), Some(old)) if Timestamp::now() < old.expires_at => Fetched {
                renew_at: renewal_time(old.expires_at),
                ..old
            },
            (Err(why), _) => {
                return Err(object_store::Error::Generic {
                    store: "S3",
                    source: ProcessError(why).into(),
                });
            }
        };
        Ok(current.insert(fetched).credential.clone())
    }
}

/// Five minutes ahead, or halfway if there is less than twice that left.
fn renewal_time(expires_at: Timestamp) -> Timestamp {
    let ahead = RENEW_BEFORE.min(expires_at.duration_since(Timestamp::now()) / 2);
    expires_at.checked_sub(ahead).unwrap_or(expires_at)
}

/// The error goes on from "the profile's credential_process", and quotes nothing of its output.
fn fetch(command: &str) -> Result<Fetched, String> {
    // On Windows, a backslash separates folders and escapes nothing.
    let line = if cfg!(windows) {
        command.replace('\\', "/")
    } else {
        command.to_owned()
    };
    let words = shlex::split(&line).unwrap_or_default();
    let (program, arguments) = words
        .split_first()
        .ok_or("has a quote that is not closed")?;
    let output = Command::new(program)
        .args(arguments)
        .stdin(Stdio::null())
        .output();
    let output = output.map_err(|error| format!("cannot run {program}: {error}"))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(format!(
            "{program} ended with {}: {:.500}",
            output.status,
            said.trim()
        ));
    }
    let Some(Value::Object(printed)) = json::parse(&output.stdout).value else {
        return Err(format!("{program} did not print a JSON object"));
    };
    if printed.get("Version") != Some(&1.into()) {
        return Err(format!("{program} did not print \"Version\": 1"));
    }
    let text = |key| printed.get(key)?.as_str().map(str::to_owned);
    let required = |key| text(key).ok_or_else(|| format!("{program} did not print {key}"));
    let keys = Keys {
        id: required("AccessKeyId")?,
        secret: required("SecretAccessKey")?,
        session_token: text("SessionToken").filter(|token| !token.is_empty()),
    };
    let credential = keys
        .into_credential()
        .map_err(|why| format!("{program} failed: {why}"))?;
    let expires_at = match text("Expiration") {
        Some(time) => time
            .parse()
            .map_err(|_| format!("{program} printed an Expiration that is not ISO 8601"))?,
        None => Timestamp::MAX,
    };
    if expires_at <= Timestamp::now() {
        return Err(format!(
            "{program} printed credentials that expired at {expires_at}; sign in again"
        ));
    }
    Ok(Fetched {
        credential: Arc::new(credential),
        renew_at: renewal_time(expires_at),
        expires_at,
    })
}
