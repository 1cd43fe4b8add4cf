//! `commit`.

use std::ffi::OsString;
use std::io;
use std::process::Command;

use anyhow::{Context, Result, anyhow, bail};
use camino::Utf8Path;
use ocfl_ext::{Committed, Error, Map, NewVersion, ObjectId, Prepared, Refusal, Value, Writer};

use super::profile;
use super::properties::print_outcome;
use crate::args::Commit;
use crate::exit::{Exit, Refused};
use crate::input::read_json_text;
use crate::output::Console;
use crate::session::Session;

/// The members of the `vN.json` in an import batch of the DANS Data Vault.
const DANS_PROPERTIES: &str = "object-version-properties";
const DANS_VERSION_INFO: &str = "version-info";

const STILL_WAITING: &str = "The checked properties are waiting: record them with `ocfl-ext commit ID --finish`, \
     with --version if there is a choice, or drop them with --abandon";

pub fn commit(session: &mut Session, args: &Commit) -> Result<Exit> {
    let archive = profile::apply(session.archive()?, &args.profile, &mut session.console)?;
    let writer = session.writer_in_run(&archive, args.write, &args.run)?;
    let (id, console) = (&args.id, &mut session.console);
    if args.abandon {
        return abandon(console, &writer, id);
    }
    if args.finish {
        let prepared = writer.resume(id)?;
        let committed = match args.version {
            Some(version) => prepared.finish_as(version),
            None => prepared.finish(),
        };
        return print_committed(console, &writer, committed?);
    }

    let changes = changes(console, &writer, args)?;
    let prepared = match writer.prepare(id, &changes) {
        Ok(prepared) => prepared,
        Err(error) => return print_outcome(console, &writer, Err(error)),
    };
    let properties = prepared.properties().clone();
    if args.write.dry_run {
        console.document(properties);
        return Ok(Exit::Done);
    }
    let Some((program, arguments)) = args.client.split_first() else {
        let text = format!("{id}: waiting for the next version: {properties}");
        console.result(
            "prepared",
            [
                ("id", id.as_str().into()),
                ("properties", properties.into()),
            ],
            text,
        );
        return Ok(Exit::Done);
    };
    let committed = match run_client(session, program, arguments) {
        Ok(()) => finish(prepared)?,
        Err(failure) => return Err(after_failure(prepared, &failure)),
    };
    print_committed(&mut session.console, &writer, committed)
}

fn changes(console: &mut Console, writer: &Writer<'_>, args: &Commit) -> Result<NewVersion> {
    let mut changes = if args.no_inherit {
        NewVersion::without_inheriting()
    } else {
        NewVersion::new()
    };
    if let Some(file) = &args.properties {
        changes = changes.merge(read_properties(console, file)?);
    }
    for name in &args.unset {
        if args
            .assignments
            .iter()
            .any(|assignment| assignment.name() == name)
        {
            return Err(Refused(format!(
                "\"{name}\" is both set and left out; ask for one of them"
            ))
            .into());
        }
        // With a slip in the name, the version would inherit the property. `--properties` can leave out any.
        writer.require_registered(name)?;
        changes = changes.unset(name.clone());
    }
    for assignment in &args.assignments {
        changes = changes.set(assignment.name().clone(), writer.value_of(assignment)?);
    }
    Ok(changes)
}

fn read_properties(console: &mut Console, file: &Utf8Path) -> Result<Map> {
    let refusal = |why: &str| {
        Refused(format!(
            "{file}: {why}; give a JSON object, with a member for each property"
        ))
    };
    let text = read_json_text(console, file, None)?;
    let mut content = text
        .parse::<Map>()
        .map_err(|why| refusal(&why.to_string()))?;
    match content.remove(DANS_PROPERTIES) {
        Some(Value::Object(properties)) => Ok(properties),
        Some(other) => Err(refusal(&format!("{DANS_PROPERTIES} is {}", other.describe())).into()),
        None if content.keys().eq([DANS_VERSION_INFO]) => Ok(Map::new()),
        None => Ok(content),
    }
}

/// Standard output is for our own results.
fn run_client(session: &Session, program: &OsString, arguments: &[OsString]) -> Result<()> {
    let name = program.to_string_lossy();
    let mut client = Command::new(program);
    client.args(arguments).stdout(io::stderr());
    let status = session
        .with_users_umask(|| client.status())
        .with_context(|| format!("cannot start the client {name}"))?;
    if !status.success() {
        bail!("the client {name} ended with {status}");
    }
    Ok(())
}

/// Once the client has run, a refusal too leaves the job unfinished, so each gives exit 2.
fn finish(prepared: Prepared) -> Result<Committed> {
    match prepared.finish() {
        Ok(committed) => Ok(committed),
        Err(Error::Refused(Refusal::Missing, _)) => {
            prepared.abandon()?;
            bail!(
                "the client added no version to this object in this root, so nothing was recorded"
            )
        }
        Err(error) => bail!("{error:#}. {STILL_WAITING}"),
    }
}

fn after_failure(prepared: Prepared, failure: &anyhow::Error) -> anyhow::Error {
    match prepared.new_versions().as_deref() {
        Ok([]) => match prepared.abandon() {
            Ok(()) => anyhow!("{failure:#}; no version was added, and nothing was recorded"),
            Err(error) => anyhow!("{failure:#}; {error:#}. {STILL_WAITING}"),
        },
        Ok([.., newest]) => {
            anyhow!("{failure:#}, but the object now has {newest}. {STILL_WAITING}")
        }
        Err(error) => anyhow!("{failure:#}; {error:#}. {STILL_WAITING}"),
    }
}

fn print_committed(
    console: &mut Console,
    writer: &Writer<'_>,
    committed: Committed,
) -> Result<Exit> {
    let Committed {
        version, outcome, ..
    } = committed;
    let id = outcome.id.clone();
    let exit = print_outcome(console, writer, Ok(outcome))?;
    let text = format!(
        "{id} {version}: {} with its properties",
        console.verb("committed", "be committed")
    );
    console.result(
        "committed",
        [
            ("id", id.as_str().into()),
            ("version", version.to_string().into()),
        ],
        text,
    );
    Ok(exit)
}

fn abandon(console: &mut Console, writer: &Writer<'_>, id: &ObjectId) -> Result<Exit> {
    // A damaged file or object must not keep the properties from being dropped.
    let earlier = writer
        .resume(id)
        .and_then(|prepared| Ok((prepared.new_versions()?, prepared)));
    writer.abandon(id)?;
    if let Ok((versions, prepared)) = earlier
        && let Some(newest) = versions.last()
    {
        console.warn(&format!(
            "{id} has gained {newest}, which does not get {}. Set its properties before the next sync copies those of the version before",
            prepared.properties()
        ));
    }
    let text = format!(
        "{id}: {} the waiting properties",
        console.verb("dropped", "drop")
    );
    console.result("abandoned", [("id", id.as_str().into())], text);
    Ok(Exit::Done)
}
