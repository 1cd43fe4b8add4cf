//! Keys from a `credential_process`.

use std::process::{Command, Stdio};
use std::sync::Arc;

use ocfl_ext_core::json::{self, Value};

use super::provider::{KeySource, ProvidedKeys};

pub(super) fn source(command: String) -> KeySource {
    KeySource {
        name: "the profile's credential_process",
        fetch: Arc::new(move || fetch(&command)),
    }
}

/// The error quotes nothing of the command's output.
fn fetch(command: &str) -> Result<ProvidedKeys, String> {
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
    let mut keys = ProvidedKeys::new(
        required("AccessKeyId")?,
        required("SecretAccessKey")?,
        text("SessionToken").filter(|token| !token.is_empty()),
    );
    if let Some(time) = text("Expiration") {
        keys.expires_at = time
            .parse()
            .map_err(|_| format!("{program} printed an Expiration that is not ISO 8601"))?;
    }
    Ok(keys)
}
