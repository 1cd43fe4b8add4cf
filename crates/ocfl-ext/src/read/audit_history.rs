//! What an audit takes from the history, in bounded memory.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::{Error, Finding, Object, Result, VersionName};

use super::log::{dated, sort_oldest_first};
use super::runs::{RunSummary, Runs};
use crate::LogEntry;
use crate::history::{Event, History, is_deaccessioned};
use crate::version_properties::VersionProperties;

const LISTED_EVENTS: usize = 50;
const LISTED_RUNS: usize = 25;

/// What a worker thread reads of one object's history.
#[derive(Default)]
pub(crate) struct HistorySummary {
    last_change: Option<(IsoDate, Object)>,
    deaccessions: Vec<(VersionName, Event)>,
    runs: Vec<RunSummary>,
}

impl HistorySummary {
    /// It adds to `findings` the breaks in the chain that a validation does not see.
    pub fn read(
        object: &Object,
        stored: Option<&VersionProperties>,
        findings: &mut Vec<Finding>,
    ) -> Result<Self> {
        let mut summary = Self::default();
        if !History::is_on(object.root())? {
            return Ok(summary);
        }
        let history = History::read(object)?;
        for finding in history.breaks() {
            let is_same =
                |known: &Finding| known.code() == finding.code() && known.path() == finding.path();
            if !findings.iter().any(is_same) {
                findings.push(finding.clone());
            }
        }
        summary.last_change = history
            .events()
            .last()
            .map(|event| (event.time, object.clone()));
        summary.runs = RunSummary::all_of_object(history.events());
        for (version, properties) in stored.into_iter().flat_map(VersionProperties::iter) {
            if is_deaccessioned(properties)
                && let Some(event) = history.deaccession_of(version)
            {
                summary
                    .deaccessions
                    .push((version, event.for_version(version)));
            }
        }
        Ok(summary)
    }

    pub fn deaccession_of(&self, version: VersionName) -> Option<Event> {
        let (_, event) = self
            .deaccessions
            .iter()
            .find(|(other, _)| *other == version)?;
        Some(event.clone())
    }
}

/// The latest events are all in the objects that changed last.
#[derive(Default)]
pub(crate) struct LatestChanges {
    /// Newest first.
    objects: Vec<(IsoDate, Object)>,
    runs: Runs,
    /// The first failure to look. A fault of the archive is a finding of the validation.
    pub failure: Option<Error>,
}

impl LatestChanges {
    /// Returns the summary, which is empty if it could not be read.
    pub fn add(&mut self, summary: Result<HistorySummary>) -> HistorySummary {
        let mut summary = summary.unwrap_or_else(|error| {
            self.fail(error);
            HistorySummary::default()
        });
        if let Some((time, object)) = summary.last_change.take() {
            let place = self
                .objects
                .partition_point(|(other, _)| other.compare(time).is_ge());
            self.objects.insert(place, (time, object));
            self.objects.truncate(LISTED_EVENTS);
        }
        self.add_runs(std::mem::take(&mut summary.runs));
        summary
    }

    pub fn add_runs(&mut self, runs: impl IntoIterator<Item = RunSummary>) {
        for run in runs {
            self.runs.add(run);
        }
        self.runs.keep_latest(LISTED_RUNS);
    }

    /// Newest first.
    pub fn runs(&mut self) -> Vec<RunSummary> {
        let runs = std::mem::take(&mut self.runs).oldest_first();
        runs.into_iter().rev().collect()
    }

    fn fail(&mut self, error: Error) {
        if let Err(error) = error.into_findings() {
            self.failure.get_or_insert(error);
        }
    }

    /// Newest first.
    pub fn events(&mut self) -> Vec<LogEntry> {
        let mut entries = Vec::new();
        for (_, object) in std::mem::take(&mut self.objects) {
            match History::read(&object) {
                Ok(history) => entries.extend(dated(object.id(), history.events(), |event| {
                    Some(event.clone())
                })),
                Err(error) => self.fail(error),
            }
            sort_oldest_first(&mut entries);
            entries.drain(..entries.len().saturating_sub(LISTED_EVENTS));
        }
        entries.into_iter().rev().map(|(_, entry)| entry).collect()
    }
}
