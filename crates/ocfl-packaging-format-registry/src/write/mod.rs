//! Creating and changing the registry.
//!
//! Each change stores a journal first, so that the next writer can complete it.

mod change;
mod correction;
mod registration;
mod rehash;

use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::{
    Checked, Error, Finding, Refusal, Result, StoragePath, StorageRoot, WriteMode,
};
use serde::Serialize;

use self::correction::Correction;
use self::registration::Registration;
pub use self::rehash::Rehash;
use crate::folders::within;
use crate::state::{State, Trust};
use crate::{
    Algorithms, CONFIG, Documentation, EXTENSION, Format, INVENTORY, PackagingFormatRegistry,
};

const DOCUMENT: &str = include_str!("../../packaging-format-registry.md");

/// What a write to the registry did, or in a dry run would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    changed: bool,
    /// The faults that the registry has afterwards; in a dry run, those it has now.
    pub findings: Vec<Finding>,
}

impl Outcome {
    fn new(root: &StorageRoot, changed: bool) -> Result<Self> {
        Ok(Self {
            findings: State::observe(root, Trust::Sealed)?.findings,
            changed,
        })
    }

    /// `false` if the registry was already as it was asked to be.
    pub fn changed(&self) -> bool {
        self.changed
    }
}

impl PackagingFormatRegistry {
    /// Creates an empty registry and the document that describes the extension. Overwrites
    /// nothing, and returns the files that are new.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let created = PackagingFormatRegistry::init(&root, Algorithms::default(), WriteMode::Write)?;
    /// assert_eq!(created[0].as_str(), "extensions/packaging-format-registry/config.json");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if there is a registry that cannot be used, and [`Error::Storage`].
    pub fn init(
        root: &StorageRoot,
        algorithms: Algorithms,
        mode: WriteMode,
    ) -> Result<Vec<StoragePath>> {
        let state = State::observe(root, Trust::Sealed)?.usable()?;
        let mut created = Vec::new();
        if state
            .as_ref()
            .is_none_or(|state| state.config_file.is_none())
        {
            let folder = root.extension(EXTENSION)?;
            for name in [
                CONFIG,
                INVENTORY,
                &format!("{INVENTORY}.{}", algorithms.sidecar),
            ] {
                created.push(within(folder.path(), name)?);
            }
        }
        let is_incomplete = state.is_none_or(|state| state.journal.is_some());
        change::run(root, mode, Ok(is_incomplete), |change| {
            change.existing_or_new(algorithms).map(|_| true)
        })?;
        created.extend(root.add_document(EXTENSION, DOCUMENT, mode)?);
        Ok(created)
    }

    /// Registers a format with its documentation, creating the registry if there is none.
    /// Registering the same entry and files again changes nothing.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// let format = Format::new("BagIt", "v1.0", "Bags with checksums");
    /// let mut files = Documentation::new();
    /// files.add_bytes("notes.txt", "Bags as in RFC 8493.")?; // or `add_path`
    /// let outcome = PackagingFormatRegistry::register(&root, &format, &files, WriteMode::Write)?;
    /// assert!(outcome.changed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if the format is registered differently; [`Error::Damaged`]; [`Error::Storage`].
    pub fn register(
        root: &StorageRoot,
        format: &Format,
        documentation: &Documentation,
        mode: WriteMode,
    ) -> Result<Outcome> {
        if format.name.trim().is_empty() || format.version.trim().is_empty() {
            return Err(Error::Refused(
                Refusal::InvalidRequest,
                "a format needs a name and a version".to_owned(),
            ));
        }
        let mut registration = Registration::new(format, documentation);
        let mut is_first = false;
        let mut preview = || match State::observe(root, Trust::Sealed)?.usable()? {
            Some(state) => Registration::new(format, documentation).is_new(root.storage(), &state),
            None => {
                is_first = true;
                Ok(true)
            }
        };
        let changed = change::run(root, mode, preview(), |change| {
            registration.apply(change)?;
            Ok(registration.is_committed)
        })?;
        if is_first {
            root.add_document(EXTENSION, DOCUMENT, mode)?;
        }
        Outcome::new(root, changed)
    }

