//! The history of a whole root.

use std::ops::ControlFlow;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{Error, Finding, Object, ObjectId, Result, Scan, VersionName, Versions};
use serde::Serialize;

use crate::Archive;
use crate::history::{Event, History, RunId};
use crate::version_properties::codes;

/// More events than this are not held in memory to be sorted.
const MOST_SORTED: usize = 100_000;
const UNSORTED: &str =
    "there are over 100,000 events, so they come object by object, each oldest first";

/// Which events to list. The default is all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogQuery {
    /// Only those from this time on. No zone means UTC.
    pub since: Option<IsoDate>,
    /// Only those of this run.
    pub run: Option<RunId>,
    /// Only those that concern this property, and of them only those changes and entries.
    pub property: Option<KeyPath>,
    /// Also report how each properties file disagrees with its events. A broken chain is always reported.
    pub verify: bool,
}

/// An event of an object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LogEntry {
    /// The id that the object has now.
    pub id: ObjectId,
    /// The event.
    pub event: Event,
}

/// What [`Archive::log`] reports as it goes.
#[derive(Debug)]
#[non_exhaustive]
pub enum Logged {
    /// An event that matches.
    Entry(Box<LogEntry>),
    /// A fault. An error means that events may be missing or untrue.
    Finding(Finding),
    /// An object could not be read.
    Failure(Error),
    /// One more object is read.
    #[non_exhaustive]
    Object,
}

/// An entry with the time by which it sorts. That never falls within one object, whatever the clocks said.
pub(crate) type Dated = (IsoDate, LogEntry);

impl LogQuery {
    pub(crate) fn entries(&self, id: &ObjectId, history: &History) -> Vec<Dated> {
        let mut entries = Vec::new();
        let mut latest: Option<IsoDate> = None;
        for event in history.events() {
            let time = latest
                .filter(|latest| latest.compare(event.time).is_gt())
                .unwrap_or(event.time);
            latest = Some(time);
            if let Some(event) = self.select(event) {
                entries.push((
                    time,
                    LogEntry {
                        id: id.clone(),
                        event,
                    },
                ));
            }
        }
        entries
    }

    fn select(&self, event: &Event) -> Option<Event> {
        if self
            .since
            .is_some_and(|since| event.time.compare(since).is_lt())
            || self.run.as_ref().is_some_and(|run| event.run != *run)
        {
            return None;
        }
        let mut event = event.clone();
        let Some(name) = &self.property else {
            return Some(event);
        };
        event.changes.retain(|change| change.concerns(name));
        for entries in [&mut event.added, &mut event.removed] {
            let with_it = std::mem::take(entries).into_iter().filter(|(_, entry)| {
                entry
                    .as_object()
                    .is_some_and(|properties| properties.get_path(name).is_some())
            });
            *entries = with_it.collect();
        }
        let is_empty =
            event.changes.is_empty() && event.added.is_empty() && event.removed.is_empty();
        (!is_empty).then_some(event)
    }

    fn in_object(&self, object: &Object) -> Result<(Vec<Dated>, Vec<Finding>)> {
        let history = History::read(object)?;
        let hides_event = |finding: &Finding| {
            [&codes::BROKEN_HISTORY, &codes::DOUBTFUL_EVENT].contains(&finding.code())
        };
        let findings = history
            .findings()
            .filter(|finding| self.verify || hides_event(finding))
            .cloned()
            .collect();
        Ok((self.entries(object.id(), &history), findings))
    }
}

pub(crate) fn sort_oldest_first(entries: &mut [Dated]) {
    entries.sort_by(|(one, _), (other, _)| one.compare(*other));
}

impl Archive {
    /// Passes the events of the objects in `scan` to `sink`, oldest first, once all are read. More
    /// than 100,000 come object by object instead, after a [`Notice::Doubt`](crate::Notice::Doubt).
    ///
    /// # Errors
    /// If the root keeps no history, or the scan was cancelled or could not start.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let mut writer = archive.writer(WriteMode::Write).in_run(history::Run::new().by("ingest"));
    /// writer.init_history()?;
    /// writer.update(&"maps".into(), &Update::new().set(Versions::Head, "shelf".parse()?, "B12"))?;
    ///
    /// let mut agents = Vec::new();
    /// archive.log(&Scan::new(), &LogQuery::default(), |logged| {
    ///     if let Logged::Entry(entry) = logged {
    ///         agents.extend(entry.event.agent);
    ///     }
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(agents, ["ingest"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn log(
        &self,
        scan: &Scan,
        query: &LogQuery,
        mut sink: impl FnMut(Logged) -> ControlFlow<()>,
    ) -> Result<()> {
        History::require_on(self.root())?;
        let mut held = Vec::new();
        let mut is_sorting = true;
        let mut take = |result: Result<(Vec<Dated>, Vec<Finding>)>| {
            let (entries, findings) = match result {
                Ok(read) => read,
                Err(error) => return sink(Logged::Failure(error)),
            };
            held.extend(entries);
            if is_sorting && held.len() > MOST_SORTED {
                is_sorting = false;
                self.warn(UNSORTED);
            }
            if !is_sorting {
                send(&mut held, &mut sink)?;
            }
            for finding in findings {
                sink(Logged::Finding(finding))?;
            }
            sink(Logged::Object)
        };
        let mut flow = ControlFlow::Continue(());
        self.root().scan(
            scan,
            |object| query.in_object(object),
            |result| {
                flow = take(result);
                flow
            },
        )?;
        if flow.is_continue() {
            sort_oldest_first(&mut held);
            let _ = send(&mut held, &mut sink);
        }
        Ok(())
    }

    /// The properties of an object's versions as they were at `time`.
    ///
    /// # Errors
    /// If the object or a version is not there, or its history is off, broken or does not reach
    /// back to `time`.
    pub fn get_at(
        &self,
        id: &ObjectId,
        versions: Versions,
        time: IsoDate,
    ) -> Result<Vec<(VersionName, Map)>> {
        History::open(&self.root().object(id)?)?.at(time, versions)
    }
}

fn send(
    entries: &mut Vec<Dated>,
    sink: &mut impl FnMut(Logged) -> ControlFlow<()>,
) -> ControlFlow<()> {
    for (_, entry) in entries.drain(..) {
        sink(Logged::Entry(Box::new(entry)))?;
    }
    ControlFlow::Continue(())
}
