//! What writes to objects did.

use std::collections::HashSet;
use std::ops::ControlFlow;

use ocfl_ext::history::{Origin, ValueChange};
use ocfl_ext::version_properties::Change;
use ocfl_ext::{Amending, Error, Finding, Map, ObjectId, Outcome, StoragePath, is_deaccessioned};

use super::console::{Console, json_line};
use super::findings::Repeats;
use super::text::{count, plural};
use crate::exit::Exit;

/// Prints the outcomes of a job over objects, and keeps its totals.
pub struct ChangeLog<'a> {
    console: &'a mut Console,
    /// The faults that remain in objects, and those for which a write was refused.
    repeats: Repeats,
    refusals: Repeats,
    /// How many objects an earlier pass over the root has met, and which of them it changed.
    early_objects: u64,
    changed_early: HashSet<ObjectId>,
    objects: u64,
    changed: u64,
    failed: u64,
    with_old_errors: u64,
    exit: Exit,
    /// Whether a job that changed nothing prints no totals as text.
    is_silent_when_idle: bool,
    more_totals: Map,
}

impl<'a> ChangeLog<'a> {
    pub fn new(console: &'a mut Console) -> Self {
        Self {
            console,
            repeats: Repeats::default(),
            refusals: Repeats::default(),
            early_objects: 0,
            changed_early: HashSet::new(),
            objects: 0,
            changed: 0,
            failed: 0,
            with_old_errors: 0,
            exit: Exit::Done,
            is_silent_when_idle: false,
            more_totals: Map::new(),
        }
    }

    pub fn console(&mut self) -> &mut Console {
        self.console
    }

    /// Counts objects that the job has already found to need no change.
    pub fn with_unchanged(self, objects: u64) -> Self {
        Self { objects, ..self }
    }

    /// Adds fields to the summary in JSON.
    pub fn with_totals(self, more_totals: Map) -> Self {
        Self {
            more_totals,
            ..self
        }
    }

    /// For a job that runs every night, whose output is mailed to somebody.
    pub fn silent_when_quiet_and_idle(mut self) -> Self {
        self.is_silent_when_idle = self.console.is_quiet() && !self.console.is_json();
        self
    }

    pub fn record(&mut self, result: Result<Outcome, Error>) -> ControlFlow<()> {
        self.objects += 1;
        self.console.advance();
        match result {
            Ok(outcome) => {
                if outcome.changed() && !self.changed_early.contains(&outcome.id) {
                    self.changed += 1;
                }
                if outcome.findings.iter().any(Finding::is_error) {
                    self.with_old_errors += 1;
                }
                if outcome.changes.iter().any(is_event_of_run) {
                    self.console.name_run();
                }
                for change in &outcome.changes {
                    print(self.console, &outcome.id, change);
                }
                for change in &outcome.left {
                    self.left(&outcome.id, change);
                }
                self.console.remaining(&outcome.findings, &mut self.repeats);
            }
            Err(error) => self.fail(error),
        }
        self.console.flow()
    }

    fn left(&mut self, id: &ObjectId, change: &ValueChange) {
        let mut line = json_line("left", change);
        line.insert("id", id.as_str());
        let ValueChange { version, name, .. } = change;
        let why = if change.has_redacted_old_value() {
            "its old value is redacted"
        } else {
            "it or its version has changed since"
        };
        let text = format!("{id} {version}: left {name}, since {why}");
        self.console.result_line(line, text);
        self.exit = self.exit.max(Exit::Refused);
    }

    /// Records the result for an object that the job concerns. Other objects are not counted.
    pub fn record_if_any(&mut self, result: Option<Result<Outcome, Error>>) -> ControlFlow<()> {
        match result {
            Some(result) => self.record(result),
            None => {
                self.console.advance();
                self.console.flow()
            }
        }
    }

    /// Counts an object that needed no change.
    pub fn pass(&mut self) {
        self.objects += 1;
        self.console.advance();
    }

    /// Records a step in finishing an earlier amendment, for an object that the job may meet again.
    pub fn record_early(&mut self, step: Amending) -> ControlFlow<()> {
        let objects = self.objects;
        match step {
            Amending::Rewritten(outcome) => {
                let id = outcome.id.clone();
                let _ = self.record(Ok(outcome));
                self.changed_early.insert(id);
            }
            Amending::Failure(error) => self.fail(error),
            _ => self.console.advance(),
        }
        self.objects = objects;
        self.early_objects += 1;
        self.console.flow()
    }

    /// Shows reasons to refuse.
    pub fn refusal(&mut self, findings: &[Finding]) {
        if self.console.is_json() {
            for finding in findings {
                self.console.finding_json(finding);
            }
        }
        self.console.remaining(findings, &mut self.refusals);
    }

    fn fail(&mut self, error: Error) {
        self.failed += 1;
        let exit = match error.into_findings() {
            Ok(findings) => {
                self.refusal(&findings);
                Exit::Refused
            }
            Err(error) => {
                let error = error.into();
                self.console.failure(&error);
                Exit::of(&error)
            }
        };
        self.exit = self.exit.max(exit);
    }

    /// Ends a job on one object, for which totals would say nothing new.
    pub fn finish_one(mut self) -> Exit {
        self.remarks();
        if self.exit == Exit::Refused {
            self.console
                .failure(&anyhow::anyhow!("refused; nothing changed"));
        } else if self.failed == 0 && self.changed == 0 {
            self.console.note("nothing to change");
        }
        self.exit
    }

