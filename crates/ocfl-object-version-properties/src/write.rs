//! Changing the properties file.
//!
//! Each operation has a function that makes a [`Plan`] from what is stored, and touches nothing.
//! [`write()`] calls that function and stores the result.

use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{
    Check, Checked, Error, Finding, Inventory, Notice, Object, Result, StoragePath, StorageRoot,
    VersionName, WriteMode, codes,
};

use crate::edit::{Edit, OldErrors};
use crate::entries::{check_entries, check_values, of_object};
use crate::stored::{Stored, Trust};
use crate::{Change, EXTENSION, FILE, Outcome, Update, VersionProperties};

const DOCUMENT: &str = include_str!("../object-version-properties.md");

impl VersionProperties {
    /// Puts the document that describes the extension in the storage root, unless it is there.
    /// Returns the files that are new.
    ///
    /// # Errors
    /// [`Error::Storage`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// assert_eq!(VersionProperties::init(&root, WriteMode::Write)?.len(), 1);
    /// assert!(VersionProperties::init(&root, WriteMode::Write)?.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn init(root: &StorageRoot, mode: WriteMode) -> Result<Vec<StoragePath>> {
        match root.add_document(EXTENSION, DOCUMENT, mode)? {
            Some(path) => Ok(vec![path]),
            None => Ok(Vec::new()),
        }
    }

    /// For an OCFL client, right after it has committed `version`: gives that version the
    /// properties of the one before, with `changes` applied. A `null` there removes a property.
    /// [`Map::from_serialize`] leaves out the fields of a struct that are `None`, so they remove nothing.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use ocfl_object_version_properties::{Map, VersionProperties};
    ///
    /// let object = root.object(&"maps".into())?;
    /// let changes = Map::from_iter([("shelf", "B12".into())]);
    /// let outcome = VersionProperties::record(&object, object.inventory().head(), changes, None)?;
    /// assert!(outcome.changed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn record(
        object: &Object,
        version: VersionName,
        changes: Map,
        check: Option<&dyn Check>,
    ) -> Result<Outcome> {
        let mut update = Update::new().merge(version, changes);
        // Adoption holds the earlier versions to the check too, so it is left to `set` where it can be.
        if !update.may_adopt() {
            update = update.adopt();
        }
        Self::update(object, &update, check, WriteMode::Write)
    }

    /// Applies `update` to the object as it is now, in one write.
    ///
    /// # Errors
    /// [`Error::Rejected`] if `check` finds an error that was not there before, or any error in
    /// a version that gets its first properties; [`Error::Damaged`] if the file does not match
    /// its sidecar; [`Error::VersionNotFound`]; [`Error::Storage`]. Only the last may leave a
    /// change behind, and then the whole change.
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// use ocfl_object_version_properties::{KeyPath, Update, VersionProperties, Versions, WriteMode};
    ///
    /// let object = root.object(&"maps".into())?;
    /// let update = Update::new().set(Versions::All, KeyPath::new("shelf"), "B12");
    /// assert!(VersionProperties::update(&object, &update, None, WriteMode::Write)?.changed());
    /// assert!(!VersionProperties::update(&object, &update, None, WriteMode::Write)?.changed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn update(
        object: &Object,
        update: &Update,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Outcome> {
        write(object, Trust::Sealed, mode, |stored, inventory, path| {
            plan_update(stored.usable()?, inventory, path, update, check)
        })
    }

    /// Completes an interrupted write, and removes its leftovers.
    ///
    /// # Errors
    /// [`Error::Damaged`] if the file does not match its sidecar, and [`Error::Storage`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// # let object = root.object(&"maps".into())?;
    /// # let changes = r#"{"pages": 12}"#.parse()?;
    /// # ocfl_object_version_properties::VersionProperties::record(&object, "v2".parse()?, changes, None)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// let outcome = VersionProperties::repair(&root.object(&"maps".into())?, WriteMode::Write)?;
    /// assert!(!outcome.changed(), "no write was interrupted");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn repair(object: &Object, mode: WriteMode) -> Result<Outcome> {
        let mut outcome = write(object, Trust::Sealed, mode, |stored, _, _| {
            stored.usable()?;
            Ok(Plan::default())
        })?;
        // A first write that was killed between its two new folders leaves the outer one empty.
        let extensions = object.path().child("extensions");
        let entries = object.root().storage().entries(&extensions)?;
        if entries.is_some_and(|entries| entries.is_empty()) {
            if mode == WriteMode::Write {
                object.transact(EXTENSION, |_| Ok(()))?;
            }
            outcome.changes.push(Change::Completed);
        }
        Ok(outcome)
    }

    /// As [`repair`](Self::repair), and gives a file that was edited by hand a new sidecar.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the edited file has errors and no sidecar at all matches it, and [`Error::Storage`].
    ///
    /// ```
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let root = ocfl_ext_core::StorageRoot::new(storage)?;
    /// # let object = root.object(&"maps".into())?;
    /// # let changes = r#"{"pages": 12}"#.parse()?;
    /// # ocfl_object_version_properties::VersionProperties::record(&object, "v2".parse()?, changes, None)?;
    /// use ocfl_object_version_properties::{VersionProperties, WriteMode};
    ///
    /// // Someone has edited the file, so it does not match its sidecar.
    /// # let file = "maps/extensions/object-version-properties/object_version_properties.json";
    /// # put(root.storage(), file, r#"{"v1": {}, "v2": {"pages": 13}}"#);
    /// assert!(VersionProperties::open(&object).is_err());
    /// VersionProperties::accept(&object, None, WriteMode::Write)?;
    /// assert!(VersionProperties::open(&object)?.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn accept(object: &Object, check: Option<&dyn Check>, mode: WriteMode) -> Result<Outcome> {
        write(object, Trust::Edited, mode, |stored, inventory, _| {
            plan_accept(stored, inventory, check)
        })
    }
}

