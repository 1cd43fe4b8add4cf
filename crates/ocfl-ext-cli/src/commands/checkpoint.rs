//! `checkpoint`.

use anyhow::{Result, ensure};
use ocfl_ext::checkpoint::{Checkpoint, Compared};
use ocfl_ext::{Archive, Map, Scan};

use crate::args;
use crate::exit::Exit;
use crate::output::{Console, Destination};
use crate::session::Session;

pub fn checkpoint(session: &mut Session, args: &args::Checkpoint) -> Result<Exit> {
    let (archive, scan) = (session.archive()?, session.scan());
    let destination = Destination::prepare(&args.output, &session.global)?;
    let console = &mut session.console;
    let Some(checkpoint) = take(console, &archive, &scan)? else {
        return Ok(Exit::Failed);
    };
    ensure!(
        checkpoint.is_complete(),
        "part of the root could not be read, so no checkpoint was written"
    );
    let mut digest = String::new();
    destination.write(console, |out| {
        digest = checkpoint.write_to(out)?.to_string();
        Ok(())
    })?;
    if args.output == "-" {
        console.note(&format!("its SHA-256 is {digest}"));
    } else if console.is_json() {
        console.json(Map::from_iter([
            ("type", "checkpoint".into()),
            ("path", args.output.as_str().into()),
            ("objects", checkpoint.objects().into()),
            ("sha256", digest.into()),
        ]));
    } else {
        // As sha256sum prints it.
        console.unwrapped_line(&format!("{digest}  {}", args.output));
    }
    Ok(Exit::Done)
}

/// `None` if that was not possible, which has then been said.
pub fn take(console: &mut Console, archive: &Archive, scan: &Scan) -> Result<Option<Checkpoint>> {
    console.start_progress("reading", None);
    let taken = archive.checkpoint(scan, |step| {
        console.advance();
        if let Compared::Failure(error) = step {
            console.failure(&error.into());
        }
        console.flow()
    });
    console.finish()?;
    match taken {
        Ok(checkpoint) => Ok(Some(checkpoint)),
        Err(error) => {
            console.failure(&error.into());
            Ok(None)
        }
    }
}
