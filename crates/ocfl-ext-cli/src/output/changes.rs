//! What writes to objects did.

use std::ops::ControlFlow;

use ocfl_ext::ocfl_ext_core::json::Value;
use ocfl_ext::ocfl_ext_core::{ObjectId, VersionName};
use ocfl_ext::version_properties::{Change, Outcome};
use ocfl_ext::{Error, is_deaccessioned};

use super::{Console, Repeats, count, finding_json, plural};
use crate::exit::Exit;

/// Prints the outcomes of a job over objects, and keeps its totals.
pub struct ChangeLog<'a> {
    console: &'a mut Console,
    repeats: Repeats,
    objects: u64,
    changed: u64,
    failed: u64,
    with_old_errors: u64,
    exit: Exit,
}

impl<'a> ChangeLog<'a> {
    pub fn new(console: &'a mut Console) -> Self {
        Self {
            console,
            repeats: Repeats::new(false),
            objects: 0,
            changed: 0,
            failed: 0,
            with_old_errors: 0,
            exit: Exit::Done,
        }
    }

    /// Counts objects that the job has already found to need no change.
    pub fn with_unchanged(self, objects: u64) -> Self {
        Self { objects, ..self }
    }

    pub fn record(&mut self, result: Result<Outcome, Error>) -> ControlFlow<()> {
        self.objects += 1;
        self.console.advance();
        match result {
            Ok(outcome) => {
                self.changed += u64::from(outcome.changed());
                self.with_old_errors +=
                    u64::from(outcome.findings.iter().any(|finding| finding.is_error()));
                outcome
                    .changes
                    .iter()
                    .for_each(|change| print(self.console, &outcome.id, change));
                self.console.remaining(&outcome.findings, &mut self.repeats);
            }
            Err(error) => self.fail(error),
        }
        self.console.flow()
    }

    fn fail(&mut self, error: Error) {
        self.failed += 1;
        let exit = match error.into_findings() {
            Ok(findings) => {
                if self.console.is_json() {
                    findings
                        .iter()
                        .for_each(|finding| self.console.json(finding_json(finding)));
                }
                self.console.remaining(&findings, &mut self.repeats);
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
        match (self.changed, self.failed) {
            (0, 0) => self.console.note("nothing to change"),
            (_, 0) => {}
            _ if self.exit == Exit::Refused => self
                .console
                .failure(&anyhow::anyhow!("refused; nothing changed")),
            _ => {}
        }
        self.exit
    }

    /// Ends a job, whose own `result` says whether it got to its end.
    pub fn finish(mut self, result: Result<(), Error>) -> anyhow::Result<Exit> {
        self.console.finish()?;
        self.remarks();
        if result.is_ok() || self.objects > 0 {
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
            self.console.result(
                "summary",
                [
                    ("objects", self.objects.into()),
                    ("changed", self.changed.into()),
                    ("failed", self.failed.into()),
                ],
                text,
            );
        }
        Ok(result.map(|()| self.exit)?)
    }

    fn remarks(&mut self) {
        self.console.stderr_lines(self.repeats.left_out());
        if self.with_old_errors > 0 {
            self.console.note(&format!(
                "what is shown above was already missing or wrong in {}, and did not block the write",
                plural(self.with_old_errors, "object")
            ));
        }
    }
}

fn print(console: &mut Console, id: &ObjectId, change: &Change) {
    let name_of = |version: &VersionName| Value::from(version.to_string());
    let mut print = |kind: &str,
                     version: Option<&VersionName>,
                     details: Vec<(&str, Value)>,
                     [done, planned]: [&str; 2],
                     what: String| {
        let place = version.map_or(id.to_string(), |version| format!("{id} {version}"));
        let text = format!("{place}: {} {what}", console.verb(done, planned));
        let details = Value::Object(details.into_iter().collect());
        console.result(
            "change",
            [
                ("change", kind.into()),
                ("id", id.as_str().into()),
                ("version", version.map_or(Value::Null, name_of)),
                ("details", details),
            ],
            text,
        );
    };
    match change {
        Change::Added {
            version,
            copied_from,
            properties,
            ..
        } => {
            let details = vec![
                (
                    "copied_from",
                    copied_from.as_ref().map_or(Value::Null, name_of),
                ),
                ("properties", properties.clone().into()),
            ];
            match copied_from.filter(|_| !properties.is_empty()) {
                Some(source) => print(
                    "added",
                    Some(version),
                    details,
                    ["copied", "copy"],
                    format!("from {source}: {properties}"),
                ),
                None => print(
                    "added",
                    Some(version),
                    details,
                    ["added", "add"],
                    "an entry".to_owned(),
                ),
            }
            if is_deaccessioned(properties) {
                console.warn(&format!(
                    "{id} {version} inherits deaccessioned from the version before it. If it is not deaccessioned, unset that; \
                     `sync --except deaccessioned` leaves it out of copies"
                ));
            }
        }
        Change::Set {
            version,
            name,
            old,
            new,
            ..
        } => {
            let details = [("name", name.to_string().into()), ("new", new.clone())]
                .into_iter()
                .chain(old.clone().map(|old| ("old", old)));
            let was = old
                .as_ref()
                .map(|old| format!(" (was {old})"))
                .unwrap_or_default();
            print(
                "set",
                Some(version),
                details.collect(),
                ["set", "set"],
                format!("{name} = {new}{was}"),
            );
        }
        Change::Unset {
            version, name, old, ..
        } => {
            print(
                "unset",
                Some(version),
                vec![("name", name.to_string().into()), ("old", old.clone())],
                ["unset", "unset"],
                format!("{name} (was {old})"),
            );
        }
        Change::Renamed { key, version, .. } => {
            print(
                "renamed",
                Some(version),
                vec![("key", key.as_str().into())],
                ["renamed", "rename"],
                format!("the entry \"{key}\" to match the inventory"),
            );
        }
        Change::Pruned { key, entry, .. } => {
            print(
                "pruned",
                None,
                vec![("key", key.as_str().into()), ("entry", entry.clone())],
                ["dropped", "drop"],
                format!("the entry \"{key}\": {entry}"),
            );
        }
        Change::Sealed { algorithm, .. } => print(
            "sealed",
            None,
            vec![("algorithm", algorithm.name().into())],
            ["wrote", "write"],
            format!("a new {algorithm} sidecar"),
        ),
        Change::Completed { .. } => print(
            "completed",
            None,
            Vec::new(),
            ["completed", "complete"],
            "an interrupted write".to_owned(),
        ),
        other => print(
            "other",
            None,
            Vec::new(),
            ["made", "make"],
            format!("{other:?}"),
        ),
    }
}
