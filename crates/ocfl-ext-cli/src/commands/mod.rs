//! One module for each group of commands.

mod amend;
mod checkpoint;
mod commit;
mod definition;
mod diff;
mod export;
mod filters;
mod formats;
mod history;
mod import;
mod index;
mod init;
mod m3;
mod manual;
mod profile;
mod properties;
mod redact;
mod registry;
mod repair;
mod report;
mod search;
mod sync;
mod update;
mod validate;

use anyhow::{Result, ensure};

use crate::args::{Command, Format};
use crate::exit::Exit;
use crate::session::Session;

pub fn run(command: Command, session: &mut Session) -> Result<Exit> {
    ensure!(
        session.global.format != Format::Csv
            || matches!(command, Command::Search(_) | Command::Log(_)),
        "only search and log can print CSV; use --format text or json"
    );
    match command {
        Command::Validate(args) => validate::validate(session, &args),
        Command::Report { output, profile } => report::report(session, &output, &profile),
        Command::Explain { code } => manual::explain(&mut session.console, code.as_deref()),
        Command::Completions { shell } => Ok(manual::completions(&mut session.console, shell)),
        Command::Man { folder } => manual::man_pages(&folder),
        Command::Init(args) => init::init(session, &args),
        Command::Registry(command) => registry::run(session, command),
        Command::Formats(command) => formats::run(session, command),
        Command::Get(args) => properties::get(session, &args),
        Command::Set(args) => properties::set(session, &args),
        Command::Unset(args) => properties::unset(session, &args),
        Command::Commit(args) => commit::commit(session, &args),
        Command::Sync(args) => sync::sync(session, &args),
        Command::Repair(args) => repair::repair(session, &args),
        Command::Search(args) => search::search(session, &args),
        Command::Index(args) => index::index(session, &args),
        Command::Update(args) => update::update(session, &args),
        Command::Export(args) => export::export(session, &args),
        Command::Import(args) => import::import(session, &args),
        Command::Log(args) => history::log(session, &args),
        Command::Undo(args) => history::undo(session, &args),
        Command::Redact(args) => redact::redact(session, &args),
        Command::Checkpoint(args) => checkpoint::checkpoint(session, &args),
        Command::Diff(args) => diff::diff(session, &args),
        Command::M3(command) => m3::run(&mut session.console, command),
    }
}
