//! One reading of an object's properties file together with the end of its history.

use ocfl_ext_core::folder::{self, ExtensionFolder, Reading};
use ocfl_ext_core::{Checked, Code, Finding, Notice, Object, Result};

use crate::entries::of_object;
use crate::history::{Depth, History, Standing};
use crate::stored::{Stored, Trust};
use crate::{EXTENSION, codes};

/// What a reader can see when it reads one file before another's write and the next one after it.
static PASSING: [&Code; 6] = [
    &codes::UNKNOWN_VERSION,
    &codes::CHANGED_OUTSIDE,
    &codes::REPLACED_VERSION,
    &codes::FILE_LOST,
    &codes::BROKEN_HISTORY,
    &codes::DOUBTFUL_EVENT,
];

pub(crate) struct Observed {
    pub stored: Checked<Stored>,
    /// `None` if no history is kept.
    pub history: Option<Standing>,
}

impl Observed {
    /// Reads without the lock.
    pub fn without_lock(object: &Object, trust: Trust, depth: Depth) -> Result<Self> {
        let read = |object: &Object| {
            let observed = Self::read(object, &object.extension(EXTENSION)?, trust, depth)?;
            Ok(Checked {
                findings: observed.findings().cloned().collect(),
                value: Some(observed),
            })
        };
        let Checked { value, findings } =
            folder::read_until_stable(&PASSING, |reading| match reading {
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
        let mut stored = Stored::read(folder, object.inventory(), trust)?;
        stored.findings = of_object(stored.findings, object.inventory());
        let mut history = None;
        if History::is_on(object.root())? {
            history = Some(Standing::read(object, &stored, depth)?);
        }
        Ok(Self { stored, history })
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        let of_history = self.history.iter().flat_map(|standing| &standing.findings);
        self.stored.findings.iter().chain(of_history)
    }

    /// The file without the entries of replaced versions, and all findings.
    pub fn for_readers(self) -> Checked<Stored> {
        let mut checked = self.stored;
        let Some(standing) = self.history else {
            return checked;
        };
        if let Some(stored) = &mut checked.value {
            for replaced in standing.replaced {
                stored.entries.remove(&replaced.key);
                stored.withheld.push(replaced.finding);
            }
        }
        checked.findings.extend(standing.findings);
        checked
    }

    /// For the operations that return no findings: with a broken history, a replaced version could go unseen.
    pub fn announce_broken_history(self, object: &Object) -> Self {
        for finding in self.findings() {
            if *finding.code() == codes::BROKEN_HISTORY {
                object.root().notify(Notice::Finding(finding.clone()));
            }
        }
        self
    }
}
