//! `diff`. It exits with 1 only for a difference, and so with 2 for whatever keeps it from comparing.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};

use anyhow::{Context, Result, anyhow};
use camino::Utf8Path;
use ocfl_ext::checkpoint::{Checkpoint, Compared, Difference, State};
use ocfl_ext::{Archive, Map};

use super::checkpoint;
use crate::args::{Diff, Global};
use crate::exit::Exit;
use crate::location;
use crate::output::{Console, Line, Tone, count, json_line, plural};
use crate::session::Session;

pub fn diff(session: &mut Session, args: &Diff) -> Result<Exit> {
    let (archive, scan) = (session.archive()?, session.scan());
    let Some(there) = other(session, &args.other)? else {
        return Ok(Exit::Failed);
    };
    let console = &mut session.console;
    console.start_progress("comparing", None);
    let mut is_complete = there.is_complete();
    let mut counts: BTreeMap<State, u64> = BTreeMap::new();
    let compared = archive.diff(&there, &scan, |step| {
        match step {
            Compared::Failure(error) => {
                is_complete = false;
                console.failure(&error.into());
            }
            Compared::Difference(difference) => {
                let is_allowed = args.allow_growth && difference.state.is_growth();
                if !is_allowed {
                    *counts.entry(difference.state).or_default() += 1;
                }
                if !is_allowed || difference.redacted {
                    print_difference(console, &difference);
                }
            }
            _ => console.advance(),
        }
        console.flow()
    });
    console.finish()?;
    let objects = match compared {
        Ok(objects) => objects,
        Err(error) => {
            console.failure(&error.into());
            return Ok(Exit::Failed);
        }
    };
    let exit = match (is_complete, counts.is_empty()) {
        (false, _) => Exit::Failed,
        (true, false) => Exit::Refused,
        (true, true) => Exit::Done,
    };
    print_summary(console, args, exit, objects, &counts);
    Ok(exit)
}

fn other(session: &mut Session, name: &str) -> Result<Option<Checkpoint>> {
    let path = Utf8Path::new(name);
    let read = |input: &mut dyn Read| {
        Checkpoint::read_from(input)
            .map(Some)
            .map_err(|error| anyhow!("{name}: {error:#}"))
    };
    if name == "-" {
        return read(&mut io::stdin().lock());
    }
    if !name.starts_with("s3://") && !path.is_dir() {
        let mut file = File::open(path).with_context(|| format!("cannot open {name}"))?;
        let mut start = Vec::new();
        file.by_ref()
            .take(512)
            .read_to_end(&mut start)
            .with_context(|| format!("cannot read {name}"))?;
        if !is_archive(&start) {
            return read(&mut start.chain(file));
        }
    }
    let global = Global {
        root: name.to_owned(),
        layers: false,
        staging: None,
        ..session.global.clone()
    };
    let stderr = session.console.stderr.clone();
    let root = location::open(&global, &session.console).map_err(|error| anyhow!("{error:#}"))?;
    let archive = Archive::new(root.on_notice(move |notice| stderr.notice(notice)));
    let scan = session.scan();
    let taken = checkpoint::take(&mut session.console, &archive, &scan)?;
    if !taken.as_ref().is_some_and(Checkpoint::is_complete) {
        session
            .console
            .warn(&format!("what could not be read above is in {name}"));
    }
    Ok(taken)
}

/// Whether a file starts as a zip, gzip or tar file does.
fn is_archive(start: &[u8]) -> bool {
    start.starts_with(b"PK")
        || start.starts_with(&[0x1f, 0x8b])
        || start.get(257..262) == Some(b"ustar")
}

fn print_difference(console: &mut Console, difference: &Difference) {
    if console.is_json() {
        return console.json(json_line("difference", difference));
    }
    let Difference {
        id, state, message, ..
    } = difference;
    let id = id.as_ref().map(|id| format!("{id}: ")).unwrap_or_default();
    let tone = if state.is_growth() {
        Tone::Strong
    } else {
        Tone::Error
    };
    console.line(Line::new(
        tone,
        state.to_string(),
        format!(" {id}{message}"),
    ));
}

fn print_summary(
    console: &mut Console,
    args: &Diff,
    exit: Exit,
    objects: u64,
    counts: &BTreeMap<State, u64>,
) {
    let (tone, verdict) = match exit {
        Exit::Done if args.allow_growth => (Tone::Good, "intact"),
        Exit::Done => (Tone::Good, "same"),
        Exit::Refused => (Tone::Error, "different"),
        Exit::Failed => (Tone::Error, "incomplete"),
    };
    if console.is_json() {
        return console.json(Map::from_iter([
            ("type", "summary".into()),
            ("verdict", verdict.into()),
            ("objects", objects.into()),
            ("differences", counts.values().sum::<u64>().into()),
        ]));
    }
    let mut parts = vec![format!("{} here", plural(objects, "object"))];
    parts.extend(
        counts
            .iter()
            .map(|(state, number)| format!("{} {state}", count(*number))),
    );
    console.line(Line::new(tone, verdict, format!(": {}", parts.join(", "))));
}
