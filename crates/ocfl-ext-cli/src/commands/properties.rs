//! `get`, `set`, `unset`, `sync` and `repair`.

use anyhow::Result;
use ocfl_ext::ocfl_ext_core::Versions;
use ocfl_ext::ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext::version_properties::{Outcome, Update, codes};
use ocfl_ext::{Extension, Writer};

use super::m3::archive_with_profile;
use crate::args::{Assignment, Get, Repair, Set, Sync, Target, Unset};
use crate::exit::Exit;
use crate::output::{ChangeLog, Console, plural};
use crate::session::Session;

pub fn get(session: &mut Session, args: &Get) -> Result<Exit> {
    let (archive, Target { id, version }) = (session.archive()?, &args.target);
    let found = if args.defaults {
        archive.get_with_defaults(id, *version)
    } else {
        archive.get(id, *version)
    }?
    .into_iter();
    session.console.document(match version {
        Versions::All => found
            .map(|(version, properties)| (version.to_string(), properties.into()))
            .collect(),
        _ => found.flat_map(|(_, properties)| properties).collect(),
    });
    Ok(Exit::Done)
}

fn values(
    writer: &Writer<'_>,
    assignments: &[Assignment],
) -> ocfl_ext::Result<Vec<(KeyPath, Value)>> {
    let value = |assignment: &Assignment| match assignment {
        Assignment::Text(name, text) => Ok((name.clone(), writer.convert(name, text)?)),
        Assignment::Json(name, value) => Ok((name.clone(), value.clone())),
    };
    assignments.iter().map(value).collect()
}

fn one_object(
    console: &mut Console,
    writer: &Writer<'_>,
    result: ocfl_ext::Result<Outcome>,
) -> Result<Exit> {
    if result.is_ok() {
        console.old_errors(writer.registry_findings()?);
    }
    let mut log = ChangeLog::new(console);
    let _ = log.record(result);
    Ok(log.finish_one())
}

pub fn set(session: &mut Session, args: &Set) -> Result<Exit> {
    let archive = archive_with_profile(session, &args.profile)?;
    session.write(&archive, args.write, |session, writer| {
        let update = values(writer, &args.assignments).map(|values| {
            values
                .into_iter()
                .fold(Update::new(), |update, (name, value)| {
                    update.set(args.target.version, name, value)
                })
        });
        one_object(
            &mut session.console,
            writer,
            update.and_then(|update| writer.update(&args.target.id, &update)),
        )
    })
}

pub fn unset(session: &mut Session, args: &Unset) -> Result<Exit> {
    let archive = archive_with_profile(session, &args.profile)?;
    session.write(&archive, args.write, |session, writer| {
        one_object(
            &mut session.console,
            writer,
            writer.unset(&args.target.id, args.target.version, &args.names),
        )
    })
}

pub fn sync(session: &mut Session, args: &Sync) -> Result<Exit> {
    let archive = archive_with_profile(session, &args.profile)?;
    session.write(&archive, args.write, |session, writer| {
        args.except.iter().try_for_each(|name| writer.require_registered(name))?;
        let mut update = args.except.iter().cloned().fold(Update::new(), Update::except);
        update = values(writer, &args.fill)?
            .into_iter()
            .fold(update, |update, (name, value)| update.fill(name, value));
        update = if args.adopt { update.adopt() } else { update };
        update = if args.prune { update.prune() } else { update };
        let scan = session.scan_of(&args.selection);
        session.console.old_errors(writer.registry_findings()?);
        session.console.start_progress("syncing", None);
        let mut log = ChangeLog::new(&mut session.console);
        let mut rolled_back = 0;
        let result = writer.sync(&scan, &update, |outcome| {
            rolled_back += u64::from(outcome.as_ref().is_ok_and(has_entry_for_no_version));
            log.record(outcome)
        });
        let exit = log.finish(result)?;
        if rolled_back == 0 {
            return Ok(exit);
        }
        session.console.failure(&anyhow::anyhow!(
            "an entry for no version (V004) remains in {}, and the next version of that number would get it; \
             `ocfl-ext sync --prune` prints and drops it",
            plural(rolled_back, "object")
        ));
        Ok(exit.max(Exit::Refused))
    })
}

fn has_entry_for_no_version(outcome: &Outcome) -> bool {
    outcome
        .findings
        .iter()
        .any(|finding| *finding.code() == codes::UNKNOWN_VERSION)
}

pub fn repair(session: &mut Session, args: &Repair) -> Result<Exit> {
    let archive = session.archive()?;
    session.write(&archive, args.write, |session, writer| {
        let (scan, console) = (session.scan(), &mut session.console);
        let accepts_formats = args.accept && args.formats;
        if accepts_formats && !writer.accept_formats()?.changed() {
            console.note("the packaging format inventory needs no new sidecar");
        } else if accepts_formats {
            console.result(
                "sealed",
                [],
                format!(
                    "{} a new sidecar for the packaging format inventory",
                    console.verb("wrote", "write")
                ),
            );
        }
        let everything = args.ids.is_empty() && !args.formats;
        let mut exit = Exit::Done;
        for &extension in Extension::ALL.iter().filter(|extension| {
            everything || (args.formats && **extension == Extension::PackagingFormatRegistry)
        }) {
            match writer.repair_root(extension) {
                Ok(false) => {}
                Ok(true) => {
                    let text = format!(
                        "{}: {} an interrupted write",
                        extension.name(),
                        console.verb("completed", "complete")
                    );
                    console.result("completed", [("extension", extension.name().into())], text);
                }
                // In a dry run, the inventory that would have been accepted is still unsealed.
                Err(_) if args.accept && args.write.dry_run => {}
                Err(error) => {
                    let error = error.into();
                    console.failure(&error);
                    exit = exit.max(Exit::of(&error));
                }
            }
        }
        if args.ids.is_empty() && !everything {
            return Ok(exit);
        }
        console.start_progress("repairing", None);
        let mut log = ChangeLog::new(console);
        let result = if args.accept {
            let _ = args
                .ids
                .iter()
                .try_for_each(|id| log.record(writer.accept(id)));
            Ok(())
        } else {
            writer.repair(
                &if everything {
                    scan
                } else {
                    scan.ids(args.ids.clone())
                },
                |outcome| log.record(outcome),
            )
        };
        Ok(log.finish(result)?.max(exit))
    })
}
