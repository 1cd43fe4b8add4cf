//! The history of a whole root.

use std::ops::ControlFlow;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{
    Checked, Error, Finding, Object, ObjectId, Refusal, Result, Scan, VersionName, Versions,
};
use serde::Serialize;

use super::definitions;
use super::former_names::FormerNames;
use super::runs::{RunSummary, Runs};
use crate::Archive;
use crate::history::{Event, History, RegistryEvent, RunId};
use crate::property_registry::{self, PropertyRegistry};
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
    /// Only those up to this time, or to the end of this day.
    pub until: Option<IsoDate>,
    /// Only those by exactly this agent.
    pub agent: Option<String>,
    /// Only those of this run.
    pub run: Option<RunId>,
    /// Only those that concern this property, and of them only those changes and entries. It is
    /// followed back through renames.
    pub property: Option<KeyPath>,
    /// Also report how each properties file disagrees with its events. A broken chain is always reported.
    pub verify: bool,
    /// What to make of the events.
    pub listing: Listing,
}

/// What [`Archive::log`] lists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// The events of objects.
    #[default]
    Events,
    /// The runs that have a matching event, in an object or in the registries.
    Runs,
    /// The events of the registries. No object is read.
    Registries,
    /// Only the faults.
    Nothing,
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
    /// A run that matches.
    Run(Box<RunSummary>),
    /// An event of the registries that matches.
    Registry(Box<RegistryEvent>),
}

/// An entry with the time by which it sorts. That never falls within one object, whatever the clocks said.
pub(crate) type Dated = (IsoDate, LogEntry);

