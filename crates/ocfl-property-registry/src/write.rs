//! Creating and changing the registry.

use ocfl_ext_core::folder::ExtensionFolder;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Checked, Error, Finding, Refusal, Result, StoragePath, StorageRoot, WriteMode,
};

use crate::definition::flatten_into;
use crate::registry::interpret;
use crate::{
    CONFIG, Definition, Definitions, EXTENSION, Mend, NAME_KEY, PropertyRegistry, REGISTRY_KEY,
    Type, migrate,
};

const DOCUMENT: &str = include_str!("../property-registry.md");

/// Whether a registry that has no array property may get its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrays {
    /// Refuse, since software that follows the specification before 1.1.0 would reject the registry.
    Refuse,
    /// Allow, as its release 1.1.0 does.
    Allow,
}

/// What a write to the registry did, or in a dry run would do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The properties that are new, nested ones included.
    pub added: Vec<KeyPath>,
    /// Those of them that versions which are already stored now lack.
    pub now_required: Vec<KeyPath>,
    /// What a migration changed.
    pub mends: Vec<Mend>,
    /// The faults that the registry has afterwards. None of the errors is new.
    pub findings: Vec<Finding>,
    completed: bool,
}

impl Outcome {
    /// `false` if the registry was already as it was asked to be.
    pub fn changed(&self) -> bool {
        self.completed || !self.added.is_empty() || !self.mends.is_empty()
    }
}

impl PropertyRegistry {
    /// Creates an empty registry and the document that describes the extension. Overwrites
    /// nothing, and returns the files that are new.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the folder is in use but has lost its `config.json`, and [`Error::Storage`].
    pub fn init(root: &StorageRoot, mode: WriteMode) -> Result<Vec<StoragePath>> {
        let folder = root.extension(EXTENSION)?;
        let config = (!folder.contains(CONFIG)).then(|| folder.path().child(CONFIG));
        let document = root.add_document(EXTENSION, DOCUMENT, mode)?;
        if config.is_some() {
            edit(root, mode, |_, _| Ok(()))?;
        }
        Ok(config.into_iter().chain(document).collect())
    }

    /// Registers all of `definitions` or none, creating the registry if there is none.
    ///
    /// A nested path needs its parent, which may come earlier in the list. What is already
    /// registered in the same way is left alone, and an object may gain members.
    ///
    /// # Errors
    /// [`Error::Refused`] for a conflicting definition, a missing parent or a first array;
    /// [`Error::Rejected`] for an invalid definition; [`Error::Damaged`]; [`Error::Storage`].
    pub fn register(
        root: &StorageRoot,
        definitions: &[(KeyPath, Definition)],
        arrays: Arrays,
        mode: WriteMode,
    ) -> Result<Outcome> {
        let mut wanted = Vec::new();
        definitions
            .iter()
            .for_each(|(path, definition)| flatten_into(path.clone(), definition, &mut wanted));
        let ((added, now_required), findings) = edit(root, mode, |config, before| {
            let mut known = before
                .usable()?
                .map(|registry| registry.definitions().clone())
                .unwrap_or_default();
            let is_array =
                |definition: &Definition| matches!(definition.value_type, Type::Array(_));
            let arrays_allowed =
                arrays == Arrays::Allow || known.flatten().iter().any(|(_, known)| is_array(known));
            let (mut added, mut now_required) = (Vec::<KeyPath>::new(), Vec::new());
            for (path, definition) in &wanted {
                if !add(config, &mut known, path, definition)? {
                    continue;
                }
                if is_array(definition) && !arrays_allowed {
                    return Err(first_array(path));
                }
                if definition.required
                    && !added
                        .iter()
                        .any(|parent| path.keys().starts_with(parent.keys()))
                {
                    now_required.push(path.clone());
                }
                added.push(path.clone());
            }
            Ok((added, now_required))
        })?;
        Ok(Outcome {
            added,
            now_required,
            findings,
            ..Outcome::default()
        })
    }

    /// Rewrites a registry in a draft form into the normative one, and lists each change. No text is lost.
    ///
    /// # Errors
    /// [`Error::Refused`] if there is no registry or it contradicts itself; [`Error::Rejected`]
    /// if errors would remain; [`Error::Damaged`]; [`Error::Storage`].
    pub fn migrate(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        let folder = root.extension(EXTENSION)?;
        if !folder.is_in_use() {
            return Err(Error::Refused(
                Refusal::Missing,
                "this root has no property registry to migrate".to_owned(),
            ));
        }
        let mend = |config: &mut Map, _| {
            let mends = migrate::mend(config)?;
            let after = interpret(
                &folder,
                &Checked {
                    value: Some(config.clone().into()),
                    findings: Vec::new(),
                },
            );
            if after.has_errors() {
                Err(Error::Rejected(after.findings))
            } else {
                Ok(mends)
            }
        };
        let (mends, findings) = edit(root, mode, mend)?;
        Ok(Outcome {
            mends,
            findings,
            ..Outcome::default()
        })
    }

