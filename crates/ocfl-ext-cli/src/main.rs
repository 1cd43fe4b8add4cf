//! The `ocfl-ext` command: arguments in, library calls, text or JSON out.

mod args;
mod commands;
mod exit;
mod output;
mod report;
mod session;

use std::process::ExitCode;

use clap::Parser;

use crate::args::Cli;
use crate::exit::Exit;
use crate::session::Session;

fn main() -> ExitCode {
    let Cli { global, command } = Cli::parse();
    let mut session = Session::new(global);
    let exit = commands::run(command, &mut session)
        .and_then(|exit| Ok(session.console.finish().map(|()| exit)?));
    exit.unwrap_or_else(|error| {
        session.console.failure(&error);
        Exit::of(&error)
    })
    .into()
}
