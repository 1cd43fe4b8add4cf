//! `registry edit`, `rename` and `remove`, which concern every object.

use std::ops::ControlFlow;

use anyhow::Result;
use ocfl_ext::property_registry::{Amendment, PropertyRegistry};
use ocfl_ext::{Amended, Amending, InvalidValues};

use crate::args::{RunOptions, WriteOptions};
use crate::exit::Exit;
use crate::output::{ChangeLog, Console};
use crate::session::Session;

const UNCHECKED: &str =
    "stored values were not checked; `ocfl-ext validate` lists those that are errors now";

pub fn amend(
    session: &mut Session,
    amendment: &Amendment,
    invalid: InvalidValues,
    options: WriteOptions,
    run: &RunOptions,
) -> Result<Exit> {
    let archive = session.archive()?;
    let scan = session.scan();
    let mut writer = session.writer_in_run(&archive, options, run)?;
    let console = &mut session.console;
    console.start_progress("reading", None);
    let mut steps = Steps {
        log: ChangeLog::new(console),
        examined: 0,
        is_rewriting: false,
    };
    let registry = PropertyRegistry::open(archive.root())?;
    // The writer would do this too, but its steps would not show which objects come twice.
    if let Some(earlier) = registry.as_ref().and_then(PropertyRegistry::unfinished)
        && amendment.for_values().as_ref() != Some(earlier)
        && !options.dry_run
        && archive.root().only_object().is_none()
    {
        steps
            .log
            .console()
            .warn(&format!("{earlier} is not finished, so that comes first"));
        steps.is_rewriting = true;
        if let Err(error) = writer.finish_amendment(&scan, |step| steps.log.record_early(step)) {
            return steps.log.finish(Err(error));
        }
    }
    let amended = writer.amend_registry(amendment, invalid, &scan, |step| steps.print(step));
    let mut log = steps.log;
    log.console().finish()?;
    if let Ok(amended) = &amended {
        print_amended(log.console(), amendment, amended);
    }
    let result = amended.map(drop);
    if steps.is_rewriting {
        log.finish(result)
    } else {
        log.finish_unwritten(result)
    }
}

struct Steps<'a> {
    log: ChangeLog<'a>,
    examined: usize,
    is_rewriting: bool,
}

impl Steps<'_> {
    fn print(&mut self, step: Amending) -> ControlFlow<()> {
        if !self.is_rewriting && matches!(step, Amending::Unaffected | Amending::Rewritten(_)) {
            self.is_rewriting = true;
            let total = Some(self.examined).filter(|total| *total > 0);
            self.log.console().start_progress("rewriting", total);
        }
        match step {
            Amending::Examined => {
                self.examined += 1;
                self.log.console().advance();
            }
            Amending::Objection(finding) => self.log.refusal(&[finding]),
            Amending::Unaffected => self.log.pass(),
            Amending::Rewritten(outcome) => return self.log.record(Ok(outcome)),
            Amending::Failure(error) => return self.log.record(Err(error)),
            _ => {}
        }
        self.log.console().flow()
    }
}

fn print_amended(console: &mut Console, amendment: &Amendment, amended: &Amended) {
    if amended.registry_changed {
        print_registry_change(console, amendment);
    } else if amended.objects_changed == 0 {
        match amendment {
            Amendment::Rename { from: name, .. } | Amendment::RemoveWithValues(name) => {
                console.warn(&format!(
                    "\"{name}\" is neither registered nor stored; nothing was changed"
                ));
            }
            Amendment::RenameValue { from, .. } => console.warn(&format!(
                "\"{from}\" is neither listed nor stored; nothing was changed"
            )),
            _ => console.note("the property already has this definition; nothing was changed"),
        }
    }
    if amended.values_unchecked {
        console.warn(UNCHECKED);
    }
    console.old_errors(&amended.findings);
    console.idle_checks(&amended.findings);
}

pub fn print_registry_change(console: &mut Console, amendment: &Amendment) {
    console.name_run_in_text();
    match amendment {
        Amendment::Edit(name, _) | Amendment::RenameValue { name, .. } => {
            let text = format!("{} {name}", console.verb("edited", "edit"));
            console.result("edited", [("name", name.to_string().into())], text);
        }
        Amendment::Restore { name, .. } => {
            let text = format!(
                "{} the definition of {name}",
                console.verb("restored", "restore")
            );
            console.result("edited", [("name", name.to_string().into())], text);
        }
        Amendment::Rename { from, to } => {
            let text = format!("{} {from} to {to}", console.verb("renamed", "rename"));
            let fields = [
                ("old", from.to_string().into()),
                ("new", to.to_string().into()),
            ];
            console.result("renamed", fields, text);
        }
        Amendment::Remove(name) | Amendment::RemoveWithValues(name) => {
            let text = format!("{} {name}", console.verb("removed", "remove"));
            console.result("removed", [("name", name.to_string().into())], text);
        }
        _ => {}
    }
}
