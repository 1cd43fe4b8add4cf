//! The registry's `config.json`.

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Algorithm, Finding};

use crate::{EXTENSION, codes};

const NAME_KEY: &str = "extensionName";
const FOLDERS_KEY: &str = "packagingFormatDigestAlgorithm";
const SIDECAR_KEY: &str = "digestAlgorithm";

/// The two algorithms of a registry. The default is md5 for folders and sha512 for the sidecar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Algorithms {
    /// `packagingFormatDigestAlgorithm`, which turns `name/version` into a folder name.
    pub folders: Algorithm,
    /// `digestAlgorithm`, which seals the inventory.
    pub sidecar: Algorithm,
}

impl Default for Algorithms {
    fn default() -> Self {
        Self {
            folders: Algorithm::Md5,
            sidecar: Algorithm::Sha512,
        }
    }
}

impl Algorithms {
    /// Those of a `config.json` that names the sidecar's.
    pub(crate) fn read(config: &Value) -> Option<Self> {
        let configured = read(config, &mut Vec::new())?;
        Some(Self {
            folders: configured.folders,
            sidecar: configured.sidecar?,
        })
    }

    /// `config` with these algorithms, and all else as it is.
    pub(crate) fn written_into(self, config: Option<&Map>) -> Map {
        let mut config = config
            .cloned()
            .unwrap_or_else(|| Map::from_iter([(NAME_KEY, EXTENSION.into())]));
        config.insert(FOLDERS_KEY, self.folders.name());
        config.insert(SIDECAR_KEY, self.sidecar.name());
        config
    }
}

/// What `config.json` says. The sidecar's algorithm may be left to the sidecar that is there.
#[derive(Clone, Copy)]
pub(crate) struct Configured {
    pub folders: Algorithm,
    pub sidecar: Option<Algorithm>,
}

pub(crate) fn read(config: &Value, findings: &mut Vec<Finding>) -> Option<Configured> {
    let top = Pointer::root();
    let config = object(
        config,
        "config.json",
        &top,
        &[NAME_KEY, FOLDERS_KEY, SIDECAR_KEY],
        findings,
    )?;
    let name = config.get(NAME_KEY);
    if name.and_then(Value::as_str) != Some(EXTENSION) {
        let message = format!(
            "{NAME_KEY} must be \"{EXTENSION}\", but is {}",
            name.map_or("missing".to_owned(), Value::describe)
        );
        findings.push(Finding::new(&codes::EXTENSION_NAME, message).at(top.child(NAME_KEY)));
    }
    let [folders, sidecar] = [FOLDERS_KEY, SIDECAR_KEY].map(|key| {
        let algorithm = config
            .get(key)
            .map(|value| value.to_plain_text().parse::<Algorithm>())
            .transpose();
        let finding = match &algorithm {
            Ok(Some(_)) => None,
            Ok(None) => Some(Finding::new(
                &codes::ALGORITHM_MISSING,
                format!("{key} is missing"),
            )),
            Err(why) => Some(Finding::new(
                &codes::UNKNOWN_ALGORITHM,
                format!("{key}: {why}"),
            )),
        };
        findings.extend(finding.map(|finding| finding.at(top.child(key))));
        algorithm.ok()
    });
    Some(Configured {
        folders: folders?.unwrap_or(Algorithms::default().folders),
        sidecar: sidecar?,
    })
}

/// `value` as an object that should have no other keys than `keys`.
pub(crate) fn object<'a>(
    value: &'a Value,
    what: &str,
    at: &Pointer,
    keys: &[&str],
    findings: &mut Vec<Finding>,
) -> Option<&'a Map> {
    let Some(map) = value.as_object() else {
        findings.push(invalid(value, what, "an object", at.clone()));
        return None;
    };
    for (key, _) in map.iter().filter(|(key, _)| !keys.contains(key)) {
        let message = format!(
            "\"{key}\" is not a key of {what}; those are {}",
            keys.join(", ")
        );
        findings.push(Finding::new(&codes::UNKNOWN_KEY, message).at(at.child(key)));
    }
    Some(map)
}

pub(crate) fn invalid(value: &Value, what: &str, wanted: &str, at: Pointer) -> Finding {
    Finding::new(
        &codes::INVALID_VALUE,
        format!("{what} must be {wanted}, but is {}", value.describe()),
    )
    .at(at)
}
