//! The runs that a history has.

use std::collections::{BTreeMap, HashMap};

use ocfl_ext_core::date::IsoDate;
use serde::Serialize;

use crate::history::{Event, RegistryEvent, RunId};

/// The most changes that a run names.
const EXAMPLES: usize = 3;

/// What one run has changed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RunSummary {
    /// Its id.
    pub run: RunId,
    /// The time of its first event.
    pub time: IsoDate,
    /// Who made it; `None` for a change that was only found.
    pub agent: Option<String>,
    /// Why.
    pub message: Option<String>,
    /// In how many objects it has an event.
    pub objects: u64,
    /// Whether a later run has taken it back, in whole or in part, and was not taken back itself.
    pub undone: bool,
    /// The run that it takes back.
    pub undoes: Option<RunId>,
    /// How many definitions it changed in the registries.
    pub definitions: u64,
    /// Its first few changes in words, those of the registries first. They quote values, unescaped.
    #[serde(skip)]
    pub examples: Vec<String>,
}

impl RunSummary {
    pub(crate) fn of_registry(event: &RegistryEvent) -> Self {
        Self {
            run: event.run.clone(),
            time: event.time,
            agent: event.agent.clone(),
            message: event.message.clone(),
            objects: 0,
            undone: false,
            undoes: event.undoes.clone(),
            definitions: event.changes.len() as u64,
            examples: event.in_words().into_iter().take(EXAMPLES).collect(),
        }
    }

    /// The runs among the `events` of one object.
    pub(crate) fn all_of_object<'a>(events: impl IntoIterator<Item = &'a Event>) -> Vec<Self> {
        let mut runs = BTreeMap::new();
        for event in events {
            runs.entry(&event.run).or_insert_with(|| Self {
                run: event.run.clone(),
                time: event.time,
                agent: event.agent.clone(),
                message: event.message.clone(),
                objects: 1,
                undone: false,
                undoes: event.undoes.clone(),
                definitions: 0,
                examples: Vec::from_iter(
                    event
                        .in_words()
                        .first()
                        .map(|words| format!("{} {words:.400}", event.object)),
                ),
            });
        }
        runs.into_values().collect()
    }
}

/// Adds up the runs of many objects.
#[derive(Default)]
pub(crate) struct Runs {
    runs: BTreeMap<RunId, RunSummary>,
    /// For each run, those that take it back.
    undone_by: HashMap<RunId, Vec<RunId>>,
}

impl Runs {
    pub fn add(&mut self, part: RunSummary) {
        self.note_undo(&part);
        let Some(run) = self.runs.get_mut(&part.run) else {
            self.runs.insert(part.run.clone(), part);
            return;
        };
        run.objects += part.objects;
        run.definitions += part.definitions;
        if part.time.compare(run.time).is_lt() {
            run.time = part.time;
        }
        run.examples.extend(part.examples);
        run.examples.truncate(EXAMPLES);
    }

    /// For a run that is not to be listed, but may take back one that is.
    pub fn note_undo(&mut self, run: &RunSummary) {
        if let Some(undone) = &run.undoes {
            let undoers = self.undone_by.entry(undone.clone()).or_default();
            if !undoers.contains(&run.run) {
                undoers.push(run.run.clone());
            }
        }
    }

    /// It goes by their ids, so a run that is dropped never comes back with only a part of its objects.
    pub fn keep_latest(&mut self, count: usize) {
        while self.runs.len() > count {
            self.runs.pop_first();
        }
    }

    /// `depth` ends the circle that altered events could make.
    fn is_undone(&self, run: &RunId, depth: u8) -> bool {
        let mut undoers = self.undone_by.get(run).into_iter().flatten();
        depth < 16 && undoers.any(|undoer| !self.is_undone(undoer, depth + 1))
    }

    pub fn oldest_first(mut self) -> Vec<RunSummary> {
        let mut runs = Vec::from_iter(std::mem::take(&mut self.runs).into_values());
        for run in &mut runs {
            run.undone = self.is_undone(&run.run, 0);
        }
        runs.sort_by(|one, other| one.time.compare(other.time));
        runs
    }
}
