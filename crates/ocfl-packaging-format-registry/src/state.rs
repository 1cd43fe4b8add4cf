//! One reading of all the registry's files.

use ocfl_ext_core::folder::{self, ExtensionFolder, Seal};
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::{Snapshot, Storage};
use ocfl_ext_core::{Algorithm, Checked, Finding, Result, StoragePath, StorageRoot};

use crate::config::{self, Algorithms, Configured};
use crate::folders::Tree;
use crate::journal::{Journal, Move};
use crate::manifest::{self, Entries, MANIFEST};
use crate::{CONFIG, EXTENSION, FORMATS, INVENTORY, codes, folders};

pub(crate) struct State {
    pub path: StoragePath,
    pub journal: Option<Journal>,
    /// The algorithms in force, which during a rehash are those that the inventory has reached.
    pub algorithms: Algorithms,
    pub config_file: Option<Snapshot>,
    pub config: Option<Map>,
    pub inventory_file: Option<Snapshot>,
    pub inventory: Map,
    pub seal: Seal,
    pub entries: Entries,
}

/// Whether an inventory is believed only when its sidecar vouches for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trust {
    /// It must match its sidecar.
    Sealed,
    /// It was edited by hand, and is about to get a new sidecar.
    Edited,
}

impl State {
    /// Reads without the lock.
    pub fn observe(root: &StorageRoot, trust: Trust) -> Result<Checked<Self>> {
        let transient = [
            &codes::WRONG_KEY,
            &codes::FOLDER_WITHOUT_ENTRY,
            &codes::ENTRY_WITHOUT_FOLDER,
        ];
        folder::read_until_stable(&transient, |_| {
            Self::read(root.storage(), &root.extension(EXTENSION)?, trust)
        })
    }

    pub fn read(
        storage: &dyn Storage,
        folder: &ExtensionFolder<'_>,
        trust: Trust,
    ) -> Result<Checked<Self>> {
        let journal =
            match folder::JournalState::read(folder, &codes::INVALID_VALUE, Journal::parse)? {
                folder::JournalState::Absent => None,
                folder::JournalState::Present(journal) => Some(journal),
                folder::JournalState::Unreadable(finding) => {
                    let help =
                        "Delete .ocfl-ext.journal, validate again, and mend what is then reported.";
                    return Ok(Checked::none(vec![finding.with_help(help)]));
                }
            };
        let mut checked = Checked::none(Vec::new());
        if journal.is_some() || folder.is_in_use() {
            let reader = Reader {
                folder,
                journal: journal_in_force(journal, folder),
                trust,
                findings: &mut checked.findings,
            };
            checked.value = reader.state(storage)?;
        }
        checked.findings.extend(folder.review(is_known_name));
        Ok(checked)
    }

    /// Whether the manifest has this key.
    pub fn names(&self, key: &str) -> bool {
        self.entries.iter().any(|(other, _)| other == key)
    }

    /// A folder that no change of ours made is somebody's data: it must never get into a journal.
    pub fn is_taken(&self, storage: &dyn Storage, key: &str) -> Result<bool> {
        if self.names(key) {
            return Ok(true);
        }
        let is_ours = self
            .journal
            .as_ref()
            .is_some_and(|journal| journal.folders().contains(key));
        if is_ours {
            return Ok(false);
        }
        Ok(Tree::read(storage, &self.folder_of(key)?)?.exists)
    }

    /// The formats to which `algorithm` gives another key.
    pub fn moves(&self, algorithm: Algorithm) -> Vec<Move> {
        let mut moves = Vec::new();
        for (key, format) in manifest::formats(&self.entries) {
            if !format.has_key(key, algorithm) {
                moves.push(Move {
                    old: key.to_owned(),
                    new: format.key(algorithm),
                });
            }
        }
        moves
    }

    pub fn folder_of(&self, key: &str) -> Result<StoragePath> {
        folders::folder_of(&self.path, key)
    }
}

fn is_known_name(name: &str) -> bool {
    name == CONFIG || name == FORMATS || ExtensionFolder::belongs_to(INVENTORY, name)
}

/// `config.json` is a new registry's last file. A journal that arrived late must not change its algorithms.
fn journal_in_force(journal: Option<Journal>, folder: &ExtensionFolder<'_>) -> Option<Journal> {
    match journal {
        Some(Journal::Create(_)) if folder.contains(CONFIG) => Some(Journal::Fill(Vec::new())),
        other => other,
    }
}

/// Reads `config.json`, the inventory and the folders, in that order, and gathers their faults.
struct Reader<'a> {
    folder: &'a ExtensionFolder<'a>,
    journal: Option<Journal>,
    trust: Trust,
    findings: &'a mut Vec<Finding>,
}

struct ConfigFile {
    file: Option<Snapshot>,
    /// The JSON in the file, if that is an object.
    stored: Option<Map>,
    configured: Option<Configured>,
}

