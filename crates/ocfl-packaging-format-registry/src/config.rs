//! The registry's `config.json`.

use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Algorithm, Finding};
use serde::{Deserialize, Serialize};

use crate::shape::object;
use crate::{EXTENSION, codes};

const NAME_KEY: &str = "extensionName";
const FOLDERS_KEY: &str = "packagingFormatDigestAlgorithm";
const SIDECAR_KEY: &str = "digestAlgorithm";

/// The two algorithms of a registry. The default is md5 for folders and sha512 for the sidecar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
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
    let keys = [NAME_KEY, FOLDERS_KEY, SIDECAR_KEY];
    let config = object(config, "config.json", &top, &keys, findings)?;
    let name = config.get(NAME_KEY);
    if name.and_then(Value::as_str) != Some(EXTENSION) {
        let found = name.map_or("missing".to_owned(), Value::describe);
        let message = format!("{NAME_KEY} must be \"{EXTENSION}\", but is {found}");
        findings.push(Finding::new(&codes::EXTENSION_NAME, message).at(top.child(NAME_KEY)));
    }
    let folders = setting(config, FOLDERS_KEY, findings);
    let sidecar = setting(config, SIDECAR_KEY, findings);
    let folders = match folders {
        Setting::Known(algorithm) => algorithm,
        Setting::Missing => Algorithms::default().folders,
        Setting::Unknown => return None,
    };
    let sidecar = match sidecar {
        Setting::Known(algorithm) => Some(algorithm),
        Setting::Missing => None,
        Setting::Unknown => return None,
    };
    Some(Configured { folders, sidecar })
}

/// What one key says about an algorithm.
enum Setting {
    Known(Algorithm),
    Missing,
    Unknown,
}

fn setting(config: &Map, key: &str, findings: &mut Vec<Finding>) -> Setting {
    let at = Pointer::root().child(key);
    let Some(value) = config.get(key) else {
        let message = format!("{key} is missing");
        findings.push(Finding::new(&codes::ALGORITHM_MISSING, message).at(at));
        return Setting::Missing;
    };
    match value.to_plain_text().parse() {
        Ok(algorithm) => Setting::Known(algorithm),
        Err(why) => {
            let message = format!("{key}: {why}");
            findings.push(Finding::new(&codes::UNKNOWN_ALGORITHM, message).at(at));
            Setting::Unknown
        }
    }
}
