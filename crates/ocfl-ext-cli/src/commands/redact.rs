//! `redact`.

use anyhow::Result;
use ocfl_ext::history::Redaction;
use ocfl_ext::{Error, Redacted, StoragePath, Value};

use crate::args::Redact;
use crate::exit::Exit;
use crate::output::{ChangeLog, Console, redacted_in_words};
use crate::session::Session;

const OUT_OF_REACH: &str = "this does not reach inventories, content, backups, replicas, old versions of S3 keys, exports, or an index until it is refreshed";

pub fn redact(session: &mut Session, args: &Redact) -> Result<Exit> {
    let redaction = Redaction::new(&args.text).map_err(Error::from)?;
    let archive = session.archive()?;
    let scan = session.scan_of(&args.selection);
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    console.start_progress("redacting", None);
    let mut log = ChangeLog::new(console);
    let mut exit = Exit::Done;
    let result = writer.redact(&redaction, &scan, |step| match step {
        Redacted::Object(outcome) => log.record(outcome),
        Redacted::Registries(files) => {
            exit = print_registries(log.console(), files);
            log.console().flow()
        }
        _ => log.console().flow(),
    });
    let exit = log.finish(result)?.max(exit);
    console.note(OUT_OF_REACH);
    Ok(exit)
}

fn print_registries(console: &mut Console, files: ocfl_ext::Result<Vec<StoragePath>>) -> Exit {
    match files {
        Ok(files) if files.is_empty() => Exit::Done,
        Ok(files) => {
            console.name_run();
            let text = format!(
                "the registries' history: {}",
                redacted_in_words(console, &files)
            );
            let files: Value = files.iter().map(StoragePath::as_str).collect();
            console.result("redacted", [("files", files)], text);
            Exit::Done
        }
        Err(error) => {
            let error = error.into();
            console.failure(&error);
            Exit::of(&error)
        }
    }
}
