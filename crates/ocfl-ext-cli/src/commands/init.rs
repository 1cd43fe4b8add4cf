//! `init`.

use anyhow::Result;
use ocfl_ext::Extension;
use ocfl_ext::format_registry::Algorithms;

use super::formats::warn_of_blake2;
use crate::args::Init;
use crate::exit::Exit;
use crate::session::Session;

const BASELINE: &str = "an object's history starts with its next change; `ocfl-ext sync --baseline` starts them all now";

pub fn init(session: &mut Session, args: &Init) -> Result<Exit> {
    let usual = Algorithms::default();
    let algorithms = Algorithms {
        folders: args.algorithms.folder_algorithm.unwrap_or(usual.folders),
        sidecar: args.algorithms.digest_algorithm.unwrap_or(usual.sidecar),
    };
    warn_of_blake2(&args.algorithms, &mut session.console);
    let extensions = if args.only.is_empty() {
        Extension::ALL
    } else {
        &args.only
    };
    let archive = session.archive()?;
    let mut writer = session.writer(&archive, args.write)?;
    let console = &mut session.console;
    let mut created = writer.init(extensions, algorithms)?;
    let mut history = Vec::new();
    if args.history {
        history = writer.init_history()?;
        created.extend(history.clone());
    }
    for path in &created {
        let text = format!("{} {path}", console.verb("created", "create"));
        console.result("created", [("path", path.as_str().into())], text);
    }
    if !history.is_empty() {
        console.note(BASELINE);
    }
    if created.is_empty() {
        console.note("everything is there already; nothing was changed");
    }
    Ok(Exit::Done)
}
