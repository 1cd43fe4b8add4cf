//! One profile of the AWS `credentials` and `config` files.

use std::collections::HashMap;
use std::io::ErrorKind;

use crate::ConfigError;

/// The settings in the section `[section]` of the file at `path`; none if there is no such file.
pub(crate) fn read(
    path: Option<String>,
    section: &str,
    is_optional: bool,
) -> Result<HashMap<String, String>, ConfigError> {
    let Some(path) = path else { return Ok(HashMap::new()) };
    let text = match std::fs::read_to_string(&path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            String::new()
        }
        Err(error) if is_optional && error.kind() == ErrorKind::PermissionDenied => String::new(),
        Err(error) if error.kind() == ErrorKind::InvalidData => {
            return Err(ConfigError::Invalid(format!("{path} is not UTF-8; save it as UTF-8")));
        }
        result => {
            result.map_err(|error| ConfigError::Invalid(format!("cannot read {path}: {error}")))?
        }
    };
    let (mut settings, mut inside) = (HashMap::new(), false);
    for line in text
        .trim_start_matches('\u{feff}')
        .lines()
        .map(str::trim)
        .filter(|line| !line.starts_with(['#', ';']))
    {
        if let Some((name, _)) = line.strip_prefix('[').and_then(|line| line.split_once(']')) {
            inside = name.split_whitespace().eq(section.split_whitespace());
        } else if let Some((key, value)) =
            line.split_once('=').filter(|(_, value)| inside && !value.trim().is_empty())
        {
            settings.insert(key.trim().to_ascii_lowercase(), value.trim().to_owned());
        }
    }
    Ok(settings)
}
