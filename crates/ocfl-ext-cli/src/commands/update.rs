//! `update`.

use anyhow::Result;
use ocfl_ext::Updated;

use super::filters::{self, Totals};
use super::profile;
use crate::args::Update;
use crate::exit::Exit;
use crate::output::ChangeLog;
use crate::session::Session;

pub fn update(session: &mut Session, args: &Update) -> Result<Exit> {
    let archive = session.archive_to_search(args.filters.max_age)?;
    let archive = profile::apply(archive, &args.profile, &mut session.console)?;
    let query = filters::query(session, &args.filters)?;
    let scan = filters::scan(session, &args.filters)?;
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    console.old_errors(writer.registry_findings()?);
    console.start_progress("updating", None);
    let mut totals = Totals::default();
    let mut log = ChangeLog::new(console);
    let result = writer.update_matching(&query, &args.set, &args.unset, &scan, |result| {
        let Updated {
            matches, outcome, ..
        } = match result {
            Ok(updated) => updated,
            Err(error) => return log.record(Err(error)),
        };
        totals.add(log.console(), &matches);
        log.record_if_any(outcome)
    });
    let exit = log.finish(result)?;
    totals.conclude(console)?;
    if totals.found == 0 && exit == Exit::Done {
        console.note("no version matches");
    }
    Ok(exit)
}