pub(crate) fn dated(
    id: &ObjectId,
    events: &[Event],
    select: impl Fn(&Event) -> Option<Event>,
) -> Vec<Dated> {
    let mut entries = Vec::new();
    let mut latest: Option<IsoDate> = None;
    for event in events {
        let time = latest
            .filter(|latest| latest.compare(event.time).is_gt())
            .unwrap_or(event.time);
        latest = Some(time);
        if let Some(event) = select(event) {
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

pub(crate) fn sort_oldest_first(entries: &mut [Dated]) {
    entries.sort_by(|(one, _), (other, _)| one.compare(*other));
}

/// What a worker thread makes of one object's history.
#[derive(Default)]
struct ObjectLog {
    entries: Vec<Dated>,
    runs: Vec<RunSummary>,
    /// The runs that take another back, whether they match or not.
    undos: Vec<RunSummary>,
    findings: Vec<Finding>,
    has_match: bool,
}

impl LogQuery {
    fn takes(&self, time: IsoDate, run: &RunId, agent: Option<&String>) -> bool {
        self.since.is_none_or(|since| time.compare(since).is_ge())
            && self.until.is_none_or(|until| time.compare(until).is_le())
            && self.run.as_ref().is_none_or(|wanted| run == wanted)
            && self
                .agent
                .as_ref()
                .is_none_or(|wanted| agent == Some(wanted))
    }

    fn select(&self, event: &Event, names: Option<&FormerNames>) -> Option<Event> {
        if !self.takes(event.time, &event.run, event.agent.as_ref()) {
            return None;
        }
        let mut event = event.clone();
        let Some(names) = names else {
            return Some(event);
        };
        let names = Vec::from_iter(names.at(event.time));
        event
            .changes
            .retain(|change| names.iter().any(|name| change.concerns(name)));
        for entries in [&mut event.added, &mut event.removed] {
            let with_it = std::mem::take(entries).into_iter().filter(|(_, entry)| {
                let properties = entry.as_object();
                properties.is_some_and(|properties| {
                    names.iter().any(|name| properties.get_path(name).is_some())
                })
            });
            *entries = with_it.collect();
        }
        let is_empty =
            event.changes.is_empty() && event.added.is_empty() && event.removed.is_empty();
        (!is_empty).then_some(event)
    }

    fn select_of_registry(
        &self,
        event: &RegistryEvent,
        names: Option<&FormerNames>,
    ) -> Option<RegistryEvent> {
        if !self.takes(event.time, &event.run, event.agent.as_ref()) {
            return None;
        }
        let mut event = event.clone();
        let Some(names) = names else {
            return Some(event);
        };
        let names = Vec::from_iter(names.at(event.time));
        event.changes.retain(|change| {
            let is_wanted = |name: KeyPath| names.iter().any(|wanted| name.is_within(wanted));
            change.registry == property_registry::EXTENSION
                && change.name.parse().is_ok_and(is_wanted)
        });
        (!event.changes.is_empty()).then_some(event)
    }

    fn in_object(&self, object: &Object, names: Option<&FormerNames>) -> Result<ObjectLog> {
        let history = History::read(object)?;
        let events = history.events();
        let names = names.map(|names| names.with_moves_in(events));
        let entries = dated(object.id(), events, |event| {
            self.select(event, names.as_ref())
        });
        let hides_event = |finding: &Finding| {
            [&codes::BROKEN_HISTORY, &codes::DOUBTFUL_EVENT].contains(&finding.code())
        };
        let findings = history
            .findings()
            .filter(|finding| self.verify || hides_event(finding));
        let mut log = ObjectLog {
            findings: findings.cloned().collect(),
            has_match: !entries.is_empty(),
            ..ObjectLog::default()
        };
        match self.listing {
            Listing::Events => log.entries = entries,
            Listing::Runs => {
                log.runs = RunSummary::all_of_object(entries.iter().map(|(_, entry)| &entry.event));
                log.undos =
                    RunSummary::all_of_object(events.iter().filter(|event| event.undoes.is_some()));
            }
            Listing::Registries | Listing::Nothing => {}
        }
        Ok(log)
    }
}

/// Passes on what is found, once it is in order.
struct Collector<'a, S> {
    archive: &'a Archive,
    sink: S,
    held: Vec<Dated>,
    is_sorting: bool,
    runs: Runs,
    has_match: bool,
}

impl<S: FnMut(Logged) -> ControlFlow<()>> Collector<'_, S> {
    fn add_registries(
        &mut self,
        query: &LogQuery,
        events: &[RegistryEvent],
        names: Option<&FormerNames>,
    ) -> ControlFlow<()> {
        for event in events {
            self.runs.note_undo(&RunSummary::of_registry(event));
            match (query.select_of_registry(event, names), query.listing) {
                (Some(event), Listing::Registries) => (self.sink)(Logged::Registry(event.into()))?,
                (Some(event), Listing::Runs) => self.runs.add(RunSummary::of_registry(&event)),
                _ => {}
            }
        }
        ControlFlow::Continue(())
    }

    fn add(&mut self, result: Result<ObjectLog>) -> ControlFlow<()> {
        let log = match result {
            Ok(log) => log,
            Err(error) => return (self.sink)(Logged::Failure(error)),
        };
        self.has_match |= log.has_match;
        self.held.extend(log.entries);
        for run in log.runs {
            self.runs.add(run);
        }
        for run in &log.undos {
            self.runs.note_undo(run);
        }
        if self.is_sorting && self.held.len() > MOST_SORTED {
            self.is_sorting = false;
            self.archive.warn(UNSORTED);
        }
        if !self.is_sorting {
            self.send_held()?;
        }
        self.add_findings(log.findings)?;
        (self.sink)(Logged::Object)
    }

    fn add_findings(&mut self, findings: Vec<Finding>) -> ControlFlow<()> {
        for finding in findings {
            (self.sink)(Logged::Finding(finding))?;
        }
        ControlFlow::Continue(())
    }

    fn send_held(&mut self) -> ControlFlow<()> {
        for (_, entry) in self.held.drain(..) {
            (self.sink)(Logged::Entry(Box::new(entry)))?;
        }
        ControlFlow::Continue(())
    }

    fn finish(mut self) -> ControlFlow<()> {
        sort_oldest_first(&mut self.held);
        self.send_held()?;
        for run in self.runs.oldest_first() {
            (self.sink)(Logged::Run(run.into()))?;
        }
        ControlFlow::Continue(())
    }
}

impl Archive {
    /// Passes the events of the objects in `scan` to `sink`, oldest first, once all are read. More
    /// than 100,000 come object by object instead, after a [`Notice::Doubt`](crate::Notice::Doubt).
    /// The query's [`Listing`] can ask for runs or the registries' events in their place.
    ///
    /// # Errors
    /// If the root keeps no history, or the scan was cancelled or could not start.
    /// [`Error::Refused`] for a property that neither the registry nor any event knows.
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
        sink: impl FnMut(Logged) -> ControlFlow<()>,
    ) -> Result<()> {
        let root = self.root();
        History::require_on(root)?;
        // What concerns the registries is no business of an object that is named, or of a later shard.
        let lists_registries = query.listing == Listing::Registries
            || (scan.wanted_ids().is_none()
                && scan.includes_root()
                && root.only_object().is_none());
        let is_needed = query.verify || query.listing != Listing::Events;
        let mut checked = Checked::none(Vec::new());
        if query.property.is_some() || (lists_registries && is_needed) {
            checked = definitions::verified_history(root)?;
        }
        let registries = checked.value.unwrap_or_default();
        let names = query
            .property
            .as_ref()
            .map(|name| FormerNames::of(name, registries.events()));
        let mut collector = Collector {
            archive: self,
            sink,
            held: Vec::new(),
            is_sorting: true,
            runs: Runs::default(),
            has_match: false,
        };
        let mut flow = collector.add_findings(checked.findings);
        if flow.is_continue() && lists_registries {
            flow = collector.add_registries(query, registries.events(), names.as_ref());
        }
        if flow.is_continue() && query.listing != Listing::Registries {
            let in_object = |object: &Object| query.in_object(object, names.as_ref());
            root.scan(scan, in_object, |result| {
                flow = collector.add(result);
                flow
            })?;
        }
        if let Some(name) = query.property.as_ref().filter(|_| !collector.has_match) {
            self.require_known(name, registries.events())?;
        }
        if flow.is_continue() {
            let _ = collector.finish();
        }
        Ok(())
    }

    /// A slip must not look like "no events".
    fn require_known(&self, name: &KeyPath, events: &[RegistryEvent]) -> Result<()> {
        let mut changes = events.iter().flat_map(|event| &event.changes);
        if let Some(registry) = PropertyRegistry::validate(self.root())?.value
            && let Err(finding) = registry.definition(name)
            && !changes.any(|change| change.name == name.to_string())
        {
            return Err(Error::Refused(
                Refusal::InvalidRequest,
                finding.message().to_owned(),
            ));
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
