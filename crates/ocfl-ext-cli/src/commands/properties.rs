//! `get`, `set` and `unset`.

use anyhow::Result;
use ocfl_ext::{Map, Outcome, Update, Versions, Writer};

use super::{history, profile};
use crate::args::{Get, Set, Target, Unset, WriteTarget};
use crate::exit::Exit;
use crate::output::{ChangeLog, Console};
use crate::session::Session;

pub fn get(session: &mut Session, args: &Get) -> Result<Exit> {
    let archive = session.archive()?;
    let Target { id, version } = &args.target;
    let found = if let Some(time) = &args.at {
        archive.get_at(id, *version, history::time(session, "--at", time)?)?
    } else if args.defaults {
        archive.get_with_defaults(id, *version)?
    } else {
        archive.get(id, *version)?
    };
    let mut document = Map::new();
    for (name, properties) in found {
        if *version == Versions::All {
            document.insert(name.to_string(), properties);
        } else {
            document = properties;
        }
    }
    session.console.document(document);
    Ok(Exit::Done)
}

pub fn set(session: &mut Session, args: &Set) -> Result<Exit> {
    let archive = profile::apply(session.archive()?, &args.profile, &mut session.console)?;
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    let update = writer.update_from(
        args.target.version.unwrap_or_default(),
        &args.assignments,
        &[],
    );
    let result = update.and_then(|update| write(&writer, &args.target, update));
    print_outcome(console, &writer, result)
}

pub fn unset(session: &mut Session, args: &Unset) -> Result<Exit> {
    let archive = profile::apply(session.archive()?, &args.profile, &mut session.console)?;
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let console = &mut session.console;
    let WriteTarget { id, version } = &args.target;
    let update = writer.removal_from(id, version.unwrap_or_default(), &args.names);
    let result = update.and_then(|update| write(&writer, &args.target, update));
    print_outcome(console, &writer, result)
}

fn write(writer: &Writer<'_>, target: &WriteTarget, update: Update) -> ocfl_ext::Result<Outcome> {
    match target.version {
        Some(_) => writer.update(&target.id, &update),
        None => writer.update(&target.id, &writer.widened(update)?),
    }
}

pub fn print_outcome(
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
