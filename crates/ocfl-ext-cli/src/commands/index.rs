//! `index`.

use anyhow::Result;
use ocfl_ext::Error;
use ocfl_ext::index::{Difference, DifferenceKind, Index, IndexSummary, Refreshing};

use crate::args;
use crate::exit::Exit;
use crate::output::{Console, count, json_line, plural};
use crate::session::Session;

pub fn index(session: &mut Session, args: &args::Index) -> Result<Exit> {
    let archive = session.archive()?;
    let index = Index::new(&args.file, archive.root())?;
    let mut scan = session.scan();
    if !args.ids.is_empty() {
        scan = scan.ids(args.ids.iter().cloned());
    }
    let console = &mut session.console;
    console.start_progress(if args.verify { "verifying" } else { "indexing" }, None);
    let mut exit = Exit::Done;
    let sink = |step| {
        console.advance();
        match step {
            Refreshing::Difference(difference) if args.verify => {
                print_difference(console, &difference)
            }
            Refreshing::Failure(error) => {
                exit = exit.max(match error {
                    Error::ObjectNotFound(_) => Exit::Refused,
                    _ => Exit::Failed,
                });
                console.failure(&error.into());
            }
            _ => {}
        }
        console.flow()
    };
    let summary = if args.verify {
        index.verify(&scan, sink)?
    } else {
        index.refresh(&scan, sink)?
    };
    console.finish()?;
    print_summary(console, &summary, args);
    if args.verify && summary.added + summary.changed + summary.removed > 0 {
        console.note("the index differs from the root. If a refresh does not mend that, delete the file and build it again");
        return Ok(Exit::Refused);
    }
    if summary.failed > 0 && !args.verify {
        console
            .warn("the index keeps what could not be read as a gap, so searches in it exit with 2");
    }
    Ok(exit)
}

fn print_difference(console: &mut Console, difference: &Difference) {
    let message = match (&difference.id, difference.state) {
        (None, _) => "the root has other unreadable or stray folders than the index says",
        (_, DifferenceKind::Added) => "it is not in the index",
        (_, DifferenceKind::Removed) => "it is in the index, and not in the root",
        _ => "it is not as the index has it",
    };
    if console.is_json() {
        let mut line = json_line("difference", difference);
        line.insert("message", message);
        console.json(line);
    } else if let Some(id) = &difference.id {
        console.line(format!("{id}: {message}"));
    } else {
        console.line(message.to_owned());
    }
}

fn print_summary(console: &mut Console, summary: &IndexSummary, args: &args::Index) {
    if console.is_json() {
        return console.json(json_line("summary", summary));
    }
    let mut parts = Vec::new();
    for (number, word) in [
        (summary.added, "added"),
        (summary.changed, "changed"),
        (summary.removed, "removed"),
        (summary.failed, "failed"),
    ] {
        if number > 0 {
            parts.push(format!("{} {word}", count(number)));
        }
    }
    if parts.is_empty() {
        parts.push("no changes".to_owned());
    }
    let objects = plural(summary.objects, "object");
    let place = if args.verify { "; in the root" } else { "" };
    console.line(format!(
        "{objects} in the index{place}: {}",
        parts.join(", ")
    ));
}
