//! Compares the properties file and the inventory with the newest event.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::folder::Seal;
use ocfl_ext_core::json::{Map, Pointer, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Checked, Error, Finding, Inventory, Object, Result, VersionName, Versions};

use super::event::digest;
use super::tail::{Depth, FileState, Journal, Tail, Unfinished, latest_path};
use super::{Event, History, chain};
use crate::codes;
use crate::file::PropertiesFile;
use crate::plan::file_path;

#[derive(Clone)]
pub(crate) struct HistoryStatus {
    /// The findings, if the last event cannot be told.
    pub(super) tail: Result<Tail, Vec<Finding>>,
    pub(super) file: FileState,
    pub(super) journal: Journal,
    pub replaced: Vec<Replaced>,
    /// Every finding, including those in `tail` and `replaced`.
    pub findings: Vec<Finding>,
}

/// An entry that was made for an earlier version of the same name.
#[derive(Clone)]
pub(crate) struct Replaced {
    pub key: String,
    pub finding: Finding,
}

impl Replaced {
    fn new(object: &Object, key: &str, version: VersionName, message: String) -> Self {
        let finding = Finding::new(&codes::REPLACED_VERSION, message)
            .in_object(object.id())
            .in_version(version)
            .in_file(&file_path(object))
            .at(Pointer::root().child(key));
        Self {
            key: key.to_owned(),
            finding,
        }
    }
}

impl HistoryStatus {
    pub fn read(
        object: &Object,
        stored: &Checked<PropertiesFile>,
        journal: Option<Snapshot>,
        depth: Depth,
    ) -> Result<Self> {
        let file = match &stored.value {
            Some(stored) if stored.seal != Seal::Broken => FileState::Sealed(stored.digest()),
            None if !stored.has_errors() => FileState::Absent,
            _ => FileState::Damaged,
        };
        let entries = stored.value.as_ref().map(|stored| &stored.entries);
        let mut status = Self::of_file(
            object,
            file,
            entries,
            Journal::read(object, journal)?,
            depth,
        )?;
        // An old latest.json is also what a copy has into which another history was merged.
        let is_old = |tail: &Tail| tail.unfinished == Some(Unfinished::LatestDiffers);
        if status.tail.as_ref().is_ok_and(is_old) {
            let breaks = chain::read(object, &status, None)?.findings;
            if !breaks.is_empty() {
                status.findings.clone_from(&breaks);
                status.tail = Err(breaks);
                status.replaced.clear();
            }
        }
        // One unfinished write is one finding.
        if stored.findings.iter().any(Finding::is_unfinished_write) {
            status
                .findings
                .retain(|finding| !finding.is_unfinished_write());
        }
        Ok(status)
    }

    /// Whether a search can take this sealed file as it is.
    pub fn is_faultless(object: &Object, bytes: &[u8], entries: &Map) -> bool {
        match History::is_on(object.root()) {
            Ok(true) => {
                let file = FileState::Sealed(digest(bytes));
                let status =
                    Self::of_file(object, file, Some(entries), Journal::Absent, Depth::Latest);
                status.is_ok_and(|status| !status.findings.iter().any(Finding::is_error))
            }
            Ok(false) => true,
            Err(_) => false,
        }
    }

    fn of_file(
        object: &Object,
        file: FileState,
        entries: Option<&Map>,
        journal: Journal,
        depth: Depth,
    ) -> Result<Self> {
        let mut findings = Vec::new();
        let mut replaced = Vec::new();
        let tail = match journal.rewritten(chain::LATEST) {
            Some(bytes) => Tail::after_redaction(bytes),
            None => Tail::read(object, file, depth),
        };
        let tail = match tail {
            Ok(tail) => {
                findings.extend(
                    tail.gap
                        .map(|number| chain::missing(object, number))
                        .transpose()?,
                );
                if tail.unfinished.is_some() {
                    findings.push(unfinished(object));
                }
                findings.extend(
                    tail.unconfirmed
                        .as_ref()
                        .map(|link| unconfirmed(object, &link.event)),
                );
                if let Some(last) = &tail.last {
                    findings.extend(disagreement(object, &last.event, file));
                    replaced = replaced_entries(object, &last.event, entries);
                    findings.extend(replaced.iter().map(|replaced| replaced.finding.clone()));
                }
                Ok(tail)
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
            tail,
            file,
            journal,
            replaced,
            findings,
        })
    }

    /// Fails if the newest event cannot be told, since a writer must build on it.
    pub(super) fn tail(&self) -> Result<&Tail> {
        self.tail
            .as_ref()
            .map_err(|findings| Error::Damaged(findings.clone()))
    }

    pub(super) fn last_event(&self) -> Result<Option<&Event>> {
        Ok(self.tail()?.last.as_ref().map(|last| &last.event))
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

fn unfinished(object: &Object) -> Finding {
    let message = "an event is being written, or that was interrupted";
    let finding = Finding::new(&ocfl_ext_core::codes::UNFINISHED_WRITE, message);
    finding.in_object(object.id()).in_file(&latest_path(object))
}

pub(super) fn unconfirmed(object: &Object, event: &Event) -> Finding {
    let message = format!(
        "event {} by {} may have happened, but is not in the history: {:.300}",
        event.number,
        event.agent.as_deref().unwrap_or_default(),
        event.in_words().join("; ")
    );
    Finding::new(&codes::DOUBTFUL_EVENT, message)
        .in_object(object.id())
        .in_file(&latest_path(object))
}

/// Reports a fault on the way to the events, such as a symbolic link, as a broken history.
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
    let mut replaced = Vec::new();
    let mut unrecorded = Vec::new();
    for key in entries.into_iter().flat_map(Map::keys) {
        let Some((version, created)) = version_named(key, object.inventory()) else {
            continue;
        };
        let message = match last.versions.get(key) {
            None => {
                unrecorded.push((version, key));
                continue;
            }
            Some(recorded) if is_same_moment(recorded, created) => continue,
            Some(Value::String(then)) => format!(
                "the entry is for a {version} that was created at {then}, but the present one was created at {created}"
            ),
            Some(_) => format!(
                "the entry is not known to be for the present {version}, which was created at {created}"
            ),
        };
        replaced.push(Replaced::new(object, key, version, message));
    }
    // Software without a history copies such an entry forward like any other.
    unrecorded.sort_unstable();
    for (version, key) in unrecorded {
        let is_before = |other: VersionName| other.number() == version.number() - 1;
        if replaced
            .iter()
            .any(|other| other.finding.version().is_some_and(is_before))
        {
            let message =
                "the entry was added outside, and may be a copy of that of a replaced version"
                    .to_owned();
            replaced.push(Replaced::new(object, key, version, message));
        }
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
