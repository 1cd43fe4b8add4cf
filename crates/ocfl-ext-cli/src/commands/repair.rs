//! `repair`.

use anyhow::Result;
use ocfl_ext::{Extension, Repaired, Scan, Writer};

use crate::args::Repair;
use crate::exit::Exit;
use crate::output::{ChangeLog, Console};
use crate::session::Session;

pub fn repair(session: &mut Session, args: &Repair) -> Result<Exit> {
    let archive = session.archive()?;
    let scan = session.scan();
    let mut writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    if args.ids.is_empty() && !args.formats {
        return repair_all(console, &mut writer, &scan);
    }
    let mut exit = Exit::Done;
    if args.formats {
        exit = repair_formats(console, &mut writer, args)?;
    }
    if !args.ids.is_empty() {
        exit = exit.max(repair_objects(console, &writer, scan, args)?);
    }
    Ok(exit)
}

fn repair_all(console: &mut Console, writer: &mut Writer<'_>, scan: &Scan) -> Result<Exit> {
    console.start_progress("repairing", None);
    let mut log = ChangeLog::new(console);
    let mut exit = Exit::Done;
    let result = writer.repair_all(scan, |step| match step {
        Repaired::Object(outcome) => log.record(outcome),
        Repaired::Root(extension, completed) => {
            exit = exit.max(print_root(log.console(), extension, completed));
            log.console().flow()
        }
        Repaired::Amending(step) => log.record_early(step),
        _ => log.console().flow(),
    });
    Ok(log.finish(result)?.max(exit))
}

fn repair_formats(console: &mut Console, writer: &mut Writer<'_>, args: &Repair) -> Result<Exit> {
    if args.accept {
        if writer.accept_formats()?.changed() {
            let wrote = console.verb("wrote", "write");
            let text = format!("{wrote} a new sidecar for the packaging format inventory");
            console.result("sealed", [], text);
        } else {
            console.note("the packaging format inventory needs no new sidecar");
        }
    }
    let extension = Extension::PackagingFormatRegistry;
    match writer.repair_root(extension) {
        // In a dry run, the inventory that would have been accepted is still unsealed.
        Err(_) if args.accept && args.write.dry_run => Ok(Exit::Done),
        completed => Ok(print_root(console, extension, completed)),
    }
}

fn repair_objects(
    console: &mut Console,
    writer: &Writer<'_>,
    scan: Scan,
    args: &Repair,
) -> Result<Exit> {
    console.start_progress("repairing", None);
    let mut log = ChangeLog::new(console);
    let scan = scan.ids(args.ids.clone());
    let sink = |outcome| log.record(outcome);
    let result = if args.restore {
        writer.restore_each(&scan, sink)
    } else if args.accept {
        writer.accept_each(&scan, sink)
    } else {
        writer.repair(&scan, sink)
    };
    log.finish(result)
}

fn print_root(
    console: &mut Console,
    extension: Extension,
    completed: ocfl_ext::Result<bool>,
) -> Exit {
    match completed {
        Ok(false) => Exit::Done,
        Ok(true) => {
            let completed = console.verb("completed", "complete");
            let text = format!("{extension}: {completed} an interrupted write");
            console.result("completed", [("extension", extension.name().into())], text);
            Exit::Done
        }
        Err(error) => {
            let error = error.into();
            console.failure(&error);
            Exit::of(&error)
        }
    }
}