    /// Ends a job, whose own `result` says whether it got to its end.
    pub fn finish(mut self, result: Result<(), Error>) -> anyhow::Result<Exit> {
        self.console.finish()?;
        self.remarks();
        self.objects = self.objects.max(self.early_objects);
        let is_silent = self.is_silent_when_idle && self.changed == 0 && self.failed == 0;
        if (result.is_ok() || self.objects > 0) && !is_silent {
            let failed = if self.failed > 0 {
                format!(", {} refused or failed", count(self.failed))
            } else {
                String::new()
            };
            let text = format!(
                "{}: {} {}{failed}",
                plural(self.objects, "object"),
                count(self.changed),
                self.console.verb("changed", "change")
            );
            let mut line = Map::from_iter([
                ("type", "summary".into()),
                ("objects", self.objects.into()),
                ("changed", self.changed.into()),
                ("failed", self.failed.into()),
            ]);
            line.extend(self.more_totals);
            self.console.result_line(line, text);
        }
        result?;
        Ok(self.exit)
    }

    /// Ends a job that did not get to write.
    pub fn finish_unwritten(mut self, result: Result<(), Error>) -> anyhow::Result<Exit> {
        self.remarks();
        result?;
        Ok(self.exit)
    }

    fn remarks(&mut self) {
        self.console.stderr_lines(self.repeats.left_out());
        // What was refused is not stored, so `validate` would not show it.
        self.console
            .stderr_lines(self.refusals.left_out_with("`--format json` shows each"));
        if self.with_old_errors > 0 {
            self.console.note(&format!(
                "the errors above, in {}, were there before this write and did not block it",
                plural(self.with_old_errors, "object")
            ));
        }
    }
}

fn is_event_of_run(change: &Change) -> bool {
    !matches!(
        change,
        Change::Sealed { .. }
            | Change::Completed { .. }
            | Change::Recorded {
                origin: Origin::Outside,
                ..
            }
    )
}

fn print(console: &mut Console, id: &ObjectId, change: &Change) {
    let mut line = Map::new();
    for (key, value) in json_line("change", change) {
        if key == "version" {
            line.insert("id", id.as_str());
        }
        line.insert(key, value);
    }
    let place = match line["version"].as_str() {
        Some(version) => format!("{id} {version}"),
        None => id.to_string(),
    };
    let text = format!("{place}: {}", in_words(console, change));
    console.result_line(line, text);
    if let Change::Restored { lost, .. } = change
        && !console.is_json()
    {
        for change in lost {
            console.line(format!("{id} {}", lost_in_words(change)));
        }
    }
    if let Change::Added { properties, .. } = change
        && is_deaccessioned(properties)
    {
        console.warn(&format!("{place} {INHERITS_DEACCESSION}"));
    }
}

fn lost_in_words(
    ValueChange {
        version,
        name,
        old,
        new,
        ..
    }: &ValueChange,
) -> String {
    let [damaged, restored] = [old, new].map(|value| {
        value
            .as_ref()
            .map_or("no value".to_owned(), ToString::to_string)
    });
    format!("{version}: {name} has {damaged} in the damaged file, and {restored} after the restore")
}

const INHERITS_DEACCESSION: &str = "inherits deaccessioned from the version before it. If it is not \
     deaccessioned, unset that; `sync --except deaccessioned` leaves it out of copies";

fn in_words(console: &Console, change: &Change) -> String {
    let verb = |done, planned| console.verb(done, planned);
    match change {
        Change::Added {
            copied_from: Some(source),
            properties,
            ..
        } if !properties.is_empty() => {
            format!("{} from {source}: {properties}", verb("copied", "copy"))
        }
        Change::Added { .. } => format!("{} an entry", verb("added", "add")),
        Change::Set { name, old, new, .. } => match old {
            Some(old) => format!("{} {name} = {new} (was {old})", verb("set", "set")),
            None => format!("{} {name} = {new}", verb("set", "set")),
        },
        Change::Unset { name, old, .. } => format!("{} {name} (was {old})", verb("unset", "unset")),
        Change::Renamed { key, .. } => {
            let renamed = verb("renamed", "rename");
            format!("{renamed} the entry \"{key}\" to match the inventory")
        }
        Change::Pruned { key, entry, .. } => {
            format!("{} the entry \"{key}\": {entry}", verb("dropped", "drop"))
        }
        Change::Sealed { algorithm, .. } => {
            format!("{} a new {algorithm} sidecar", verb("wrote", "write"))
        }
        Change::Completed { .. } => {
            format!("{} an interrupted write", verb("completed", "complete"))
        }
        Change::Recorded { origin, .. } => {
            let what = match origin {
                Origin::Outside => "a change that was made outside",
                Origin::Baseline => "the properties as they are",
                _ => "the accepted change",
            };
            format!("{} {what}", verb("recorded", "record"))
        }
        Change::Restored { kept, .. } => {
            let restored = format!("{} the file from its history", verb("restored", "restore"));
            match kept {
                Some(path) => format!(
                    "{restored}, and {} the damaged bytes as {path}",
                    verb("kept", "keep")
                ),
                None => restored,
            }
        }
        Change::Redacted { files, .. } => redacted_in_words(console, files),
        other => format!("{} {other:?}", verb("made", "make")),
    }
}

pub fn redacted_in_words(console: &Console, files: &[StoragePath]) -> String {
    let names = files.iter().filter_map(|file| Some(file.split_last()?.1));
    let redacted = console.verb("redacted", "redact");
    format!(
        "{redacted} the text in {}",
        Vec::from_iter(names).join(", ")
    )
}
