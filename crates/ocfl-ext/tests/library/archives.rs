//! Small archives to test on, and ways to look at them.

use std::io::Cursor;
use std::ops::ControlFlow;

use ocfl_ext::format_registry::{Documentation, Format};
use ocfl_ext::property_registry::{Amendment, Arrays, Edit, PropertyRegistry};
use ocfl_ext::table::{Problem, ReadError, ReadOptions, Table};
use ocfl_ext::{Amending, Archive, Event, Finding, ImportError, InvalidValues, Scan, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::{MemoryStorage, Storage};
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_ext_core::{Algorithm, Sidecar, StorageRoot, Versions};

pub const DEFINITIONS: &str = r#"{
    "note": {"description": "d"},
    "size": {"description": "d", "type": "number"},
    "open": {"description": "d", "type": "boolean", "default": true},
    "end-date": {"description": "d"},
    "packagingFormat": {"description": "d"},
    "tags": {"description": "d", "type": "array", "itemType": "string"},
    "deaccessioned": {"description": "d", "type": "object", "properties": {"reason": {"description": "d", "required": true}}}
}"#;

pub fn open(storage: impl Storage + 'static) -> Archive {
    Archive::new(StorageRoot::new(storage).unwrap())
}

/// A root without extensions, whose objects have two versions and lie in folders named by their ids.
pub fn plain<'a>(ids: impl IntoIterator<Item = &'a str>) -> MemoryStorage {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    put(
        &storage,
        "ocfl_layout.json",
        r#"{"extension": "0002-flat-direct-storage-layout"}"#,
    );
    for id in ids {
        SampleObject::new(id, 2).write(&storage, id);
    }
    storage
}

pub fn register(archive: &Archive, definitions: &str) -> ocfl_ext::Result<bool> {
    let parsed = PropertyRegistry::parse(definitions.as_bytes())?;
    let definitions: Vec<_> = parsed
        .definitions()
        .iter()
        .map(|(name, definition)| (KeyPath::new(name), definition.clone()))
        .collect();
    archive
        .writer(WriteMode::Write)
        .register_properties(&definitions, Arrays::Allow)
        .map(|outcome| outcome.changed())
}

/// Returns whether it says that it changed anything, or else the first failure with an object.
pub fn amend(archive: &Archive, amendment: &Amendment) -> ocfl_ext::Result<bool> {
    let mut failure = None;
    let scan = Scan::new().jobs(1.try_into().unwrap());
    let amended = archive.writer(WriteMode::Write).amend_registry(
        amendment,
        InvalidValues::Refuse,
        &scan,
        |step| {
            if let Amending::Failure(error) = step {
                failure.get_or_insert(error);
            }
            ControlFlow::Continue(())
        },
    );
    match failure {
        Some(error) => Err(error),
        None => amended.map(|amended| amended.registry_changed || amended.objects_changed > 0),
    }
}

pub fn rename(from: &str, to: &str) -> Amendment {
    Amendment::Rename {
        from: from.parse().unwrap(),
        to: to.parse().unwrap(),
    }
}

pub fn edit(name: &str, change: impl FnOnce(&mut Edit)) -> Amendment {
    let mut edit = Edit::default();
    change(&mut edit);
    Amendment::Edit(name.parse().unwrap(), edit)
}

pub fn retype(name: &str, value_type: &str) -> Amendment {
    edit(name, |edit| edit.value_type = value_type.parse().ok())
}

pub fn add_format(archive: &Archive, name: &str) -> ocfl_ext::Result<bool> {
    let mut documentation = Documentation::new();
    documentation.add_bytes("spec.txt", format!("The specification of {name}"))?;
    documentation.add_bytes("examples/deep/one.txt", "An example of some length")?;
    archive
        .writer(WriteMode::Write)
        .register_format(&Format::new(name, "1", "s"), &documentation)
        .map(|outcome| outcome.changed())
}

/// As [`plain`], with [`DEFINITIONS`] and the format `Bag/1`.
pub fn registered<'a>(ids: impl IntoIterator<Item = &'a str>) -> MemoryStorage {
    let storage = plain(ids);
    register(&open(storage.clone()), DEFINITIONS)
        .and(add_format(&open(storage.clone()), "Bag"))
        .unwrap();
    storage
}

pub fn properties_file(folder: &str) -> String {
    format!("{folder}/extensions/object-version-properties/object_version_properties.json")
}

/// Stores a properties file with its sidecar, as another program would.
pub fn store(storage: &MemoryStorage, folder: &str, text: &str) {
    let sidecar =
        Sidecar::of(text.as_bytes(), Algorithm::Sha512).to_text("object_version_properties.json");
    storage.insert(&properties_file(folder), text).unwrap();
    storage
        .insert(&format!("{}.sha512", properties_file(folder)), sidecar)
        .unwrap();
}

pub fn findings(archive: &Archive) -> Vec<Finding> {
    let mut findings = Vec::new();
    let arrays = ocfl_ext::code("R009").unwrap();
    let collect = |event| {
        match event {
            Event::Finding(finding) => findings.push(finding),
            Event::Failure(error) => panic!("{error}"),
            _ => {}
        }
        ControlFlow::Continue(())
    };
    archive
        .clone()
        .with_ignored(arrays)
        .validate(&Scan::new().jobs(1.try_into().unwrap()), collect)
        .unwrap();
    findings
}

pub fn head(archive: &Archive, id: &str) -> String {
    archive.get(&id.into(), Versions::Head).unwrap()[0]
        .1
        .to_string()
}

/// Returns how many objects changed.
pub fn import(archive: &Archive, file: impl AsRef<[u8]>) -> Result<usize, Vec<Problem>> {
    import_with(archive, file, &ReadOptions::new())
}

pub fn read_table(file: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Table, Vec<Problem>> {
    Table::read_from(Cursor::new(file), options).map_err(|error| match error {
        ReadError::Invalid(problem) => vec![problem],
        other => panic!("{other}"),
    })
}

pub fn import_with(
    archive: &Archive,
    file: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> Result<usize, Vec<Problem>> {
    let table = read_table(file, options)?;
    let writer = archive.writer(WriteMode::Write);
    let plan = writer
        .plan_import(&table, &Scan::new())
        .map_err(|error| match error {
            ImportError::Invalid(problems) => problems,
            other => panic!("{other}"),
        })?;
    let mut changed = 0;
    let count = |outcome: ocfl_ext::Result<ocfl_ext::version_properties::Outcome>| {
        changed += usize::from(!outcome.unwrap().changes.is_empty());
        ControlFlow::Continue(())
    };
    writer.import(&plan, &Scan::new(), count).unwrap();
    Ok(changed)
}

/// Asserts that the first problem mentions `cause`.
#[track_caller]
pub fn assert_refused(result: Result<usize, Vec<Problem>>, cause: &str) {
    let problems = result.unwrap_err();
    assert!(problems[0].to_string().contains(cause), "{problems:?}");
}
