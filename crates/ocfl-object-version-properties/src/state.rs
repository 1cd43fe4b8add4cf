//! One reading of an object's properties file together with its newest event.

use ocfl_ext_core::folder::{self, ExtensionFolder, Reading};
use ocfl_ext_core::{Checked, Code, Finding, Notice, Object, Result};

use crate::entries::of_object;
use crate::file::{PropertiesFile, Trust};
use crate::history::{Depth, History, HistoryStatus};
use crate::{EXTENSION, codes};

/// The findings that a concurrent write can cause, and that go away when the files are read again.
pub(crate) static TRANSIENT: [&Code; 6] = [
    &codes::UNKNOWN_VERSION,
    &codes::CHANGED_OUTSIDE,
    &codes::REPLACED_VERSION,
    &codes::FILE_LOST,
    &codes::BROKEN_HISTORY,
    &codes::DOUBTFUL_EVENT,
];

pub(crate) struct ObjectState {
    pub stored: Checked<PropertiesFile>,
    /// `None` if no history is kept.
    pub history: Option<Box<HistoryStatus>>,
}

impl ObjectState {
    /// Reads without the lock.
    pub fn without_lock(object: &Object, trust: Trust, depth: Depth) -> Result<Self> {
        let read = |object: &Object| {
            let state = Self::read(object, &object.extension(EXTENSION)?, trust, depth)?;
            Ok(Checked {
                findings: state.findings().cloned().collect(),
                value: Some(state),
            })
        };
        let Checked { value, findings } =
            folder::read_until_stable(&TRANSIENT, |reading| match reading {
                Reading::First => read(object),
                Reading::Repeated => read(&object.reload()?),
            })?;
        Ok(value.unwrap_or_else(|| Self {
            stored: Checked::none(of_object(findings, object.inventory())),
            history: None,
        }))
    }

    pub fn read(
        object: &Object,
        folder: &ExtensionFolder<'_>,
        trust: Trust,
        depth: Depth,
    ) -> Result<Self> {
        let mut stored = PropertiesFile::read(folder, object.inventory(), trust)?;
        stored.findings = of_object(stored.findings, object.inventory());
        let mut history = None;
        if History::is_on(object.root())? {
            history = Some(HistoryStatus::read(object, &stored, folder.journal()?, depth)?.into());
        }
        Ok(Self { stored, history })
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        let of_history = self.history.iter().flat_map(|status| &status.findings);
        self.stored.findings.iter().chain(of_history)
    }

    /// The file without the entries of replaced versions, and all findings.
    pub fn for_readers(self) -> Checked<PropertiesFile> {
        let mut checked = self.stored;
        let Some(status) = self.history else {
            return checked;
        };
        if let Some(stored) = &mut checked.value {
            for replaced in status.replaced {
                stored.entries.remove(&replaced.key);
                stored.withheld.push(replaced.finding);
            }
        }
        checked.findings.extend(status.findings);
        checked
    }

    /// With a broken history, a replaced version could go unseen. So even a reader must tell of these.
    pub fn history_breaks(&self) -> impl Iterator<Item = &Finding> {
        self.findings()
            .filter(|finding| *finding.code() == codes::BROKEN_HISTORY)
    }

    /// For the operations that return no findings.
    pub fn announce_broken_history(self, object: &Object) -> Self {
        for finding in self.history_breaks() {
            object.root().notify(Notice::Finding(finding.clone()));
        }
        self
    }
}
