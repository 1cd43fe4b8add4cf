//! The lines for what belongs to the root as a whole.

use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Algorithm, Error, Finding, Result, StorageRoot, folder};

use super::line::{Cause, Kind, Line, ShortDigest, Step};
use crate::format_registry::{self, PackagingFormatRegistry};
use crate::history::{History, Origin, RegistryHistory};
use crate::property_registry;
use crate::read::definitions;
use crate::version_properties::codes;

pub(super) fn lines(root: &StorageRoot) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    if History::is_on_now(root)? {
        lines.push(Line::new(Kind::Document, "property-history.md"));
    }
    // A change of a registry that begins between the two readings looks like one without an event.
    let read = folder::read_until_stable(&[&codes::REGISTRY_CHANGED_OUTSIDE], |_| {
        let (history, now) = (RegistryHistory::read(root)?, definitions::of(root)?);
        Ok(ocfl_ext_core::Checked {
            findings: Vec::from_iter(history.disagreement(&now)),
            value: Some((history, now)),
        })
    })?;
    let (history, now) = read.value.ok_or(Error::Damaged(read.findings))?;
    for name in [format_registry::EXTENSION, property_registry::EXTENSION] {
        let folder = root.extension(name)?;
        if !folder.is_in_use() {
            continue;
        }
        let mut line = with_events(Line::new(Kind::Registry, name), &history);
        line.content = match now.get(name) {
            Some(definitions) => Some(ShortDigest::of_json(definitions)),
            None => folder
                .read("config.json")?
                .map(|file| ShortDigest::of(file.bytes())),
        };
        line.damaged = !now.contains_key(name);
        line.unrecorded = line
            .steps
            .last()
            .is_some_and(|last| last.after != line.content);
        if history.has_writer() {
            line.steps.push(Step {
                cause: Cause::Write,
                before: line
                    .steps
                    .last()
                    .map_or(Some(of_definitions(&Map::new())), |last| last.after.clone()),
                after: line.content.clone(),
            });
        }
        lines.push(line);
    }
    if root.extension(format_registry::EXTENSION)?.is_in_use()
        && let Some(registry) = PackagingFormatRegistry::open(root)?
    {
        for format in registry.formats() {
            lines.push(of_format(root, &registry, format.to_string())?);
        }
    }
    lines.sort_by(|one, other| one.subject().cmp(&other.subject()));
    lines.dedup();
    Ok(lines)
}

fn of_definitions(definitions: &Map) -> ShortDigest {
    ShortDigest::of_json(&definitions.clone().into())
}

/// Adds the events that change the registry of `line`, and the redactions.
fn with_events(mut line: Line, history: &RegistryHistory) -> Line {
    let mut definitions = Map::new();
    line.broken = history.findings().iter().any(Finding::is_error);
    for (event, digest) in history.events().iter().zip(history.digests()) {
        let changes = Vec::from_iter(
            event
                .changes
                .iter()
                .filter(|change| change.registry == line.id),
        );
        if changes.is_empty() && event.redacted.is_empty() {
            continue;
        }
        let before = of_definitions(&definitions);
        for change in changes {
            match &change.new {
                Some(new) => definitions.insert(&change.name, new.clone()),
                None => definitions.remove(&change.name),
            };
        }
        line.events.push(Some(digest.into()));
        line.add_redacted(&event.redacted);
        line.steps.push(Step {
            cause: if event.origin == Origin::Write {
                Cause::Write
            } else {
                Cause::Outside
            },
            before: Some(before),
            after: Some(of_definitions(&definitions)),
        });
    }
    // Nothing says which registry an event after a break is about.
    for digest in history.digests().skip(history.events().len()) {
        line.events.push(Some(digest.into()));
    }
    line
}

fn of_format(
    root: &StorageRoot,
    registry: &PackagingFormatRegistry,
    reference: String,
) -> Result<Line> {
    let folder = registry.folder(&reference)?;
    let mut files = Vec::new();
    for path in registry.files(&reference)? {
        let reader = root
            .storage()
            .open(&path)?
            .ok_or_else(|| StorageError::conflict(&path))?;
        let digest = Algorithm::Sha512
            .digest_reader(reader)
            .map_err(|error| StorageError::io(&path, error))?;
        let name = path.relative_to(&folder).unwrap_or_default();
        files.push(ShortDigest::of_json(&Value::from(vec![
            name.to_owned(),
            digest.to_string(),
        ])));
    }
    files.sort_unstable();
    Ok(Line {
        files,
        ..Line::new(Kind::Format, reference)
    })
}