    /// Removes what an interrupted write left behind.
    ///
    /// # Errors
    /// [`Error::Storage`].
    pub fn repair(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        let completed = root.clear_leftovers(EXTENSION, mode)?;
        Ok(Outcome {
            completed,
            findings: Self::validate(root)?.findings,
            ..Outcome::default()
        })
    }
}

fn first_array(path: &KeyPath) -> Error {
    let message = format!(
        "\"{path}\" would be this registry's first array. The specification has arrays only since 1.1.0, so other \
         software may reject the registry. To accept that, allow arrays (--allow-arrays)"
    );
    Error::Refused(Refusal::NeedsConsent, message)
}

/// Adds one definition, without its members, to both the JSON and the model. Returns whether it is new.
fn add(
    config: &mut Map,
    known: &mut Definitions,
    path: &KeyPath,
    definition: &Definition,
) -> Result<bool> {
    let alone = |definition: &Definition| Definition {
        properties: Definitions::default(),
        ..definition.clone()
    };
    let (parents, name) = path.split_last();
    let (mut level, mut stored_at) = (known, KeyPath::new(REGISTRY_KEY));
    for parent in parents {
        let found = level
            .0
            .iter_mut()
            .find(|(name, known)| name == parent && known.value_type == Type::Object);
        let Some((_, found)) = found else {
            let message = format!(
                "cannot register \"{path}\": first register \"{parent}\" with the type object (or write \\. for a dot within a name)"
            );
            return Err(Error::Refused(Refusal::Missing, message));
        };
        (level, stored_at) = (
            &mut found.properties,
            stored_at.child(parent).child("properties"),
        );
    }
    match level.get(name).map(alone) {
        Some(stored) if stored == alone(definition) => return Ok(false),
        Some(stored) => {
            let message = format!(
                "\"{path}\" is already registered differently, as {}. Stored values rely on that; use another name, or edit config.json and validate",
                stored.to_json()
            );
            return Err(Error::Refused(Refusal::Conflict, message));
        }
        None => level.insert(name, alone(definition)),
    }
    if config
        .get(REGISTRY_KEY)
        .and_then(Value::as_object)
        .is_none()
    {
        config.insert(REGISTRY_KEY, Map::new());
    }
    config.insert_path(&stored_at.child(name), alone(definition).to_json().into())?;
    Ok(true)
}

struct Plan<T> {
    outcome: (T, Vec<Finding>),
    old: Option<Snapshot>,
    new: Option<Vec<u8>>,
}

/// Applies `change` to the JSON of `config.json`, so that all else in it stays as it is.
fn edit<T>(
    root: &StorageRoot,
    mode: WriteMode,
    change: impl Fn(&mut Map, Checked<PropertyRegistry>) -> Result<T>,
) -> Result<(T, Vec<Finding>)> {
    let folder = root.extension(EXTENSION)?;
    let preview = plan(&folder, &change)?;
    if preview.old.is_none() {
        root.add_document(EXTENSION, DOCUMENT, mode)?;
    }
    if mode == WriteMode::DryRun || (preview.new.is_none() && !folder.is_unfinished()) {
        return Ok(preview.outcome);
    }
    root.transact(EXTENSION, |transaction| {
        let Plan { outcome, old, new } = plan(&transaction.folder()?, &change)?;
        if let Some(new) = new {
            transaction.put(
                &folder.path().child(CONFIG),
                &mut new.as_slice(),
                old.as_ref().into(),
            )?;
        }
        Ok(outcome)
    })
}

fn plan<T>(
    folder: &ExtensionFolder<'_>,
    change: impl Fn(&mut Map, Checked<PropertyRegistry>) -> Result<T>,
) -> Result<Plan<T>> {
    let fresh = |config: Map| Checked {
        value: Some(Value::Object(config)),
        findings: Vec::new(),
    };
    let old = folder.read(CONFIG)?;
    let parsed = match folder.is_in_use() {
        true => folder.parse(CONFIG, old.as_ref()),
        false => fresh(Map::from_iter([
            (NAME_KEY, EXTENSION.into()),
            (REGISTRY_KEY, Map::new().into()),
        ])),
    };
    let before = interpret(folder, &parsed);
    let Some(Value::Object(stored)) = parsed.value else {
        return Err(Error::Damaged(before.findings));
    };
    let (mut config, old_findings) = (stored.clone(), before.findings.clone());
    let outcome = change(&mut config, before)?;
    let new = (old.is_none() || config != stored)
        .then(|| config.to_stored_bytes())
        .transpose()?;
    let findings = interpret(folder, &fresh(config)).findings;
    let added: Vec<_> = findings
        .iter()
        .filter(|finding| finding.is_error() && !old_findings.contains(finding))
        .cloned()
        .collect();
    if added.is_empty() {
        Ok(Plan {
            outcome: (outcome, findings),
            old,
            new,
        })
    } else {
        Err(Error::Rejected(added))
    }
}