    /// Corrects the summary of a registered format, and adds files to its documentation. No file
    /// is replaced. Each appears whole, and after an interruption a second call adds the rest.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// let mut files = Documentation::new();
    /// files.add_bytes("errata.txt", "None so far.")?;
    /// PackagingFormatRegistry::edit(&root, "BagIt/v1.0", Some("RFC 8493"), &files, WriteMode::Write)?;
    /// let registry = PackagingFormatRegistry::open(&root)?.ok_or("no registry")?;
    /// assert_eq!(registry.file_names("BagIt/v1.0")?, ["README.md", "errata.txt"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if the format is not registered, or has another file by one of the
    /// names; [`Error::Damaged`]; [`Error::Storage`].
    pub fn edit(
        root: &StorageRoot,
        reference: &str,
        summary: Option<&str>,
        documentation: &Documentation,
        mode: WriteMode,
    ) -> Result<Outcome> {
        let correction = Correction {
            reference,
            summary,
            documentation,
        };
        let preview = || {
            let state = State::observe(root, Trust::Sealed)?.usable()?;
            let state = state.ok_or_else(|| correction.unregistered())?;
            Ok(!correction.remaining(root.storage(), &state)?.is_empty())
        };
        let mut changed = false;
        let changed = change::run(root, mode, preview(), |change| {
            correction.apply(change, &mut changed)?;
            Ok(changed)
        })?;
        Outcome::new(root, changed)
    }

    /// Changes either algorithm or neither, and brings keys, folders, sidecar and
    /// `config.json` in line. If it is interrupted, the next write completes it.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// let wanted = Rehash { folders: Some(Algorithm::Sha256), sidecar: None };
    /// PackagingFormatRegistry::rehash(&root, wanted, WriteMode::Write)?;
    /// let registry = PackagingFormatRegistry::open(&root)?.ok_or("no registry")?;
    /// assert_eq!(registry.algorithms().folders, Algorithm::Sha256);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if there is no registry; [`Error::Damaged`] if a fault in it could
    /// cost a file; [`Error::Storage`].
    pub fn rehash(root: &StorageRoot, wanted: Rehash, mode: WriteMode) -> Result<Outcome> {
        let plan = |checked| rehash::plan(root.storage(), checked, wanted);
        let preview = || Ok(plan(State::observe(root, Trust::Sealed)?)?.is_some());
        let mut changed = false;
        let changed = change::run(root, mode, preview(), |change| {
            changed |= change.recover()?;
            // More than once only if another writer's late delete hits the journal before it is read.
            while let Some(journal) = plan(change.read(Trust::Sealed)?)? {
                change.begin(&journal)?;
                changed = true;
                if change.finish()? {
                    break;
                }
            }
            Ok(changed)
        })?;
        Outcome::new(root, changed)
    }

    /// Completes an interrupted write.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// let outcome = PackagingFormatRegistry::repair(&root, WriteMode::Write)?;
    /// assert!(!outcome.changed(), "no write was interrupted");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if the registry cannot be used, and [`Error::Storage`].
    pub fn repair(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        State::observe(root, Trust::Sealed)?.usable()?;
        let unfinished = root.extension(EXTENSION)?.is_unfinished();
        change::run(root, mode, Ok(unfinished), |change| change.recover())?;
        Outcome::new(root, unfinished)
    }

    /// Gives an inventory that was edited by hand a new sidecar.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # PackagingFormatRegistry::init(&root, Algorithms::default(), WriteMode::Write)?;
    /// # let inventory = "extensions/packaging-format-registry/packaging_format_inventory.json";
    /// # ocfl_ext_core::testing::put(root.storage(), inventory, r#"{"manifest":{}}"#);
    /// assert!(PackagingFormatRegistry::open(&root).is_err());
    /// PackagingFormatRegistry::accept(&root, WriteMode::Write)?;
    /// assert!(PackagingFormatRegistry::open(&root)?.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Rejected`] if the edited registry has errors, and [`Error::Storage`].
    pub fn accept(root: &StorageRoot, mode: WriteMode) -> Result<Outcome> {
        let unsealed = |Checked { value, findings }: Checked<State>| match value {
            Some(State {
                seal: Seal::Intact(_),
                ..
            }) => Ok(None),
            _ if findings.iter().any(Finding::is_error) => Err(Error::Rejected(findings)),
            state => Ok(state.filter(|state| state.inventory_file.is_some())),
        };
        let needed = unsealed(State::observe(root, Trust::Edited)?)?.is_some();
        change::run(root, mode, Ok(needed), |change| {
            if let Some(state) = unsealed(change.read(Trust::Edited)?)? {
                change.seal(&state, None, state.algorithms.sidecar)?;
            }
            if change.transaction.follows_lost_lock() {
                change.recover()?;
            }
            Ok(needed)
        })?;
        Outcome::new(root, needed)
    }
}
