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
    Sealed,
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
        folder::observe(&transient, |_| {
            Self::read(root.storage(), &root.extension(EXTENSION)?, trust)
        })
    }

    pub fn read(
        storage: &dyn Storage,
        folder: &ExtensionFolder<'_>,
        trust: Trust,
    ) -> Result<Checked<Self>> {
        let mut findings = Vec::new();
        let value = match folder
            .journal()?
            .map(|file| Journal::parse(file.bytes()))
            .transpose()
        {
            Ok(None) if !folder.is_in_use() => None,
            Ok(journal) => Self::read_files(storage, folder, journal, trust, &mut findings)?,
            Err(finding) => return Ok(Checked::none(vec![finding.in_file(folder.path())])),
        };
        findings.extend(folder.review(|name| {
            [CONFIG, FORMATS].contains(&name) || ExtensionFolder::belongs_to(INVENTORY, name)
        }));
        Ok(Checked { value, findings })
    }

    fn read_files(
        storage: &dyn Storage,
        folder: &ExtensionFolder<'_>,
        mut journal: Option<Journal>,
        trust: Trust,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<Self>> {
        // config.json is a new registry's last file. A journal that arrived late must not change its algorithms.
        if matches!(journal, Some(Journal::Create(_))) && folder.contains(CONFIG) {
            journal = Some(Journal::Fill(Vec::new()));
        }
        let creates = matches!(journal, Some(Journal::Create(_)));
        let target = journal.as_ref().and_then(Journal::target);
        let changing = journal.as_ref().map(Journal::folders).unwrap_or_default();
        let parse = |name, file: &Option<Snapshot>, initial: Map, findings: &mut Vec<Finding>| {
            if creates && file.is_none() {
                return Some(initial.into());
            }
            let parsed = folder.parse(name, file.as_ref());
            findings.extend(parsed.findings);
            parsed.value
        };
        let in_file = |name| move |finding: Finding| finding.in_file(&folder.path().child(name));

        let (config_file, mut faults) = (folder.read(CONFIG)?, Vec::new());
        let config = parse(
            CONFIG,
            &config_file,
            target.unwrap_or_default().written_into(None),
            findings,
        );
        let configured = config
            .as_ref()
            .and_then(|config| config::read(config, &mut faults));
        findings.extend(faults.drain(..).map(in_file(CONFIG)));

        let expected = configured
            .and_then(|configured| configured.sidecar)
            .filter(|_| target.is_none());
        let sealed = folder.read_sealed(INVENTORY, expected)?;
        findings.extend(
            sealed
                .findings
                .into_iter()
                .filter(|_| trust == Trust::Sealed),
        );
        let believed =
            sealed.seal != Seal::Broken || trust == Trust::Edited || sealed.file.is_none();
        let inventory = parse(
            INVENTORY,
            &sealed.file,
            Map::from_iter([(MANIFEST, Map::new().into())]),
            findings,
        );
        let entries = inventory
            .as_ref()
            .filter(|_| believed)
            .and_then(|inventory| manifest::read(inventory, &mut faults));

        let reached = |target: &Algorithms| {
            entries
                .iter()
                .flat_map(manifest::formats)
                .all(|(key, format)| format.has_key(key, target.folders))
        };
        let algorithms = configured.map(|Configured { folders, sidecar }| {
            let found = if let Seal::Intact(found) = sealed.seal {
                found
            } else {
                Algorithms::default().sidecar
            };
            target.filter(reached).unwrap_or(Algorithms {
                folders,
                sidecar: sidecar.unwrap_or(found),
            })
        });
        entries.iter().for_each(|entries| {
            manifest::check_keys(entries, algorithms.map(|both| both.folders), &mut faults)
        });
        findings.extend(faults.into_iter().map(in_file(INVENTORY)));
        let (Some(entries), Some(Value::Object(inventory))) = (entries, inventory) else {
            return Ok(None);
        };
        findings.extend(folders::check(storage, folder.path(), &entries, &changing)?);

        Ok(algorithms.map(|algorithms| Self {
            path: folder.path().clone(),
            journal,
            algorithms,
            config: config
                .as_ref()
                .and_then(Value::as_object)
                .filter(|_| config_file.is_some())
                .cloned(),
            config_file,
            inventory_file: sealed.file,
            inventory,
            seal: sealed.seal,
            entries,
        }))
    }

    /// Whether the manifest has this key.
    pub fn names(&self, key: &str) -> bool {
        self.entries.iter().any(|(other, _)| other == key)
    }

    /// A folder that no change of ours made is somebody's data: it must never get into a journal.
    pub fn is_taken(&self, storage: &dyn Storage, key: &str) -> Result<bool> {
        let is_ours = self
            .journal
            .as_ref()
            .is_some_and(|journal| journal.folders().contains(key));
        Ok(self.names(key) || (!is_ours && Tree::read(storage, &self.folder_of(key)?)?.exists))
    }

    /// The formats to which `algorithm` gives another key.
    pub fn moves(&self, algorithm: Algorithm) -> Vec<Move> {
        let moving = manifest::formats(&self.entries)
            .filter(|(key, format)| !format.has_key(key, algorithm));
        moving
            .map(|(key, format)| Move {
                old: key.to_owned(),
                new: format.key(algorithm),
            })
            .collect()
    }

    pub fn folder_of(&self, key: &str) -> Result<StoragePath> {
        folders::folder_of(&self.path, key)
    }
}
