//! How a properties file and an inventory stand to the end of the history.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::{Checked, Error, Finding, Inventory, Object, Result, VersionName, Versions};

use super::end::{Depth, End, FileState, latest_path};
use super::event::digest;
use super::{Event, History, chain};
use crate::codes;
use crate::plan::file_path;
use crate::stored::Stored;

#[derive(Clone)]
pub(crate) struct Standing {
    /// The findings, if the last event cannot be told.
    pub(super) end: Result<End, Vec<Finding>>,
    pub(super) file: FileState,
    pub replaced: Vec<Replaced>,
    /// All of them, those of `end` and `replaced` too.
    pub findings: Vec<Finding>,
}

/// An entry that was made for an earlier version of the same name.
#[derive(Clone)]
pub(crate) struct Replaced {
    pub key: String,
    pub finding: Finding,
}

impl Standing {
    pub fn read(object: &Object, stored: &Checked<Stored>, depth: Depth) -> Result<Self> {
        let file = match &stored.value {
            Some(stored) if stored.seal != Seal::Broken => {
                FileState::Sealed(digest(stored.file.bytes()))
            }
            None if !stored.has_errors() => FileState::Absent,
            _ => FileState::Damaged,
        };
        let entries = stored.value.as_ref().map(|stored| &stored.entries);
        let mut standing = Self::of_file(object, file, entries, depth)?;
        // One unfinished write is one finding.
        if stored.findings.iter().any(is_unfinished_write) {
            standing
                .findings
                .retain(|finding| !is_unfinished_write(finding));
        }
        Ok(standing)
    }

    /// Whether a search can take this sealed file as it is.
    pub fn is_faultless(object: &Object, bytes: &[u8], entries: &Map) -> bool {
        match History::is_kept_for(object) {
            Ok(true) => {
                let file = FileState::Sealed(digest(bytes));
                let standing = Self::of_file(object, file, Some(entries), Depth::Latest);
                standing.is_ok_and(|standing| !standing.findings.iter().any(Finding::is_error))
            }
            Ok(false) => true,
            Err(_) => false,
        }
    }

    fn of_file(
        object: &Object,
        file: FileState,
        entries: Option<&Map>,
        depth: Depth,
    ) -> Result<Self> {
        let mut findings = Vec::new();
        let mut replaced = Vec::new();
        let end = match End::read(object, file, depth) {
            Ok(end) => {
                findings.extend(
                    end.gap
                        .map(|number| chain::missing(object, number))
                        .transpose()?,
                );
                if end.unfinished.is_some() {
                    findings.push(unfinished(object));
                }
                if let Some(last) = &end.last {
                    findings.extend(disagreement(object, &last.event, file));
                    replaced = replaced_entries(object, &last.event, entries);
                    findings.extend(replaced.iter().map(|replaced| replaced.finding.clone()));
                }
                Ok(end)
            }
            Err(error) => {
                findings = error
                    .into_findings()?
                    .into_iter()
                    .map(|finding| as_break(object, finding))
                    .collect();
                Err(findings.clone())
            }
        };
        Ok(Self {
            end,
            file,
            replaced,
            findings,
        })
    }

    /// For a writer, which cannot go on from an end that it does not know.
    pub(super) fn end(&self) -> Result<&End> {
        self.end
            .as_ref()
            .map_err(|findings| Error::Damaged(findings.clone()))
    }

    pub(super) fn last_event(&self) -> Result<Option<&Event>> {
        Ok(self.end()?.last.as_ref().map(|last| &last.event))
    }

    pub fn has_no_event(&self) -> bool {
        matches!(self.last_event(), Ok(None))
    }

    pub fn replacements(&self) -> impl Iterator<Item = Finding> {
        self.replaced
            .iter()
            .map(|replaced| replaced.finding.clone())
    }
}

fn is_unfinished_write(finding: &Finding) -> bool {
    *finding.code() == ocfl_ext_core::codes::UNFINISHED_WRITE
}

fn unfinished(object: &Object) -> Finding {
    let message = "an event is being written, or that was interrupted";
    let finding = Finding::new(&ocfl_ext_core::codes::UNFINISHED_WRITE, message);
    finding.in_object(object.id()).in_file(&latest_path(object))
}

/// Such as a `logs` that is a symbolic link.
fn as_break(object: &Object, finding: Finding) -> Finding {
    match finding.path() {
        Some(path) if *finding.code() != codes::BROKEN_HISTORY => chain::broken(
            object,
            path,
            format!("the history cannot be read: {}", finding.message()),
        ),
        _ => finding,
    }
}

/// How the file differs from what `last` left. A damaged one has its own findings.
pub(super) fn disagreement(object: &Object, last: &Event, file: FileState) -> Option<Finding> {
    let Event { number, time, .. } = last;
    let finding = match file {
        FileState::Sealed(now) if last.file_after != Some(now) => {
            let message = format!(
                "the properties file has changed since event {number} of {time}, without an event"
            );
            Finding::new(&codes::CHANGED_OUTSIDE, message).with_detail("digest", format!("{now:#}"))
        }
        FileState::Sealed(_) if last.object != *object.id() => {
            let message = format!(
                "the history is that of \"{}\", from which it was copied",
                last.object
            );
            Finding::new(&codes::CHANGED_OUTSIDE, message)
        }
        FileState::Absent if last.file_after.is_some() => {
            let message = format!("the properties file that event {number} of {time} left is gone");
            Finding::new(&codes::FILE_LOST, message)
        }
        _ => return None,
    };
    Some(finding.in_object(object.id()).in_file(&file_path(object)))
}

fn replaced_entries(object: &Object, last: &Event, entries: Option<&Map>) -> Vec<Replaced> {
    let inventory = object.inventory();
    let mut replaced = Vec::new();
    for (key, recorded) in last.versions.iter() {
        let Some((version, created)) = version_named(key, inventory) else {
            continue;
        };
        if is_same_moment(recorded, created)
            || !entries.is_some_and(|entries| entries.contains_key(key))
        {
            continue;
        }
        let message = match recorded.as_str() {
            Some(then) => format!(
                "the entry is for a {version} that was created at {then}, but the present one was created at {created}"
            ),
            None => format!(
                "the entry was there before the present {version} was created, at {created}"
            ),
        };
        let finding = Finding::new(&codes::REPLACED_VERSION, message)
            .in_object(object.id())
            .in_version(version)
            .in_file(&file_path(object))
            .at(Pointer::root().child(key));
        replaced.push(Replaced {
            key: key.to_owned(),
            finding,
        });
    }
    replaced
}

/// The version with the number in `key`, however either is padded, and its `created`.
pub(super) fn version_named<'a>(
    key: &str,
    inventory: &'a Inventory,
) -> Option<(VersionName, &'a str)> {
    let wanted = key.parse().ok()?;
    let created = inventory.created(wanted)?;
    Some((
        *inventory.select(Versions::One(wanted)).ok()?.first()?,
        created,
    ))
}

/// A client that adds a version writes the whole inventory anew. It may then spell the earlier
/// times in another zone, or with fewer decimals.
pub(super) fn is_same_moment(recorded: &Value, created: &str) -> bool {
    let Some(recorded) = recorded.as_str() else {
        return false;
    };
    if recorded == created {
        return true;
    }
    let in_utc = |text: &str| Some(text.parse::<IsoDate>().ok()?.in_utc().to_string());
    match (in_utc(recorded), in_utc(created)) {
        (Some(one), Some(other)) => one.starts_with(&other) || other.starts_with(&one),
        _ => false,
    }
}
