//! The `operation.json` of a writing case, carried out by the libraries.

use std::collections::BTreeMap;

use anyhow::Result;
use camino::Utf8Path;
use ocfl_ext::format_registry::{Documentation, Format, Rehash};
use ocfl_ext::property_registry::{Arrays, PropertyRegistry};
use ocfl_ext::{
    Algorithm, Archive, Error, KeyPath, Map, NewVersion, ObjectId, Update, VersionName, WriteMode,
};
use ocfl_ext_core::testing::put;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::workspace::read_json;

#[derive(Deserialize)]
#[serde(tag = "operation", rename_all = "kebab-case", deny_unknown_fields)]
enum Operation {
    Record {
        object: ObjectId,
        version: VersionName,
        properties: Map,
    },
    Commit {
        object: ObjectId,
        inherit: bool,
        properties: Map,
        files: BTreeMap<String, String>,
    },
    RegisterProperty {
        name: String,
        definition: Value,
    },
    RegisterFormat {
        name: String,
        version: String,
        summary: String,
        files: BTreeMap<String, String>,
    },
    ChangeAlgorithms {
        #[serde(rename = "packagingFormatDigestAlgorithm")]
        folders: Option<Algorithm>,
        #[serde(rename = "digestAlgorithm")]
        sidecar: Option<Algorithm>,
    },
}

/// Returns what a program would exit with.
pub fn carry_out(root: &Utf8Path, operation: &Utf8Path) -> Result<i32> {
    let archive = Archive::open(root)?;
    match write(&archive, read_json(operation)?) {
        Ok(()) => Ok(0),
        Err(Error::Rejected(_) | Error::Refused(..)) => Ok(1),
        Err(error) => Err(error.into()),
    }
}

fn write(archive: &Archive, operation: Operation) -> Result<(), Error> {
    let mut writer = archive.writer(WriteMode::Write);
    match operation {
        Operation::Record {
            object,
            version,
            properties,
        } => {
            writer.update(&object, &Update::new().merge(version, properties))?;
        }
        Operation::Commit {
            object,
            inherit,
            properties,
            files,
        } => {
            let changes = if inherit {
                NewVersion::new()
            } else {
                NewVersion::without_inheriting()
            };
            let prepared = writer.prepare(&object, &changes.merge(properties))?;
            for (path, text) in files {
                put(archive.root().storage(), &path, text);
            }
            prepared.finish()?;
        }
        Operation::RegisterProperty { name, definition } => {
            let text = json!({ name: definition }).to_string();
            let mut definitions = Vec::new();
            for (name, definition) in PropertyRegistry::parse(text.as_bytes())?
                .definitions()
                .iter()
            {
                definitions.push((KeyPath::new(name), definition.clone()));
            }
            writer.register_properties(&definitions, Arrays::Refuse)?;
        }
        Operation::RegisterFormat {
            name,
            version,
            summary,
            files,
        } => {
            let mut documentation = Documentation::new();
            for (path, text) in files {
                documentation.add_bytes(&path, text)?;
            }
            writer.register_format(&Format::new(name, version, summary), &documentation)?;
        }
        Operation::ChangeAlgorithms { folders, sidecar } => {
            writer.rehash_formats(Rehash { folders, sidecar })?;
        }
    }
    Ok(())
}
