//! Every write operation with a root to run it on, for the suites that disturb it.

pub mod history;
pub mod objects;
pub mod registries;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ocfl_ext::format_registry::PackagingFormatRegistry;
use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext::version_properties::Update;
use ocfl_ext::{Amending, Archive, Extension, Result, Scan, WriteMode};
use ocfl_ext_core::Versions;
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::files;

use crate::archives::{findings, registered, store};

/// Makes a module with a test for each scenario, which passes it to the function of the same name.
macro_rules! test_every_scenario {
    ($check:ident) => {
        mod $check {
            crate::scenarios::test_every_scenario!($check, objects:
                first_set, set_again, set_with_another_algorithm, accept, repair_set);
            crate::scenarios::test_every_scenario!($check, registries:
                init, registry_add, registry_migrate, registry_edit, registry_retype,
                registry_rename, registry_rename_value, registry_remove, registry_remove_values, formats_add,
                formats_edit, formats_rehash, formats_accept, repair_rehash);
            crate::scenarios::test_every_scenario!($check, history:
                history_init, history_first_set, history_set, history_set_after_outside_change,
                history_baseline, history_prune, history_repair, history_undo, history_accept,
                history_restore, history_rename, history_registry_add, history_formats_add,
                history_undo_rename, history_undo_retype, history_undo_removal, history_redact,
                history_redact_registries);
        }
    };
    ($check:ident, $module:ident: $($scenario:ident),+) => {
        $(
            #[test]
            fn $scenario() {
                super::$check(&crate::scenarios::$module::$scenario());
            }
        )+
    };
}
pub(crate) use test_every_scenario;

pub type Files = BTreeMap<String, Vec<u8>>;

/// Returns whether it says that it changed anything.
pub type Operation = fn(&Archive) -> Result<bool>;

const WRITE: WriteMode = WriteMode::Write;

pub struct Scenario {
    pub start: Files,
    pub condition: StartCondition,
    pub operation: Operation,
    /// Brings back the files that were there, or as near as an operation can.
    pub reverse: Operation,
    /// Another change in the same folder.
    pub other: Operation,
    /// For a change of several files that is not all or nothing: whether what a reader sees part-way is sound.
    pub is_sound_midway: Option<fn(&Archive) -> bool>,
    /// How many changes without an event the operation must add to the history.
    pub outside_changes: usize,
}

/// What other writers may do with the files before the operation has run.
#[derive(Clone, Copy, PartialEq)]
pub enum StartCondition {
    Usable,
    /// A draft or a stale entry, which writes refuse.
    Outdated,
    /// A file that does not match its sidecar, which a repair refuses too.
    Damaged,
}

impl Scenario {
    fn new(start: Files, operation: Operation, reverse: Operation, other: Operation) -> Self {
        Self {
            start,
            condition: StartCondition::Usable,
            operation,
            reverse,
            other,
            is_sound_midway: None,
            outside_changes: 0,
        }
    }
}

fn set(archive: &Archive, name: &str, value: &str) -> Result<bool> {
    let update = Update::new().set(Versions::Head, KeyPath::new(name), value);
    Ok(archive
        .writer(WRITE)
        .update(&"o".into(), &update)?
        .changed())
}

pub fn repair(archive: &Archive) -> Result<bool> {
    let mut writer = archive.writer(WRITE);
    let mut changed = false;
    for extension in Extension::ALL {
        changed |= writer.repair_root(*extension)?;
    }
    let mut result = Ok(false);
    let finished = writer.finish_amendment(&Scan::new().jobs(1.try_into().unwrap()), |step| {
        if let Amending::Failure(error) = step {
            result = Err(error);
        }
        ControlFlow::Continue(())
    });
    changed |= std::mem::replace(&mut result, Ok(false)).and(finished)?;
    writer.repair(&Scan::new().ids(["o".into()]), |outcome| {
        result = outcome.map(|outcome| outcome.changed());
        ControlFlow::Continue(())
    })?;
    Ok(result? || changed)
}

fn prepared(change: impl FnOnce(&MemoryStorage)) -> Files {
    let storage = registered(["o"]);
    // As we write it, so that setting the old value again gives the same bytes.
    let text =
        "{\n  \"v1\": {\n    \"size\": 1.10\n  },\n  \"v2\": {\n    \"note\": \"old\"\n  }\n}\n";
    store(&storage, "o", text);
    change(&storage);
    files(&storage)
}

/// What a reader sees of each extension, with the errors that validation gives for it.
pub fn view(archive: &Archive) -> [String; 3] {
    let (root, all) = (archive.root(), findings(archive));
    let documentation = |registry: &PackagingFormatRegistry, reference: String| {
        let paths = registry.files(&reference).unwrap();
        (
            reference,
            Vec::from_iter(
                paths
                    .iter()
                    .map(|path| root.storage().read(path).unwrap().unwrap().bytes().to_vec()),
            ),
        )
    };
    let formats = PackagingFormatRegistry::open(root).ok().map(|registry| {
        registry.map(|registry| {
            (
                registry.algorithms(),
                Vec::from_iter(registry.formats().map(|format| {
                    (
                        format.summary.clone(),
                        documentation(&registry, format.to_string()),
                    )
                })),
            )
        })
    });
    let definitions = PropertyRegistry::open(root)
        .ok()
        .map(|registry| registry.map(|registry| registry.definitions().to_json()));
    let properties = archive.get(&"o".into(), Versions::All).ok();
    let errors = |extension: &str| {
        Vec::from_iter(all.iter().filter(|finding| {
            finding.is_error() && finding.path().unwrap().as_str().contains(extension)
        }))
    };
    [
        format!("{definitions:?} {:?}", errors("property-registry")),
        format!("{properties:?} {:?}", errors("object-version-properties")),
        format!("{formats:?} {:?}", errors("packaging-format-registry")),
    ]
}
