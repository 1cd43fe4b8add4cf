//! The AWS `config` and `credentials` files, read as boto3 and the AWS command line read them.

use std::collections::BTreeMap;
use std::io::ErrorKind;

use super::ConfigError;

/// The settings under one heading. One that is nested under another is named `outer.inner`.
pub(super) type Section = BTreeMap<String, String>;

/// Whether a file that we may not read counts as empty.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Required,
    Optional,
}

#[derive(Default)]
pub(super) struct File {
    path: String,
    text: String,
}

impl File {
    /// A file that is not there is empty.
    pub fn read(path: Option<String>, need: Need) -> Result<Self, ConfigError> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let error = match std::fs::read_to_string(&path) {
            Ok(text) => {
                let text = text
                    .trim_start_matches('\u{feff}')
                    .replace("\r\n", "\n")
                    .replace('\r', "\n");
                if text.contains('\0') {
                    return Err(not_utf_8(&path));
                }
                return Ok(Self { path, text });
            }
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::NotFound if path.contains('$') => Err(ConfigError::Invalid(format!(
                "there is no file {path}; write AWS_CONFIG_FILE and AWS_SHARED_CREDENTIALS_FILE without variables"
            ))),
            ErrorKind::NotFound | ErrorKind::NotADirectory => Ok(Self::default()),
            ErrorKind::PermissionDenied if need == Need::Optional => Ok(Self::default()),
            ErrorKind::InvalidData => Err(not_utf_8(&path)),
            _ => Err(ConfigError::Invalid(format!("cannot read {path}: {error}"))),
        }
    }

    /// The section whose heading is one of `headings`. If several of them are there, the last counts.
    /// What it does not set, it takes from the section `[DEFAULT]`.
    pub fn section(&self, headings: &[String]) -> Result<Option<Section>, ConfigError> {
        let Some(own) = self.own_settings(headings)? else {
            return Ok(None);
        };
        let mut section = self
            .own_settings(&["DEFAULT".to_owned()])?
            .unwrap_or_default();
        section.extend(own);
        Ok(Some(section))
    }

    fn own_settings(&self, headings: &[String]) -> Result<Option<Section>, ConfigError> {
        let mut found: Option<(&String, Section)> = None;
        let mut is_inside = false;
        // The setting that a line with more indentation belongs to.
        let mut outer: Option<(usize, String)> = None;
        for (index, line) in self.text.lines().enumerate() {
            let text = line.trim();
            let indent = line.len() - line.trim_start().len();
            if text.is_empty() || text.starts_with(['#', ';']) {
                continue;
            }
            if let Some((heading, _)) = text.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            {
                let wanted = headings
                    .iter()
                    .find(|wanted| words(wanted) == words(heading));
                if let Some(wanted) = wanted
                    && found.as_ref().is_none_or(|(earlier, _)| *earlier != wanted)
                {
                    found = Some((wanted, Section::new()));
                }
                is_inside = wanted.is_some();
                outer = None;
                continue;
            }
            let Some((_, section)) = found.as_mut().filter(|_| is_inside) else {
                continue;
            };
            let Some((name, value)) = text.split_once(['=', ':']) else {
                return Err(self.fault(index, "it is not a setting; write name = value"));
            };
            let mut name = name.trim().to_ascii_lowercase();
            match outer
                .as_ref()
                .filter(|(outer_indent, _)| indent > *outer_indent)
            {
                Some((_, outer)) if section.contains_key(outer) => {
                    let why = format!(
                        "it is indented, which makes it part of the value of {outer}; remove the indentation"
                    );
                    return Err(self.fault(index, &why));
                }
                Some((_, outer)) => name = format!("{outer}.{name}"),
                None => outer = Some((indent, name.clone())),
            }
            if !value.trim().is_empty() {
                section.insert(name, value.trim().to_owned());
            }
        }
        Ok(found.map(|(_, section)| section))
    }

    /// The line itself is not quoted, since it may hold a secret.
    fn fault(&self, index: usize, why: &str) -> ConfigError {
        ConfigError::Invalid(format!(
            "cannot use line {} of {}: {why}",
            index + 1,
            self.path
        ))
    }
}

fn not_utf_8(path: &str) -> ConfigError {
    ConfigError::Invalid(format!("{path} is not UTF-8; save it as UTF-8"))
}

/// A name with spaces is written in quotes.
fn words(heading: &str) -> Vec<&str> {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '"' | '\'');
    heading
        .split(is_gap)
        .filter(|word| !word.is_empty())
        .collect()
}
