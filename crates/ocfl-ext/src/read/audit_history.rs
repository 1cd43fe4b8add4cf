//! What an audit takes from the history, in bounded memory.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::{Error, Object, Result, VersionName};

use super::log::sort_oldest_first;
use crate::history::{Event, History, is_deaccessioned};
use crate::version_properties::VersionProperties;
use crate::{LogEntry, LogQuery};

const LISTED_EVENTS: usize = 50;

/// What a worker thread reads of one object's history.
#[derive(Default)]
pub(crate) struct HistorySummary {
    last_change: Option<(IsoDate, Object)>,
    deaccessions: Vec<(VersionName, Event)>,
}

impl HistorySummary {
    pub fn read(object: &Object, stored: Option<&VersionProperties>) -> Result<Self> {
        let mut summary = Self::default();
        if !History::is_on(object.root())? {
            return Ok(summary);
        }
        summary.last_change = History::last_time(object)?.map(|time| (time, object.clone()));
        let versions = stored.into_iter().flat_map(VersionProperties::iter);
        let deaccessioned: Vec<_> = versions
            .filter(|(_, properties)| is_deaccessioned(properties))
            .collect();
        if !deaccessioned.is_empty() {
            let history = History::read(object)?;
            for (version, _) in deaccessioned {
                let event = history.deaccession_of(version);
                summary
                    .deaccessions
                    .extend(event.map(|event| (version, event.clone())));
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
        summary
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
                Ok(history) => entries.extend(LogQuery::default().entries(object.id(), &history)),
                Err(error) => self.fail(error),
            }
            sort_oldest_first(&mut entries);
            entries.drain(..entries.len().saturating_sub(LISTED_EVENTS));
        }
        entries.into_iter().rev().map(|(_, entry)| entry).collect()
    }
}
