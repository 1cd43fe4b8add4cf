//! The `ocfl-ext` command: arguments in, library calls, text or JSON out.

mod args;
mod commands;
mod exit;
mod input;
mod location;
mod output;
mod remedies;
mod session;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::args::Cli;
use crate::exit::Exit;
use crate::session::Session;

fn main() -> ExitCode {
    let Cli { global, command } = parse();
    let mut session = Session::new(global);
    let result = commands::run(command, &mut session);
    session.print_notes_on_writing();
    let mut exit = match result.and_then(|exit| finish(&mut session, exit)) {
        Ok(exit) => exit,
        Err(error) => {
            session.console.failure(&error);
            Exit::of(&error)
        }
    };
    if let Err(error) = session.refresh_index() {
        session.console.failure(&error);
        exit = Exit::Failed;
    }
    exit.into()
}

fn parse() -> Cli {
    let mut command = args::with_commands_by_job(Cli::command());
    if !io::stdout().is_terminal() {
        // Help in a pipe is not wrapped.
        command = command.term_width(0);
    }
    let matches = command.get_matches_mut();
    Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.format(&mut command).exit())
}

fn finish(session: &mut Session, exit: Exit) -> anyhow::Result<Exit> {
    session.console.finish()?;
    Ok(exit)
}
