//! `sync`.

use anyhow::{Result, anyhow};
use ocfl_ext::history::History;
use ocfl_ext::version_properties::codes;
use ocfl_ext::{Outcome, Update, Writer};

use super::profile;
use crate::args::Sync;
use crate::exit::Exit;
use crate::output::{ChangeLog, plural};
use crate::session::Session;

pub fn sync(session: &mut Session, args: &Sync) -> Result<Exit> {
    let archive = profile::apply(session.archive()?, &args.profile, &mut session.console)?;
    if args.baseline {
        History::require_on(archive.root())?;
    }
    let scan = session.scan_of(&args.selection);
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    let update = update_from(args, &writer)?;
    console.old_errors(writer.registry_findings()?);
    console.start_progress("syncing", None);
    let mut log = ChangeLog::new(console).silent_when_quiet_and_idle();
    let mut rolled_back = 0;
    let mut not_adopted = 0;
    let result = writer.sync(&scan, &update, |outcome| {
        if outcome.as_ref().is_ok_and(has_entry_for_no_version) {
            rolled_back += 1;
        }
        if outcome.as_ref().is_ok_and(|outcome| outcome.needs_adoption) {
            not_adopted += 1;
        }
        log.record(outcome)
    });
    let exit = log.finish(result)?;
    if not_adopted > 0 {
        let objects = plural(not_adopted, "object");
        console.warn(&format!(
            "--fill passed over {objects} without properties; --adopt takes those in too"
        ));
    }
    if rolled_back == 0 {
        return Ok(exit);
    }
    console.failure(&entries_remain(rolled_back));
    Ok(exit.max(Exit::Refused))
}

fn update_from(args: &Sync, writer: &Writer<'_>) -> Result<Update> {
    let mut update = Update::new();
    for name in &args.except {
        writer.require_registered(name)?;
        update = update.except(name.clone());
    }
    for assignment in &args.fill {
        update = update.fill(assignment.name().clone(), writer.value_of(assignment)?);
    }
    if args.adopt {
        update = update.adopt();
    }
    if args.prune {
        update = update.prune();
    }
    if args.baseline {
        update = update.baseline();
    }
    Ok(update)
}

fn has_entry_for_no_version(outcome: &Outcome) -> bool {
    outcome
        .findings
        .iter()
        .any(|finding| *finding.code() == codes::UNKNOWN_VERSION)
}

fn entries_remain(objects: u64) -> anyhow::Error {
    anyhow!(
        "an entry for no version (V004) remains in {}, and the next version of that number would get it; \
         `ocfl-ext sync --prune` prints and drops it",
        plural(objects, "object")
    )
}