/// What a write is going to do.
#[derive(Default)]
struct Plan {
    changes: Vec<Change>,
    /// The faults that will remain.
    findings: Vec<Finding>,
    /// The file that the plan is based on, if there is one.
    old_file: Option<Snapshot>,
    /// What to store, if anything.
    new_bytes: Option<Vec<u8>>,
    needs_adoption: bool,
}

impl Plan {
    /// Bases the plan on `stored`, and sees to it that the file ends up with the right sidecar.
    fn base_on(&mut self, stored: Stored, inventory: &Inventory) {
        let algorithm = inventory.algorithm();
        if stored.seal != Seal::Intact(algorithm) {
            self.changes.push(Change::Sealed { algorithm });
            if self.new_bytes.is_none() {
                self.new_bytes = Some(stored.file.bytes().to_vec());
            }
        }
        self.old_file = Some(stored.file);
    }
}

fn plan_update(
    stored: Option<Stored>,
    inventory: &Inventory,
    path: &StoragePath,
    update: &Update,
    check: Option<&dyn Check>,
) -> Result<Plan> {
    let entries = match &stored {
        Some(stored) => stored.entries.clone(),
        None => Map::new(),
    };
    // This comes first, so that an unknown version is an error even where there is nothing to do.
    let edit = Edit::apply(entries, inventory, path, update)?;
    if stored.is_none() && !update.may_adopt() {
        return Ok(Plan {
            needs_adoption: update.fills_everywhere(),
            ..Plan::default()
        });
    }

    let mut findings = of_object(check_entries(&edit.entries, inventory, path), inventory);
    if let Some(check) = check {
        let is_adopting = stored.is_none() && update.adopt;
        let old_errors = if is_adopting {
            OldErrors::Refused
        } else {
            OldErrors::Excused
        };
        edit.refuse_errors(check, old_errors)?;
        findings.extend(check_values(&edit.entries, inventory, path, check));
    }

    let mut plan = Plan {
        changes: edit.changes,
        findings,
        ..Plan::default()
    };
    if !plan.changes.is_empty() {
        plan.new_bytes = Some(edit.entries.to_stored_bytes()?);
    }
    if let Some(stored) = stored {
        plan.base_on(stored, inventory);
    }
    Ok(plan)
}

fn plan_accept(
    checked: Checked<Stored>,
    inventory: &Inventory,
    check: Option<&dyn Check>,
) -> Result<Plan> {
    let mut findings = checked.findings;
    let mut is_vouched_for = false;
    let mut plan = Plan::default();
    if let Some(stored) = checked.value {
        if let Some(check) = check {
            findings.extend(stored.check_values(check));
        }
        is_vouched_for = stored.is_vouched_for;
        plan.base_on(stored, inventory);
    }
    if !is_vouched_for && findings.iter().any(Finding::is_error) {
        return Err(Error::Rejected(findings));
    }
    Ok(plan)
}

/// Plans without the lock, so that a refusal or a no-op touches nothing, and again under it.
fn write(
    object: &Object,
    trust: Trust,
    mode: WriteMode,
    make_plan: impl Fn(Checked<Stored>, &Inventory, &StoragePath) -> Result<Plan>,
) -> Result<Outcome> {
    let current = object.reload()?;
    let path = current.extension_path(EXTENSION).child(FILE);
    let stored = Stored::observe(&current, trust)?;
    let numbered = object.numbered_extensions(EXTENSION)?;
    let has_leftovers = stored
        .findings
        .iter()
        .any(|finding| *finding.code() == codes::UNFINISHED_WRITE);
    let inventory = match &stored.value {
        Some(stored) => stored.inventory.clone(),
        None => current.inventory().clone(),
    };

    let mut plan = make_plan(stored, &inventory, &path)?;
    // A new file would hide the numbered folder from searches, which look only where there is none.
    let creates_file = plan.old_file.is_none() && plan.new_bytes.is_some();
    if creates_file && !numbered.is_empty() {
        return Err(Error::Damaged(numbered));
    }
    for finding in numbered {
        object.root().notify(Notice::Finding(finding));
    }
    if mode == WriteMode::Write && (plan.new_bytes.is_some() || has_leftovers) {
        plan = write_under_lock(object, trust, &path, make_plan)?;
    }
    // With other changes to report, the leftovers may just have been another writer at work.
    if has_leftovers && plan.changes.is_empty() {
        plan.changes.push(Change::Completed);
    }
    Ok(Outcome {
        id: object.id().clone(),
        changes: plan.changes,
        findings: plan.findings,
        needs_adoption: plan.needs_adoption,
    })
}

/// Takes the lock, reads and plans afresh, and stores the file with its sidecar.
fn write_under_lock(
    object: &Object,
    trust: Trust,
    path: &StoragePath,
    make_plan: impl Fn(Checked<Stored>, &Inventory, &StoragePath) -> Result<Plan>,
) -> Result<Plan> {
    object.transact(EXTENSION, |transaction| {
        let current = object.reload()?;
        let inventory = current.inventory();
        let mut stored = Stored::read(&transaction.folder()?, inventory, trust)?;
        stored.findings = of_object(stored.findings, inventory);
        let plan = make_plan(stored, inventory, path)?;
        if let Some(new_bytes) = &plan.new_bytes {
            // Other OCFL clients do not take our lock.
            let no_new_version = || Ok(object.reload()?.inventory() == inventory);
            transaction.replace_sealed(
                FILE,
                plan.old_file.as_ref(),
                new_bytes,
                inventory.algorithm(),
                no_new_version,
            )?;
        }
        Ok(plan)
    })
}