struct InventoryFile {
    file: Option<Snapshot>,
    seal: Seal,
    json: Map,
    entries: Entries,
}

impl Reader<'_> {
    /// `None` if a fault makes the registry unusable.
    fn state(mut self, storage: &dyn Storage) -> Result<Option<State>> {
        let config = self.config()?;
        let Some(inventory) = self.inventory(config.configured)? else {
            return Ok(None);
        };
        let algorithms = config
            .configured
            .map(|configured| self.algorithms_in_force(configured, &inventory));

        let key_algorithm = algorithms.map(|algorithms| algorithms.folders);
        let mut faults = Vec::new();
        manifest::check_keys(&inventory.entries, key_algorithm, &mut faults);
        self.report_in(INVENTORY, faults);

        let path = self.folder.path();
        let changing = self
            .journal
            .as_ref()
            .map(Journal::folders)
            .unwrap_or_default();
        let faults = folders::check(storage, path, &inventory.entries, &changing)?;
        self.findings.extend(faults);

        let Some(algorithms) = algorithms else {
            return Ok(None);
        };
        Ok(Some(State {
            path: path.clone(),
            journal: self.journal,
            algorithms,
            config_file: config.file,
            config: config.stored,
            inventory_file: inventory.file,
            inventory: inventory.json,
            seal: inventory.seal,
            entries: inventory.entries,
        }))
    }

    fn config(&mut self) -> Result<ConfigFile> {
        let file = self.folder.read(CONFIG)?;
        let initial = self.target().unwrap_or_default().written_into(None);
        let json = self.parse(CONFIG, file.as_ref(), initial);

        let mut faults = Vec::new();
        let configured = match &json {
            Some(json) => config::read(json, &mut faults),
            None => None,
        };
        self.report_in(CONFIG, faults);

        let stored = match json {
            Some(Value::Object(map)) if file.is_some() => Some(map),
            _ => None,
        };
        Ok(ConfigFile {
            file,
            stored,
            configured,
        })
    }

    /// `None` if the inventory cannot be believed or has no manifest.
    fn inventory(&mut self, configured: Option<Configured>) -> Result<Option<InventoryFile>> {
        // While the algorithms are changing, the sidecar may have the old one or the new.
        let expected = match configured {
            Some(configured) if self.target().is_none() => configured.sidecar,
            _ => None,
        };
        let sealed = self.folder.read_sealed(INVENTORY, expected)?;
        if self.trust == Trust::Sealed {
            self.findings.extend(sealed.findings);
        }
        let initial = Map::from_iter([(MANIFEST, Map::new().into())]);
        let Some(json) = self.parse(INVENTORY, sealed.file.as_ref(), initial) else {
            return Ok(None);
        };
        if self.trust == Trust::Sealed && sealed.seal == Seal::Broken && sealed.file.is_some() {
            return Ok(None);
        }

        let mut faults = Vec::new();
        let entries = manifest::read(&json, &mut faults);
        self.report_in(INVENTORY, faults);
        let (Some(entries), Value::Object(json)) = (entries, json) else {
            return Ok(None);
        };
        Ok(Some(InventoryFile {
            file: sealed.file,
            seal: sealed.seal,
            json,
            entries,
        }))
    }

    /// The journal's algorithms once every key follows them, and until then those of `config.json`.
    fn algorithms_in_force(&self, configured: Configured, inventory: &InventoryFile) -> Algorithms {
        if let Some(target) = self.target() {
            let mut formats = manifest::formats(&inventory.entries);
            if formats.all(|(key, format)| format.has_key(key, target.folders)) {
                return target;
            }
        }
        let sidecar = match (configured.sidecar, inventory.seal) {
            (Some(named), _) => named,
            (None, Seal::Intact(found)) => found,
            (None, _) => Algorithms::default().sidecar,
        };
        Algorithms {
            folders: configured.folders,
            sidecar,
        }
    }

    /// The algorithms that an unfinished write is heading for.
    fn target(&self) -> Option<Algorithms> {
        self.journal.as_ref().and_then(Journal::target)
    }

    /// The JSON in `file`; `initial` if an unfinished creation has yet to write it.
    fn parse(
        &mut self,
        name: &'static str,
        file: Option<&Snapshot>,
        initial: Map,
    ) -> Option<Value> {
        if file.is_none() && matches!(self.journal, Some(Journal::Create(_))) {
            return Some(initial.into());
        }
        let parsed = self.folder.parse(name, file);
        self.findings.extend(parsed.findings);
        parsed.value
    }

    fn report_in(&mut self, name: &'static str, faults: Vec<Finding>) {
        for fault in faults {
            let path = self.folder.path().child(name);
            self.findings.push(fault.in_file(&path));
        }
    }
}
