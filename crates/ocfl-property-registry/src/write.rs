//! Creating and changing the registry.

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{
    Checked, Error, Finding, Refusal, Result, StoragePath, StorageRoot, WriteMode,
};

use crate::config_file::{DOCUMENT, edit, end_journal, interpret_edited, preview};
use crate::{
    Amendment, Arrays, CONFIG, Definition, Definitions, EXTENSION, Mend, PropertyRegistry,
    Unfinished, codes, migrate, registration,
};

/// What a write to the registry did, or in a dry run would do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The properties that are new, nested ones included.
    pub added: Vec<KeyPath>,
    /// Those of them that versions which are already stored now lack.
    pub now_required: Vec<KeyPath>,
    /// Those that stay in an [earlier form](Definition::with_earlier_form), on which stored values may rely.
    pub kept: Vec<KeyPath>,
    /// What a migration changed.
    pub mends: Vec<Mend>,
    /// The faults that the registry has afterwards. None of the errors is new.
    pub findings: Vec<Finding>,
    /// What the registry defines afterwards.
    pub definitions: Definitions,
    pub(crate) amended: bool,
    cleared_leftovers: bool,
}

impl Outcome {
    /// `false` if the registry was already as it was asked to be.
    pub fn changed(&self) -> bool {
        self.amended || self.cleared_leftovers || !self.added.is_empty() || !self.mends.is_empty()
    }
}

impl PropertyRegistry {
    /// Creates an empty registry and the document that describes the extension. Overwrites
    /// nothing, and returns the files that are new.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let created = PropertyRegistry::init(&root, WriteMode::Write)?;
    /// assert_eq!(created[0].as_str(), "extensions/property-registry/config.json");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if the folder is in use but has lost its `config.json`, and [`Error::Storage`].
    pub fn init(root: &StorageRoot, mode: WriteMode) -> Result<Vec<StoragePath>> {
        let folder = root.extension(EXTENSION)?;
        let document = root.add_document(EXTENSION, DOCUMENT, WriteMode::DryRun)?;
        let mut created = Vec::new();
        if !folder.contains(CONFIG) {
            edit(root, mode, None, &|_, _| Ok(Outcome::default()))?;
            created.push(folder.path().child(CONFIG));
        }
        if let Some(document) = document {
            root.add_document(EXTENSION, DOCUMENT, mode)?;
            created.push(document);
        }
        Ok(created)
    }

