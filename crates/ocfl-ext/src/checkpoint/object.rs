//! The line of an object.

use std::io::Read;

use ocfl_ext_core::json::Map;
use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Inventory, Object, Result, VersionName};

use super::inventory::version_digests;
use super::line::{Cause, Kind, Line, ShortDigest, Step};
use crate::history::{Event, ObjectDigests, Origin};

pub(super) fn line(object: &Object) -> Result<Line> {
    let stored = ObjectDigests::read(object)?;
    // After the properties, so that it has every version that they are about.
    let (inventory, bytes) = read_inventory(object)?;
    let mut line = Line {
        inventory: Some(ShortDigest::of(&bytes)),
        versions: version_digests(&inventory, &bytes),
        content: stored.file.map(ShortDigest::from),
        damaged: stored.is_damaged,
        broken: stored.is_broken,
        ..Line::new(Kind::Object, object.id().as_str())
    };
    if stored.file.is_some() {
        for version in inventory.versions() {
            let entry = stored.entries.get(&version.to_string());
            let entry = entry.filter(|entry| {
                entry
                    .as_object()
                    .is_none_or(|properties| !properties.is_empty())
            });
            line.properties.push(entry.map(ShortDigest::of_json));
        }
    }
    for stored in &stored.events {
        line.events
            .push(stored.as_ref().map(|stored| stored.digest.into()));
        match stored.as_ref().and_then(|stored| stored.event.as_ref()) {
            Some(event) => {
                line.add_redacted(&event.redacted);
                line.steps.push(step(event));
            }
            None => line.steps.push(Step {
                cause: Cause::Outside,
                before: None,
                after: None,
            }),
        }
    }
    if let Some(last) = line.steps.last()
        && last.after != line.content
    {
        line.steps.push(Step {
            cause: unrecorded_cause(&stored),
            before: last.after.clone(),
            after: line.content.clone(),
        });
    }
    Ok(line)
}

fn step(event: &Event) -> Step {
    let only_adds = event.removed.is_empty()
        && event
            .changes
            .iter()
            .all(|change| event.added.contains_key(&change.version.to_string()));
    Step {
        cause: match event.origin {
            Origin::Outside if only_adds => addition_of(event.added.keys()),
            Origin::Outside => Cause::Outside,
            Origin::Accept | Origin::Restore => Cause::Mending,
            _ => Cause::Write,
        },
        before: event.file_before.map(ShortDigest::from),
        after: event.file_after.map(ShortDigest::from),
    }
}

/// What has happened to the file since the newest event.
fn unrecorded_cause(stored: &ObjectDigests) -> Cause {
    let mut recorded = Map::new();
    for event in stored
        .events
        .iter()
        .flatten()
        .flat_map(|stored| &stored.event)
    {
        if event.apply_to(&mut recorded).is_err() {
            return Cause::Outside;
        }
    }
    for (version, entry) in recorded.iter() {
        if stored.entries.get(version).map(ShortDigest::of_json)
            != Some(ShortDigest::of_json(entry))
        {
            return Cause::Outside;
        }
    }
    addition_of(
        stored
            .entries
            .keys()
            .filter(|version| !recorded.contains_key(version)),
    )
}

fn addition_of<'a>(versions: impl Iterator<Item = &'a str>) -> Cause {
    let versions = versions.filter_map(|key| key.parse::<VersionName>().ok());
    match versions.map(|version| version.number()).min() {
        Some(first) => Cause::OutsideAddition(first),
        None => Cause::Outside,
    }
}

fn read_inventory(object: &Object) -> Result<(Inventory, Vec<u8>)> {
    let path = object.path().child("inventory.json");
    let failed = |error| StorageError::io(&path, error);
    for _ in 0..3 {
        let mut bytes = Vec::with_capacity(16 << 10);
        if let Some(mut reader) = object.storage().open(&path)? {
            reader.read_to_end(&mut bytes).map_err(failed)?;
        }
        match Inventory::read(&mut &bytes[..]).map_err(failed)? {
            Ok(inventory) if inventory.id() == object.id() => return Ok((inventory, bytes)),
            // A client may be replacing it. This waits for that, or says what is wrong.
            _ => object.reload()?,
        };
    }
    Err(StorageError::conflict(&path).into())
}
