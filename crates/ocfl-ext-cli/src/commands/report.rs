//! `report`.

use std::ops::ControlFlow;

use anyhow::Result;
use camino::Utf8Path;
use ocfl_ext::{Event, Report, Verdict};

use super::profile;
use super::validate::print_summary;
use crate::args::ProfileOptions;
use crate::exit::Exit;
use crate::output::Destination;
use crate::remedies;
use crate::session::Session;

pub fn report(session: &mut Session, output: &Utf8Path, options: &ProfileOptions) -> Result<Exit> {
    let archive = session.archive_to_validate()?;
    let scan = session.scan();
    let console = &mut session.console;
    let archive = profile::apply(archive, options, console)?;
    let destination = Destination::prepare(output, &session.global)?;

    console.start_progress("auditing", None);
    let audit = archive.audit(&scan, |event| {
        if let Event::Object { .. } = event {
            console.advance();
        }
        ControlFlow::Continue(())
    })?;
    console.finish()?;
    let page = Report::new(&audit, &session.global.root)
        .with_help(|code| remedies::with_command(code, code.help()))
        .to_html();
    destination.write(console, |out| Ok(out.write_all(page.as_bytes())?))?;

    for failure in &audit.failures {
        console.warn(failure);
    }
    let verdict = audit.summary.verdict();
    if output != "-" {
        print_summary(console, &audit.summary, verdict);
        console.note(&format!("wrote {output}"));
    }
    match verdict {
        Verdict::Valid | Verdict::Invalid => Ok(Exit::Done),
        Verdict::Incomplete => Ok(Exit::Failed),
    }
}