    /// Registers all of `definitions` or none, creating the registry if there is none.
    ///
    /// A nested path needs its parent, which may come earlier in the list. What is already
    /// registered in the same way is left alone, and an object may gain members.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let pages = [(KeyPath::new("pages"), Definition::new("Number of pages", Type::Number))];
    /// let outcome = PropertyRegistry::register(&root, &pages, Arrays::Refuse, WriteMode::Write)?;
    /// assert_eq!(outcome.added, [KeyPath::new("pages")]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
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
        edit(root, mode, None, &|config, before| {
            let known = match before.usable()? {
                Some(registry) => registry.definitions().clone(),
                None => Definitions::default(),
            };
            registration::add_all(config, known, definitions, arrays)
        })
    }

    /// Edits, renames or removes a definition, without a look at stored values.
    ///
    /// If [values must follow](Amendment::for_values), a journal says so until you have changed
    /// them and called [`finish`](Self::finish). `ocfl-ext` does all three steps in one call.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let due = [(KeyPath::new("due"), Definition::new("Last day", Type::String))];
    /// # PropertyRegistry::register(&root, &due, Arrays::Refuse, WriteMode::Write)?;
    /// let mut edit = Edit::default();
    /// edit.checks = vec![Constraint::Date];
    /// PropertyRegistry::amend(&root, &Amendment::Edit("due".parse()?, edit), WriteMode::Write)?;
    ///
    /// let registry = PropertyRegistry::open(&root)?.ok_or("no registry")?;
    /// assert_eq!(registry.check(&r#"{"due": "soon"}"#.parse()?)[0].code(), &codes::BREACH);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if the property is not registered, its new name is, or the amendment
    /// must wait for an [unfinished](Self::unfinished) one; as [`Edit::applied_to`](crate::Edit::applied_to);
    /// [`Error::Rejected`] for an invalid definition; [`Error::Damaged`]; [`Error::Storage`].
    pub fn amend(root: &StorageRoot, amendment: &Amendment, mode: WriteMode) -> Result<Outcome> {
        require_registry(root)?;
        let editor = |config: &mut Map, before| amend_config(amendment, config, before);
        edit(root, mode, amendment.for_values().as_ref(), &editor)
    }

    /// What [`amend`](Self::amend) would do, once an [unfinished](Self::unfinished) amendment is finished.
    ///
    /// # Errors
    /// Those of `amend`, except that it does not wait for an unfinished amendment.
    pub fn preview_amendment(root: &StorageRoot, amendment: &Amendment) -> Result<Outcome> {
        require_registry(root)?;
        preview(root, &|config, before| {
            amend_config(amendment, config, before)
        })
    }

    /// Records that all stored values have undergone `work`.
    ///
    /// # Errors
    /// [`Error::Damaged`] and [`Error::Storage`].
    pub fn finish(root: &StorageRoot, work: &Unfinished) -> Result<()> {
        end_journal(root, Some(work))
    }

    /// Rewrites a registry in a draft form into the normative one, and lists each change. No text is lost.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let config = r#"{"extensionName": "property-registry", "propertyRegistry": {"pages": {"description": "d", "type": "number", "mandatory": true}}}"#;
    /// # ocfl_ext_core::testing::put(root.storage(), "extensions/property-registry/config.json", config);
    /// let outcome = PropertyRegistry::migrate(&root, WriteMode::Write)?;
    /// assert_eq!(outcome.mends[0].to_string(), "pages: renamed mandatory to required");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if there is no registry or it contradicts itself; [`Error::Rejected`]
    /// if errors would remain; [`Error::Damaged`]; [`Error::Storage`].
    pub fn migrate(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        let folder = root.extension(EXTENSION)?;
        require_registry(root)?;
        edit(root, mode, None, &|config, _| {
            let mends = migrate::mend(config)?;
            let after = interpret_edited(&folder, config.clone());
            if after.has_errors() {
                return Err(Error::Rejected(after.findings));
            }
            Ok(Outcome {
                mends,
                ..Outcome::default()
            })
        })
    }

    /// Removes what an interrupted write left behind, but for the journal of an [unfinished](Self::unfinished) amendment.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let outcome = PropertyRegistry::repair(&root, WriteMode::Write)?;
    /// assert!(!outcome.changed(), "no write was interrupted");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if a journal cannot be read, which is then left alone, and [`Error::Storage`].
    pub fn repair(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        let has_leftovers = root.extension(EXTENSION)?.is_unfinished();
        if has_leftovers && mode == WriteMode::Write {
            end_journal(root, None)?;
        }
        let Checked { value, findings } = Self::validate(root)?;
        if findings
            .iter()
            .any(|finding| *finding.code() == codes::UNREADABLE_JOURNAL)
        {
            return Err(Error::Damaged(findings));
        }
        let mut outcome = Outcome {
            cleared_leftovers: has_leftovers,
            findings,
            ..Outcome::default()
        };
        if let Some(registry) = value {
            outcome.cleared_leftovers &= registry.unfinished().is_none();
            outcome.definitions = registry.definitions().clone();
        }
        Ok(outcome)
    }
}

fn require_registry(root: &StorageRoot) -> Result<()> {
    if root.extension(EXTENSION)?.is_in_use() {
        return Ok(());
    }
    let message = "this root has no property registry to change";
    Err(Error::Refused(Refusal::Missing, message.to_owned()))
}

fn amend_config(
    amendment: &Amendment,
    config: &mut Map,
    before: Checked<PropertyRegistry>,
) -> Result<Outcome> {
    let stored = config.clone();
    if let Some(registry) = before.usable()? {
        amendment.apply(config, &registry)?;
    }
    Ok(Outcome {
        amended: *config != stored,
        ..Outcome::default()
    })
}
